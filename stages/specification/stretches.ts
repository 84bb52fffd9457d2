import { type Rows, rowsWhere } from "../../data/columns.js";
import { type Position, stepLength } from "../../data/earth.js";
import type { Track } from "../../data/records.js";
import type { FlightState } from "../flight.js";
import { mainColumn, SHORTEST_GAP } from "../line-measures.js";
import { runsWhere } from "../numerics/excursions.js";
import { leastBy } from "../numerics/minimize.js";
import { breaksIn, sampleInterval } from "../numerics/series.js";
import type { Stretch } from "./flown-pass.js";
import type { Limit, Rule } from "./rules.js";

/** Finding where a trace breaks its limit. */

/** The rows of a pass at which the rules are applied, and the metres flown up to each. */
export interface Marks {
  readonly rows: Int32Array;
  readonly metres: Float64Array;
}

/** Seconds between marks: 30 m for an aeroplane, and 3 m for a drone. */
const MARK_SECONDS = 0.5;

export function marksOf(track: Track, { first, end }: Rows): Marks {
  const stride = Math.max(1, Math.floor(MARK_SECONDS / sampleInterval(track.time.subarray(first, end))) || 1);
  const rows = rowsWhere(end - first, (k) => k % stride === 0 || k === end - first - 1).map((k) => first + k);
  const metres = new Float64Array(rows.length);
  for (let k = 1; k < rows.length; k++) metres[k] = metres[k - 1] + stepLength(track, rows[k - 1], rows[k]);
  return { rows, metres };
}

function between(
  { time, latitude, longitude }: Track,
  first: number,
  last: number,
): Pick<Stretch, "start" | "end" | "ends"> {
  const at = (row: number): Position => ({ latitude: latitude[row], longitude: longitude[row] });
  return { start: time[first], end: time[last], ends: [at(first), at(last)] };
}

/** Noise near its limit flickers about it, and a pulsation passes through zero. A lull shorter than what lies on each side is bridged. */
function bridgeLulls(runs: readonly Rows[]): Rows[] {
  const joined: Rows[] = [];
  for (let { first, end } of runs) {
    for (let last = joined.at(-1); last; last = joined.at(-1)) {
      if (first - last.end >= Math.min(last.end - last.first, end - first)) break;
      first = last.first;
      joined.pop();
    }
    joined.push({ first, end });
  }
  return joined;
}

/** The stretches of a pass, each with its rows of the flight. */
export function stretchesOver(
  track: Track,
  { rows, metres }: Marks,
  trace: Float64Array,
  { rule, ...limit }: Limit & { readonly rule: Rule },
): (Stretch & { readonly rows: Rows })[] {
  const runs = runsWhere(rows.length, (k) => Math.abs(trace[k]) > limit.over);
  // Each mark stands for half the way to those beside it.
  const edge = (k: number): number => (metres[Math.max(0, k - 1)] + metres[Math.min(rows.length - 1, k)]) / 2;
  return (rule === "noise" || rule === "diurnal" ? bridgeLulls(runs) : runs)
    .map(({ first, end }) => ({
      rule,
      ...between(track, rows[first], rows[end - 1]),
      metres: edge(end) - edge(first),
      worst: leastBy([...trace.subarray(first, end)].filter(Number.isFinite), (value) => -Math.abs(value)),
      rows: { first: rows[first], end: rows[end - 1] + 1 },
    }))
    .filter((stretch) => stretch.metres > limit.for);
}

/** Where a pass has no values for more than some seconds: at its ends too, as when the station was disturbed. */
export function gapsOf({ track, field }: FlightState, pass: Rows, seconds: number): Stretch[] {
  const [time, values] = [track.time, mainColumn(field)];
  const longest = Math.max(seconds, SHORTEST_GAP * sampleInterval(time, values) || 0);
  return breaksIn(time, values, pass, longest).map(([from, to]) => ({
    rule: "gap",
    ...between(track, from, to),
    metres: stepLength(track, from, to),
    worst: time[to] - time[from],
  }));
}
