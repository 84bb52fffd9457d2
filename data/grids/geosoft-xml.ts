import { existsSync } from "node:fs";
import { type Description, describedCrs, knownCrs } from "../crs/described.js";
import { inProjTerms } from "../crs/wkt.js";
import { readText } from "../files.js";
import type { StatedSystem } from "./raster.js";
import { systemOf, utmZone } from "./stated-system.js";

/** Geosoft keeps a grid's coordinate system in NAME.grd.xml. */

const METHODS: readonly (readonly [RegExp, string])[] = [
  [/^geographic$/, "longlat"],
  [/^transverse.mercator$/, "tmerc"],
  [/^lambert.con/, "lcc"],
  [/^albers/, "aea"],
  [/^polar.stereographic/, "stere"],
  [/^oblique.stereographic/, "sterea"],
];

const PARAMETERS: readonly (readonly [RegExp, string])[] = [
  [/^lat\w*_origin$/, "lat_0"],
  [/^lon\w*_origin$/, "lon_0"],
  [/^lat\w*1\w*$/, "lat_1"],
  [/^lat\w*2\w*$/, "lat_2"],
  [/^scale/, "k"],
  [/east/, "x_0"],
  [/north/, "y_0"],
];

function attributesOf(xml: string, tag: string): Record<string, string | undefined> {
  const text = new RegExp(`<(?:\\w+:)?${tag}\\s([^>]{0,2000})`).exec(xml)?.[1] ?? "";
  return Object.fromEntries([...text.matchAll(/(\w+)="([^"]*)"/g)].map(([, name, value]) => [name, value]));
}

/** By its parameters, whose false origin is in metres; failing those, by its name. */
function projectionIn(xml: string, type: string, name: string): Pick<Description, "method" | "parameters"> | undefined {
  const method = METHODS.find(([pattern]) => pattern.test(type))?.[1];
  const given = Object.entries(attributesOf(xml, "parameters")).map(([label, value]) => [
    PARAMETERS.find(([pattern]) => pattern.test(label))?.[1] ?? label,
    Number(value),
  ]);
  if (method && (given.length > 0 || method === "longlat")) return inProjTerms(method, Object.fromEntries(given), type);
  const [, grid, zone, side] = /(UTM|Australia)[\w ]* zone (\d\d?)([NS]?)/.exec(name) ?? [];
  return grid ? utmZone(Number(zone), side === "S" || grid !== "UTM") : undefined;
}

export function systemBeside(file: string): StatedSystem {
  const xml = existsSync(`${file}.xml`) ? readText(`${file}.xml`) : "";
  const { type = "", name = "", datum, radius, eccentricity } = attributesOf(xml, "projection");
  const isGeographic = type.toLowerCase() === "geographic";
  const unit = (!isGeographic && Number(attributesOf(xml, "units").unit_scale)) || undefined;
  const projection = projectionIn(xml, type.toLowerCase(), name);
  const a = Number(radius);
  const b = a * Math.sqrt(1 - Number(eccentricity) ** 2);
  const crs =
    knownCrs(/wellknown_epsg="(\d+)"/.exec(xml)?.[1]) ??
    (projection &&
      describedCrs({
        ...projection,
        metresPerUnit: unit,
        datumNames: [datum, name.split(" / ")[0]],
        ellipsoid: b > 0 ? { a, b } : undefined,
      }));
  return isGeographic ? { crs, isGeographic } : { ...systemOf(crs), ...(unit && { metresPerUnit: unit }) };
}
