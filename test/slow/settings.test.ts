import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { reduce } from "../../pipeline/index.js";
import { surveySchema } from "../../pipeline/survey/schema.js";
import { fileWith, folderWith, once, toCsv } from "../support/files.js";
import { positionOf } from "../support/flights.js";
import { noisyRows } from "../support/flown.js";
import { stripedRows } from "../support/striped.js";

/** No setting of [levelling] or [map] is ignored in silence, under any levelling model and either method of gridding. */

const corners = [
  [100, 100],
  [1200, 100],
  [1200, 2000],
  [100, 100],
].map(([east, north]) => positionOf(east, north));
const boundary = { type: "Polygon", coordinates: [corners.map(({ longitude, latitude }) => [longitude, latitude])] };
const folder = folderWith({
  "log.csv": toCsv(stripedRows()),
  "area.json": JSON.stringify(boundary),
  // A Surfer grid of the whole world, 200 m high.
  "ground.grd": "DSAA\n2 2\n-90 90\n-45 45\n200 200\n200 200\n200 200\n",
  "ground.prj": 'GEOGCS["WGS 84",AUTHORITY["EPSG","4326"]]',
});

const MODELS = ["none", "offset", "drift", "joint"];
const METHODS = ["minimum-curvature", "potential"];

/** Each key's other value, and what must change: the grid, the scores of the methods, or files whose names match. */
const CHANGES = {
  "levelling.hold": [["L3"], "grid"],
  "levelling.microlevel": [true, "grid"],
  "levelling.microlevel_limit": [0.05, "grid"],
  "levelling.microlevel_wavelength": [700, "grid"],
  "map.enabled": [false, "grid"],
  "map.crs": ["EPSG:32618", "grid"],
  "map.cell": [80, "grid"],
  "map.tension": [0.5, "grid"],
  "map.blank": [0.3, "grid"],
  "map.height": [400, "grid"],
  "map.depth": [150, "grid"],
  "map.damping": [0.05, "grid"],
  "map.boundary": [join(folder, "area.json"), "grid"],
  "map.turns": [false, "grid"],
  "map.ties": [false, "grid"],
  "map.compare": [true, "scores"],
  "map.contour_interval": [7, /^contours.f_residual/],
  "map.colours": ["equalised", /^maps.f_residual.png/],
  "map.range": [[-20, 30], /^maps.f_residual.png/],
  "map.kmz": [true, /kmz$/],
  "map.drape": [150, "grid"],
  "map.products": [["rtp"], /^grids.rtp/],
  "map.sun": [{ azimuth: 300 }, /^maps.f_residual.png/],
  "map.sheet": [{ paper: "A4" }, /pdf$/],
};

/** What cannot act, and so must be warned of. All else must change the results. */
const IDLE = {
  "minimum-curvature": ["map.height", "map.drape", "map.depth", "map.damping"],
  potential: ["map.tension", "map.compare"],
};

async function resultsOf(changes, withFiles = false) {
  const settings = {
    flights: { files: [join(folder, "log.csv")] },
    average: { seconds: 0 },
    polynomial: { degree: 1 },
    plan: { terrain: join(folder, "ground.grd") },
  };
  for (const [name, value] of Object.entries(changes)) {
    const [table, key] = name.split(".");
    settings[table] = { ...settings[table], [key]: value };
  }
  const out = withFiles && folderWith();
  const { summary, grids } = await reduce(settings, { out, threads: 1 });
  const hashOf = (name) =>
    createHash("sha256")
      .update(readFileSync(join(out, name)))
      .digest("hex");
  return {
    summary,
    grid: grids.f_residual && [...grids.f_residual.values].map((value) => value.toFixed(2)).join(),
    scores: summary.map.grid?.leftOutRms,
    files: (pattern) =>
      readdirSync(out, { recursive: true })
        .filter((name) => pattern.test(name))
        .map(hashOf),
  };
}

test("every key is tried", () => {
  const keys = ["levelling", "map"].flatMap((table) =>
    Object.keys(surveySchema.shape[table].unwrap().shape).map((key) => `${table}.${key}`),
  );
  expect([...Object.keys(CHANGES), "levelling.model", "map.method"].sort()).toEqual(keys.sort());
});

const cases = MODELS.flatMap((model) =>
  METHODS.map((method) => {
    const base = { "levelling.model": model, "map.method": method };
    const microlevelled = once(() => resultsOf({ ...base, "levelling.microlevel": true }));
    return { model, method, base, plain: once(() => resultsOf(base, true)), microlevelled };
  }),
);

test("each model and each method gives a grid of its own", async () => {
  // A drift shows only on lines that cross three tie lines.
  const drifting = noisyRows({ lines: 6 }).map((row, k) => ({ ...row, f: row.f + 9 * Math.sin(k / 50) }));
  const files = [fileWith("log.csv", toCsv(drifting))];
  const all = await Promise.all(cases.map(({ base }) => resultsOf({ ...base, "flights.files": files })));
  expect(new Set(all.map(({ grid }) => grid)).size).toBe(cases.length);
  expect(all.map(({ summary }) => summary.joint !== undefined)).toEqual(cases.map(({ model }) => model === "joint"));
});

describe.each(cases)("under $model and $method", ({ model, method, base, plain, microlevelled }) => {
  test.each(Object.entries(CHANGES))("%s acts, or is warned of", async (key, [value, shows]) => {
    const isOfMicrolevel = key.startsWith("levelling.microlevel_");
    const before = await (isOfMicrolevel ? microlevelled() : plain());
    const after = await resultsOf(
      { ...base, "levelling.microlevel": isOfMicrolevel, [key]: value },
      shows instanceof RegExp,
    );
    const seen = (results) => (shows instanceof RegExp ? results.files(shows) : results[shows]);
    const isIdle = IDLE[method].includes(key) || (key === "levelling.hold" && ["none", "joint"].includes(model));
    expect(after.summary.warnings.some((warning) => warning.startsWith(`${key} has no effect`))).toBe(isIdle);
    expect(JSON.stringify(seen(after)) === JSON.stringify(seen(before))).toBe(isIdle);
  });
});
