import { DEGREES_PER_RADIAN } from "../angles.js";
import { type Description, ellipsoidOf } from "./described.js";

/** Well-known text of a coordinate system, in its first and second versions and in ESRI's dialect. */

interface WktNode {
  readonly word: string;
  readonly values: string[];
  readonly children: WktNode[];
}

/** Real ones have a few hundred. */
const MOST_TOKENS = 5000;

function parse(text: string): WktNode {
  const open: WktNode[] = [{ word: "", values: [], children: [] }];
  const tokens = [
    ...text.slice(0, 20 * MOST_TOKENS).matchAll(/"((?:[^"]|"")*)"|(\w+)\s*[[(]|([\])])|([^\s,"[\]()]+)/g),
  ];
  for (const [, quoted, word, close, bare] of tokens.slice(0, MOST_TOKENS)) {
    const parent = open[open.length - 1];
    if (word) {
      const node = { word: word.toUpperCase(), values: [], children: [] };
      parent.children.push(node);
      open.push(node);
    } else if (!close) parent.values.push(quoted ?? bare);
    else if (open.length > 1) open.pop();
  }
  return open[0];
}

const childOf = (node: WktNode | undefined, words: RegExp): WktNode | undefined =>
  node?.children.find(({ word }) => words.test(word));

/** The first node with one of some words, at any depth. */
function find(node: WktNode | undefined, words: RegExp): WktNode | undefined {
  for (const child of node?.children ?? []) {
    const found = words.test(child.word) ? child : find(child, words);
    if (found) return found;
  }
  return undefined;
}

function codeOf(node: WktNode | undefined): number | undefined {
  const [authority, code] = childOf(node, /^(AUTHORITY|ID)$/)?.values ?? [];
  return authority?.toUpperCase() === "EPSG" ? Number(code) : undefined;
}

/** Metres or radians in a node's own unit, or in that of its axes. */
function unitOf(node: WktNode | undefined): number | undefined {
  const unit = childOf(node, /UNIT$/) ?? childOf(childOf(node, /^AXIS$/), /UNIT$/);
  return Number(unit?.values[1]) || undefined;
}

const keyOf = (name: string | undefined): string => (name ?? "").toLowerCase().replace(/[^a-z0-9]+/g, "_");

const METHODS: readonly (readonly [RegExp, string])[] = [
  [/^(transverse_mercator|gauss_kruger)$/, "tmerc"],
  [/^mercator(_[12]sp|_variant_[ab]_)?$/, "merc"],
  [/^lambert_con(formal|ic)_con[a-z]+(_[12]sp_?)?$/, "lcc"],
  [/^albers/, "aea"],
  [/^lambert_azimuthal/, "laea"],
  [/^azimuthal_equidistant/, "aeqd"],
  [/^(oblique|double)_stereographic/, "sterea"],
  [/^(polar_)?stereographic/, "stere"],
  [/^cassini/, "cass"],
  [/polyconic$/, "poly"],
  [/^(equirectangular|equidistant_cylindrical|plate_carree)/, "eqc"],
  [/^equidistant_conic/, "eqdc"],
  [/^sinusoidal/, "sinu"],
  [/^new_zealand_map_grid/, "nzmg"],
  [/^(hotine_)?oblique_mercator(_azimuth|_variant|$)|^rectified_skew_orthomorphic/, "omerc"],
];

const PARAMETERS: readonly (readonly [RegExp, string])[] = [
  [/^latitude_of_.*(origin|cent(er|re))$/, "lat_0"],
  [/^(central_meridian|longitude_of_|straight_vertical_longitude)/, "lon_0"],
  [/^(standard_parallel_1|latitude_of_(1st_)?standard_parallel)$/, "lat_1"],
  [/^(standard_parallel_2|latitude_of_2nd)/, "lat_2"],
  [/^scale_factor/, "k"],
  [/easting/, "x_0"],
  [/northing/, "y_0"],
  [/^azimuth/, "alpha"],
  [/^(rectified_grid_angle|angle_from_rectified|xy_plane_rotation)/, "gamma"],
];

type Projection = Pick<Description, "method" | "parameters">;

/** Parameters that the dialects name alike and PROJ does not. `name` is the method's own, in lower case. */
export function inProjTerms(method: string, given: Readonly<Record<string, number>>, name: string = ""): Projection {
  const { lat_1, ...rest } = given;
  if (method === "lcc") return { method, parameters: { ...given, lat_1: lat_1 ?? given.lat_0 ?? 0 } };
  if (method === "merc" || method === "eqc")
    return { method, parameters: { ...rest, ...(lat_1 && { lat_ts: lat_1 }) } };
  if (method === "stere" && /pol(ar|e)/.test(name)) {
    const trueAt = lat_1 ?? given.lat_0;
    return {
      method,
      parameters: { ...rest, lat_0: 90 * Math.sign(trueAt), ...(Math.abs(trueAt) < 90 && { lat_ts: trueAt }) },
    };
  }
  if (method !== "omerc") return { method, parameters: given };
  const { alpha, gamma = alpha, lon_0, ...others } = given;
  const isFromCentre = /cent(er|re)|variant_b|^oblique/.test(name);
  if (isFromCentre && alpha === 90 && gamma === 90) return { method: "somerc", parameters: { ...others, lon_0 } };
  return { method, parameters: { ...others, alpha, gamma, lonc: lon_0, ...(!isFromCentre && { no_uoff: 1 }) } };
}

/** Radians in a degree, as WKT rounds it. */
const isDegree = (radians: number): boolean => Math.abs(radians * DEGREES_PER_RADIAN - 1) < 1e-9;
const toDegrees = (value: number, radians: number | undefined): number =>
  radians === undefined || isDegree(radians) ? value : value * radians * DEGREES_PER_RADIAN;

function projectionOf(system: WktNode, angleUnit: number | undefined): Projection | undefined {
  const conversion = childOf(system, /^CONVERSION$/) ?? system;
  const name = keyOf(childOf(conversion, /^(PROJECTION|METHOD)$/)?.values[0]);
  const method = METHODS.find(([pattern]) => pattern.test(name))?.[1];
  const given: Record<string, number> = {};
  for (const node of conversion.children.filter(({ word }) => word === "PARAMETER")) {
    const word = PARAMETERS.find(([pattern]) => pattern.test(keyOf(node.values[0])))?.[1];
    if (!word) return undefined;
    const value = Number(node.values[1]);
    if (/^[xy]_0$/.test(word)) given[word] = value * (unitOf(node) ?? unitOf(system) ?? 1);
    else given[word] = word === "k" ? value : toDegrees(value, unitOf(node) ?? angleUnit);
  }
  return method === undefined ? undefined : inProjTerms(method, given, name);
}

/** The second version gives a shift as a transformation, whose scale is a factor and whose turns have either sign. */
function shiftOf(root: WktNode): number[] | undefined {
  const abridged = find(root, /^ABRIDGEDTRANSFORMATION$/);
  if (!abridged) return find(root, /^TOWGS84$/)?.values.map(Number);
  const sign = /coordinate_frame/.test(keyOf(childOf(abridged, /^METHOD$/)?.values[0])) ? -1 : 1;
  const numbers = abridged.children.filter(({ word }) => word === "PARAMETER").map(({ values }) => Number(values[1]));
  if (![3, 7].includes(numbers.length) || numbers.some(Number.isNaN)) return undefined;
  return numbers.map((value, k) => (k === 6 ? (value - 1) * 1e6 : k >= 3 ? sign * value : value));
}

export interface WktSystem {
  readonly epsg: number | undefined;
  /** Undefined if its projection is not known. */
  readonly description: Description | undefined;
  readonly isGeographic: boolean;
  readonly metresPerUnit: number | undefined;
}

const GEOGRAPHIC = /^(BASE)?GEO(GCS|GCRS|DCRS|GRAPHICCRS|DETICCRS)$/;
const WEB_MERCATOR = 3857;

/** Of a compound system, the horizontal part. */
export function readWkt(text: string): WktSystem {
  const root = parse(text);
  const projected = find(root, /^PROJ(CS|CRS|ECTEDCRS)$/);
  const base = find(projected ?? root, GEOGRAPHIC);
  const [datum, meridian] = [childOf(base, /^(DATUM|ENSEMBLE)$/), childOf(base, /^PRIMEM$/)];
  const [, a, inverseFlattening] = childOf(datum, /^(SPHEROID|ELLIPSOID)$/)?.values.map(Number) ?? [];
  const metresPerUnit = unitOf(projected ?? childOf(root, /^(LOCAL_CS|ENGCRS)$/));
  const projection = projected ? projectionOf(projected, unitOf(base)) : base && { method: "longlat", parameters: {} };
  const description = projection && {
    ...projection,
    metresPerUnit,
    datumCode: codeOf(base),
    datumNames: [datum?.values[0], base?.values[0]],
    ellipsoid: ellipsoidOf(a * (unitOf(childOf(datum, /^ELLIPSOID$/)) ?? 1), inverseFlattening),
    meridian: toDegrees(Number(meridian?.values[1] ?? 0), unitOf(meridian)),
    shift: shiftOf(root),
  };
  const isWeb = /Mercator_Auxiliary_Sphere|Pseudo.Mercator/i.test(text);
  const epsg = codeOf(projected ?? base) ?? (isWeb ? WEB_MERCATOR : undefined);
  return { epsg, description, isGeographic: !projected && base !== undefined, metresPerUnit };
}
