import { join } from "node:path";
import type { TextColumn } from "../../data/columns.js";
import { toTextColumn } from "../../data/columns.js";
import type { Position } from "../../data/earth.js";
import { toDecimalYear } from "../../data/time.js";
import type { FieldElements } from "../../igrf/field.js";
import { igrf } from "../../igrf/field.js";
import { writeWith } from "../../outputs/byte-writer.js";
import { numberColumn, type OutColumn, textColumn, timeColumn } from "../../outputs/tables/columns.js";
import { writeCsv } from "../../outputs/tables/delimited.js";
import { writeIagaHeader, writeIagaRows } from "../../outputs/tables/observatory.js";
import type { Random } from "../../stages/numerics/random.js";
import { median } from "../../stages/numerics/statistics.js";
import { clock, variationAt } from "./world.js";

export function writeColumns(file: string, columns: readonly OutColumn[]): void {
  writeWith(file, (writer) => writeCsv(writer, { rows: columns[0].values?.length ?? 0, columns }));
}

/** Writes rows of text and numbers. Columns called time, start or end hold times. */
export function writeRows(file: string, rows: readonly Readonly<Record<string, string | number>>[]): void {
  writeColumns(
    file,
    Object.entries(rows[0]).map(([name, first]) => {
      if (typeof first === "string") return textColumn(name, toTextColumn(rows.map((row) => String(row[name]))));
      const values = Float64Array.from(rows, (row) => Number(row[name]));
      return ["time", "start", "end"].includes(name) ? timeColumn(name, values) : numberColumn(name, values, 5);
    }),
  );
}

/** Writes a station's minute values in IAGA-2002, and returns its datum as a line of the survey file. */
export function writeStation(
  folder: string,
  place: Position,
  span: { start: number; end: number; storm?: number },
  random: Random,
): string {
  const start = 60 * Math.floor(span.start / 60) - 900;
  const time = clock(start, span.end - start + 900, 60);
  const mainAt = (at: number): FieldElements => igrf({ ...place, altitude: 0, year: toDecimalYear(at) });
  // The datum is the quiet field at the middle of the record.
  const main = mainAt(median(time));
  const secular = Array.from(time, mainAt).map(({ x, y, z }) => [x - main.x, y - main.y, z - main.z]);
  const datum = [main.x, main.y, main.z].map(Math.round);
  const [x, y, z] = datum.map((level, axis) =>
    time.map((at, row) => level + secular[row][axis] + variationAt(at, span.storm)[axis] + random.normal(0.03)),
  );
  writeWith(join(folder, "inputs", "station.min"), (writer) => {
    writeIagaHeader(writer, {
      info: { ...place, code: "SIM", name: "Simulated station", source: "Simulated by vecmag", elevation: 0 },
      reported: "XYZF",
      dataType: "provisional",
      interval: 60,
    });
    writeIagaRows(writer, time, [x, y, z, x.map((value, row) => Math.hypot(value, y[row], z[row]))]);
  });
  return `datum = { x = ${datum[0]}, y = ${datum[1]}, z = ${datum[2]} }`;
}

export interface LoggedFlight {
  readonly name: string;
  readonly time: Float64Array;
  readonly line: TextColumn;
  readonly columns: Readonly<Record<string, Float64Array>>;
}

const DECIMALS: Readonly<Record<string, number>> = { latitude: 7, longitude: 7, roll: 4, pitch: 4, yaw: 4, f: 3 };

export function writeJoinedLog(folder: string, { name, time, line, columns }: LoggedFlight): void {
  const numbers = Object.entries(columns).map(([key, values]) => numberColumn(key, values, DECIMALS[key] ?? 2));
  writeColumns(join(folder, "inputs", "flights", `${name}.csv`), [
    timeColumn("time", time),
    textColumn("line", line),
    ...numbers,
  ]);
}
