import { fromConvention } from "../attitude-frames.js";
import type { TextColumn } from "../columns.js";
import { extent, firstAtOrAfter, groupBy, labelAt, missingRows, spreadRows, take } from "../columns.js";
import { resolveAnyCrs } from "../crs/resolve.js";
import { blaming, describeAt, InputError, type Place, quote } from "../errors.js";
import type { ReadLog } from "../files.js";
import type { ReadFlight } from "../flights.js";
import { putInOrder, separateAircraft, stemOf, takePart, withoutRejected } from "../flights.js";
import { readKept } from "../kept-columns.js";
import type { FilePart } from "../large/parts.js";
import { openPart } from "../large/parts.js";
import type { Memory } from "../memory.js";
import { type Flight, ROLE_QUANTITIES, ROLES, type Role } from "../records.js";
import { columnFor, plainSource, type Source, timeOptionsOf } from "../source.js";
import { isMissing, parseNumber } from "../table/cells.js";
import { type NumberColumn, readNamedColumns } from "../table/named-columns.js";
import type { OpenOptions } from "../table/open.js";
import { openTables } from "../table/open.js";
import { findColumn, nameKey, type Table } from "../table/table.js";
import { likelyFieldUnit } from "../units.js";
import { LINE_TYPE } from "./geosoft-xyz.js";
import { heightDatumOf, toGeographic } from "./log-positions.js";
import { findSensorColumn, otherSensors, rowsOfSensor } from "./second-sensors.js";

const ERROR_ROLES: readonly Role[] = ["x_error", "y_error", "z_error", "f_error"];
/** Often the names of coordinates or of flags, so outside a platform log they take a role only when mapped to it. */
const AMBIGUOUS_ROLES: readonly Role[] = ["x", "y", "z", "h", "d", ...ERROR_ROLES];

/** The name of the flight in a table that has no column of names. */
export function flightNamesOf(
  { name, file }: Pick<Table, "name" | "file">,
  source: Source,
): Pick<Flight, "name" | "loggedName"> {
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
    if (source.without?.includes(role)) return false;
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

function readSideTables(tables: NonNullable<Table["sideTables"]>, { time, angles }: Source): Flight["ownSideLogs"] {
  const logs = Object.entries(tables).map(([section, table]) => {
    const [log] = readLogTable(table, { ...plainSource(section, [], time), angles }, []);
    return [section, withoutRejected(putInOrder(log))];
  });
  return Object.fromEntries(logs);
}

function tiesIn(line: TextColumn | undefined, type: TextColumn | undefined): string[] {
  if (!line || !type) return [];
  const isTie = type.labels.map((label) => /^tie$/i.test(label));
  const codes = new Set(line.codes.filter((_, row) => isTie[type.codes[row]]));
  return line.labels.filter((_, code) => codes.has(code));
}

/** Coordinates in their system's unit, unless another is given or stated. Any foot is the system's own foot. */
function inUnitOf(column: NumberColumn, metres: number): NumberColumn {
  const isOwn = Math.abs((column.factor ?? 0) / metres - 1) < 1e-4;
  return { ...column, usualFactor: metres, factor: isOwn ? metres : column.factor };
}

/** A proton or caesium sensor writes zero while it has no signal. */
function blankZeros(f: Float64Array): void {
  for (let row = 0; row < f.length; row++) if (f[row] === 0) f[row] = Number.NaN;
}

/** The parts of flights that one table holds, in the order of the file. */
export function readLogTable(table: Table, given: Source, warnings: string[]): Flight[] {
  const { file } = table;
  const source = withDefaults(table, given);
  const numbers: Partial<Record<Role, NumberColumn>> = {};
  const crs = blaming({ file }, () => (source.crs === undefined ? undefined : resolveAnyCrs(source.crs)));
  for (const role of rolesIn(table, source)) numbers[role] = columnFor(source, role, ROLE_QUANTITIES[role]);
  for (const role of ["easting", "northing"] as const)
    if (numbers[role]) numbers[role] = inUnitOf(numbers[role], crs?.metresPerUnit ?? 1);
  const claimed = new Set(Object.values(source.columns).map((name) => nameKey(name ?? "")));
  const texts = Object.fromEntries(
    ["flight", "line", LINE_TYPE, "valid"]
      .filter((role) => source.columns[role] !== undefined || !claimed.has(role))
      .map((role) => [role, { name: source.columns[role], optional: source.columns[role] === undefined }]),
  );
  const sensorColumn = findSensorColumn(table, source);
  if (sensorColumn) texts.sensor = { name: sensorColumn, optional: false };
  const read = readNamedColumns<Role, string>(
    table,
    { numbers, texts, time: { ...timeOptionsOf(source), optional: true } },
    warnings,
  );
  warnings.push(...otherSensors(table, source, read.numbers));
  const valid = read.texts.valid && readValidity(read.texts.valid, source, read.place, warnings);
  const logged = source.angles ? fromConvention(read.numbers, source.angles) : read.numbers;
  const columns = { ...toGeographic(logged, source, crs, read.place, warnings), ...(valid && { valid }) };
  if (columns.f) blankZeros(columns.f);
  for (const roles of [["f"], ["bx", "by", "bz"], ["x", "y", "z"], ["h", "z"]] as const) {
    const components = roles.flatMap((role) => columns[role] ?? []);
    if (components.length === roles.length) requireEarthlyField(roles, components, source.section, read.place(0));
  }

  const named = (name: string): Pick<Flight, "name" | "loggedName"> => ({ name, loggedName: name });
  const ownChannels = source.channels?.filter((name) => !source.sharesChannels || findColumn(table, name) >= 0);
  const all: Flight = {
    ...flightNamesOf(table, source),
    sensor: source.further?.name,
    file,
    count: read.rows,
    time: read.time,
    columns,
    line: read.texts.line,
    ownSideLogs: table.sideTables && readSideTables(table.sideTables, source),
    setUp: { ...table.setUp, heights: columns.altitude && heightDatumOf(table, source) },
    ties: tiesIn(read.texts.line, read.texts[LINE_TYPE]),
    provenance: { files: [file], parts: undefined, lines: read.lines },
    kept: readKept(table, source, read.lines),
    channels: readKept(table, { ...source, keep: ownChannels }, read.lines, " for calibration.channels"),
    isCorrected: source.corrected ?? false,
  };
  // In an earlier reduction's averages, the column tells the further sensors' rows, which stay theirs.
  const sensors = isAverages(table) && source.sensor === undefined ? read.texts.sensor : undefined;
  const ofSensor = sensors ? undefined : rowsOfSensor(read.texts.sensor, source, read.place, warnings);
  const own = table.ownRows?.(read.lines);
  const rows =
    own && ofSensor ? own.filter((row) => ofSensor[firstAtOrAfter(ofSensor, row)] === row) : (own ?? ofSensor);
  if (rows?.length === 0) return [];
  const whole = rows ? takePart(all, rows) : all;
  const { flight } = read.texts;
  if (!flight) return [whole];
  const names = rows ? { ...flight, codes: take(flight.codes, rows) } : flight;
  const [unnamed] = missingRows(names.codes);
  if (unnamed !== undefined && names.labels.length > 0)
    throw new InputError("the flight's name is missing.", { file, line: whole.provenance.lines[unnamed] });
  if (sensors) {
    const sensorOf = (row: number): string => labelAt(sensors, rows ? rows[row] : row);
    return [...groupBy(names.codes.keys(), (row) => `${names.codes[row]} ${sensorOf(row)}`).values()].map((own) => ({
      ...takePart(whole, Int32Array.from(own)),
      ...named(labelAt(names, own[0])),
      sensor: sensorOf(own[0]) || undefined,
    }));
  }
  const [firstCode, lastCode] = extent(names.codes);
  if (!(lastCode > firstCode))
    return [{ ...whole, ...(names.labels.length > 0 && named(names.labels[names.codes[0]])) }];
  return [...groupBy(names.codes.keys(), (row) => names.codes[row])].map(([code, ofFlight]) => ({
    ...takePart(whole, Int32Array.from(ofFlight)),
    ...named(names.labels[code]),
  }));
}

export async function openLog(file: string | FilePart, options: OpenOptions): Promise<Table[]> {
  return typeof file === "string" ? openTables(file, options) : [openPart(file, options.memory)];
}

/** Reads the flights in some of a source's files. Parts of a flight that lie in several of them are joined. */
export async function readFlights(
  source: Source,
  files: readonly (string | FilePart)[],
  log: ReadLog,
  memory?: Memory,
): Promise<ReadFlight[]> {
  const parts: Flight[] = [];
  for (const file of files) {
    for (const table of await openLog(file, { ...source, log, memory }))
      parts.push(...readLogTable(table, source, log.warnings));
  }
  const flights = [...groupBy(parts, ({ name, sensor }) => JSON.stringify([name, sensor])).values()].flatMap(
    separateAircraft,
  );
  return flights.map((flight) => putInOrder(flight, source.dropsRepeats));
}
