import { InputError, quote } from "../errors.js";
import { openDelimited } from "../table/delimited.js";
import { type Layout, lineAt } from "../table/layout.js";
import { nameKey, type Table } from "../table/table.js";

export const IAGA_2002: string = "IAGA-2002";

const COLUMN_LINE = /^\s*DATE\s+TIME\s+DOY\s+([^|]*)/i;

export function isIaga2002(bytes: Buffer): boolean {
  const top = bytes.toString("latin1", 0, 400);
  return /^\s*Format\s+IAGA-?2002/im.test(top) || /^\s*DATE +TIME +DOY( +\w*[XYZHDEIFG]){4} *\|/i.test(top);
}

/**
 * Opens an IAGA-2002 file as the columns `time`, `doy` and four named by their letters, such as `h`, `d`, `z`, `f`.
 * Its header fields, and from the comments DECBAS and the approximate H and D, `ha` and `da`, are in `header`.
 */
export function openIaga2002(bytes: Buffer, file: string): Table {
  const header = new Map<string, string>();
  const comments: string[] = [];
  for (let offset = 0, number = 1; offset < bytes.length && number < 1000; number++) {
    const { text, next } = lineAt(bytes, offset, number, file);
    offset = next;
    const columns = COLUMN_LINE.exec(text);
    if (!columns) {
      const baseline = /^\s*#\s*DECBAS\s*[:=]?\s*([+-]?\d+(?:\.\d+)?)/i.exec(text);
      if (baseline) header.set("decbas", baseline[1]);
      const approximate =
        /^\s*#\s*(?:approx\w*\.?\s+)?([HD])(?:a|approx\w*)?\s*[:=]\s*([+-]?\d+(?:\.\d+)?)\s*(deg)?/i.exec(text);
      if (approximate)
        header.set(`${approximate[1].toLowerCase()}a`, String(Number(approximate[2]) * (approximate[3] ? 60 : 1)));
      const comment = /^\s*# ?(.*?)\s*\|?\s*$/.exec(text.slice(0, 200));
      if (comment) comments.push(comment[1]);
      const [label, ...value] = text
        .slice(0, 200)
        .replace(/\|\s*$/, "")
        .trim()
        .split(/\s{2,}|\t/);
      if (!label.startsWith("#")) header.set(nameKey(label), value.join(" "));
      continue;
    }
    // The column line decides, since "Reported" may be blank or out of date.
    const letters = columns[1]
      .trim()
      .split(/\s+/)
      .map((name) => name.slice(-1).toLowerCase());
    if (letters.length < 3 || letters.length > 4 || new Set(letters).size < letters.length) {
      throw new InputError(`the columns ${quote(columns[1].trim())} do not name three or four different elements.`, {
        file,
        line: number,
      });
    }
    const names = ["time", "doy", ...letters];
    const units = names.map((name) => (name === "d" || name === "i" ? "arcmin" : undefined));
    const layout: Layout = {
      delimiter: " ",
      decimalMark: ".",
      names,
      units,
      headerLine: number,
      offset,
      line: number + 1,
      stampColumn: 0,
    };
    return { ...openDelimited(bytes, file, { format: IAGA_2002, layout }), header, comments };
  }
  throw new InputError('the IAGA-2002 header does not end in a "DATE TIME DOY" line.', { file });
}
