import { groupBy, Labeller, missingColumn } from "../columns.js";
import { splitCells } from "../table/cells.js";
import { openDelimited } from "../table/delimited.js";
import { detectLayout } from "../table/layout.js";
import { nameKey, type Table, type TableData } from "../table/table.js";

/** "Line 1010" begins a line; "//Flight 5" and "//Date 2020/06/20" hold until the next of their kind. */
const MARKERS: Readonly<Record<string, RegExp>> = {
  line: /^[ \t]*(?:line|tie|trend|base|test|special|random)[ \t]+("[^\n]*"|\S*\d\S*)[ \t]*$/im,
  flight: /^[ \t]*\/\/[ \t]*flight[ \t]+(\S+)[ \t]*$/im,
  date: /^[ \t]*\/\/[ \t]*date[ \t]+(\S+)[ \t]*$/im,
};

/** The column of "Line", "Tie" and the like. */
export const LINE_TYPE: string = "line_type";

/** Geosoft's types of line, and the letter that it puts before their numbers. */
export const LINE_LETTERS: ReadonlyMap<string, string> = new Map([
  ["Line", "L"],
  ["Tie", "T"],
  ["Base", "B"],
  ["Test", "S"],
  ["Trend", "R"],
  ["Special", "P"],
  ["Random", "D"],
]);

interface Mark {
  readonly name: string;
  readonly row: number;
  readonly label: string;
  readonly type: string;
}

function typeOf(marker: string): string {
  const word = marker.trim().split(/\s/)[0];
  return word[0].toUpperCase() + word.slice(1).toLowerCase();
}

function markerIn(text: string, name: string): string | undefined {
  const label = MARKERS[name].exec(text)?.[1];
  return label && splitCells(label, " ").cells[0];
}

/** The column that a line of text sets, if it is a marker, and its value. */
export function markerOf(text: string): { name: string; label: string } | undefined {
  const name = Object.keys(MARKERS).find((key) => text.length < 300 && MARKERS[key].test(text));
  return name === undefined ? undefined : { name, label: markerIn(text, name) ?? "" };
}

/** The marks of one column. Where lines of two types share a number, all but the plain line take their type's letter. */
function marksFor(column: string, seen: readonly Mark[]): Mark[] {
  const marks = seen.filter(({ name }) => name === (column === LINE_TYPE ? "line" : column));
  if (column === LINE_TYPE) return marks.map((mark) => ({ ...mark, label: mark.type }));
  if (column !== "line") return marks;
  const namesakes = groupBy(marks, ({ label }) => label);
  return marks.map((mark) => {
    const isShared = namesakes.get(mark.label)?.some(({ type }) => type !== mark.type);
    return isShared && mark.type !== "Line" ? { ...mark, label: LINE_LETTERS.get(mark.type) + mark.label } : mark;
  });
}

/** Whether any line is of another type than the plain one. Ties usually come last, so the whole file is searched. */
function hasTypes(bytes: Buffer): boolean {
  const BLOCK = 1 << 24;
  for (let at = 0; at < bytes.length; at += BLOCK)
    if (/[\r\n][ \t]*(tie|trend|base|test|special|random)[ \t]/i.test(bytes.toString("latin1", at, at + BLOCK + 80)))
      return true;
  return false;
}

const topOf = (bytes: Buffer): string => bytes.toString("utf8", 0, 1 << 16).replace(/[ \t]+/g, " ");

export function isGeosoftXyz(bytes: Buffer): boolean {
  const top = topOf(bytes);
  return /^ ?\//m.test(top) && MARKERS.line.test(top);
}

/** Opens a Geosoft XYZ file. Its markers become the columns `line`, `line_type`, `flight` and `date`, unless it has such columns. */
export function openGeosoftXyz(bytes: Buffer, file: string): Table {
  // Markers are blanked in the copy from which the layout is judged, so that none passes for a header or a row.
  const sample = bytes
    .toString("latin1", 0, 1 << 22)
    .replace(/[^\r\n]+/g, (text) => (text.length < 300 && MARKERS.line.test(text) ? " ".repeat(text.length) : text));
  const layout = detectLayout(Buffer.from(sample, "latin1"), file);
  let seen: Mark[] = [];
  const onMarker = (text: string, row: number): boolean => {
    const marker = markerOf(text);
    if (marker) seen.push({ ...marker, row, type: typeOf(text) });
    return marker !== undefined;
  };
  const table = openDelimited(bytes, file, { format: "Geosoft XYZ", layout, onMarker });
  const width = table.names.length;
  const top = topOf(bytes);
  // vecmag writes a table that has no lines as one line of this name.
  const added = Object.keys(MARKERS).filter(
    (name) =>
      !table.names.some((own) => nameKey(own) === name) &&
      markerIn(top, name) &&
      !(name === "line" && top.includes(NO_LINES)),
  );
  if (added.includes("line") && hasTypes(bytes)) added.push(LINE_TYPE);
  return {
    ...table,
    names: [...table.names, ...added],
    markerColumns: added,
    preview: table.preview.map((row) => [
      ...row.slice(0, width),
      ...added.map((name) => (name === LINE_TYPE ? "Line" : markerIn(top, name)) ?? ""),
    ]),
    read(requests, warnings): TableData {
      seen = [];
      const own = requests.filter(({ index }) => index < width);
      const data = table.read(own, warnings);
      const columns = requests.map((request) => {
        const slot = own.indexOf(request);
        if (slot >= 0) return { values: data.columns[slot], labels: data.labels[slot] };
        const labeller = new Labeller();
        const values = missingColumn(data.rows);
        const marks = marksFor(added[request.index - width], seen);
        for (const [k, { row, label }] of marks.entries())
          values.fill(request.kind === "text" ? labeller.codeOf(label) : Number(label), row, marks[k + 1]?.row);
        return { values, labels: labeller.labels };
      });
      return { ...data, columns: columns.map(({ values }) => values), labels: columns.map(({ labels }) => labels) };
    },
  };
}

export const NO_LINES: string = "/ These rows belong to no survey lines.";
