import { countPresent, extent, knownOr, middleOf } from "../../columns.js";
import { plural, withCommas } from "../../errors.js";
import type { HeightDatum } from "../../records.js";
import { formatTime } from "../../time.js";
import { tieClock } from "./clock.js";
import { countOf, sessionsIn, soundMessages } from "./damage.js";
import type { AutopilotLog, Messages } from "./series.js";
import { COMPASS, FIX, Series, seriesOf } from "./series.js";

/** An autopilot's messages as they can be trusted, and what the log says about its instruments. */

/** `boot` has become UTC, if `isDated`. */
export interface DatedLog extends Messages {
  readonly isDated: boolean;
  readonly warnings: readonly string[];
}

function append(whole: Series, part: Series, timeAt: (row: number) => number): void {
  for (let row = 0; row < part.length; row++)
    whole.add(
      { at: part.at[row], boot: timeAt(row) },
      part.columns.map((column) => column[row]),
    );
}

function describeDamage({ damaged }: AutopilotLog, implausible: number): string[] {
  const bytes = damaged.reduce((sum, [first, end]) => sum + end - first, 0);
  const where = `in ${plural(damaged.length, "place")}, from byte ${withCommas(damaged[0]?.[0] ?? 0)} on`;
  return [
    bytes > 0 && `skipped ${plural(bytes, "damaged byte")} ${where}. The messages there are left out.`,
    implausible > 0 &&
      `left out ${plural(implausible, "message")} as damaged: the time or a value leaps away and back.`,
  ].filter((cause) => cause !== false);
}

/** Leaves out what is damaged or an older log's, and brings the rest to UTC. */
export function datedLog(log: AutopilotLog): DatedLog {
  const sound = soundMessages(log);
  const sessions = sessionsIn(sound).map((session) => ({ ...session, clock: tieClock(session.fixes) }));
  const whole = {
    fixes: new Series(),
    attitude: new Series(),
    current: new Series(),
    compasses: new Map<number, Series>(),
  };
  const warnings: string[] = [];
  let [latest, leftOver] = [Number.NEGATIVE_INFINITY, 0];
  for (const { clock, ...session } of sessions) {
    const [start, end] = extent(clock?.times ?? []);
    // Logs that were joined in one file follow each other in time. What a card still holds of an older one does not.
    if (session.at > 0 && !(clock && sessions[0].clock && start > latest)) {
      leftOver += countOf(session);
      warnings.push(
        `left out ${plural(countOf(session), "message")} from byte ${withCommas(session.at)} on, where the clock goes back. They are the tail of an older log.`,
      );
      continue;
    }
    latest = end;
    const add = (to: Series, own: Series): void =>
      append(to, own, (row) => clock?.toUtc(own.boot[row]) ?? own.boot[row]);
    append(whole.fixes, session.fixes, (row) => (clock?.times ?? session.fixes.boot)[row]);
    add(whole.attitude, session.attitude);
    add(whole.current, session.current);
    for (const [number, own] of session.compasses) add(seriesOf(whole.compasses, number), own);
    for (const { time, seconds } of clock?.steps ?? [])
      warnings.push(
        `the receiver's time steps by ${Number(seconds.toFixed(2))} s at ${formatTime(Math.round(time))}, and the autopilot's clock does not. The earlier times are moved to agree with the later.`,
      );
  }
  const isDated = sessions[0].clock !== undefined;
  const lack = whole.fixes.length > 0 ? "its receiver gave no UTC" : "it has no GPS fix";
  if (!isDated) warnings.push(`${lack}, so its times are seconds since the autopilot started.`);
  return {
    ...whole,
    isDated,
    warnings: [...describeDamage(log, countOf(log) - countOf(whole) - leftOver), ...warnings],
  };
}

/** The heights above the ellipsoid if most fixes have one, and otherwise those above sea level. Never some of each. */
export function heightsOf({ columns }: Series): { altitude: number[]; datum: HeightDatum } {
  const [sea = [], ellipsoid = []] = [columns[FIX.aboveSea], columns[FIX.aboveEllipsoid]];
  if (countPresent(ellipsoid) <= countPresent(sea) / 2) return { altitude: sea, datum: "sea level" };
  const geoid = middleOf(ellipsoid.map((height, row) => height - sea[row]).filter(Number.isFinite));
  return { altitude: ellipsoid.map((height, row) => knownOr(height, sea[row] + geoid)), datum: "the ellipsoid" };
}

/** "changes at TIME", of the first change in any of some columns; undefined if there is none. */
function changeIn(series: Series, columns: readonly number[], isDated: boolean): string | undefined {
  const rows = columns.flatMap((k) => {
    const values = series.columns[k] ?? [];
    const first = values.find(Number.isFinite);
    const row = values.findIndex((value) => Number.isFinite(value) && value !== first);
    return row < 0 ? [] : [row];
  });
  const time = series.boot[Math.min(...rows)];
  return time === undefined ? undefined : `at ${isDated ? formatTime(time) : `${time.toFixed(1)} s`}`;
}

export function warningsOnFixes({ fixes, isDated }: DatedLog): string[] {
  const at = changeIn(fixes, [FIX.receiver], isDated);
  return at
    ? [`the autopilot changes to another receiver ${at}. The track steps by the distance between the antennas.`]
    : [];
}

/** The field with the offsets that the log begins with, whatever the autopilot made of them later. */
export function steadyField({ columns }: Series): number[][] {
  return COMPASS.field.map((k, axis) => {
    const offsets = columns[COMPASS.offsets[axis]];
    const first = offsets?.find(Number.isFinite);
    return first === undefined ? columns[k] : columns[k].map((value, row) => value - (offsets[row] - first));
  });
}

export function warningsOnCompass(series: Series, number: number, isDated: boolean): string[] {
  const [offsets, device, calibration] = [COMPASS.offsets, [COMPASS.device], [COMPASS.calibrations]].map((columns) =>
    changeIn(series, columns, isDated),
  );
  const compass = `compass ${number + 1}`;
  const advice = "One calibration cannot serve both sides: edit one of them out.";
  if (device) return [`the autopilot changes ${compass} to another device ${device}. ${advice}`];
  if (calibration) return [`the autopilot recalibrates ${compass} ${calibration}. ${advice}`];
  return offsets ? [`the autopilot changes the offsets of ${compass} ${offsets}. The changes are taken off.`] : [];
}

/** What would make one calibration unfit for another log's readings; undefined if the log does not say. */
export function setUpOf({ columns }: Series): string | undefined {
  const firstOf = (k: number): number | undefined => columns[k]?.find(Number.isFinite);
  const offsets = COMPASS.offsets.flatMap((k) => firstOf(k) ?? []);
  if (offsets.length > 0) return `offsets of ${offsets.join(", ")} nT`;
  return firstOf(COMPASS.device) === undefined ? undefined : `the device ${firstOf(COMPASS.device)}`;
}
