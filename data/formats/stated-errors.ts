import { concatenate, sortingOrder, take } from "../columns.js";
import { present } from "../errors.js";
import { newReadLog } from "../files.js";
import { type Source, timeOptionsOf } from "../source.js";
import { readNamedColumns } from "../table/named-columns.js";
import { openTables } from "../table/open.js";
import { findColumn } from "../table/table.js";

/** The deviations that an adjusted record states for its values, nT, in time order. */
export type StatedErrors = Readonly<Record<"time" | "x" | "y" | "z" | "f", Float64Array>>;

const COLUMNS = ["x_error", "y_error", "z_error", "f_error"] as const;

/** There are none unless every file has the columns that the method `ar1` writes. */
export async function readStatedErrors(source: Source): Promise<StatedErrors | undefined> {
  const parts: Float64Array[][] = [];
  // The record's own reading has given any warnings.
  const log = newReadLog();
  for (const file of source.files) {
    for (const table of await openTables(file, { ...source, log })) {
      if (COLUMNS.some((name) => findColumn(table, name) < 0)) return undefined;
      const numbers = Object.fromEntries(COLUMNS.map((name) => [name, { quantity: "field" } as const]));
      const read = readNamedColumns(table, { numbers, time: timeOptionsOf(source) }, log.warnings);
      parts.push([present(read.time), ...COLUMNS.map((name) => present(read.numbers[name]))]);
    }
  }
  const columns = parts[0].map((_, k) => concatenate(parts.map((part) => part[k])));
  const order = sortingOrder(columns[0]);
  const [time, x, y, z, f] = columns.map((column) => (order ? take(column, order) : column));
  return { time, x, y, z, f };
}
