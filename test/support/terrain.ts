import { resolveCrs } from "../../data/crs/resolve.js";
import { projectionOf } from "../../data/projection.js";
import { igrf, reduce } from "../../pipeline/index.js";
import { sampleGrid } from "../../stages/gridding/cells.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { ORIGIN, positionOf } from "./flights.js";
import { dipoleField, iso, range, rms } from "./numbers.js";
import { START } from "./surveys.js";

/** Simulated ground of buried dipoles, and scalar logs over it. Nothing here shares a line with the reduction. */

const MAIN = igrf({ ...ORIGIN, altitude: 300, time: iso(START) });
const ALONG = [MAIN.x, MAIN.y, MAIN.z].map((part) => part / MAIN.f);

/** The anomaly in F of dipoles that lie one to three times `depth` below an altitude of 300 m, each of about `size` nT there. */
export function dipoles({ seed = 1, count = 40, east = 4000, north = 6000, depth = 300, size = 60 } = {}) {
  const random = seededRandom(seed);
  const sources = range(count).map(() => {
    const below = depth * random.between(1, 3);
    const moment = range(3).map(
      () => (random.normal(size) * below ** 3) / Math.abs(dipoleField([0, 0, 1], [0, 0, -1])[2]),
    );
    return { east: random.between(0, east), north: random.between(0, north), below, moment };
  });
  return (place) =>
    sources.reduce((sum, source) => {
      const up = source.below + (place.altitude ?? 300) - 300;
      const field = dipoleField(source.moment, [place.north - source.north, place.east - source.east, -up]);
      return sum + field[0] * ALONG[0] + field[1] * ALONG[1] + field[2] * ALONG[2];
    }, 0);
}

export const pointAt = ({ east, north, altitude = 300, time }) => ({
  ...positionOf(east, north),
  altitude,
  time: iso(time),
});

/** A log of F at some places, with noise. */
export function totalRows(places, added, noise = 0.02) {
  const random = seededRandom(9);
  return places.map((place) => {
    const point = pointAt(place);
    return {
      flight: place.flight ?? "F1",
      line: place.line,
      ...point,
      f: igrf(point).f + added(place) + random.normal(noise),
    };
  });
}

export const dataOf = (rows) =>
  Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));

/** Reduces settings in memory, keeping every sample and making no grid unless they say otherwise. */
export async function reducedWith(settings, out = undefined) {
  const defaults = { average: { seconds: 0 }, polynomial: { degree: 1 }, map: { enabled: false } };
  const { summary, averages, grids, samples } = await reduce({ ...defaults, ...settings }, { threads: 1, out });
  const { forward } = projectionOf(resolveCrs(summary.map.crs));
  return {
    summary,
    samples,
    rows: averages.objects(),
    codes: summary.verdict.findings.map(({ code }) => code),
    finding: (code) => summary.verdict.findings.find((finding) => finding.code === code),
    gridAt({ east, north }) {
      const { latitude, longitude } = positionOf(east, north);
      return sampleGrid(grids.f_residual, ...forward(latitude, longitude));
    },
  };
}

/** By its definition, from errors that are in order across the lines. */
export const corrugationOf = (errors) =>
  rms(errors.slice(1, -1).map((error, k) => error - (errors[k] + errors[k + 2]) / 2));
