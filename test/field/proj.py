"""Prints what PROJ makes of each coordinate system on standard input, there and back, with no datum grid in its reach."""

import json
import os
import sys
import tempfile

import pyproj

with tempfile.TemporaryDirectory() as folder:
    os.symlink(f"{pyproj.datadir.get_data_dir()}/proj.db", f"{folder}/proj.db")
    pyproj.datadir.set_data_dir(folder)
    wgs84 = pyproj.CRS("EPSG:4326")
    results = []
    for text, places in json.load(sys.stdin):
        crs = pyproj.CRS(text)
        crs = crs.sub_crs_list[0] if crs.is_compound else crs
        there = pyproj.Transformer.from_crs(wgs84, crs, always_xy=True)
        back = pyproj.Transformer.from_crs(crs, wgs84, always_xy=True)
        points = [there.transform(longitude, latitude) for latitude, longitude in places]
        both = [(*point, *back.transform(*point)) for point in points]
        results.append([row if max(map(abs, row)) < 1e30 else None for row in both])
    json.dump(results, sys.stdout)
