import { wrap180 } from "../angles.js";
import type { TextColumn } from "../columns.js";
import { extent, groupBy, spreadRows } from "../columns.js";
import { blaming, describeAt, InputError, type Place, quote } from "../errors.js";
import type { ReadLog } from "../files.js";
import type { ReadFlight } from "../flights.js";
import { putInOrder, separateAircraft, stemOf, takeRows } from "../flights.js";
import { readKept } from "../kept-columns.js";
import type { Memory } from "../memory.js";
import { projectionOf, resolveCrs, unprojectAll } from "../projection.js";
import { type Flight, ROLE_QUANTITIES, ROLES, type Role, type RoleColumns } from "../records.js";
import { columnFor, type Source, timeOptionsOf } from "../source.js";
import { isMissing, parseNumber } from "../table/cells.js";
import { type NumberColumn, readNamedColumns } from "../table/named-columns.js";
import { openTables } from "../table/open.js";
import { findColumn, nameKey, type Table } from "../table/table.js";
import { likelyFieldUnit } from "../units.js";

const ERROR_ROLES: readonly Role[] = ["x_error", "y_error", "z_error", "f_error"];
/** Often the names of coordinates or of flags, so outside a platform log they take a role only when mapped to it. */
const AMBIGUOUS_ROLES: readonly Role[] = ["x", "y", "z", "h", "d", ...ERROR_ROLES];

/** The name of the flight in a table that has no column of names. */
export function flightNamesOf({ name, file }: Table, source: Source): Pick<Flight, "name" | "loggedName"> {
  const loggedName = name ?? stemOf(file);
  return { name: source.names?.[file] ?? loggedName, loggedName };
}

/** Whether a table is the averages of an earlier reduction. */
function isAverages({ names }: Table): boolean {
  return ["samples", "f_residual", "z_source", "f_source", ...ERROR_ROLES].every((name) => names.includes(name));
}

/** A source with the mapping that the table's format implies, where the user gives none. */
export function withDefaults(table: Table, source: Source): Source {
  const { defaults } = table;
  if (isAverages(table)) {
    const errors = Object.fromEntries(ERROR_ROLES.map((role) => [role, role]));
    return { ...source, columns: { ...errors, ...source.columns }, corrected: source.corrected ?? true };
  }
  if (!defaults) return source;
  return {
    ...source,
    columns: { ...defaults.columns, ...(defaults.valid && { valid: defaults.valid }), ...source.columns },
    time: { ...source.time, columns: source.time.columns ?? defaults.time },
  };
}

/** The roles that a table fills, by mapping or by their own names. */
export function rolesIn(table: Table, source: Source): Role[] {
  const claimed = new Set(
    [...Object.values(source.columns), ...(source.time.columns ?? [])].map((name) => nameKey(name ?? "")),
  );
  const has = (role: Role): boolean =>
    source.columns[role] !== undefined || (!claimed.has(role) && findColumn(table, role) >= 0);
  const platform = has("gyro_declination") || has("gyro_heading");
  const geographic = has("latitude") && has("longitude") && source.columns.easting === undefined;
  const projected = !geographic && has("easting") && has("northing");
  return ROLES.filter((role) => {
    if (role === "easting" || role === "northing")
      return projected || (!geographic && source.columns[role] !== undefined);
    if (role === "latitude" || role === "longitude") return !projected && has(role);
    if (AMBIGUOUS_ROLES.includes(role) && source.columns[role] === undefined)
      return platform && (role === "h" || role === "z") && has(role);
    return has(role);
  });
}

/** The median size of a vector with these components, from a sample of the rows. */
function typicalMagnitude(components: readonly Float64Array[]): number {
  const sizeAt = (row: number): number => Math.hypot(...components.map((column) => column[row]));
  const sizes = [...spreadRows(components[0].length, 199)].map(sizeAt).filter((size) => size > 0);
  return sizes.sort((a, b) => a - b)[sizes.length >> 1] ?? Number.NaN;
}

/** Refuses a field that is not of the Earth's size, and names the unit in which it would be. */
export function requireEarthlyField(
  roles: readonly string[],
  components: readonly Float64Array[],
  section: string,
  place: Place,
): void {
  const magnitude = typicalMagnitude(components);
  if (!(magnitude < 10_000 || magnitude > 200_000)) return;
  const unit = likelyFieldUnit(magnitude);
  const keys = roles.map((role) => `${section}.units.${role}`).join(", ");
  const unitFix =
    unit && section
      ? ` If it is in ${unit}, set ${keys} to "${unit}".`
      : unit
        ? ` Is it in ${unit}?`
        : " Check its unit.";
  const residualFix =
    section === "flights" && roles.length === 1 ? ` If it is already a residual, map it to ${roles[0]}_residual.` : "";
  throw new InputError(
    `the field in ${roles.join(", ")} is about ${Number(magnitude.toPrecision(4))} nT, but the Earth's is 22,000 to 67,000.${unitFix}${residualFix}`,
    place,
  );
}

function checkPositions(
  { latitude, longitude, altitude }: RoleColumns,
  section: string,
  place: (row: number) => Place,
): void {
  const firstOutside = (column: Float64Array | undefined, least: number, greatest: number): number => {
    const [low, high] = extent(column ?? []);
    return column && (low < least || high > greatest)
      ? column.findIndex((value) => value < least || value > greatest)
      : -1;
  };
  const high = firstOutside(altitude, -12_000, 100_000);
  if (high >= 0)
    throw new InputError(
      `altitude is ${altitude?.[high]} m. Check the column, ${section}.units.altitude and ${section}.missing.`,
      place(high),
    );
  if (!latitude || !longitude) return;
  const row = firstOutside(latitude, -90, 90);
  if (row >= 0) {
    const swapped = firstOutside(longitude, -90, 90) < 0 && firstOutside(latitude, -360, 360) < 0;
    const fix = swapped
      ? `Latitude and longitude may be swapped: see ${section}.columns.`
      : `Projected coordinates take the roles easting and northing, with ${section}.crs.`;
    throw new InputError(`latitude is ${latitude[row]}, outside -90 to 90. ${fix}`, place(row));
  }
  const far = firstOutside(longitude, -360, 360);
  if (far >= 0) throw new InputError(`longitude is ${longitude[far]}, outside -360 to 360.`, place(far));
}

/** Leaves `latitude` and `longitude` in degrees from −180 to 180, with NaN where there is no fix. */
function toGeographic(columns: RoleColumns, source: Source, file: string): RoleColumns {
  const { easting, northing, ...rest } = columns;
  if (easting && northing) {
    const { crs } = source;
    if (crs === undefined)
      throw new InputError(
        `the positions are eastings and northings. Name their coordinate system in ${source.section}.crs.`,
        { file },
      );
    const projection = projectionOf(blaming({ file }, () => resolveCrs(crs)));
    const inMetres = (column: Float64Array, role: string): Float64Array =>
      source.units[role] === undefined && projection.crs.metresPerUnit !== 1
        ? column.map((value) => value * projection.crs.metresPerUnit)
        : column;
    return {
      ...rest,
      ...unprojectAll(projection, { east: inMetres(easting, "easting"), north: inMetres(northing, "northing") }),
    };
  }
  const { latitude, longitude, altitude } = rest;
  for (let row = 0; latitude && longitude && row < latitude.length; row++) {
    // A receiver with no fix writes zeros.
    const noFix = latitude[row] === 0 && longitude[row] === 0;
    if (noFix && altitude?.[row] === 0) altitude[row] = Number.NaN;
    if (noFix || Number.isNaN(latitude[row] + longitude[row])) latitude[row] = longitude[row] = Number.NaN;
    else longitude[row] = wrap180(longitude[row]);
  }
  return rest;
}

/** 1 where a column of marks says that a reading is good, and 0 where it says that it is bad. */
function readValidity(
  { codes, labels }: TextColumn,
  source: Source,
  place: (row: number) => Place,
  warnings: string[],
): Float64Array | undefined {
  const meanings = labels.map((label) => {
    if (/^(true|t|yes|y|a|ok|good|valid)$/i.test(label)) return 1;
    if (/^(false|f|no|n|v|bad|invalid|void)$/i.test(label)) return 0;
    const number = isMissing(label) ? Number.NaN : parseNumber(label.replace(",", "."));
    return number && Number(number > 0);
  });
  const unknown = meanings.indexOf(undefined);
  if (unknown < 0) return codes.map((code) => meanings[code] ?? Number.NaN);
  const cause = `${quote(labels[unknown])} in the column of valid is neither true nor false, nor a number`;
  if (source.columns.valid !== undefined) throw new InputError(`${cause}.`, place(codes.indexOf(unknown)));
  warnings.push(describeAt(`${cause}, so the column is not used.`, place(codes.indexOf(unknown))));
  return undefined;
}

/** The parts of flights that one table holds, in the order of the file. */
export function readLogTable(table: Table, given: Source, warnings: string[]): Flight[] {
  const { file } = table;
  const source = withDefaults(table, given);
  const numbers: Partial<Record<Role, NumberColumn>> = {};
  for (const role of rolesIn(table, source)) numbers[role] = columnFor(source, role, ROLE_QUANTITIES[role]);
  const claimed = new Set(Object.values(source.columns).map((name) => nameKey(name ?? "")));
  const texts = Object.fromEntries(
    ["flight", "line", "valid"]
      .filter((role) => source.columns[role] !== undefined || !claimed.has(role))
      .map((role) => [role, { name: source.columns[role], optional: source.columns[role] === undefined }]),
  );
  const read = readNamedColumns<Role, string>(
    table,
    { numbers, texts, time: { ...timeOptionsOf(source), optional: true } },
    warnings,
  );
  checkPositions(read.numbers, source.section, read.place);
  const valid = read.texts.valid && readValidity(read.texts.valid, source, read.place, warnings);
  const columns = { ...toGeographic(read.numbers, source, file), ...(valid && { valid }) };
  // A proton or caesium sensor writes zero while it has no signal.
  for (let row = 0; columns.f && row < read.rows; row++) if (columns.f[row] === 0) columns.f[row] = Number.NaN;
  for (const roles of [["f"], ["bx", "by", "bz"], ["x", "y", "z"], ["h", "z"]] as const) {
    const components = roles.flatMap((role) => columns[role] ?? []);
    if (components.length === roles.length) requireEarthlyField(roles, components, source.section, read.place(0));
  }

  const named = (name: string): Pick<Flight, "name" | "loggedName"> => ({ name, loggedName: name });
  const whole: Flight = {
    ...flightNamesOf(table, source),
    file,
    count: read.rows,
    time: read.time,
    columns,
    line: read.texts.line,
    provenance: { files: [file], parts: undefined, lines: read.lines },
    kept: readKept(table, source, read.lines),
    isCorrected: source.corrected ?? false,
  };
  const names = read.texts.flight;
  if (!names) return [whole];
  const unnamed = names.codes.findIndex(Number.isNaN);
  if (unnamed >= 0 && names.labels.length > 0)
    throw new InputError("the flight's name is missing.", read.place(unnamed));
  if (names.codes.every((code) => Object.is(code, names.codes[0])))
    return [{ ...whole, ...(names.labels.length > 0 && named(names.labels[names.codes[0]])) }];
  return [...groupBy(names.codes.keys(), (row) => names.codes[row])].map(([code, rows]) => ({
    ...takeRows(whole, Int32Array.from(rows)),
    ...named(names.labels[code]),
  }));
}

/** Reads the flights in some of a source's files. Parts of a flight that lie in several of them are joined. */
export async function readFlights(
  source: Source,
  files: readonly string[],
  log: ReadLog,
  memory?: Memory,
): Promise<ReadFlight[]> {
  const parts: Flight[] = [];
  for (const file of files) {
    for (const table of await openTables(file, { ...source, log, memory }))
      parts.push(...readLogTable(table, source, log.warnings));
  }
  const flights = [...groupBy(parts, (part) => part.name).values()].flatMap(separateAircraft);
  return flights.map((flight) => putInOrder(flight, log.warnings, source.dropsRepeats));
}
