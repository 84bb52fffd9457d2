import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { simulateStrapdownSurvey } from "../../pipeline/simulator/strapdown.js";
import { DRONE_DEMO } from "../../pipeline/simulator/strapdown-scenarios.js";
import { edit, folderWith, parseRows, toCsv } from "./files.js";
import { scatter, seconds } from "./numbers.js";
import { reduceIn } from "./surveys.js";

/** A small simulated drone survey, of dipoles and rotations that share no line with the joint adjustment. */
export function droneSurvey(changes = {}) {
  const folder = folderWith();
  const sums = new Map();
  const scenario = {
    ...DRONE_DEMO,
    flights: 1,
    linesPerFlight: 9,
    ties: 3,
    length: 500,
    dipoles: 90,
    autopilot: undefined,
    ...changes,
  };
  const crust = simulateStrapdownSurvey(folder, scenario, ({ time, main, anomaly }) => {
    for (const [row, at] of time.entries()) {
      const [quiet, own] = [main, anomaly].map(({ x, y, z }) => [x[row], y[row], z[row]]);
      const f = Math.hypot(...quiet.map((value, k) => value + own[k])) - Math.hypot(...quiet);
      const sum = sums.get(Math.floor(at + 1e-6)) ?? [0, 0, 0, 0, 0];
      sums.set(
        Math.floor(at + 1e-6),
        [...own, f, 1].map((value, k) => value + sum[k]),
      );
    }
  });
  const logs = join(folder, "inputs/flights");
  return {
    folder,
    crust,
    settings: (change) => edit(join(folder, "survey.toml"), change),
    logs(change) {
      for (const name of readdirSync(logs)) edit(join(logs, name), (text) => toCsv(parseRows(text).map(change)));
    },
    /** With each element's true error about its mean. */
    async reduce() {
      const result = await reduceIn(folder);
      const errorOf = (element, k) =>
        scatter(
          result.rows.map((row) => {
            const sum = sums.get(Math.floor(seconds(row.time)));
            return row[`${element}_residual`] - sum[k] / sum[4];
          }),
        );
      return { ...result, errors: Object.fromEntries([..."xyzf"].map((element, k) => [element, errorOf(element, k)])) };
    },
  };
}

export const overXyz = ({ x, y, z }) => Math.hypot(x, y, z) / Math.sqrt(3);
export const withoutMaps = (text) => `${text}enabled = false\n`;
export const withLag = (text) => text.replace('lag = "auto"', `lag = ${DRONE_DEMO.flaws.lag}`);
export const unadjusted = (text) => text.replace('"joint"', '"none"');

export const ratioIsWithin = (factor, stated, actual) =>
  expect(Math.abs(Math.log(stated / actual)), `${stated} for ${actual}`).toBeLessThan(Math.log(factor));
