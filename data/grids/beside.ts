import { existsSync } from "node:fs";
import { InputError, quote } from "../errors.js";
import { readText } from "../files.js";
import type { Coding, StatedSystem } from "./raster.js";
import { systemOfWkt } from "./stated-system.js";

/** What the small files beside a grid say of it. */

/** GDAL keeps in NAME.EXT.aux.xml what a format cannot hold, and what was changed since. It goes before the file's own. */
export interface Beside {
  readonly system?: StatedSystem;
  /** The first cell's outer corner and the steps from it: x, per column, per row; y, per column, per row. */
  readonly transform?: readonly number[];
  readonly coding: Coding;
  readonly unit?: string;
}

const ENTITIES: Readonly<Record<string, string>> = { quot: '"', apos: "'", "#39": "'", lt: "<", gt: ">", amp: "&" };

/** The text that XML stands for. */
export function unescaped(xml: string): string {
  return xml.replace(/&(\w{2,4}|#39);/g, (whole, word) => ENTITIES[word] ?? whole);
}

export function readBeside(file: string): Beside {
  const name = `${file}.aux.xml`;
  const xml = existsSync(name) ? readText(name) : "";
  const textOf = (tag: string): string | undefined => {
    const text = new RegExp(`<${tag}(?:\\s[^>]*)?>([^<]+)<`).exec(xml)?.[1].trim();
    return text && unescaped(text);
  };
  const numberOf = (text: string): number => {
    if (Number.isNaN(Number(text)) && !/^-?(nan|inf)$/i.test(text))
      throw new InputError(`${quote(text)} is not a number.`, { file: name });
    return Number(text);
  };
  const coding = Object.entries({ factor: "Scale", offset: "Offset", blank: "NoDataValue" }).flatMap(([key, tag]) => {
    const text = textOf(tag);
    return text === undefined ? [] : [[key, numberOf(text)]];
  });
  const wkt = textOf("SRS") ?? textOf("WKT");
  return {
    system: wkt === undefined ? undefined : systemOfWkt(wkt),
    transform: textOf("GeoTransform")?.split(",").map(numberOf),
    coding: Object.fromEntries(coding),
    unit: textOf("UnitType"),
  };
}

function siblingOf(file: string, ...endings: string[]): string | undefined {
  return endings
    .flatMap((ending) => [ending, ending.toUpperCase()])
    .map((ending) => file.replace(/\.[^./\\]*$|$/, ending))
    .find(existsSync);
}

/** The system in NAME.prj. */
export function projectionFileOf(file: string): StatedSystem {
  const name = siblingOf(file, ".prj");
  return name ? systemOfWkt(readText(name)) : {};
}

/** A world file as `Beside.transform`. It gives the steps, and then the first cell's centre. */
export function worldFileOf(file: string): number[] | undefined {
  const name = siblingOf(file, ".tfw", ".tifw", ".tiffw", ".wld");
  if (!name) return undefined;
  const [a, e, b, f, x, y] = readText(name).trim().split(/\s+/).map(Number);
  return [x - (a + b) / 2, a, b, y - (e + f) / 2, e, f];
}
