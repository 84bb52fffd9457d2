import { describeAt, InputError, plural, quote } from "../errors.js";
import { LIMITS } from "../limits.js";
import { isMissing, parseNumber, splitCells } from "../table/cells.js";
import type { Table } from "../table/table.js";
import type { Columns } from "../table/transcoded.js";
import { linesOf, tableOfRows } from "../table/transcoded.js";

interface Field {
  readonly name: string;
  readonly isText: boolean;
  readonly width: number;
  /** Of a real number. Fortran implies them where no point is written. */
  readonly decimals: number;
  readonly unit: string | undefined;
  readonly nullText: string | undefined;
}

/** The fields of the data record. An array such as 3F10.2 becomes NAME[1] to NAME[3]. */
function parseDefinitions(bytes: Buffer, file: string): Field[] {
  const fields: Field[] = [];
  for (const { text, number } of linesOf(bytes, file)) {
    if (text.trim() === "") continue;
    const place = { file, line: number };
    const [head, ...parts] = text.split(";");
    if (/^\s*END\s+DEFN/i.test(head)) break;
    if (!/^\s*DEFN/i.test(head)) throw new InputError("this line is not a definition (DEFN).", place);
    if (!/^(DATA)?$/i.test(/RT\s*=\s*(\w*)/i.exec(head)?.[1] ?? "")) continue;
    for (const part of parts
      .map((entry) => entry.trim())
      .filter((entry) => entry !== "" && !/^END\s+DEFN/i.test(entry))) {
      // A comma may stand for the colon after the format.
      const [name, format = "", ...rest] = part
        .replace(/^([^:]*:[^:,]*),/, "$1:")
        .split(":")
        .map((piece) => piece.trim());
      const match = /^(\d{0,5})([AIFEDLX])(\d{1,5})(\.\d+)?$/i.exec(format);
      // A semicolon inside a field's description leaves a piece with no format.
      if (!match && part !== parts[0].trim()) continue;
      if (!match) throw new InputError(`${quote(format)} is not a field format such as F10.2, I6 or A8.`, place);
      const attribute = (key: string): string | undefined =>
        new RegExp(`(?:^|[,:])\\s*${key}\\s*=([^,:]*)`, "i").exec(rest.join(":"))?.[1].trim();
      const count = Number(match[1] || 1);
      if (fields.length + count > LIMITS.columns)
        throw new InputError(`there are more than the limit of ${LIMITS.columns} columns.`, place);
      const common = {
        isText: /[ALX]/i.test(match[2]),
        width: Number(match[3]),
        decimals: /[FED]/i.test(match[2]) ? Number(match[4]?.slice(1) ?? 0) : 0,
        unit: attribute("UNITS?"),
        nullText: attribute("NULL"),
      };
      for (let k = 1; k <= count; k++) fields.push({ ...common, name: count > 1 ? `${name}[${k}]` : name });
    }
  }
  if (fields.length === 0) throw new InputError("no data fields are defined.", { file });
  return fields;
}

/** Whether the first record is as long as all these fields. */
function fillsWidths(data: Buffer, file: string, fields: readonly Field[]): boolean {
  const length = fields.reduce((total, { width }) => total + width, 0);
  for (const { text } of linesOf(data, file)) if (/^\s+\S/.test(text)) return text.length >= length;
  return false;
}

export interface AsegReader {
  /** Its warnings are filled in as the rows are taken. */
  readonly columns: Columns;
  rows(lines: Iterable<{ text: string; number: number }>): Iterable<string[]>;
}

/** Each record is split by its widths, or by blanks if it ignores them. `data` need only be the top of the data. */
export function asegReader(data: Buffer, file: string, definitions: Buffer, definitionFile: string): AsegReader {
  const defined = parseDefinitions(definitions, definitionFile);
  // The record's type is often declared and not written.
  const isTyped = /^DATA/m.test(data.toString("latin1", 0, 1 << 20));
  const isBlankType = defined[0].name === "RT" && /^ {4}/m.test(data.toString("latin1", 0, 1 << 16));
  const fields =
    defined[0].name === "RT" && !isTyped && !(isBlankType && fillsWidths(data, file, defined))
      ? defined.slice(1)
      : defined;
  if (fields.length === 0) throw new InputError("no data fields are defined.", { file: definitionFile });
  const length = fields.reduce((total, { width }) => total + width, 0);
  const nulls = fields.map(({ nullText }) => parseNumber(nullText ?? ""));
  const suits = (cells: readonly string[]): boolean =>
    fields.every(({ isText }, k) => isText || isMissing(cells[k]) || parseNumber(cells[k]) !== undefined);
  // Writers count an accented letter as one place, or as its bytes.
  const fillsRecord = (text: string): boolean => text.length === length || Buffer.byteLength(text) === length;
  const byWidths = (text: string): string[] | undefined => {
    const last = fields[fields.length - 1];
    const bytes = text.length < length && fillsRecord(text) ? Buffer.from(text) : undefined;
    const isShort = !bytes && text.length < length - (last.isText ? last.width : 0);
    if (isShort || !/^(\s+\*?\s*)?$/.test(text.slice(length, length + 200))) return undefined;
    let end = 0;
    return fields.map(({ width }) => {
      end += width;
      return (bytes ? bytes.toString("utf8", end - width, end) : text.slice(end - width, end)).trim();
    });
  };
  const byBlanks = (text: string): string[] | undefined => {
    const { cells } = splitCells(text, text.includes("\t") ? "\t" : " ");
    return cells.length === fields.length || (cells.length === fields.length + 1 && cells[fields.length] === "*")
      ? cells.slice(0, fields.length)
      : undefined;
  };
  const isPlain = (text: string, cells: readonly string[]): boolean => {
    let end = 0;
    const isWord = (cell: string, k: number): boolean => {
      end += fields[k].width;
      return cell !== "" && text[end - fields[k].width] === " " && !cell.includes(" ");
    };
    return text.length === length && !/["\t]/.test(text) && cells.every(isWord);
  };
  const warnings: string[] = [];
  const implied = new Set<string>();
  function* rows(lines: Iterable<{ text: string; number: number }>): Generator<string[]> {
    let short: { number: number; cause: string } | undefined;
    let count = 0;
    for (const { text: whole, number } of lines) {
      const text = fields[0].name !== "RT" && whole.startsWith("DATA") ? whole.slice(4) : whole;
      if (text.trim() === "" || /^(COMM|PROJ|TRNS)/.test(text)) {
        yield [];
        continue;
      }
      if (short) throw new InputError(`${short.cause}.`, { file, line: short.number });
      // Where the blanks give the right count they are trusted first, unless a text field may hold or lack a word.
      const fixed = byWidths(text);
      // Where every field is one word after a blank, the blanks would give the same.
      const spaced = fixed && isPlain(text, fixed) ? fixed : byBlanks(text);
      const order = fields.some(({ isText }) => isText) && fillsRecord(text) ? [fixed, spaced] : [spaced, fixed];
      const cells = order.find((candidate) => candidate && (spaced === fixed || suits(candidate))) ?? spaced ?? fixed;
      const cause = `the record fits neither the widths nor the count of its ${plural(fields.length, "field")}`;
      if (!cells && (count === 0 || text.length >= length)) throw new InputError(`${cause}.`, { file, line: number });
      if (!cells) short = { number, cause };
      count++;
      const isByWidths = !text.includes("\t") && cells?.every((cell, k) => cell === fixed?.[k]);
      yield cells?.map((cell, k) => {
        const { nullText, decimals, name } = fields[k];
        if (cell === nullText || (nulls[k] !== undefined && parseNumber(cell) === nulls[k])) return "";
        if (!isByWidths || decimals === 0 || !/^[+-]?\d+$/.test(cell) || Number(cell) === 0) return cell;
        const value = String(Number(`${cell}e-${decimals}`));
        if (!implied.has(name))
          warnings.push(
            describeAt(`${cell} in ${quote(name)} has no decimal point, so its format makes it ${value}.`, {
              file,
              line: number,
            }),
          );
        implied.add(name);
        return value;
      }) ?? [];
    }
    if (short)
      warnings.push(describeAt("the last record is cut short and was left out.", { file, line: short.number }));
  }
  return {
    columns: {
      format: "ASEG-GDF2",
      names: fields.map(({ name }) => name),
      units: fields.map(({ unit }) => unit),
      warnings,
    },
    rows,
  };
}

export function openAsegGdf2(data: Buffer, file: string, definitions: Buffer, definitionFile: string): Table {
  const { columns, rows } = asegReader(data, file, definitions, definitionFile);
  return tableOfRows(rows(linesOf(data, file)), file, columns);
}
