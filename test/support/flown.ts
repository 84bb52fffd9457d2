import { join } from "node:path";
import { reduce } from "../../pipeline/index.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { folderWith, toCsv } from "./files.js";
import { route, strapdownRows } from "./flights.js";

/** A small simulated survey with noise, for faults to be put into. */

export const geology = ({ east, north }) =>
  [30, 20, 60].map((size, k) => size * Math.sin(east / 400 + k) * Math.cos(north / 350 + 2 * k));

const rounded = (value, decimals) => +value.toFixed(decimals);

/** Lines of 120 samples, a second and 50 m apart, with a swaying attitude and a wandering height. */
export function noisyRows({ seed = 1, lines = 8, ties = 3, vector = false, added = geology } = {}) {
  const random = seededRandom(seed);
  const places = route({ lines, ties, length: 120 }).map((place, k) => ({
    ...place,
    roll: 3 * Math.sin(k / 2.3),
    pitch: 2 * Math.sin(k / 3.1),
    course: place.course + 2 * Math.sin(k / 4.7),
  }));
  return strapdownRows(places, added).map(({ bx, by, bz, roll, pitch, yaw, f, ...row }) => ({
    ...row,
    f: rounded(f + random.normal(0.05), 3),
    ...(vector && {
      ...Object.fromEntries(
        Object.entries({ bx, by, bz }).map(([name, value]) => [name, rounded(value + random.normal(0.5), 2)]),
      ),
      roll: rounded(roll, 4),
      pitch: rounded(pitch, 4),
      yaw: rounded(yaw, 4),
    }),
  }));
}

/** The rows with those from `first`, `count` of them, changed. */
export const spoilt = (rows, first, count, change) =>
  rows.map((row, k) => (k >= first && k < first + count ? { ...row, ...change(row, k - first) } : row));

export const PLAIN = 'average.seconds = 0\nmap.enabled = false\npolynomial.degree = 1\nflights.files = ["log.csv"]\n';

/** Reduces a log without writing any results. */
export async function judged(log, more = "", files = {}) {
  const folder = folderWith({ "survey.toml": PLAIN + more, "log.csv": toCsv(log), ...files });
  const { summary, averages } = await reduce(join(folder, "survey.toml"), { out: false, threads: 1 });
  const { findings } = summary.verdict;
  return {
    summary,
    findings,
    codes: findings.map(({ code }) => code),
    finding: (code) => findings.find((finding) => finding.code === code),
    rows: averages.objects() as Record<string, never>[],
  };
}
