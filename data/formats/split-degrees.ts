import { describeAt, present, quote } from "../errors.js";
import { isComment } from "../table/cells.js";
import { leadingLines, type TextLine } from "../table/layout.js";
import type { Table } from "../table/table.js";
import { linesOf, tableOfRows } from "../table/transcoded.js";

/** Tables split by blanks whose degrees, minutes and seconds are split by blanks too, as Inertial Explorer's are. */

const wordsOf = (text: string): string[] => text.match(/\([^()]*\)|\S+/g) ?? [];
const isAngle = (name: string): boolean => /^(lat(itude)?|long?(itude)?)$/i.test(name);

interface Header {
  readonly top: readonly TextLine[];
  readonly names: readonly string[];
  readonly units: readonly string[];
  /** The first row's line, and the cells that each angle takes. */
  readonly first: number;
  readonly width: number;
}

function findHeader(bytes: Buffer): Header | undefined {
  const start = bytes.subarray(0, 1 << 14);
  if (!/(^|\s)lat(itude)?\s/i.test(start.toString("latin1"))) return undefined;
  const top = leadingLines(start, "");
  const at = top.findLastIndex(({ text }) => !isComment(text) && wordsOf(text).filter(isAngle).length === 2);
  const hasUnits = /^\s*\(/.test(top[at + 1]?.text ?? "");
  const row = top[at + (hasUnits ? 2 : 1)];
  if (at < 0 || !row || /[,;]/.test(row.text)) return undefined;
  const [names, cells] = [wordsOf(top[at].text), wordsOf(row.text)];
  const width = 1 + (cells.length - names.length) / 2;
  const angle = cells.slice(names.findIndex(isAngle)).slice(0, width).join(" ");
  if (!/^([NS] ?)?[+-]?\d{1,3}( \d\d?)? \d\d?\.\d+( ?[NSEW])?$/.test(angle) || !Number.isInteger(width))
    return undefined;
  return { top, names, units: hasUnits ? wordsOf(top[at + 1].text) : [], first: row.number, width };
}

export function hasSplitDegrees(bytes: Buffer): boolean {
  return findHeader(bytes) !== undefined;
}

export function openSplitDegrees(bytes: Buffer, file: string): Table {
  const { top, names, units, first, width } = present(findHeader(bytes));
  function* rows(): Generator<string[]> {
    for (const { text, number } of linesOf(bytes, file)) {
      const cells = number < first || isComment(text) ? [] : wordsOf(text);
      for (const [k, name] of names.entries())
        if (isAngle(name) && k < cells.length) cells.splice(k, width, cells.slice(k, k + width).join(" "));
      yield cells;
    }
  }
  const datum = top.map(({ text }) => /^Datum:\s*([^\s,]+)/.exec(text)?.[1]).find(Boolean);
  const other =
    datum && !/^(WGS-?84|ITRF)/i.test(datum) && `the header states the datum ${quote(datum)}, which needs the key crs.`;
  const table = tableOfRows(rows(), file, {
    format: "delimited text",
    names,
    units: names.map((name, k) => (isAngle(name) ? undefined : units[k]?.replace(/^\(|\)$/g, ""))),
  });
  return { ...table, notes: other ? [describeAt(other, { file })] : [] };
}
