import { describeAt, InputError, type Place, quote } from "../errors.js";
import { leadingLines } from "../table/layout.js";
import type { Table } from "../table/table.js";
import { linesOf, tableOfRows } from "../table/transcoded.js";
import { formatTime, midnightOf, SECONDS_PER_DAY } from "../time.js";
import { fullYear } from "../time-text.js";

export const GSM_19: string = "GEM GSM-19";

const MONTHS: readonly string[] = "I II III IV V VI VII VIII IX X XI XII".split(" ");

export const GSM_19_WALKING: string = "GEM GSM-19, walking";

export function isGsm19(bytes: Buffer): boolean {
  return /^[\s/]*Gem Systems\s+GSM-?19/im.test(bytes.toString("latin1", 0, 400));
}

const tidy = (text: string): string =>
  text
    .replace(/\p{Cc}/gu, " ")
    .replace(/\s+/g, " ")
    .trim();

const BASE_COLUMNS: readonly string[] = ["time", "nT", "sq"];
const OWN_NAMES: ReadonlyMap<string, string> = new Map([
  ["nT", "f"],
  ["sq", "quality"],
  ["elevation", "altitude"],
  ["cor-nT", "corrected"],
]);

/** What the header has said so far. */
interface Settings {
  midnight: number;
  /** Hours by which the clock is ahead of UTC. */
  offset: number;
  line: string;
}

function readHeaderLine(text: string, settings: Settings, columns: readonly string[], place: Place): void {
  const line = text.slice(0, 200).replace(/^\/ ?/, "");
  const date = /^ID .* (\d{1,2}) ?([IVX]{1,4}) ?(\d{4}|\d{1,2})$/.exec(line);
  const zone = /^UTC ?([+-]) ?(\d\d?)(?::?(\d\d))?$/.exec(line);
  const datum = /^GPS datum (.*)/.exec(line)?.[1];
  if (date) settings.midnight = midnightOf(fullYear(date[3]), MONTHS.indexOf(date[2]) + 1, Number(date[1]));
  if (zone) settings.offset = (zone[1] === "-" ? -1 : 1) * (Number(zone[2]) + Number(zone[3] ?? 0) / 60);
  settings.line = /^line 0*(\w\S*)/.exec(line)?.[1] ?? settings.line;
  if (datum && !/^WGS.?84/.test(datum))
    throw new InputError(`the positions are on ${quote(datum)}. Dump them on WGS84.`, place);
  if (namesIn(line) && namesIn(line)?.join() !== columns.join())
    throw new InputError("the columns change here. Split the file.", place);
}

function namesIn(line: string): string[] | undefined {
  const names = line.replace(/^\/ ?/, "").split(" ");
  return names.includes("nT") && names.includes("time") ? names : undefined;
}

/** X is the latitude and Y the longitude, if they have a GPS's decimals. Otherwise they are a grid's or UTM's, and keep their names. */
function namesFor(columns: readonly string[], first: readonly string[]): string[] {
  const isDegrees = (name: string): boolean => /^-?\d{1,3}\.\d{5,}$/.test(first[columns.indexOf(name)] ?? "");
  const position = new Map(
    isDegrees("X") && isDegrees("Y")
      ? [
          ["X", "latitude"],
          ["Y", "longitude"],
        ]
      : [],
  );
  return columns.map((name) => position.get(name) ?? OWN_NAMES.get(name) ?? name);
}

/** Opens a dump with `time` in UTC, `f`, `quality`, and any position and `line`. A reading of quality 00 had no signal, and is missing. */
export function openGsm19(bytes: Buffer, file: string): Table {
  const top = leadingLines(bytes, file).map(({ text }) => tidy(text));
  const columns = top.map(namesIn).find(Boolean) ?? BASE_COLUMNS;
  const isWalking = columns[0] !== "time";
  const hasLines = top.some((line) => /^line \w/.test(line));
  const [timeAt, fieldAt, qualityAt] = BASE_COLUMNS.map((name) => columns.indexOf(name));
  const settings: Settings = { midnight: Number.NaN, offset: 0, line: "" };
  const warnings: string[] = [];
  function* rows(): Generator<string[]> {
    let previous = 0;
    let cut = 0;
    for (const { text, number } of linesOf(bytes, file)) {
      const place = { file, line: number };
      const line = tidy(text);
      if (!/^-?\d/.test(line)) {
        readHeaderLine(line, settings, columns, place);
        if (/^\/? ?ID /.test(line)) previous = 0;
        yield [];
        continue;
      }
      if (cut) throw new InputError("the reading is incomplete.", { file, line: cut });
      if (Number.isNaN(settings.midnight))
        throw new InputError('no line such as "ID 1 file 01.b 09 VII10" gives the date of these readings.', place);
      const written = line.split(" ");
      const cells = written.map((cell) => cell.replace(/^(-?)0+(?=\d)/, "$1"));
      const clock = /^([01]\d|2[0-3]):?([0-5]\d):?([0-5]\d(?:\.\d+)?)$/.exec(written[timeAt] ?? "");
      if (cells.length < columns.length || (cells.length === columns.length && /^\d$/.test(written[qualityAt]))) {
        cut = number;
        yield [];
        continue;
      }
      if (!clock || cells.length > columns.length || (qualityAt >= 0 && !/^\d\d$/.test(written[qualityAt])))
        throw new InputError(`${quote(line)} is not a reading of ${columns.join(", ")}.`, place);
      const seconds = Number(clock[1]) * 3600 + Number(clock[2]) * 60 + Number(clock[3]);
      if (seconds < previous - SECONDS_PER_DAY / 2) settings.midnight += SECONDS_PER_DAY;
      previous = seconds;
      cells[timeAt] = formatTime(settings.midnight + seconds - 3600 * settings.offset);
      if (written[qualityAt] === "00") cells[fieldAt] = "";
      yield hasLines ? [...cells, settings.line] : cells;
    }
    if (cut) warnings.push(describeAt("the last record is cut short and was left out.", { file, line: cut }));
    if (settings.offset !== 0)
      warnings.push(
        describeAt(`its clock is UTC${settings.offset > 0 ? "+" : ""}${settings.offset}, and its times are made UTC.`, {
          file,
        }),
      );
  }
  const names = namesFor(columns, top.find((line) => /^-?\d/.test(line))?.split(" ") ?? []);
  const table = tableOfRows(rows(), file, {
    format: isWalking ? GSM_19_WALKING : GSM_19,
    names: hasLines ? [...names, "line"] : names,
    units: names.map((name) => (name === "f" ? "nT" : undefined)),
    warnings,
  });
  return { ...table, appliedOffset: settings.offset };
}
