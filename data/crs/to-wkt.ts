import { spelledOut } from "./described.js";
import { namesUnder } from "./epsg.js";
import type { Parameters } from "./proj-string.js";
import { type Crs, isGeographic, unitName } from "./resolve.js";

/** A coordinate system as well-known text of the first version, which the most programs read. */

/** A projection as files spell it: "polar" is a stereographic about a pole, and a 1 or a 2 counts standard parallels. */
export function formOf({ method, parameters }: Crs): [string, Parameters] {
  const { lat_0, lat_1, lat_2, lat_ts } = parameters;
  if (method === "utm") return spelledOut({ method, parameters });
  if (method === "stere" && Math.abs(lat_0) === 90) return ["polar", { ...parameters, lat_ts: lat_ts ?? lat_0 }];
  if (method === "merc" && lat_ts) return ["merc2", parameters];
  return [method === "lcc" && lat_0 === lat_1 && lat_1 === lat_2 ? "lcc1" : method, parameters];
}

const ORIGIN = { lat_0: "latitude_of_origin", lon_0: "central_meridian" };
const CENTRE = { lat_0: "latitude_of_center", lon_0: "longitude_of_center" };
const SCALED = { ...ORIGIN, k: "scale_factor" };
const PARALLELS = { lat_1: "standard_parallel_1", lat_2: "standard_parallel_2" };

const METHODS: Readonly<Record<string, readonly [string, Readonly<Record<string, string>>]>> = {
  tmerc: ["Transverse_Mercator", SCALED],
  merc: ["Mercator_1SP", { lon_0: ORIGIN.lon_0, k: SCALED.k }],
  merc2: ["Mercator_2SP", { lat_ts: PARALLELS.lat_1, lon_0: ORIGIN.lon_0 }],
  lcc: ["Lambert_Conformal_Conic_2SP", { ...ORIGIN, ...PARALLELS }],
  lcc1: ["Lambert_Conformal_Conic_1SP", SCALED],
  aea: ["Albers_Conic_Equal_Area", { ...CENTRE, ...PARALLELS }],
  laea: ["Lambert_Azimuthal_Equal_Area", CENTRE],
  aeqd: ["Azimuthal_Equidistant", CENTRE],
  stere: ["Stereographic", SCALED],
  polar: ["Polar_Stereographic", { lat_ts: ORIGIN.lat_0, lon_0: ORIGIN.lon_0, k: SCALED.k }],
  sterea: ["Oblique_Stereographic", SCALED],
  cass: ["Cassini_Soldner", ORIGIN],
  poly: ["Polyconic", ORIGIN],
  nzmg: ["New_Zealand_Map_Grid", ORIGIN],
};

const quoted = (text: string): string => `"${text.replaceAll('"', "'")}"`;
const authority = (code: number | undefined): string => (code === undefined ? "" : `,AUTHORITY["EPSG","${code}"]`);

export function inverseFlatteningOf({ a, b }: Crs["datum"]): number {
  return a === b ? 0 : Number((a / (a - b)).toPrecision(12));
}

/** The EPSG's code, unless that is of a compound system, of which only the horizontal part is meant. */
export function codeOf({ epsg, name }: Crs): number | undefined {
  return name.includes(" + ") ? undefined : epsg;
}

function geographicText({ datum }: Crs): string {
  const names = namesUnder(datum.code);
  const shift = datum.code === undefined ? (datum.shifts[0]?.numbers ?? []) : [];
  const toWgs84 = shift.length > 0 ? `,TOWGS84[${[...shift, 0, 0, 0, 0].slice(0, 7).join()}]` : "";
  const spheroid = `SPHEROID[${quoted(names.ellipsoid ?? "unknown")},${datum.a},${inverseFlatteningOf(datum)}]`;
  const datumName = (names.datum ?? "unknown")
    .replace(/[^A-Za-z0-9]+/g, "_")
    .replace(/_$/, "")
    .replace("World_Geodetic_System_", "WGS_");
  const meridian = `PRIMEM[${datum.meridian === 0 ? '"Greenwich"' : '"unknown"'},${datum.meridian}]`;
  return `GEOGCS[${quoted(datum.name)},DATUM["${datumName}",${spheroid}${toWgs84}],${meridian},UNIT["degree",0.0174532925199433]${authority(datum.code)}]`;
}

/** A method that the text has no words for is given as GDAL gives it: by its PROJ string. */
function projectionText(crs: Crs): { before: string; after: string } {
  const { method, parameters, datum, metresPerUnit } = crs;
  const [form, values] = formOf(crs);
  const isSpelled = Object.hasOwn(METHODS, form) && !values.hyperbolic && !(form === "lcc" && values.k !== 1);
  // Pseudo-Mercator puts the ellipsoid's latitudes on a sphere.
  if (isSpelled && !(datum.a === datum.b && datum.code !== undefined)) {
    const [name, words] = METHODS[form];
    const own = Object.entries(words).map(([key, word]) => `,PARAMETER["${word}",${values[key] ?? 0}]`);
    const [east, north] = [values.x_0, values.y_0].map((metres = 0) =>
      Number((metres / metresPerUnit).toPrecision(14)),
    );
    return {
      before: `PROJECTION["${name}"]${own.join("")},PARAMETER["false_easting",${east}],PARAMETER["false_northing",${north}]`,
      after: "",
    };
  }
  const words = Object.entries(parameters).map(([key, value]) =>
    /^(no_uoff|hyperbolic|south)$/.test(key) ? `+${key}` : `+${key}=${value}`,
  );
  const shift = datum.usualShift?.numbers.length ? `+towgs84=${datum.usualShift.numbers.join()}` : "+nadgrids=@null";
  const definition = `+proj=${method} ${words.join(" ")} +a=${datum.a} +b=${datum.b} +pm=${datum.meridian} ${shift} +to_meter=${metresPerUnit} +wktext +no_defs`;
  return { before: 'PROJECTION["custom_proj4"]', after: `,EXTENSION["PROJ4","${definition}"]` };
}

export function wktOf(crs: Crs): string {
  if (isGeographic(crs)) return geographicText(crs);
  const { before, after } = projectionText(crs);
  const unit = { metres: "metre", feet: "foot", "US survey feet": "US survey foot" }[unitName(crs)] ?? "unknown";
  return `PROJCS[${quoted(crs.name.replace(/ \+ .*/, ""))},${geographicText(crs)},${before},UNIT["${unit}",${crs.metresPerUnit}]${after}${authority(codeOf(crs))}]`;
}
