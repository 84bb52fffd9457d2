import { rowsFrom } from "../data/columns.js";
import { plural } from "../data/errors.js";
import type { Rejection, Role } from "../data/records.js";
import type { Finding, FindingPlace } from "./finding.js";
import { describePlace, editOf, roughly } from "./finding.js";
import type { Fault } from "./numerics/excursions.js";

/** What the two screening stages share: their switches, and how a fault is told. */

export const SCREEN_TESTS = ["clock", "speed", "frozen", "steps", "valid", "repeats", "moves"] as const;
export type ScreenTest = (typeof SCREEN_TESTS)[number];

export interface ScreenSettings {
  readonly screen: Readonly<Record<ScreenTest, boolean>>;
}

/** A check that has a switch. It ran, unless it is off or `obstacle` says why it could not. */
export function checkOf({ screen }: ScreenSettings, test: ScreenTest, obstacle?: string | false): true | string {
  return screen[test] ? obstacle || true : `screen.${test} is false`;
}

/** Rows of a log that were screened out. */
export interface Screened extends Fault {
  /** The reason under which they are counted. With hyphens, it is the finding's code. */
  readonly reason: string;
  readonly test: ScreenTest;
  /** What was wrong with them, such as "f lies 33,800 nT below the field". */
  readonly what: string;
  readonly unit: string;
  /** The readings that were blanked; undefined if the samples were left out whole. */
  readonly roles?: readonly Role[];
}

/** `selection` is what an edit must select to accept the loss, if one can. */
export function findingOf(fault: Screened, place: FindingPlace, selection?: FindingPlace): Finding {
  const { reason, test, what, size, unit, roles, first, end } = fault;
  const count = end - first;
  return {
    code: reason.replaceAll(" ", "-"),
    level: "check",
    message: `${describePlace(place)}: ${what}. ${plural(count, roles ? "reading" : "sample")} ${count === 1 ? "is" : "are"} left out.`,
    ...place,
    size,
    unit,
    action: `If they are right after all, set screen.${test} = false.${selection ? " To accept the loss, add this edit." : ""}`,
    paste: selection && editOf(selection, reason, roles),
  };
}

export function rejectionsOf(faults: readonly Screened[]): Rejection[] {
  return faults.map(({ reason, first, end }) => ({ reason, rows: rowsFrom(first, end) }));
}

/** A sudden change that is never undone. Nothing says which side of it is right, so both are kept. */
export function loneJump(
  code: string,
  what: string,
  size: number,
  unit: string,
  place: FindingPlace,
  paste?: string,
): Finding {
  return {
    code,
    level: "bad",
    message: `${describePlace(place)}: ${what} by ${roughly(size)} ${unit}, and does not come back. Both sides are kept.`,
    ...place,
    size,
    unit,
    action: `Find which side is wrong, and edit it out.${paste ? " This drops what follows." : ""}`,
    paste,
  };
}
