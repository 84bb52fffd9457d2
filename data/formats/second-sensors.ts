import { groupBy, rowsWhere, type TextColumn } from "../columns.js";
import { describeAt, InputError, listed, type Place, plural, quote, suggestion } from "../errors.js";
import type { Role, RoleColumns } from "../records.js";
import type { Source } from "../source.js";
import { isMissing } from "../table/cells.js";
import { findColumn, nameKey, splitUnit, type Table } from "../table/table.js";

/** A log may hold several sensors, in columns side by side or in rows by turns. Those that are not reduced are named. */

/** What tells one sensor's column from its twin's: "Mag2", "B2x", "mag_left". */
const MARKS =
  /(?<![\d])[1-9](?![\d])|left|right|port|starboard|stbd|front|fore|rear|aft|nose|tail|top|bottom|upper|lower|(?<=_)[abclr]$/g;

const keyOf = (header: string): string => nameKey(splitUnit(header).name);
const stemOf = (header: string): string => keyOf(header).replace(MARKS, "").replaceAll("_", "");
const markOf = (header: string): string => keyOf(header).match(MARKS)?.join() ?? "";

/** The columns that have values, and are named as some others are but for a mark. */
function twinsOf(table: Table, own: readonly string[]): string[] {
  return table.names.filter(
    (header, k) =>
      !own.includes(header) &&
      own.some((name) => stemOf(name) === stemOf(header)) &&
      table.preview.some((row) => !isMissing(row[k] ?? "")),
  );
}

/** The sensors that have a twin of each of one sensor's columns: their marks, and those columns in the same order. */
export function twinSensors(table: Table, own: readonly string[]): { mark: string; columns: string[] }[] {
  return [...groupBy(twinsOf(table, own), markOf)].flatMap(([mark, headers]) => {
    const columns = own.flatMap((name) => headers.find((header) => stemOf(header) === stemOf(name)) ?? []);
    return mark !== "" && new Set(columns).size === own.length ? [{ mark, columns }] : [];
  });
}

/** Warnings of columns that seem to be another sensor's, and of axes that seem to be taken from two. */
export function otherSensors(table: Table, source: Source, read: RoleColumns): string[] {
  const place = { file: table.file };
  const headerOf = (role: Role): string => table.names[findColumn(table, source.columns[role] ?? role)];
  const used = new Set(
    [...Object.values(source.columns), ...(source.keep ?? []), ...(source.ofSensors ?? [])].map((name) =>
      findColumn(table, name ?? ""),
    ),
  );
  const sensors = [["f"], ["bx", "by", "bz"]] as const;
  return sensors
    .filter((roles) => roles.every((role) => read[role]))
    .flatMap((roles) => {
      const own = roles.map(headerOf);
      const twins = twinsOf(table, own).filter((header) => !used.has(table.names.indexOf(header)));
      const isMixed = new Set(own.map(stemOf)).size === own.length && new Set(own.map(markOf)).size > 1;
      const keys = roles.map((role) => `${source.section}.columns.${role}`).join(", ");
      const unused = `only ${listed(own.map(quote))} ${own.length > 1 ? "are" : "is"} reduced, and not the other sensor's ${listed(twins.map(quote))}. Add it to [[flights.sensors]], choose with ${keys}, or carry it along with flights.keep.`;
      return [
        ...(isMixed
          ? [describeAt(`the axes ${listed(own.map(quote))} seem to be of two sensors. Check ${keys}.`, place)]
          : []),
        ...(twins.length > 0 && source.section === "flights" && !source.further ? [describeAt(unused, place)] : []),
      ];
    });
}

/** The column that says whose row each is. "I" is ArduPilot's, in the export of its compasses. */
export function findSensorColumn(table: Table, source: Source): string | undefined {
  const claimed = Object.values(source.columns).map((name) => nameKey(name ?? ""));
  const isCompasses = table.names.includes("MagX");
  const index = table.names.findIndex(
    (header, k) =>
      (/^((sensor|mag|magnetometer|compass)_?(id|no|number|index)|sensor|instance)$/.test(keyOf(header)) ||
        (isCompasses && header === "I")) &&
      !claimed.includes(nameKey(header)) &&
      table.preview.every((row) => !/\.\d*[1-9]|^\d{4,}$/.test(row[k] ?? "") || /id$/i.test(header)),
  );
  // An autopilot's reader has chosen already.
  if (index < 0 && source.sensor !== undefined && table.format !== "PX4 log")
    throw new InputError('flights.sensor needs a column such as "sensor" or "sensor_id".', {
      file: table.file,
      line: table.headerLine,
    });
  return source.section === "flights" ? table.names[index] : undefined;
}

/** The rows of the chosen sensor; undefined if that is all of them. */
export function rowsOfSensor(
  column: TextColumn | undefined,
  { sensor }: Source,
  place: (row: number) => Place,
  warnings: string[],
): Int32Array | undefined {
  if (!column) return undefined;
  const { codes, labels } = column;
  const { file } = place(0);
  if (sensor === undefined) {
    let turns = 0;
    for (let row = 1; row < codes.length; row++)
      if (codes[row] !== codes[row - 1] && codes[row] + codes[row - 1] >= 0) turns++;
    if (turns === 0) return undefined;
    const cause = `the rows are of ${labels.length} sensors: ${listed(labels.map(quote))}`;
    // A sensor that was changed once in a while is no second one.
    if (turns > labels.length + codes.length / 100)
      throw new InputError(`${cause}. Choose one with flights.sensor.`, { file });
    warnings.push(describeAt(`${cause}, and all are reduced as one. flights.sensor chooses one.`, { file }));
    return undefined;
  }
  const code = labels.indexOf(sensor);
  if (code < 0)
    throw new InputError(`no row is of the sensor ${quote(sensor)}.${suggestion(sensor, labels)}`, { file });
  const rows = rowsWhere(codes.length, (row) => codes[row] === code);
  if (rows.length < codes.length)
    warnings.push(
      describeAt(
        `${plural(codes.length - rows.length, "row")} of other sensors than ${quote(sensor)} are not reduced.`,
        { file },
      ),
    );
  return rows;
}
