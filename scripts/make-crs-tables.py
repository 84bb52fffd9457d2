#!/usr/bin/python3
"""Writes data/crs/tables/ from PROJ's copy of the EPSG dataset. Needs Debian's python3-pyproj. It takes a few minutes."""

import functools
import math
import pathlib
import re
import sqlite3
import tempfile
import warnings

import pyproj
from pyproj.database import get_database_metadata, query_crs_info
from pyproj.enums import PJType
from pyproj.transformer import AreaOfInterest, TransformerGroup

TABLES = pathlib.Path(__file__).parent.parent / "data/crs/tables"
OF_THE_DATUM = re.compile(r" \+(datum|ellps|a|b|rf|R|pm|towgs84|nadgrids|type|no_defs|units=m)\b(=\S+)?")
ARC_SECONDS = 180 * 3600 / math.pi


def hide_grids():
    """Lets PROJ see its database alone, so that it offers only the shifts that need no grid."""
    folder = pathlib.Path(tempfile.mkdtemp())
    (folder / "proj.db").symlink_to(pathlib.Path(pyproj.datadir.get_data_dir()) / "proj.db")
    pyproj.datadir.set_data_dir(folder)


def short(number, decimals=6):
    return f"{round(number, decimals) + 0:.15g}"


def helmert_of(pipeline):
    """A pipeline as one position-vector shift (m, arc seconds, ppm), or None if it has a step of another kind."""
    total = [0.0] * 7
    for step in pipeline.split("step"):
        words = dict((word.split("=") + [""])[:2] for word in step.split())
        if re.search("offset|shift|molodensky|deformation|horner", words.get("proj", "")):
            return None
        if words.get("proj") not in ("helmert", "molobadekas"):
            continue
        value = lambda name: float(words.get(name, 0))
        turn = -1 if words.get("convention") == "coordinate_frame" else 1
        rx, ry, rz = (turn * value(name) / ARC_SECONDS for name in ("rx", "ry", "rz"))
        px, py, pz, scale = value("px"), value("py"), value("pz"), value("s") / 1e6
        # Molodensky-Badekas turns and scales about the point p, which moves the Earth's centre by -(r x p + s p).
        own = [
            value("x") - (ry * pz - rz * py) - scale * px,
            value("y") - (rz * px - rx * pz) - scale * py,
            value("z") - (rx * py - ry * px) - scale * pz,
            *(angle * ARC_SECONDS for angle in (rx, ry, rz)),
            value("s"),
        ]
        total = [sum + (-part if "inv" in words else part) for sum, part in zip(total, own)]
    return total


@functools.cache
def shifts_of(datum, area):
    """The shifts from a geographic system to WGS 84 that PROJ offers within an area, in its order."""
    try:
        offered = TransformerGroup(f"EPSG:{datum}", "EPSG:4326", area_of_interest=AreaOfInterest(*area)).transformers
    except pyproj.exceptions.ProjError:
        # pyproj cannot list the shifts of some ITRF realisations, which are all within a metre of WGS 84.
        assert pyproj.CRS.from_epsg(datum).name.startswith("ITRF")
        return [("ITRF taken as WGS 84", "1", "-180,-90,180,90", "")]
    return [row_of(shift) for shift in offered if "Ballpark" not in shift.description and shift.area_of_use]


def row_of(shift):
    numbers = helmert_of(shift.definition)
    if numbers and not any(numbers[3:]):
        numbers = numbers[:3]
    # A pipeline with no geocentric step leaves latitude and longitude as they are.
    text = "?" if numbers is None else ",".join(map(short, numbers)) if "cart" in shift.definition else ""
    name = " + ".join(part for part in shift.description.split(" + ") if " to " in part and not part.startswith("Conversion from"))
    # PROJ turns the meridian within these, which +towgs84 cannot.
    if re.match(r"Tokyo 1892 to|MGI \(Ferro\) to WGS 84 \(1\)", name):
        text = "?"
    return (name, short(shift.accuracy), ",".join(map(short, shift.area_of_use.bounds)), text)


def centre_of(crs):
    west, south, east, north = crs.area_of_use.bounds
    longitude = (west + east + (360 if east < west else 0)) / 2
    return round((south + north) / 2, 3), round((longitude + 180) % 360 - 180, 3)


def in_order(crs, datum):
    """The shift that PROJ uses in the middle of a system's area, or None for no shift; then its rivals elsewhere."""
    offered = shifts_of(datum, crs.area_of_use.bounds)
    if datum == 4326 or crs.geodetic_crs.name.startswith("ITRF"):
        return offered
    latitude, longitude = centre_of(crs)
    convert = pyproj.Transformer.from_crs("EPSG:4326", crs)
    back = pyproj.Transformer.from_crs(crs, "EPSG:4326")
    back.transform(*convert.transform(latitude, longitude))

    def covers(row):
        west, south, east, north = map(float, row[2].split(","))
        return south <= latitude <= north and (longitude - west) % 360 <= (east - west if east >= west else east - west + 360)

    def last_shift(transformer):
        try:
            used = transformer.get_last_used_operation()
        except pyproj.exceptions.ProjError:
            used = transformer
        if "Ballpark" in used.description or not used.area_of_use:
            return None
        own = row_of(used)
        if transformer is convert:
            # This one runs from WGS 84, so its numbers are those of the inverse.
            return next((row for row in offered if f"Inverse of {row[0]}" == own[0]), None)
        return next((row for row in offered if row[0] == own[0]), own)

    usual = last_shift(back)
    # On the way back PROJ tests areas in the projection, and may take a shift whose own area lies just short of the place.
    if usual and not covers(usual):
        there = last_shift(convert)
        usual = there if there and covers(there) else usual

    def displaces(row):
        return (usual and row[3] == "?") or covers(row) and (usual is None or float(row[1]) <= float(usual[1]))

    return [usual, *(row for row in offered if not displaces(row) and row != usual)]


def write(name, header, rows):
    version = get_database_metadata("EPSG.VERSION")
    credit = f"# Derived from the EPSG Geodetic Parameter Dataset {version}, (c) IOGP, https://epsg.org/terms-of-use.html"
    lines = [credit, "\t".join(header), *("\t".join(map(str, row)) for row in rows)]
    (TABLES / name).write_text("\n".join(lines) + "\n")


def write_datum_names():
    """Every name under which a datum or its latitudes and longitudes go, as `datumNamed` in data/crs/epsg.ts writes it."""
    database = sqlite3.connect(pathlib.Path(pyproj.datadir.get_data_dir()) / "proj.db")
    systems = database.execute(
        "select code, name, datum_code from geodetic_crs where auth_name = 'EPSG' and type = 'geographic 2D'"
        " order by deprecated, coordinate_system_code != 6422, code"
    ).fetchall()
    aliases = lambda table, code: [
        name for (name,) in database.execute("select alt_name from alias_name where table_name = ? and auth_name = 'EPSG' and code = ?", (table, code))
    ]
    own = lambda datum: [name for (name,) in database.execute("select name from geodetic_datum where auth_name = 'EPSG' and code = ?", (datum,))]
    key = lambda name: re.sub("[^a-z0-9]", "", re.sub("^(d|gcs)_| ensemble$", "", name.lower()))
    codes = {}
    # A datum's own name goes before another's alias.
    for names in (lambda _, name, datum: [name, f"datum{datum}", *own(datum)], lambda code, _, datum: aliases("geodetic_crs", code) + aliases("geodetic_datum", datum)):
        for system in systems:
            for name in names(*system):
                codes.setdefault(key(name), system[0])
    write("datum-names.tsv", ["key", "code"], sorted(codes.items()))


def main():
    warnings.simplefilter("ignore")
    hide_grids()
    write_datum_names()
    kinds = [PJType.GEOGRAPHIC_2D_CRS, PJType.GEOGRAPHIC_3D_CRS, PJType.PROJECTED_CRS, PJType.COMPOUND_CRS]
    systems, datums, shifts = [], {}, {None: 0}
    for code in sorted({int(info.code) for info in query_crs_info("EPSG", kinds, allow_deprecated=True)}):
        whole = pyproj.CRS.from_epsg(code)
        crs = whole.sub_crs_list[0] if whole.is_compound else whole
        if not (crs.is_projected or crs.is_geographic):
            continue
        crs = pyproj.CRS.from_epsg(crs.to_json_dict()["id"]["code"])
        base = int(crs.geodetic_crs.to_json_dict()["id"]["code"])
        datums[base] = crs.geodetic_crs
        try:
            definition = OF_THE_DATUM.sub("", crs.to_proj4())
        except (pyproj.exceptions.CRSError, TypeError):
            definition = ""
        # Pseudo-Mercator and its like put an ellipsoid's latitudes on a sphere.
        sphere = definition and re.search(r"\+(?:R|b)=(\S+)", crs.to_proj4())
        if sphere and abs(float(sphere[1]) - crs.ellipsoid.semi_minor_metre) > 1:
            definition += f" +R={sphere[1]}"
        # Latitudes and longitudes in grads are not read.
        if crs.is_geographic and "degree" not in crs.axis_info[0].unit_name:
            definition = ""
        # PROJ's string does not always show that an axis points west or south.
        if {axis.direction for axis in crs.axis_info[:2]} not in ({"east", "north"}, {"north"}, {"south"}):
            definition = ""
        own = [shifts.setdefault(row, len(shifts)) for row in in_order(crs, base)] if definition else [0]
        systems.append([code, whole.name, base, ",".join(short(part, 3) for part in centre_of(crs)), ",".join(map(str, own)), definition])
    write("systems.tsv", ["code", "name", "datum", "centre", "shifts", "definition"], systems)
    meridian = lambda crs: math.degrees(crs.prime_meridian.longitude * crs.prime_meridian.unit_conversion_factor)
    write(
        "datums.tsv",
        ["code", "name", "a", "b", "meridian", "datum", "ellipsoid"],
        (
            [code, crs.name, short(crs.ellipsoid.semi_major_metre), short(crs.ellipsoid.semi_minor_metre), short(meridian(crs), 10), crs.datum.name.removesuffix(" ensemble"), crs.ellipsoid.name]
            for code, crs in sorted(datums.items())
        ),
    )
    write("shifts.tsv", ["number", "name", "accuracy", "area", "towgs84"], ([number, *row] for row, number in shifts.items() if row))


main()
