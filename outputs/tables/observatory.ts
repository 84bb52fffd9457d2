import { wrap360 } from "../../data/angles.js";
import { InputError } from "../../data/errors.js";
import { BASELINE_COMPONENTS } from "../../data/formats/baseline-file.js";
import type { StationInfo } from "../../data/formats/station.js";
import { dayOfYear, formatTime, startOfDay, yearOf } from "../../data/time.js";
import type { ByteWriter } from "../byte-writer.js";
import type { OutColumn, OutTable } from "./columns.js";

/** The observatories' formats: IAGA-2002 and INTERMAGNET's baselines. */

const ascii = (text: string): string => text.normalize("NFKD").replace(/[^ -{}~]/g, "");
export const stationCode = (code: string | undefined): string =>
  (code ?? "")
    .toUpperCase()
    .replace(/[^A-Z0-9]/g, "")
    .padEnd(3, "X")
    .slice(0, 3);

export interface IagaHeader {
  readonly info: StationInfo;
  /** Four letters, such as XYZF. */
  readonly reported: string;
  readonly dataType: string;
  /** Seconds. */
  readonly interval: number;
  /** As another file's header has them. */
  readonly intervalType?: string;
  readonly published?: string;
  readonly comments?: readonly string[];
}

export function writeIagaHeader(
  writer: ByteWriter,
  { info, reported, dataType, interval, intervalType, published, comments = [] }: IagaHeader,
): void {
  const code = stationCode(info.code);
  const fields = {
    Format: "IAGA-2002",
    "Source of Data": info.source,
    "Station Name": info.name,
    "IAGA Code": code,
    "Geodetic Latitude": info.latitude?.toFixed(3),
    "Geodetic Longitude": info.longitude === undefined ? undefined : wrap360(info.longitude).toFixed(3),
    Elevation: info.elevation?.toFixed(0),
    Reported: reported,
    "Sensor Orientation": info.orientation,
    "Digital Sampling": info.sampling,
    "Data Interval Type":
      intervalType || (interval === 60 ? "1-minute" : interval > 0 ? `${interval}-second` : undefined),
    "Data Type": dataType,
    ...(published && { "Publication Date": published }),
  };
  const lines = [
    ...Object.entries(fields).map(([label, value]) => ` ${label.padEnd(23)}${ascii(value ?? "")}`),
    ...comments.map((comment) => ` # ${ascii(comment)}`),
  ];
  lines.push(
    `DATE       TIME         DOY     ${[...reported].map((letter) => `${code}${letter}`.padEnd(10)).join("")}`,
  );
  writer.text(lines.map((line) => `${line.slice(0, 69).padEnd(69)}|\n`).join(""));
}

const LINE_FEED = 10;

/** Writes rows of four columns. One that is undefined was not recorded. */
export function writeIagaRows(
  writer: ByteWriter,
  time: Float64Array,
  columns: readonly (Float64Array | undefined)[],
): void {
  let [day, date, ofYear] = [Number.NaN, Buffer.alloc(0), Buffer.alloc(0)];
  for (let row = 0; row < time.length; row++) {
    const milliseconds = Math.round(time[row] * 1000);
    if (startOfDay(milliseconds / 1000) !== day) {
      day = startOfDay(milliseconds / 1000);
      date = Buffer.from(`${new Date(1000 * day).toISOString().slice(0, 10)} `);
      ofYear = Buffer.from(` ${String(dayOfYear(day)).padStart(3, "0")}   `);
    }
    writer.raw(date);
    writer.clock(milliseconds - 1000 * day, 3);
    writer.raw(ofYear);
    for (const column of columns)
      writer.fixed(!column ? 88_888 : Math.abs(column[row]) < 88_888 ? column[row] : 99_999, 10, 2);
    writer.byte(LINE_FEED);
  }
}

/** Writes IBFV2.00 from a table of one year, with the columns that reading such a file gives. */
export function writeBaselineFile(writer: ByteWriter, table: OutTable, comments: readonly string[]): void {
  const column = (name: string): OutColumn | undefined => table.columns.find((candidate) => candidate.name === name);
  const [code, components] = Object.entries(BASELINE_COMPONENTS).find(([, names]) => names.every(column)) ?? [];
  const time = column("time")?.kind === "time" ? column("time")?.values : undefined;
  if (!code || !components || !time || !column("section"))
    throw new InputError(
      "a baseline file needs the columns time, section and three components, as reading one gives them.",
    );
  if (time.some((value) => yearOf(value) !== yearOf(time[0])))
    throw new InputError(
      `a baseline file holds one year, but these rows run on from ${formatTime(time[0])} into another.`,
    );
  const numberAt = (name: string, row: number): number => column(name)?.values?.[row] ?? Number.NaN;
  const textAt = (name: string, row: number): string | undefined => column(name)?.labels?.[numberAt(name, row)];
  const cell = (name: string, row: number, width: number): string => {
    const value = numberAt(name, row) * (name === "d" || name === "i" ? 60 : 1);
    const [missing, unobserved] = width === 7 ? [999, 888] : [99_999, 88_888];
    return (Math.abs(value) < unobserved ? value : column(name)?.values?.some(Number.isFinite) ? missing : unobserved)
      .toFixed(2)
      .padStart(width);
  };
  const rowsOf = (section: string): string[] =>
    [...time.keys()]
      .filter((row) => textAt("section", row) === section)
      .map((row) => {
        const adopted =
          section === "adopted" ? [cell("delta_f", row, 7), textAt("marker", row) === "d" ? "d" : "c"] : [];
        return [
          String(dayOfYear(time[row])).padStart(3, "0"),
          ...[...components, "scalar"].map((name) => cell(name, row, 9)),
          ...adopted,
        ].join(" ");
      });
  const means = ["mean_h", "mean_f"].map((name) => String(Math.round(numberAt(name, 0)) || 99_999).padStart(5));
  const header = [code.padEnd(4), ...means, stationCode(textAt("station", 0)), yearOf(time[0])].join(" ");
  writer.text(
    [
      header,
      ...rowsOf("observed"),
      "*",
      ...rowsOf("adopted"),
      "*",
      "Comments:",
      ...comments.map((line) => ascii(line).slice(0, 53)),
      "",
    ].join("\r\n"),
  );
}
