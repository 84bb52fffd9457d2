import { remarkOnShift } from "../crs/resolve.js";
import { blaming, describeAt, InputError } from "../errors.js";
import { nameKey, type Table } from "../table/table.js";
import { tableOfRows } from "../table/transcoded.js";
import { projectionIn } from "./geojson-crs.js";
import { isRecord } from "./json-file.js";

export function isJson(bytes: Buffer): boolean {
  return /^\s*(\[\s*)?\{\s*"/.test(bytes.toString("latin1", 0, 200));
}

/** Opens a collection of points as a table of their properties and positions. In messages, a line is a feature's number. */
export function openGeojson(content: unknown, file: string): Table {
  if (!isRecord(content) || !Array.isArray(content.features))
    throw new InputError("this JSON is neither a GeoJSON FeatureCollection nor the USGS's theodolite readings.", {
      file,
    });
  const projection = blaming({ file }, () => projectionIn(content));
  const toWgs84 = ([x, y, ...rest]: unknown[]): unknown[] => {
    const unit = projection?.crs.metresPerUnit ?? 1;
    const [latitude, longitude] = projection
      ?.inverse(unit * Number(x), unit * Number(y))
      .map((angle) => Number(angle.toFixed(9))) ?? [y, x];
    return [longitude, latitude, ...rest];
  };
  const features = content.features.map((feature: unknown, k) => {
    const { geometry, properties } = isRecord(feature) ? feature : { geometry: undefined, properties: undefined };
    const point =
      isRecord(geometry) && geometry.type === "Point" && Array.isArray(geometry.coordinates)
        ? geometry.coordinates
        : undefined;
    if (!point && geometry !== null) throw new InputError(`feature ${k + 1} is not a point.`, { file });
    return {
      point: point?.length ? toWgs84(point) : [],
      properties: new Map(Object.entries(isRecord(properties) ? properties : {})),
    };
  });
  const own = new Set<string>();
  for (const { properties } of features) for (const name of properties.keys()) own.add(name);
  const keys = [...own].map(nameKey);
  const axes = ["longitude", "latitude", "altitude"]
    .map((name, axis) => ({ name, axis }))
    .filter(({ name, axis }) => !keys.includes(name) && features.some(({ point }) => point.length > axis));
  const cell = (value: unknown): string =>
    value === null || value === undefined ? "" : typeof value === "object" ? JSON.stringify(value) : String(value);
  function* rows(): Generator<string[]> {
    for (const { point, properties } of features)
      yield [...[...own].map((name) => cell(properties.get(name))), ...axes.map(({ axis }) => cell(point[axis]))];
  }
  if (own.size + axes.length === 0) throw new InputError("the collection has no points.", { file });
  const [longitude, latitude] = features.find(({ point }) => point.length > 0)?.point.map(Number) ?? [];
  const remark = projection && remarkOnShift(projection.crs, latitude, longitude);
  return tableOfRows(rows(), file, {
    format: "GeoJSON",
    names: [...own, ...axes.map(({ name }) => name)],
    warnings: remark ? [describeAt(remark, { file })] : [],
  });
}
