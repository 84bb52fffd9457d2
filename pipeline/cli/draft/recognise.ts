import { extent, spreadRows, take } from "../../../data/columns.js";
import type { PlainColumn, Role } from "../../../data/records.js";
import { nameKey, splitUnit } from "../../../data/table/table.js";
import { findUnit, likelyFieldUnit } from "../../../data/units.js";
import { median } from "../../../stages/numerics/statistics.js";

/** A log's column that seems to fill a role. */
export interface Recognised {
  readonly column: PlainColumn;
  /** The other columns that might have filled it. */
  readonly rivals: readonly string[];
  /** A unit that the file does not state, and that is not vecmag's own. */
  readonly unit?: string;
  /** What speaks for it, if not its name. */
  readonly why?: string;
  /** Why it may not be what its name says. */
  readonly doubt?: string;
}

export type DraftRole = Role | "flight" | "line" | "valid";

const axis = (letter: string): RegExp[] => [
  new RegExp(`^(b1?|h|m|mag(netic|netometer)?(_?field)?|flux|fluxgate|fg|compass)_?${letter}$`),
  new RegExp(`^${letter}_?(mag|flux)$`),
];

/** The usual names of each role, the likeliest first. A unit at the end of a name is not part of it. */
const USUAL_NAMES: Readonly<Partial<Record<DraftRole, readonly RegExp[]>>> = {
  flight: [/^(flight|flt|sortie)(_?(no|id|number))?$/],
  line: [/^(flight_?|flt_?)?line(_?(no|id|number|name))?$/, /^line_(?!type|length|km|dir)\w+$/],
  valid: [/^((mag|data|is)_?)?valid(ity)?$/, /^(mag_?)?lock(ed)?$/],
  latitude: [/^(nav|gps|gnss|ins|mag|wgs84|gda94)?_?lat(itude)?(_?(wgs84|dd))?$/],
  longitude: [/^(nav|gps|gnss|ins|mag|wgs84|gda94)?_?(long?|lng|longitude)(_?(wgs84|dd))?$/],
  easting: [/^(easting|east(_\w+)?|(utm|mga)_?[xe]|[xe]_(utm|mga|nad\d+|wgs84))$/],
  northing: [/^(northing|north(_\w+)?|(utm|mga)_?[yn]|[yn]_(utm|mga|nad\d+|wgs84))$/],
  altitude: [
    /^alt(itude)?_above_sea_?level$/,
    /^(nav|gps|gnss|ins)?_?alt(itude)?(_?(a?msl|wgs84|ellipsoid(al)?))?$/,
    /^(gps_?(ht|height|z)|(height|h)_?(orthometric|ell(ipsoid(al)?)?|msl)|(mga|msl)_z)$/,
    /^(height|elevation|elev)$/,
    /^((rel|relative)_?(alt(itude)?|height)|(alt(itude)?|height)_?(rel(ative)?|above_(take_?off|home)))$/,
  ],
  clearance: [
    /^(radar|laser|lidar|rad|las)_?(alt(imeter|itude)?|height|ht)?$/,
    /^(r_?alt|agl|(alt(itude)?|height)_?agl)$/,
  ],
  f: [
    /^(mag_?comp\w*|comp_?mag|mag_?cmp)$/,
    /^mag_?filt\w*$/,
    /^(mag|mag_?1|total_?field|(mag(netic)?|b)_?tot(al)?|(mag(netic)?_?)?field|tf|nt|reading(_?1)?|(top|bottom)_rdg)$/,
    /^(mag_?(raw|uncmp|uncomp)|raw_?mag)$/,
    /^(tmi|mag_?(lev\w*|final))$/,
  ],
  f_variation: [/^(diurnal|variation)$/],
  f_residual: [/^(rmf|rmi|residual|(total_?field_|mag(netic)?_?)?anom(aly)?|mag_?(lev\w*|final)|tmi|mag)$/],
  bx: axis("x"),
  by: axis("y"),
  bz: axis("z"),
  roll: [/^(nav|ins|imu)?_?(roll|phi)$/],
  pitch: [/^(nav|ins|imu)?_?(pitch|theta)$/],
  yaw: [/^(nav|ins|imu)?_?(yaw|psi)$/, /^(true_?)?heading$/],
};

const SUFFIX = /_(nt|ut|m|km|ft|deg|rad)$/;
const sampleOf = ({ values }: PlainColumn): Float64Array => take(values, spreadRows(values.length, 2001));
const sizeOf = (...columns: PlainColumn[]): number =>
  median(
    sampleOf(columns[0]).map(
      (_, i) =>
        Math.hypot(...columns.map((column) => column.values[i * Math.ceil(column.values.length / 2001)])) || Number.NaN,
    ),
  );
const within = (column: PlainColumn | undefined, limit: number): boolean =>
  column !== undefined && extent(column.values).every((value) => Math.abs(value) <= limit);

export type Found = Partial<Record<DraftRole, Recognised>>;

/** Whether a column is of the size of the Earth's field in nT, stays near it, and does not count up as a clock does. */
function looksLikeField(column: PlainColumn): boolean {
  const [size, sample] = [sizeOf(column), sampleOf(column).filter((value) => value > 0)];
  const isSteady = median(sample.map((value) => Math.abs(value / size - 1))) < 0.05;
  const isCounter = sample.length > 20 && sample.every((value, k) => k === 0 || value >= sample[k - 1]);
  return (
    size > 20_000 &&
    size < 70_000 &&
    isSteady &&
    !isCounter &&
    !/time|sec|fid|igrf|base|diur|date|^[xy]$/i.test(column.name) &&
    // An axis of a vector may be of that size too.
    !/[^a-z][xyz]$|[a-z][XYZ]$|^[bhm][xyz]$/.test(splitUnit(column.name).name)
  );
}

const isHeight = (column: PlainColumn): boolean => within(column, 10_000);
/** A variometer's axes stay within a few thousand nT of zero. Coordinates are larger, or are degrees. */
const isVariation = (...axes: PlainColumn[]): boolean =>
  axes.every((own) => within(own, 3000) && !hasFineDecimals(own));
const hasFineDecimals = (column: PlainColumn): boolean =>
  sampleOf(column).some((value) => Math.abs(value * 1e3 - Math.round(value * 1e3)) > 1e-6);

function addUpTo(components: readonly PlainColumn[], total: PlainColumn): boolean {
  const thousands = Math.log10(sizeOf(...components) / sizeOf(total)) / 3;
  return Math.abs(thousands - Math.round(thousands)) < 0.01;
}

/** Fills the roles that no name fits from the columns that are left. */
function guessUnnamed(found: Found, left: readonly PlainColumn[]): void {
  const named = (name: string): PlainColumn | undefined =>
    left.find((column) => nameKey(splitUnit(column.name).name) === name);
  const [x, y, z, year] = ["x", "y", "z", "year"].map(named);
  const total = (found.f ?? found.f_residual)?.column;
  // Beside a total field, X, Y and Z are a place unless they add up to it, in some unit.
  const isPlace = x && y && (!z || (total && !addUpTo([x, y, z], total) && isHeight(z) && !isVariation(x, y)));
  if (x && y && isPlace && !found.latitude && !found.easting) {
    if (z) found.altitude ??= { column: z, rivals: [], why: "its place beside X and Y" };
    const [east, north] =
      within(x, 360) && within(y, 90) && hasFineDecimals(y)
        ? (["longitude", "latitude"] as const)
        : (["easting", "northing"] as const);
    found[east] = { column: x, rivals: [], why: "its values" };
    found[north] = { column: y, rivals: [], why: "its values" };
  }
  const [field, ...rivals] = left.filter(looksLikeField);
  const hasField = found.f || found.f_residual || found.bx || found.h || named("z");
  if (field && !hasField)
    found.f = { column: field, rivals: rivals.map(({ name }) => name), why: "the size of its values" };
  // In a compilation, each year's survey names its lines afresh.
  if (year && found.f_residual && !found.flight && !named("doy") && !named("day"))
    found.flight = { column: year, rivals: [] };
}

/** Metres from zero within which a height that starts there is counted from the take-off. */
const AT_TAKE_OFF = 2;

/** Why a column may be no height above sea level. */
function doubtAltitude({ name, values }: PlainColumn, columns: readonly PlainColumn[]): string | undefined {
  const depth = columns.find((column) => /^(mag_|sensor_|fish_)?depth/.test(nameKey(column.name)));
  const advice = "If so, give the take-off's metres above sea level in flights.altitude_offset.";
  if (depth)
    return `beside ${depth.name}, it is probably the height above the sea bed. If so, put false here, and give flights.altitude.`;
  if (/rel|take_?off|home/i.test(name)) return `by its name it is the height above the take-off. ${advice}`;
  const startsAtZero = Math.abs(values.find(Number.isFinite) ?? Number.NaN) < AT_TAKE_OFF;
  return startsAtZero && extent(values)[1] > 5 * AT_TAKE_OFF
    ? `it starts at 0, so it may be the height above the take-off. ${advice}`
    : undefined;
}

/** Guesses each role's column from its name, and its unit from its size. */
export function recogniseRoles(
  columns: readonly PlainColumn[],
  ownNames: readonly DraftRole[],
  defaults: Readonly<Record<string, string>> = {},
): Found {
  const keyOf = ({ name }: PlainColumn): string => nameKey(splitUnit(name).name);
  const stated = (column: PlainColumn): boolean => findUnit("field", column.unit ?? "") !== undefined;
  const suits = (role: DraftRole, column: PlainColumn): boolean => {
    if (role === "flight" || role === "line" || role === "valid") return true;
    if (column.kind !== "number" || Number.isNaN(median(column.values))) return false;
    const [size, [least]] = [sizeOf(column), extent(sampleOf(column))];
    const steady = least >= 0 && median(sampleOf(column).map((value) => Math.abs(value / size - 1))) < 0.05;
    return role === "f"
      ? size > 10_000 || (steady && likelyFieldUnit(size) !== undefined)
      : role === "f_variation" || role === "f_residual"
        ? !(size > 10_000)
        : true;
  };
  const found: Found = {};
  const taken = new Set<PlainColumn>();
  for (const role of new Set([...(Object.keys(USUAL_NAMES) as DraftRole[]), ...ownNames])) {
    const named = columns.filter(
      (column) =>
        keyOf(column) === nameKey(splitUnit(defaults[role] ?? role).name) &&
        (ownNames.includes(role) || role in USUAL_NAMES),
    );
    const usual = (USUAL_NAMES[role] ?? []).flatMap((pattern) =>
      columns.filter((column) => pattern.test(keyOf(column).replace(SUFFIX, "")) && suits(role, column)),
    );
    const aboveSea = usual.filter(({ name }) => /above.?sea/i.test(name));
    const [column, ...rivals] = [...new Set([...aboveSea, ...named, ...usual])].filter(
      (candidate) => !taken.has(candidate),
    );
    if (!column || (role === "f_residual" && found.f)) continue;
    taken.add(column);
    const suffix = SUFFIX.exec(keyOf(column))?.[1];
    found[role] = {
      column,
      rivals: rivals.map(({ name }) => name),
      unit: suffix && !["nt", "m", "deg"].includes(suffix) ? suffix : undefined,
    };
  }
  guessUnnamed(
    found,
    columns.filter((column) => !taken.has(column) && column.kind === "number"),
  );
  const setUnit = (roles: readonly DraftRole[], unit: string | undefined): void => {
    for (const role of roles) if (found[role] && unit && unit !== "nT") found[role] = { ...found[role], unit };
  };
  const columnOf = (role: DraftRole): PlainColumn | undefined => found[role]?.column;
  if (
    within(columnOf("latitude"), Math.PI / 2) &&
    within(columnOf("longitude"), Math.PI) &&
    !columnOf("latitude")?.unit &&
    !found.latitude?.why
  )
    setUnit(["latitude", "longitude"], "rad");
  if (
    ["roll", "pitch", "yaw"].every((role) => within(columnOf(role as DraftRole), 2 * Math.PI + 0.01)) &&
    !columnOf("yaw")?.unit
  )
    setUnit(["roll", "pitch", "yaw"], "rad");
  for (const roles of [["f"], ["bx", "by", "bz"]] as const) {
    const parts = roles.flatMap((role) => columnOf(role) ?? []);
    if (parts.length === roles.length && !stated(parts[0])) setUnit(roles, likelyFieldUnit(sizeOf(...parts)));
    if (parts.length < roles.length) for (const role of roles) delete found[role];
  }
  // A heading with no roll and pitch is a course. A field that is already levelled has lost its variation.
  if (!found.roll || !found.pitch || !found.yaw)
    for (const role of ["roll", "pitch", "yaw"] as const) delete found[role];
  if (!found.f || /tmi|lev|final/.test(keyOf(found.f.column))) delete found.f_variation;
  if (found.latitude && found.longitude) for (const role of ["easting", "northing"] as const) delete found[role];
  if (found.altitude) found.altitude = { ...found.altitude, doubt: doubtAltitude(found.altitude.column, columns) };
  return found;
}
