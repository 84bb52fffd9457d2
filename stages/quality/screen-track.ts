import type * as zod from "zod";
import { firstAtOrAfter, groupBy, hasValues, missingColumn, otherRows, spreadRows } from "../../data/columns.js";
import { GREATEST_SPEED } from "../../data/earth.js";
import { listed, present } from "../../data/errors.js";
import { spanOf, takeRows } from "../../data/flights.js";
import type { Flight } from "../../data/records.js";
import { formatTime } from "../../data/time.js";
import type { Finding } from "../finding.js";
import { describePlace, editFor, placeOfRows, roughly } from "../finding.js";
import { ALREADY_CORRECTED, NO_TIMES } from "../flight.js";
import type { TimedPositions } from "../navigation/great-circle.js";
import type { Fault } from "../numerics/excursions.js";
import { inRows, pairJumps, presentIn, rowsOfFaults } from "../numerics/excursions.js";
import { findFrozen } from "../numerics/sensor-faults.js";
import { LONGEST_WHOLE_STEP, presentSeries } from "../numerics/series.js";
import { quantile, SAMPLE_ROWS } from "../numerics/statistics.js";
import { findStrayTimes } from "../numerics/stray-times.js";
import type { Screened, ScreenSettings, ScreenTest } from "../screening.js";
import { checkOf, loneJump, rejectionsOf, SCREEN_TESTS } from "../screening.js";
import type { FlightStage } from "../stage.js";
import type { Edit } from "./edits.js";
import { SAME_TIME } from "./edits.js";
import { droppedBy, findingsFor } from "./flight-findings.js";
import { ACTIVITY_ROWS, activityOf } from "./sensors.js";
import type { Fixes } from "./track-faults.js";
import {
  findAltitudeJumps,
  findFarFixes,
  findFrozenFixes,
  findPositionJumps,
  fixesOf,
  isEvenAt,
  metresBetween,
  usualSpeed,
} from "./track-faults.js";

interface TrackFaults {
  readonly faults: Screened[];
  /** Jumps that are never undone: the row after each, what jumps, and how far (m). */
  readonly lone: { readonly at: number; readonly what: string; readonly size: number }[];
}

/** With no times, a step cannot have been flown if it is this many times the one beside it, and leads to so few fixes. */
const UNTIMED_LEAP = { times: 100, fixes: 3 };
/** A frozen altitude ends with a change of so many metres, and so many times the usual one after it, which a climb does not. */
const ALTITUDE_LEAP = { metres: 1, times: 3 };
/** The quantile of a log's steps that stands for its full speed, above the turns and below any gap. */
const FULL_SPEED = 0.9;

const changesLine = ({ line }: Flight, before: number, row: number): boolean =>
  line !== undefined && !Object.is(line.codes[before], line.codes[row]);

function strayFixes(log: Flight, fixes: Fixes): TrackFaults {
  const jumps = log.time ? findPositionJumps(fixes) : [];
  const impossible = new Set(jumps.filter(({ isImpossible }) => isImpossible).map(({ at }) => at));
  const stepTo = (fix: number): number => metresBetween(fixes, fix - 1, fix);
  const isLeap = (fix: number): boolean =>
    stepTo(fix) > UNTIMED_LEAP.times * Math.min(...[fix - 1, fix + 1].map(stepTo).filter(Number.isFinite));
  const far = findFarFixes(fixes, log.time ? (fix) => impossible.has(fix) : isLeap).filter(
    ({ first, end }) => log.time || end - first <= UNTIMED_LEAP.fixes,
  );
  const others = jumps.filter(({ at }) => !far.some(({ first, end }) => at >= first && at <= end));
  const { excursions, lone } = pairJumps(
    others.map((jump) => ({ ...jump, isExcused: changesLine(log, fixes.rowOf(jump.at) - 1, fixes.rowOf(jump.at)) })),
  );
  return {
    faults: [...far, ...excursions].map(({ first, end, size }) => ({
      first: fixes.rowOf(first),
      end: fixes.rowOf(end),
      size,
      unit: "m",
      reason: "stray fix",
      test: "speed",
      what: `the position lies ${roughly(size)} m off the track, which no aircraft could fly`,
    })),
    lone: lone
      .filter(({ at }) => impossible.has(at))
      .map(({ at, change }) => ({ at: fixes.rowOf(at), what: "position", size: Math.hypot(...change) })),
  };
}

function strayAltitudes(log: Flight, track: TimedPositions): TrackFaults {
  const { altitude } = log.columns;
  if (!altitude || !log.time) return { faults: [], lone: [] };
  const { rowOf } = presentIn(altitude);
  const jumps = findAltitudeJumps(presentSeries(log.time, altitude)).map((jump) => ({
    ...jump,
    isExcused: !isEvenAt(track, log.line?.codes, rowOf(jump.at - 1), rowOf(jump.at)),
  }));
  const { excursions, lone } = pairJumps(jumps);
  return {
    faults: excursions.map((fault) => ({
      ...inRows(fault, rowOf),
      unit: "m",
      reason: "stray altitude",
      test: "speed",
      what: `the altitude leaps by ${roughly(fault.size)} m and back, which no aircraft could fly`,
    })),
    lone: lone.map(({ at, change }) => ({ at: rowOf(at), what: "altitude", size: change[0] })),
  };
}

function frozenFixes(track: TimedPositions): Screened[] {
  return findFrozenFixes(fixesOf(track), track).map((fault) => ({
    ...fault,
    unit: "m",
    reason: "frozen position",
    test: "frozen",
    what: `the position stands still while the aircraft flies on for ${roughly(fault.size)} m`,
  }));
}

/** Level flight ends as gently as it began. A frozen altitude ends with a leap, or lies among noisy ones. */
function frozenAltitudes({ columns: { altitude } }: Flight): Screened[] {
  if (!altitude) return [];
  const { values, rowOf } = presentIn(altitude);
  const leaps = ({ end }: Fault): boolean =>
    Math.abs(values[end] - values[end - 1]) >
    ALTITUDE_LEAP.metres + ALTITUDE_LEAP.times * activityOf(values, end + 1, end + 1 + ACTIVITY_ROWS);
  return findFrozen(values)
    .filter((run) => run.hasNoise || leaps(run))
    .map((run) => ({
      ...inRows(run, rowOf),
      size: run.end - run.first,
      unit: "samples",
      reason: "frozen altitude",
      test: "frozen",
      what: `the altitude stays at ${run.size} m`,
    }));
}

function impossibleSpeed(log: Flight, flight: string, speed: number): Finding {
  const place = { flight, file: log.file };
  return {
    code: "impossible-speed",
    level: "bad",
    message: `${describePlace(place)}: the whole log implies a speed of ${roughly(speed)} m/s, so its time unit is probably wrong.`,
    ...place,
    size: speed,
    unit: "m/s",
    action: "Give the unit of its times in flights.units.time. Two aircraft under one flight's name look the same.",
  };
}

/** Screens the positions and altitudes of one log. `speed` is given if the whole of it is too fast to be screened. */
function screenLog(log: Flight, { screen }: ScreenSettings): TrackFaults & { speed?: number } {
  const { latitude, longitude } = log.columns;
  if (!hasValues(latitude) || !longitude) return { faults: [], lone: [] };
  const logged = { time: log.time ?? missingColumn(log.count), latitude, longitude };
  const stuck = screen.frozen && log.time ? frozenFixes(logged) : [];
  const isNew = ({ first, end }: Fault): boolean => !stuck.some((other) => first < other.end && end > other.first);
  const frozen = screen.frozen && log.time ? [...stuck, ...frozenAltitudes(log).filter(isNew)] : [];
  if (!screen.speed) return { faults: frozen, lone: [] };
  const fixes = fixesOf(logged);
  const speed = usualSpeed(fixes);
  if (speed > GREATEST_SPEED) return { faults: [], lone: [], speed };
  const [ofFixes, ofAltitudes] = [strayFixes(log, fixes), strayAltitudes(log, logged)];
  // A stray fix that is held is one fault, and the leap at the end of a frozen one is no other.
  const isStray = ({ first }: Fault): boolean =>
    ofFixes.faults.some((stray) => first >= stray.first && first < stray.end);
  const lone = [...ofFixes.lone, ...ofAltitudes.lone].filter(({ at }) => !frozen.some(({ end }) => end === at));
  return { faults: [...ofFixes.faults, ...frozen.filter((fault) => !isStray(fault)), ...ofAltitudes.faults], lone };
}

function screenOwnClock(log: Flight): Screened[] {
  const { latitude, longitude } = log.columns;
  const stepOf = (a: number, b: number): number =>
    latitude && longitude ? metresBetween({ latitude, longitude }, a, b) : Number.NaN;
  // Only rows that follow each other both in time and in the file show the speed, unless the file has no order.
  const tried = spreadRows(log.count - 1, SAMPLE_ROWS);
  const { lines } = log.provenance;
  const inOrder = tried.filter((row) => lines[row + 1] === lines[row] + 1);
  const steps = Array.from(2 * inOrder.length > tried.length ? inOrder : tried, (row) => stepOf(row, row + 1));
  const longest = LONGEST_WHOLE_STEP * quantile(steps, FULL_SPEED);
  const runsOn = (before: number, row: number): boolean =>
    !changesLine(log, before, row) && !(stepOf(before, row) > longest);
  return findStrayTimes(log, runsOn).map((fault) => ({
    ...fault,
    unit: "s",
    reason: "stray time",
    test: "clock",
    what: "the time stamp does not fit those of the rows around it",
  }));
}

/** Stray stamps in more places of one log than this are a fault of its clock, and one finding. */
const FEW_PLACES = 3;

function asOne(findings: readonly Finding[]): readonly Finding[] {
  if (findings.length <= FEW_PLACES) return findings;
  const stretches: [number, number][] = [];
  const inOrder = findings.toSorted((a, b) => (a.row ?? 0) - (b.row ?? 0));
  for (const { row = 0, lastRow = row } of inOrder) {
    const last = stretches.at(-1);
    if (last && row <= last[1] + 1) last[1] = Math.max(last[1], lastRow);
    else stretches.push([row, lastRow]);
  }
  const lines = stretches.map(([first, last]) => (last === first ? `${first}` : `${first} to ${last}`));
  const [first, lacking] = [inOrder[0], inOrder.find(({ paste }) => !paste)];
  return [
    {
      ...first,
      message: `${first.file}, lines ${listed(lines, 8)} (flight ${first.flight}): the time stamps do not fit those of the rows around them, so those samples are left out.`,
      action: (lacking ?? first).action,
      paste: lacking ? undefined : inOrder.map(({ paste }) => paste).join("\n"),
    },
  ];
}

/** Leaves out the times, positions and altitudes that cannot be true. */
export const screenTrack: FlightStage<ScreenSettings & { readonly edits: readonly Edit[] }> = {
  name: "screen track",
  settings: ({ z }) => ({
    screen: z
      .strictObject(
        Object.fromEntries(SCREEN_TESTS.map((test) => [test, z.boolean().default(true)])) as Record<
          ScreenTest,
          zod.ZodDefault<zod.ZodBoolean>
        >,
      )
      .prefault({}),
  }),

  // A stray stamp would stretch the flight over years, and with it the search for its calibration and its separate logs.
  setAside(log, { settings }) {
    const faults = settings.screen.clock && !log.isCorrected ? screenOwnClock(log) : [];
    const line = log.line ?? { codes: new Float64Array(0), labels: [] };
    const findings = findingsFor(faults, log, { log, line }, settings.edits);
    return {
      reject: rejectionsOf(faults),
      concerns: [...groupBy(findings, ({ file }) => file).values()].flatMap(asOne),
    };
  },

  run(flight, { settings }) {
    const { log, sideLogs } = flight;
    if (log.isCorrected) return { skipped: ALREADY_CORRECTED };
    const source = sideLogs.positions ?? log;
    const { faults, lone, speed } = screenLog(source, settings);
    const { start, end } = spanOf(log);
    const isOwn = (row: number): boolean => !(source.time && (source.time[row] < start || source.time[row] > end));
    const isDropped = lone.length > 0 ? droppedBy(settings.edits, flight) : undefined;
    // Once either side is edited out, no jump is left in the results.
    const isEdited = (at: number): boolean | undefined => {
      const after = source === log ? at : firstAtOrAfter(present(log.time), present(source.time)[at] - SAME_TIME);
      return isDropped?.(after, log.count) || isDropped?.(0, after);
    };
    const jumps = lone
      .filter(({ at }) => isOwn(at) && !isEdited(at))
      .map(({ at, what, size }) => {
        const place = { ...placeOfRows(source, source.line, at, at), flight: log.name };
        return loneJump(
          `${what}-jump`,
          `the ${what} jumps`,
          size,
          "m",
          place,
          editFor({ ...place, end: formatTime(end) }, `${what} jump`),
        );
      });
    const obstacle = hasValues(source.columns.latitude) ? !log.time && NO_TIMES : "the logs have no positions";
    const checks = {
      "time stamps": checkOf(settings, "clock", !log.time && NO_TIMES),
      "positions and altitudes": checkOf(settings, "speed", speed ? "the whole log is too fast" : obstacle),
      "frozen positions": checkOf(settings, "frozen", obstacle),
      "repeated rows": checkOf(settings, "repeats"),
    };
    const own = faults.filter((fault) => isOwn(fault.first) || isOwn(fault.end - 1));
    const concerns = [
      ...(speed ? [impossibleSpeed(source, log.name, speed)] : []),
      ...jumps,
      ...findingsFor(own, source, flight, settings.edits),
    ];
    if (source === log) return { reject: rejectionsOf(faults), concerns, checks };
    const positions = takeRows(source, otherRows(source.count, rowsOfFaults(faults)));
    return { changes: { sideLogs: { ...sideLogs, positions } }, concerns, checks };
  },
};
