import { InputError } from "../errors.js";
import type { Table } from "../table/table.js";
import { linesOf } from "../table/transcoded.js";
import { MGD77T_FIELDS, openArchiveTable } from "./archive-tables.js";

/** MGD77 in fixed columns, as revised for the year 2000. Its records are rewritten as MGD77T's, line for line. */

const RECORD = 120;

/** Each number's first and last column, counted from 1, and its implied decimals. All nines mean missing. */
// biome-ignore format: a table
const NUMBERS: Readonly<Record<string, readonly [first: number, last: number, decimals: number]>> = {
  LAT: [28, 35, 5], LON: [36, 44, 5], POS_TYPE: [45, 45, 0], BAT_TTIME: [46, 51, 4], CORR_DEPTH: [52, 57, 1],
  BAT_CPCO: [58, 59, 0], BAT_TYPCO: [60, 60, 0], MAG_TOT: [61, 66, 1], MAG_TOT2: [67, 72, 1], MAG_RES: [73, 78, 1],
  MAG_RESSEN: [79, 79, 0], MAG_DICORR: [80, 84, 1], MAG_SDEPTH: [85, 90, 0], GRA_OBS: [91, 97, 1], EOTVOS: [98, 103, 1],
  FREEAIR: [104, 108, 1], LINEID: [109, 113, 0], POINTID: [114, 119, 0], NAV_QUALCO: [120, 120, 0],
};

export function isMgd77(bytes: Buffer): boolean {
  return /^(4.{8}MGD77|5.{8}[ +\d-]{3}(19|20)[ \d]{13}[ +\d-]{17}.{76}[ \t]*\r?\n)/.test(
    bytes.toString("latin1", 0, 200),
  );
}

function cellsOf(record: string): string[] {
  const part = (first: number, last: number): string => record.slice(first - 1, last).trim();
  const padded = (first: number, last: number): string => record.slice(first - 1, last).replaceAll(" ", "0");
  const own: Readonly<Record<string, string>> = {
    SURVEY_ID: part(2, 9),
    TIMEZONE: part(10, 12),
    DATE: padded(13, 20),
    TIME: `${padded(21, 24)}.${padded(25, 27)}`,
  };
  return MGD77T_FIELDS.map((name) => {
    if (!Object.hasOwn(NUMBERS, name)) return own[name] ?? "";
    const [first, last, decimals] = NUMBERS[name];
    const text = record.slice(first - 1, last);
    if (/^[ +-]?9+$|^ +$/.test(text)) return "";
    return Number.isNaN(Number(text)) ? text.trim() : String(Number(text) / 10 ** decimals);
  });
}

export function openMgd77(bytes: Buffer, file: string): Table {
  const lines = Array.from(linesOf(bytes, file), ({ text, number }) => ({
    text: text.slice(0, RECORD) + text.slice(RECORD).trimEnd(),
    number,
  }));
  const isCut =
    lines.length > 1 &&
    lines[lines.length - 1].text.length < RECORD &&
    !/\s/.test(bytes.toString("latin1", bytes.length - 1));
  const rows = lines.map(({ text, number }) => {
    // The header's lines are of 80 characters, and end in their number.
    if (text.trim() === "" || (text.trimEnd().length <= 80 && Number(text.slice(78)) === number)) return "";
    if (isCut && number === lines.length) return text.slice(0, 9);
    if (text.length !== RECORD || text[0] !== "5")
      throw new InputError(`this is no MGD77 record of ${RECORD} characters that begins with 5.`, {
        file,
        line: number,
      });
    return cellsOf(text).join("\t");
  });
  return { ...openArchiveTable(Buffer.from(rows.join("\n") + (isCut ? "" : "\n")), file), format: "MGD77" };
}
