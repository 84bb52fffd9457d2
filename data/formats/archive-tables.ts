import { describeAt, InputError, quote } from "../errors.js";
import { parseNumber } from "../table/cells.js";
import type { Table } from "../table/table.js";
import { linesOf, tableOfRows } from "../table/transcoded.js";
import { formatTime } from "../time.js";
import { parseDate } from "../time-text.js";

/** NOAA's archive formats, MGD77T and MAG88T. Their rows are split by tabs, and end at their last value. */

// biome-ignore format: a list
const MGD77T_FIELDS: readonly string[] = [
  "SURVEY_ID", "TIMEZONE", "DATE", "TIME", "LAT", "LON", "POS_TYPE", "NAV_QUALCO", "BAT_TTIME", "CORR_DEPTH", "BAT_CPCO",
  "BAT_TYPCO", "BAT_QUALCO", "MAG_TOT", "MAG_TOT2", "MAG_RES", "MAG_RESSEN", "MAG_DICORR", "MAG_SDEPTH", "MAG_QUALCO",
  "GRA_OBS", "EOTVOS", "FREEAIR", "GRA_QUALCO", "LINEID", "POINTID",
];

const HEADED = /^SURVEY_ID\t(TIMEZONE\t)?DATE\tTIME\tLAT\tLON\b/;
/** MGD77T may leave its header out. */
const UNHEADED = /^[^\t\n]{1,9}\t-?[\d.]{0,5}\t(19|20)\d{6}\t[\d.]*\t-?[\d.]+\t-?[\d.]+(\t|\r?\n)/;
/** The quality codes for bad, and for suspected by the contributor or by the archive. */
const BAD_QUALITY = /^[456]$/;

export function isArchiveTable(bytes: Buffer): boolean {
  const top = bytes.toString("latin1", 0, 200);
  return HEADED.test(top) || UNHEADED.test(top);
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

/** The date and the time are made UTC. `altitude` is added for a marine sensor's depth, and `valid` for the quality codes. */
export function openArchiveTable(bytes: Buffer, file: string): Table {
  const cellsOf = (text: string): string[] => text.split("\t").map((cell) => cell.trim());
  const [{ text: first }] = linesOf(bytes, file);
  const fields = HEADED.test(first) ? cellsOf(first.trimEnd()) : MGD77T_FIELDS;
  const isMarine = fields.includes("TIMEZONE");
  const filled = new Set<string>();
  for (const { text } of linesOf(bytes, file))
    if (!HEADED.test(text)) for (const [k, cell] of cellsOf(text).entries()) if (cell !== "") filled.add(fields[k]);
  const hasDepth = filled.has("MAG_SDEPTH");
  const hasQuality = filled.has("MAG_QUALCO") || filled.has("NAV_QUALCO");
  function* rows(): Generator<string[]> {
    for (const { text, number } of linesOf(bytes, file)) {
      const cells = cellsOf(text.trimEnd());
      if (text.trim() === "" || HEADED.test(text)) {
        yield [];
        continue;
      }
      const cell = (name: string): string => cells[fields.indexOf(name)] ?? "";
      const time = timeOf(cell, isMarine);
      const place = { file, line: number };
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
  const warnings = isCorrected
    ? [
        describeAt(
          `${columns.f ?? "the field"} is already corrected for the time variation, so it needs no [ground].`,
          { file },
        ),
      ]
    : [];
  return {
    ...tableOfRows(rows(), file, { format: isMarine ? "MGD77T" : "MAG88T", names, warnings }),
    defaults: { time: ["time"], columns },
  };
}
