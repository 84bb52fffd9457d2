import { describeAt, InputError, quote } from "../errors.js";
import { parseNumber } from "../table/cells.js";
import type { TextLine } from "../table/layout.js";
import type { Table } from "../table/table.js";
import { linesOf, tableOfRows } from "../table/transcoded.js";
import { formatTime } from "../time.js";
import { parseDate } from "../time-text.js";

/** NOAA's archive formats, MGD77T and MAG88T. Their rows are split by tabs, and end at their last value. */

// biome-ignore format: a list
export const MGD77T_FIELDS: readonly string[] = [
  "SURVEY_ID", "TIMEZONE", "DATE", "TIME", "LAT", "LON", "POS_TYPE", "NAV_QUALCO", "BAT_TTIME", "CORR_DEPTH", "BAT_CPCO",
  "BAT_TYPCO", "BAT_QUALCO", "MAG_TOT", "MAG_TOT2", "MAG_RES", "MAG_RESSEN", "MAG_DICORR", "MAG_SDEPTH", "MAG_QUALCO",
  "GRA_OBS", "EOTVOS", "FREEAIR", "GRA_QUALCO", "LINEID", "POINTID",
];

const HEADED = /^SURVEY_ID\t(TIMEZONE\t)?DATE\tTIME\tLAT\tLON\b/;
/** MGD77T may leave its header out. */
const UNHEADED = /^[^\t\n]{1,9}\t-?[\d.]{0,5}\t(19|20)\d{6}\t[\d.]*\t-?[\d.]+\t-?[\d.]+(\t|\r?\n)/;
/** The survey's description, whose values are on the next line. GMT writes it above the rows. */
const DESCRIPTION = /^SURVEY_ID\tFORMAT_77\t/;
/** The quality codes for bad, and for suspected by the contributor or by the archive. */
const BAD_QUALITY = /^[456]$/;

export function isArchiveTable(bytes: Buffer): boolean {
  const top = bytes.toString("latin1", 0, 200);
  return HEADED.test(top) || DESCRIPTION.test(top) || UNHEADED.test(top);
}

/** MGD77T's time is hhmm.mmmm, and its zone is added to give UTC. MAG88T's is hhmmss. */
function timeOf(cell: (name: string) => string, isMarine: boolean): number {
  const packed = parseNumber(cell("TIME")) ?? Number.NaN;
  const [minutes, seconds] = isMarine ? [packed, 0] : [Math.floor(packed / 100), packed % 100];
  if (!(minutes >= 0 && minutes <= 2400 && minutes % 100 <= 60 && seconds <= 60)) return Number.NaN;
  const clock = 3600 * Math.floor(minutes / 100) + 60 * (minutes % 100) + seconds;
  // A minute's fourth decimal is 6 ms.
  return parseDate(cell("DATE")) + (isMarine ? Math.round(100 * clock) / 100 : clock) + 3600 * Number(cell("TIMEZONE"));
}

/** The roles of the fields that hold values. Measurements go before residuals. */
function rolesOf(filled: ReadonlySet<string>): Record<string, string> {
  const first = (...names: string[]): string | undefined => names.find((name) => filled.has(name));
  const sets: Record<string, string>[] = [
    { x: "MAG_X_NRTH", y: "MAG_Y_EAST", z: "MAG_Z_VERT" },
    { d: "MAG_DECLIN", h: "MAG_HORIZ", z: "MAG_Z_VERT" },
  ];
  const vector = sets.find((set) => Object.values(set).every((name) => filled.has(name)));
  const f = first("MAG_TOTCOR", "MAG_TOTOBS", "MAG_TOT", "MAG_TOT2");
  const roles = {
    latitude: "LAT",
    longitude: "LON",
    altitude: first("ALT_GPS", "ALT_BAROM"),
    line: first("LINEID"),
    f,
    f_residual: f || vector ? undefined : first("MAG_RES"),
    ...vector,
  };
  return Object.fromEntries(Object.entries(roles).filter((entry): entry is [string, string] => entry[1] !== undefined));
}

/** Whether a last row with no line end stops short of the one before it. */
function isCutShort(bytes: Buffer): boolean {
  const [before = "", last = ""] = bytes
    .toString("latin1", Math.max(0, bytes.length - 2000))
    .split(/\r?\n/)
    .slice(-2);
  const [whole, own] = [before, last].map((text) => text.trimEnd().split("\t"));
  const digitsOf = (cells: readonly string[]): number => cells[own.length - 1]?.split(".")[0].length ?? 0;
  return last.trim() !== "" && !HEADED.test(before) && (own.length < whole.length || digitsOf(own) < digitsOf(whole));
}

/** The date and the time are made UTC. `altitude` is added for a marine sensor's depth, and `valid` for the quality codes. */
export function openArchiveTable(bytes: Buffer, file: string): Table {
  const cellsOf = (text: string): string[] => text.split("\t").map((cell) => cell.trim());
  const [{ text: top }, , third] = linesOf(bytes, file);
  const described = DESCRIPTION.test(top) ? 2 : 0;
  const first = described ? (third?.text ?? "") : top;
  const isCut = isCutShort(bytes);
  const isRow = ({ text, number, next }: TextLine): boolean =>
    number > described && text.trim() !== "" && !HEADED.test(text) && !(isCut && next > bytes.length);
  const fields = HEADED.test(first) ? cellsOf(first.trimEnd()) : MGD77T_FIELDS;
  const isMarine = fields.includes("TIMEZONE");
  const filled = new Set<string>();
  let lastLine = 0;
  for (const line of linesOf(bytes, file)) {
    lastLine = line.number;
    if (isRow(line)) for (const [k, cell] of cellsOf(line.text).entries()) if (cell !== "") filled.add(fields[k]);
  }
  const hasDepth = filled.has("MAG_SDEPTH");
  const hasQuality = filled.has("MAG_QUALCO") || filled.has("NAV_QUALCO");
  function* rows(): Generator<string[]> {
    for (const line of linesOf(bytes, file)) {
      const cells = cellsOf(line.text.trimEnd());
      if (!isRow(line)) {
        yield [];
        continue;
      }
      const cell = (name: string): string => cells[fields.indexOf(name)] ?? "";
      const time = timeOf(cell, isMarine);
      const place = { file, line: line.number };
      if (cells.length > fields.length)
        throw new InputError(`the row has more than its ${fields.length} fields.`, place);
      if (Number.isNaN(time) && cell("TIME") !== "" && cell("DATE") !== "")
        throw new InputError(
          `${quote(`${cell("DATE")} ${cell("TIME")}`)} is not yyyymmdd and ${isMarine ? "hhmm.mmmm" : "hhmmss"}.`,
          place,
        );
      const stamp = formatTime(time);
      const utc: Record<string, string> = stamp ? { TIMEZONE: "0", DATE: stamp.slice(0, 10).replaceAll("-", "") } : {};
      yield [
        ...fields.map((name) => (name === "TIME" ? stamp : (utc[name] ?? cell(name)))),
        ...(hasDepth ? [cell("MAG_SDEPTH") && String(-Number(cell("MAG_SDEPTH")))] : []),
        ...(hasQuality
          ? [BAD_QUALITY.test(cell("MAG_QUALCO")) || BAD_QUALITY.test(cell("NAV_QUALCO")) ? "0" : "1"]
          : []),
      ];
    }
  }
  const columns = rolesOf(filled);
  const isCorrected = columns.f === "MAG_TOTCOR" || (isMarine && filled.has("MAG_DICORR"));
  const names = [
    ...fields.map((name) => (name === "TIME" ? "time" : name)),
    ...(hasDepth ? ["altitude"] : []),
    ...(hasQuality ? ["valid"] : []),
  ];
  const warnings = isCut
    ? [describeAt("the last record is cut short, and was left out.", { file, line: lastLine })]
    : [];
  return {
    ...tableOfRows(rows(), file, { format: isMarine ? "MGD77T" : "MAG88T", names, warnings }),
    defaults: { time: ["time"], columns },
    setUp: { lacksVariation: isCorrected },
    notes: isCorrected
      ? [describeAt(`${columns.f ?? "the field"} is already corrected for the diurnal variation.`, { file })]
      : [],
  };
}
