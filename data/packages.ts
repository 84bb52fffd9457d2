import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { gunzipSync } from "node:zlib";

/** The program's own parts, which are loaded when they are first needed. */

/** Loads a package at the moment of its first use, which keeps start-up short. */
export const loadPackage: NodeJS.Require = createRequire(import.meta.url);

/** A file that the build put beside the code: a table, a font, a coastline. */
export function assetPath(name: string): string {
  return loadPackage.resolve(`#assets/${name}`);
}

/** The bytes of one that the build compressed. */
export function unpackAsset(name: string): Buffer {
  return gunzipSync(readFileSync(assetPath(`${name}.gz`)));
}
