import { InputError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { openDelimited } from "../table/delimited.js";
import { detectLayout } from "../table/layout.js";
import type { Table } from "../table/table.js";
import { transcode } from "../table/transcoded.js";
import { EXCEL_EPOCH, formatClock, formatTime, midnightOf, SECONDS_PER_DAY } from "../time.js";
import { unzip } from "./archive.js";

const MOST_ROWS = 1_048_576;
/** Days. */
const LONGEST_DURATION = 366;
const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

function unescapeXml(text: string): string {
  return text.replace(/&(#x?)?(\w{1,8});/g, (whole, numeric, name) => {
    const code = Number.parseInt(name, numeric === "#x" ? 16 : 10);
    return numeric
      ? code <= 0x10ffff
        ? String.fromCodePoint(code)
        : whole
      : Object.hasOwn(ENTITIES, name)
        ? ENTITIES[name]
        : whole;
  });
}

/** Each element of one name: its attributes and what it encloses. Splitting keeps the time linear on any input. */
function elements(xml: string, name: string): { attribute(key: string): string | undefined; content: string }[] {
  return xml
    .split(new RegExp(`<(?:\\w{1,8}:)?${name}(?=[\\s/>])`))
    .slice(1)
    .map((piece) => {
      const close = piece.indexOf(">");
      const attributes = piece.slice(0, Math.min(Math.max(0, close), 2000));
      const content =
        piece[close - 1] === "/" ? "" : piece.slice(close + 1).split(new RegExp(`</(?:\\w{1,8}:)?${name}>`), 1)[0];
      return { attribute: (key) => new RegExp(`[\\s:]${key}=(["'])(.*?)\\1`).exec(attributes)?.[2], content };
    });
}

const textOf = (xml: string): string =>
  unescapeXml(
    elements(xml.split(/<(?:\w{1,8}:)?rPh/, 1)[0], "t")
      .map(({ content }) => content)
      .join(""),
  );

/** A workbook's numbers have a point, so one that was typed as text with a comma gets one too, unless that could group its digits. */
function withPoint(text: string): string {
  return /^\s*[+-]?(\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d{3})\s*$/.test(text) ? text.replace(",", ".") : text;
}

/** For each cell style, whether it shows a date, a time of day, or both. */
function timeStyles(xml: string): { date: boolean; clock: boolean }[] {
  const codes = new Map(
    elements(xml, "numFmt").map((format) => [
      format.attribute("numFmtId"),
      unescapeXml(format.attribute("formatCode") ?? ""),
    ]),
  );
  return elements(elements(xml, "cellXfs")[0]?.content ?? "", "xf").map((style) => {
    const id = Number(style.attribute("numFmtId"));
    const code = (codes.get(String(id)) ?? "").replace(/"[^"]*"|\\.|\[[^\]hms][^\]]*\]|general/gi, "");
    return {
      date: (id >= 14 && id <= 17) || id === 22 || /[dy]/i.test(code),
      clock: (id >= 18 && id <= 22) || (id >= 45 && id <= 47) || /[hs]/i.test(code),
    };
  });
}

export function isWorkbook(bytes: Buffer): boolean {
  return bytes.includes("xl/workbook.xml");
}

/** Opens the first visible sheet that holds a table. Its rows keep their numbers in messages. */
export function openWorkbook(bytes: Buffer, file: string): Table {
  const parts = unzip(bytes, file, LIMITS.smallFileSize, (name) =>
    /^xl\/(workbook|sharedStrings|styles|_rels\/workbook|worksheets\/[^/]+$)/.test(name),
  );
  const part = (name: string): string => parts.get(name)?.toString() ?? "";
  const workbook = part("xl/workbook.xml");
  const strings = elements(part("xl/sharedStrings.xml"), "si").map(({ content }) => textOf(content));
  const styles = timeStyles(part("xl/styles.xml"));
  const dayZero = /date1904=["'](1|true)/.test(workbook) ? midnightOf(1904, 1, 1) : EXCEL_EPOCH;
  const targets = new Map(
    elements(part("xl/_rels/workbook.xml.rels"), "Relationship").map((link) => [
      link.attribute("Id"),
      link.attribute("Target") ?? "",
    ]),
  );

  const cellText = ({ attribute, content }: ReturnType<typeof elements>[number]): string => {
    const type = attribute("t") ?? "n";
    const value = unescapeXml(elements(content, "v")[0]?.content ?? "");
    if (type === "s" || type === "inlineStr")
      return withPoint(type === "s" ? (strings[Number(value)] ?? "") : textOf(content));
    const style = styles[Number(attribute("s"))];
    if (type !== "n" || value === "" || !(style?.date || style?.clock)) return value;
    const days = Number(value);
    // A whole stamp may be shown as its time alone, but a duration is far shorter than any date's number.
    if (!style.date && days >= 0 && days < LONGEST_DURATION) return formatClock(days * SECONDS_PER_DAY);
    const stamp = formatTime(dayZero + days * SECONDS_PER_DAY);
    return !style.clock && Number.isInteger(days) ? stamp.slice(0, 10) : stamp || value;
  };
  const rowsOf = (xml: string): string[][] => {
    const rows: string[][] = [];
    for (const row of elements(xml, "row")) {
      const cells: string[] = [];
      for (const cell of elements(row.content, "c")) {
        const letters = /^[A-Z]{1,3}/.exec(cell.attribute("r") ?? "")?.[0];
        const index = letters
          ? [...letters].reduce((total, letter) => 26 * total + letter.charCodeAt(0) - 64, 0) - 1
          : cells.length;
        const value = cellText(cell);
        if (value !== "" && index >= LIMITS.columns)
          throw new InputError(`there are more than the limit of ${LIMITS.columns} columns.`, { file });
        if (value !== "" || !letters) cells[index] = value;
      }
      const number = Number(row.attribute("r") ?? rows.length + 1);
      if (!(Number.isInteger(number) && number > rows.length && number <= MOST_ROWS))
        throw new InputError("the sheet's rows are out of order, so the workbook is damaged.", { file });
      rows[number - 1] = cells;
    }
    const width = rows.reduce((most, cells) => Math.max(most, cells.length), 0);
    if (width * rows.length > LIMITS.smallFileSize / 4)
      throw new InputError(`the sheet has more than the limit of ${LIMITS.smallFileSize / 4e6} million cells.`, {
        file,
      });
    return Array.from(rows, (cells) => (cells?.length ? Array.from({ length: width }, (_, k) => cells[k] ?? "") : []));
  };

  let firstFault: unknown;
  for (const sheet of elements(workbook, "sheet").filter(
    ({ attribute }) => !/hidden/i.test(attribute("state") ?? ""),
  )) {
    const text = transcode(rowsOf(part((targets.get(sheet.attribute("id")) ?? "").replace(/^\/?(xl\/)?/, "xl/"))));
    try {
      const table = openDelimited(text, file, { format: "xlsx", layout: detectLayout(text, file, ["\t"]) });
      if (table.preview.length > 0) return table;
    } catch (error) {
      firstFault ??= error;
    }
  }
  throw firstFault ?? new InputError("no sheet of the workbook holds a table.", { file });
}
