import { openDelimited } from "../table/delimited.js";
import type { Table } from "../table/table.js";

/** A LEMI-424's text, which has no header. */

export const LEMI: string = "LEMI-424";

const TIME: readonly string[] = ["year", "month", "day", "hour", "minute", "second"];
const NAMES: readonly string[] = [
  ...TIME,
  ..."h e z electronics_temperature sensor_temperature e1 e2 e3 e4 voltage elevation".split(" "),
  ..."latitude north_south longitude east_west satellites fix clock_difference".split(" "),
];

export function isLemi(bytes: Buffer): boolean {
  return /^\d{4}( \d\d){5}( +-?[\d.]+){12} [NS] +[\d.]+ [EW]( +-?\d+){3} *[\r\n]/.test(
    bytes.toString("latin1", 0, 400),
  );
}

/** Its sensor is turned to magnetic north, so its first two axes are H and E. */
export function openLemi(bytes: Buffer, file: string): Table {
  const units = NAMES.map((name) => (name.endsWith("itude") ? "ddmm" : undefined));
  const layout = {
    delimiter: " ",
    decimalMark: ".",
    names: NAMES,
    units,
    headerLine: undefined,
    offset: 0,
    line: 1,
  } as const;
  return { ...openDelimited(bytes, file, { format: LEMI, layout }), defaults: { time: TIME, columns: {} } };
}
