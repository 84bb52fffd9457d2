import { labelAt } from "../columns.js";
import { InputError, present } from "../errors.js";
import { readNamedColumns } from "../table/named-columns.js";
import type { Table } from "../table/table.js";
import { BASELINE_FILE } from "./baseline-file.js";

/** One day's baselines from an INTERMAGNET baseline file. */
export interface AdoptedBaselines {
  /** The day's midnight. */
  readonly start: number;
  /** Of H, D and Z, or of X, Y and Z. */
  readonly values: readonly number[];
  readonly isHdz: boolean;
  /** NaN if the file has none. */
  readonly scalar: number;
}

export function readAdoptedBaselines(table: Table, warnings: string[]): AdoptedBaselines[] {
  const names = table.names.slice(2, 5);
  if (table.format !== BASELINE_FILE || !["h,d,z", "x,y,z"].includes(names.join()))
    throw new InputError("only baselines of HDZF or XYZF can be applied to a record.", { file: table.file });
  const read = readNamedColumns(
    table,
    { numbers: Object.fromEntries([...names, "scalar"].map((name) => [name, {}])), texts: { section: {} }, time: {} },
    warnings,
  );
  return [...present(read.time).entries()].flatMap(([row, start]) => {
    const values = names.map((name) => present(read.numbers[name])[row]);
    if (labelAt(read.texts.section, row) !== "adopted" || values.some(Number.isNaN)) return [];
    return [{ start, values, isHdz: names[0] === "h", scalar: present(read.numbers.scalar)[row] }];
  });
}
