import { labelAt } from "../columns.js";
import { isGeographic, resolveAnyCrs } from "../crs/resolve.js";
import type { Positions } from "../earth.js";
import { blaming, InputError, listed, messageOf, quote } from "../errors.js";
import { type ReadLog, readBytes, toUtf8 } from "../files.js";
import { LIMITS } from "../limits.js";
import { loadPackage } from "../packages.js";
import { type Projection, projectionOf } from "../projection.js";
import { type NumberColumn, readNamedColumns } from "../table/named-columns.js";
import type { OpenOptions } from "../table/open.js";
import { openTable } from "../table/open.js";
import { nameKey, splitUnit, type Table } from "../table/table.js";
import { isZip, unzip } from "./archive.js";
import { projectionIn } from "./geojson-crs.js";
import { type Geometry, geometriesIn, readWaypoints } from "./geojson-paths.js";
import { isJson } from "./geojson-points.js";
import { parseJson } from "./json-file.js";
import { isParquet } from "./parquet.js";
import { isWorkbook } from "./xlsx.js";

/** The lines that a survey is to fly: GeoJSON, KML, KMZ, or a table of their ends. */

export interface PlannedLine extends Positions {
  readonly name: string;
}

/** The names under which a line's name may stand, the likeliest first. */
const NAME_KEYS = [/^(flight_?)?line(_?(name|no|number|id))?$/, /^name$/, /^(label|title|id)$/];

const nameKeyAmong = (keys: readonly string[]): string | undefined =>
  NAME_KEYS.flatMap((pattern) => keys.filter((key) => pattern.test(nameKey(key))))[0];

function nameIn(properties: Geometry["properties"]): string {
  const keys = Object.keys(properties).filter((key) => ["string", "number"].includes(typeof properties[key]));
  return String(properties[nameKeyAmong(keys.filter((key) => properties[key] !== "")) ?? ""] ?? "").trim();
}

function lineOf(name: string, k: number, coordinates: unknown, projection: Projection | undefined): PlannedLine {
  const place = name ? `the line ${quote(name)}` : `line ${k + 1}`;
  const { latitude, longitude } = readWaypoints(coordinates, projection, place);
  if (latitude.every((value, row) => value === latitude[0] && longitude[row] === longitude[0]))
    throw new InputError(`${place} has no length.`);
  if (latitude.some(Number.isNaN)) throw new InputError(`${place} lies outside its coordinate system.`);
  return { name: name || `P${k + 1}`, latitude, longitude };
}

/** Points and polygons, such as the airfield and the block's outline, are passed over. */
export function plannedLinesFrom(content: unknown, file: string, crs?: string): PlannedLine[] {
  return blaming({ file }, () => {
    const projection = projectionIn(content) ?? (crs === undefined ? undefined : projectionOf(resolveAnyCrs(crs)));
    const lines = geometriesIn(content).filter(({ type }) => type === "LineString");
    if (lines.length === 0) throw new InputError("a plan must hold lines (LineString), and this has none.");
    return lines.map(({ coordinates, properties }, k) => lineOf(nameIn(properties), k, coordinates, projection));
  });
}

function fromKml(text: string, file: string): unknown {
  const { DOMParser }: typeof import("@xmldom/xmldom") = loadPackage("@xmldom/xmldom");
  const { kml }: typeof import("@tmcw/togeojson") = loadPackage("@tmcw/togeojson");
  let document: ReturnType<InstanceType<typeof DOMParser>["parseFromString"]>;
  try {
    // The converter knows the elements only by their plain names.
    const plain = text.trimStart().replace(/<(\/?)kml:/g, "<$1");
    document = new DOMParser({ onError: () => {} }).parseFromString(plain, "text/xml");
  } catch (error) {
    const line = (error as { locator?: { lineNumber?: number } }).locator?.lineNumber;
    throw new InputError(`this is not valid KML (${messageOf(error).split("\n")[0].slice(0, 100)}).`, { file, line });
  }
  // The converter would drop a point that it cannot read, and so move the line.
  for (const { textContent, lineNumber: line } of document.getElementsByTagName("coordinates")) {
    const points = (textContent ?? "").trim().split(/\s+/);
    const wrong = points.find(
      (point) => point !== "" && !/^([-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?(,|$)){2,3}$/i.test(point),
    );
    if (wrong !== undefined)
      throw new InputError(`${quote(wrong)} is no point. KML writes longitude,latitude with no space between.`, {
        file,
        line,
      });
  }
  return kml(document);
}

/** The two ends of an axis: "lat1" and "lat2", "start_latitude" and "end_latitude", "x_from" and "x_to". */
function columnsOfEnds({ names }: Table, axis: string): string[] | undefined {
  const found = ["1|a|start|from|begin", "2|b|end|to|stop"].map((end) => {
    const pattern = new RegExp(`^((${axis})_?(${end})|(${end})_?(${axis}))$`);
    return names.find((name) => pattern.test(nameKey(splitUnit(name).name)));
  });
  return found.includes(undefined) ? undefined : (found as string[]);
}

function fromTable(table: Table, crs: string | undefined, warnings: string[]): PlannedLine[] {
  const { file, names, headerLine: line } = table;
  const projection = crs === undefined ? undefined : projectionOf(resolveAnyCrs(crs));
  const isProjected = projection !== undefined && !isGeographic(projection.crs);
  const [geographic, projected] = [
    ["long?|lng|longitude", "lat|latitude"],
    ["x|e|east|easting", "y|n|north|northing"],
  ].map((axes) => axes.map((axis) => columnsOfEnds(table, axis)));
  const usesMetres = isProjected && !projected.includes(undefined);
  const [x, y] = usesMetres ? projected : geographic;
  if (!x || !y) {
    const cause = projected.includes(undefined)
      ? `a table of planned lines needs the columns line, latitude_1, longitude_1, latitude_2 and longitude_2, or the like for easting and northing. It has ${listed(names)}.`
      : "the ends are eastings and northings. Name their projected system in plan.crs.";
    throw new InputError(cause, { file, line });
  }
  const unit = usesMetres ? projection.crs.metresPerUnit : 1;
  const column = (name: string, limit: number): NumberColumn =>
    usesMetres ? { name, quantity: "length", usualFactor: unit } : { name, quantity: "angle", range: [-limit, limit] };
  const label = nameKeyAmong(names);
  const wanted = {
    numbers: Object.fromEntries([
      ...x.map((name) => [name, column(name, 360)]),
      ...y.map((name) => [name, column(name, 90)]),
    ]),
    texts: label === undefined ? {} : { line: { name: label } },
    complete: true,
  };
  const { rows, numbers, texts, place } = readNamedColumns<string, "line">(table, wanted, warnings);
  return Array.from({ length: rows }, (_, row) => {
    const ends = [0, 1].map((end) => [x[end], y[end]].map((name) => (numbers[name]?.[row] ?? Number.NaN) / unit));
    if (/^(total|sum)s?:?$/i.test(labelAt(texts.line, row)))
      throw new InputError("this is a row of totals, and no line. Remove it.", place(row));
    const system = usesMetres || !isProjected ? projection : undefined;
    return blaming(place(row), () => lineOf(labelAt(texts.line, row), row, ends, system));
  });
}

/** `crs` is that of a table's ends, or of GeoJSON that names none. */
export async function readPlannedLines(
  file: string,
  { crs, log, tables }: { readonly crs?: string; readonly log: ReadLog } & Pick<OpenOptions, "tables">,
): Promise<PlannedLine[]> {
  const isGiven = tables !== undefined && Object.hasOwn(tables, file);
  const bytes = isGiven ? Buffer.alloc(0) : readBytes(file, log, LIMITS.jsonSize);
  const [packed] =
    isZip(bytes) && !isWorkbook(bytes)
      ? unzip(bytes, file, LIMITS.jsonSize, (name) => /\.kml$/i.test(name)).values()
      : [];
  const isText = packed !== undefined || !(isGiven || isZip(bytes) || isParquet(bytes));
  const text = isText ? toUtf8(packed ?? bytes, file) : Buffer.alloc(0);
  if (/^\s*</.test(text.toString("latin1", 0, 200))) return plannedLinesFrom(fromKml(text.toString(), file), file);
  if (isJson(text) || /\.(geo)?json$/i.test(file)) return plannedLinesFrom(parseJson(text.toString(), file), file, crs);
  return fromTable(await openTable(file, { tables }), crs, log.warnings);
}
