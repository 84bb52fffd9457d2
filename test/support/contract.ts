import { seededRandom } from "../../stages/numerics/random.js";
import { folderWith, toCsv } from "./files.js";
import { cosd, iso, range } from "./numbers.js";
import { START } from "./surveys.js";

/** A small simulated block at 10° N, 20° E, flown with turns at 50 m/s and 5 Hz. */

/** Metres in a degree of latitude and of longitude there, on WGS 84. */
const [NORTH, EAST] = [110_607.8, 111_330.7 * cosd(10)];
export const place = (east, north) => ({ latitude: 10 + north / NORTH, longitude: 20 + east / EAST });
export const metresOf = (latitude, longitude) => [(longitude - 20) * EAST, (latitude - 10) * NORTH];

/** Four lines of 6 km, 200 m apart, and three ties of 2 km: names and ends, as east and north. */
export const PLAN = [
  ...range(4).map((k) => ({ name: `L${k + 1}0`, from: [200 * k, 0], to: [200 * k, 6000] })),
  ...[1000, 3000, 5000].map((north, k) => ({ name: `T${k + 1}`, from: [-700, north], to: [1300, north] })),
];

export const planAsGeojson = (plan = PLAN) => ({
  type: "FeatureCollection",
  features: plan.map(({ name, from, to }) => ({
    type: "Feature",
    properties: { name },
    geometry: {
      type: "LineString",
      coordinates: [from, to].map(([east, north]) => [place(east, north).longitude, place(east, north).latitude]),
    },
  })),
});

/** 1 from `from` to `to`, and falling to 0 over `ramp` metres, half of it on each side of those. */
export const plateau = (along, from, to, ramp = 400) =>
  Math.max(0, Math.min(1, (along - from) / ramp + 0.5, (to - along) / ramp + 0.5));

/**
 * Flies lines to and fro, with half a circle between them, in which it climbs and the sensor is noisy. `faults` gives, for a
 * line's name and the metres from its planned start: `aside` (eastward on a line), `up`, `noise` and `speed`.
 */
export function fly(lines, { faults = (_name, _along) => ({}), start = START, seed = 1 } = {}) {
  const [rows, random] = [[] as object[], seededRandom(seed)];
  const add = (line, east, north, { up = 0, noise = 0.02 }) =>
    rows.push({
      line,
      time: iso(start + rows.length / 5),
      ...place(east, north),
      altitude: 300 + up,
      radar: 100 + up,
      f_residual: +(40 * Math.sin(east / 500) * Math.cos(north / 700) + random.normal(noise)).toFixed(3),
    });
  for (const [k, { name, from, to }] of lines.entries()) {
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    const [east, north] = [0, 1].map((axis) => (to[axis] - from[axis]) / length);
    for (let flown = 0; flown <= length; ) {
      const along = k % 2 ? length - flown : flown;
      const { aside = 0, speed = 50, ...rest }: Record<string, number> = faults(name, along);
      add(name, from[0] + along * east + aside * north, from[1] + along * north - aside * east, rest);
      flown += speed / 5;
    }
    if (k + 1 === lines.length) break;
    const [end, next] = k % 2 ? [from, lines[k + 1].from] : [to, lines[k + 1].to];
    const radius = Math.hypot(next[0] - end[0], next[1] - end[1]) / 2;
    for (let angle = 10 / radius; angle < Math.PI; angle += 10 / radius) {
      const [across, out] = [(1 - Math.cos(angle)) / 2, (k % 2 ? -radius : radius) * Math.sin(angle)];
      const [x, y] = [east, north].map((way, axis) => end[axis] + across * (next[axis] - end[axis]) + out * way);
      add(name, x, y, { up: 80 * Math.sin(angle) ** 4, noise: Math.sin(angle) > 0.7 ? 1 : 0.02 });
    }
  }
  return rows;
}

export const CONTRACT = `
[plan]
lines = "plan.geojson"
clearance = 100
speed = 50
[specification]
off_line = { over = 65, for = 500 }
clearance = { over = 30, for = 100 }
speed = { over = 10, for = 500 }
noise = { over = 0.1, for = 100 }
`;

/** A folder with the flights, by their names, and the ties. The logs name their lines only if asked to. */
export function blockWith(flights, { settings = CONTRACT, named = false, files = {} } = {}) {
  const all = { ties: fly(PLAN.slice(4), { start: START - 3600, seed: 9 }), ...flights };
  const logs = Object.entries(all).map(([name, rows]) => [
    `${name}.csv`,
    toCsv(named ? rows : rows.map(({ line: _, ...row }) => row)),
  ]);
  return folderWith({
    "survey.toml": `simulated = true\naverage.seconds = 1\nmap.enabled = false\nflights.files = ${JSON.stringify(logs.map(([name]) => name))}\nflights.columns.clearance = "radar"\n${settings}`,
    "plan.geojson": JSON.stringify(planAsGeojson()),
    ...Object.fromEntries(logs),
    ...files,
  });
}
