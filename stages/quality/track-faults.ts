import { extent, knownOr, rowsFrom, rowsWhere, spreadRows, takeColumns } from "../../data/columns.js";
import type { Positions } from "../../data/earth.js";
import { EARTH_RADIUS, fromUnitVector, GREATEST_SPEED, METRES_PER_DEGREE, toUnitVector } from "../../data/earth.js";
import type { TimedPositions } from "../navigation/great-circle.js";
import type { Fault, Jump } from "../numerics/excursions.js";
import { runsWhere } from "../numerics/excursions.js";
import type { Series } from "../numerics/series.js";
import { LONGEST_RUNNING_STEP, LONGEST_WHOLE_STEP, sampleInterval } from "../numerics/series.js";
import { resolutionOf } from "../numerics/spikes.js";
import { median, quantile, SAMPLE_ROWS } from "../numerics/statistics.js";

/** What cannot be true in a log's clock, positions and altitudes. */

/** Seconds between fixes beyond which an aircraft may have turned right round, so that only its speed can be judged. */
const LONGEST_STEP = 10;
/** Metres by which a receiver may jump as satellites come and go, sideways and in height. */
export const SLACK = { position: 25, altitude: 50 } as const;
/** A coarsely rounded altitude may jump by this many of its last digits: one of rounding at each end, and one of climb. */
const SLACK_DIGITS = 3;
/** Steps on each side that give the usual velocity. Their median survives a jump and its return. */
const FLANK = 3;
/** The share of its speed by which an aircraft's velocity may change in one step: a turn of 19°. */
const SHARPEST_TURN = 1 / 3;
/** A velocity may also depart by this many times the spread of its neighbours', which chance all but never reaches. */
const SPREADS = 4;
/** Turning right round changes a velocity by twice the speed. A tenth more is allowed for the speed's own change. */
const ABOUT_TURN = 2.2;
/** Metres by which one step of a good receiver may be out. */
const JITTER = 1;

/** A log's fresh fixes: fix k is first logged in row `rows[k]`, and stands until the next. */
export interface Fixes extends TimedPositions {
  readonly count: number;
  rowOf(fix: number): number;
}

export function fixesOf({ time, latitude, longitude }: TimedPositions): Fixes {
  let last = -1;
  const isFresh = (row: number): boolean => {
    if (
      Number.isNaN(latitude[row]) ||
      (last >= 0 && latitude[row] === latitude[last] && longitude[row] === longitude[last])
    )
      return false;
    last = row;
    return true;
  };
  let whole = 0;
  while (whole < latitude.length && isFresh(whole)) whole++;
  if (whole === latitude.length) return { count: whole, time, latitude, longitude, rowOf: (fix) => fix };
  last = -1;
  const rows = rowsWhere(latitude.length, isFresh);
  const columns = takeColumns({ time, latitude, longitude }, rows);
  return { ...columns, count: rows.length, rowOf: (fix) => rows[fix] ?? latitude.length };
}

/** Metres from the Earth's centre. */
function inSpace({ latitude, longitude }: Positions, row: number): number[] {
  return toUnitVector(latitude[row], longitude[row]).map((part) => EARTH_RADIUS * part);
}

const minus = (a: readonly number[], b: readonly number[]): number[] => a.map((part, axis) => part - b[axis]);

export function metresBetween(positions: Positions, a: number, b: number): number {
  return Math.hypot(...minus(inSpace(positions, a), inSpace(positions, b)));
}

/** The median speed between fixes, m/s. */
export function usualSpeed(fixes: Fixes): number {
  const speedAt = (k: number): number => metresBetween(fixes, k, k + 1) / (fixes.time[k + 1] - fixes.time[k]);
  return median([...spreadRows(fixes.count - 1, SAMPLE_ROWS)].map(speedAt).filter(Number.isFinite));
}

export interface MotionJump extends Jump {
  /** No turn could explain it. */
  readonly isImpossible: boolean;
}

/** The step into row `at` less what the steps around it predict, if that is more than their own spread allows. */
function jumpAt(
  time: Float64Array,
  pointAt: (row: number) => number[],
  at: number,
  interval: number,
  slack: number,
): Omit<MotionJump, "isExcused"> | undefined {
  const secondsTo = (row: number): number => Math.max(interval, time[row] - time[row - 1]);
  const stepTo = (row: number): number[] => minus(pointAt(row), pointAt(row - 1));
  const [step, seconds] = [stepTo(at), secondsTo(at)];
  const tooFast = Math.hypot(...step) > GREATEST_SPEED * seconds + slack;
  if (seconds > Math.min(LONGEST_STEP, LONGEST_RUNNING_STEP * interval))
    return tooFast ? { at, change: step, isImpossible: true } : undefined;
  const around = [...rowsFrom(Math.max(1, at - FLANK), Math.min(time.length, at + FLANK + 1))].filter(
    (row) => row !== at,
  );
  const velocities = around.map((row) => stepTo(row).map((part) => part / secondsTo(row)));
  if (velocities.length < FLANK) return undefined;
  const usual = step.map((_, axis) => median(velocities.map((velocity) => velocity[axis])));
  const sorted = (sizes: number[]): number[] => sizes.sort((a, b) => b - a);
  // One of the neighbours may be the jump back.
  const spread = sorted(velocities.map((velocity) => Math.hypot(...minus(velocity, usual))))[1];
  const speed = median(velocities.map((velocity) => Math.hypot(...velocity)));
  const change = step.map((part, axis) => part - usual[axis] * seconds);
  const size = Math.hypot(...change);
  if (!tooFast && size <= slack + (SPREADS * spread + SHARPEST_TURN * speed) * seconds) return undefined;
  return { at, change, isImpossible: tooFast || size > slack + ABOUT_TURN * speed * seconds };
}

/** The rows at which a column's change differs from the change before by more than `least`, and the rows before those. */
function unevenRows(time: Float64Array, column: Float64Array, least: number, found: Set<number>): void {
  let before = column[1] - column[0];
  for (let row = 2; row < column.length; row++) {
    const change = column[row] - column[row - 1];
    if (Math.abs(change - before) > least && time[row] >= time[row - 1]) found.add(row - 1).add(row);
    before = change;
  }
}

function findJumps(
  time: Float64Array,
  columns: readonly Float64Array[],
  pointAt: (row: number) => number[],
  { slack, metresPerUnit }: { slack: number; metresPerUnit: number },
): Omit<MotionJump, "isExcused">[] {
  const suspects = new Set<number>();
  // A jump beyond the slack puts over half of itself into one of the columns.
  for (const column of columns) unevenRows(time, column, slack / 2 / metresPerUnit, suspects);
  const interval = sampleInterval(time);
  return [...suspects].sort((a, b) => a - b).flatMap((at) => jumpAt(time, pointAt, at, interval, slack) ?? []);
}

export function findPositionJumps(fixes: Fixes): Omit<MotionJump, "isExcused">[] {
  const scale = { slack: SLACK.position, metresPerUnit: METRES_PER_DEGREE };
  return findJumps(fixes.time, [fixes.latitude, fixes.longitude], (fix) => inSpace(fixes, fix), scale);
}

export function findAltitudeJumps({ time, values }: Series): Omit<MotionJump, "isExcused">[] {
  const slack = Math.max(SLACK.altitude, SLACK_DIGITS * resolutionOf(values));
  return findJumps(time, [values], (row) => [values[row]], { slack, metresPerUnit: 1 });
}

/**
 * A fix stands alone beyond so many times the distance within which the bulk of the flight lies, and so many metres more.
 * That is beyond any ferry leg that takes a tenth of a flight, and any launch site of a drone that hardly moves.
 */
const FAR = { bulk: 0.9, times: 5, metres: 2000 };

/** Runs of fixes far from all the rest. `isCutOff` says whether the step into a fix cannot have been flown. */
export function findFarFixes(fixes: Positions, isCutOff: (fix: number) => boolean): Fault[] {
  const count = fixes.latitude.length;
  const sample = [...spreadRows(count, SAMPLE_ROWS)].map((fix) => inSpace(fixes, fix));
  const centre = [0, 1, 2].map((axis) => median(sample.map((point) => point[axis])));
  const limit =
    FAR.times *
      quantile(
        sample.map((point) => Math.hypot(...minus(point, centre))),
        FAR.bulk,
      ) +
    FAR.metres;
  const middle = fromUnitVector(centre);
  const degreesOff = (column: Float64Array, value: number): number =>
    Math.max(...extent(column).map((end) => Math.abs(end - value)));
  if (
    METRES_PER_DEGREE * (degreesOff(fixes.latitude, middle.latitude) + degreesOff(fixes.longitude, middle.longitude)) <
    limit
  )
    return [];
  const distanceOf = (fix: number): number => Math.hypot(...minus(inSpace(fixes, fix), centre));
  return runsWhere(count, (fix) => distanceOf(fix) > limit)
    .filter(({ first, end }) => (first === 0 || isCutOff(first)) && (end === count || isCutOff(end)))
    .map((run) => ({ ...run, size: distanceOf(run.first) }));
}

/** m/s from which an aircraft cannot stop between two fixes. */
const CANNOT_STOP = 30;
/** A slow receiver may miss one fix, so it holds a position for up to this many of its usual holds, or seconds. */
const LONGEST_HOLD = 2.5;
/** Metres that an aircraft may drift in a hover, which is then no leap. */
const HOVER_DRIFT = 5;

/**
 * Rows that repeat a fix while the aircraft flew on, which shows by the leap at their end. A hover ends with no leap, and
 * a slow receiver repeats all its fixes alike. The faults are in the log's rows, and `size` is the leap, m.
 */
export function findFrozenFixes(fixes: Fixes, { time, latitude }: TimedPositions): Fault[] {
  const usualHold = sampleInterval(fixes.time);
  if (fixes.count === time.length || !(usualHold <= LONGEST_STEP)) return [];
  const interval = sampleInterval(time);
  const wholeStep = LONGEST_WHOLE_STEP * interval;
  const longest = usualHold > wholeStep ? LONGEST_HOLD * Math.max(1, usualHold) : wholeStep;
  const frozen: Fault[] = [];
  for (let fix = FLANK; fix < fixes.count; fix++) {
    const first = fixes.rowOf(fix) + 1;
    let end = fixes.rowOf(fix + 1);
    while (end > first && Number.isNaN(latitude[end - 1])) end--;
    if (end === first || time[end - 1] + interval - time[first - 1] <= longest) continue;
    const speed = metresBetween(fixes, fix - FLANK, fix) / (fixes.time[fix] - fixes.time[fix - FLANK]);
    const isLast = fix + 1 === fixes.count;
    const leap = isLast ? speed * (time[end - 1] - time[first - 1]) : metresBetween(fixes, fix, fix + 1);
    const lastStep = Math.max(usualHold, fixes.time[fix + 1] - time[end - 1]);
    const onward =
      fix + 2 < fixes.count ? metresBetween(fixes, fix + 1, fix + 2) / (fixes.time[fix + 2] - fixes.time[fix + 1]) : 0;
    if (isLast ? speed > CANNOT_STOP : leap > LONGEST_WHOLE_STEP * Math.max(speed, onward) * lastStep + HOVER_DRIFT)
      frozen.push({ first, end, size: leap });
  }
  return frozen;
}

/** Whether the aircraft flew evenly and straight through the step into a row, and stayed on its line. */
export function isEvenAt(
  { time, latitude, longitude }: TimedPositions,
  line: Float64Array | undefined,
  before: number,
  row: number,
): boolean {
  if (line && !Object.is(line[before], line[row])) return false;
  const [from, to] = [Math.max(0, before - 1), Math.min(latitude.length - 1, row + 1)];
  const pointAt = (at: number): number[] => inSpace({ latitude, longitude }, at);
  const velocityOf = (a: number, b: number): number[] =>
    minus(pointAt(b), pointAt(a)).map((part) => part / knownOr(time[b] - time[a], b - a));
  const own = velocityOf(before, row);
  const limit = SHARPEST_TURN * Math.hypot(...own) + JITTER / knownOr(time[row] - time[before], 1);
  return [velocityOf(from, before), velocityOf(row, to)].every(
    (beside) => !(Math.hypot(...minus(beside, own)) > limit),
  );
}
