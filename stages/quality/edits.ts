import type * as zod from "zod";
import type { TextColumn } from "../../data/columns.js";
import { rowsWhere } from "../../data/columns.js";
import type { Flight, Role } from "../../data/records.js";
import { ROLES } from "../../data/records.js";
import { parseInstant } from "../../data/time-text.js";
import type { SchemaKit } from "../stage.js";

/** Seconds within which two stamps are one. */
export const SAME_TIME: number = 5e-4;

/** The user's `[[edits]]`: what each selects, and what it does. */

export interface Edit {
  readonly flight?: string;
  readonly line?: string;
  /** ISO 8601; both ends are included. */
  readonly start?: string;
  readonly end?: string;
  /** True for whole samples, or the roles whose readings are blanked. */
  readonly exclude?: true | readonly Role[];
  readonly rename?: string;
  readonly reason?: string;
}

export function editSchema({ z, name, text, instant }: SchemaKit): zod.ZodType<Edit> {
  const roles = z.array(z.enum(ROLES as [Role, ...Role[]])).min(1);
  const selectsSome = ({ flight, line, start, end }: Edit): boolean => (flight ?? line ?? start ?? end) !== undefined;
  return z
    .strictObject({
      flight: name.optional(),
      line: name.optional(),
      start: instant.optional(),
      end: instant.optional(),
      exclude: z
        .union([z.literal(true), roles], `must be true, or a list of roles from: ${ROLES.join(", ")}`)
        .optional(),
      rename: name.optional(),
      reason: text.optional(),
    })
    .refine(
      ({ exclude, rename }) => (exclude === undefined) !== (rename === undefined),
      "needs either exclude or rename",
    )
    .refine(
      (edit) => selectsSome(edit) || Array.isArray(edit.exclude),
      "must select samples by flight, line, start or end",
    )
    .refine(({ start = "", end = "" }) => !(parseInstant(end) < parseInstant(start)), "must not end before it starts");
}

export function reasonOf({ reason }: Edit): string {
  return reason ?? "edit";
}

const POSITION_ROLES: readonly Role[] = ["latitude", "longitude", "easting", "northing", "altitude"];

/** A sample with no position is of no use, so to exclude that is to exclude the sample. */
export function dropsSamples({ exclude }: Edit): boolean {
  return exclude === true || (exclude?.some((role) => POSITION_ROLES.includes(role)) ?? false);
}

export function dropsFlight(edit: Edit): boolean {
  return dropsSamples(edit) && (edit.line ?? edit.start ?? edit.end) === undefined;
}

/** The rows of a flight that an edit selects. */
export function selectRows(edit: Edit, { name, count, time }: Flight, line: TextColumn | undefined): Int32Array {
  const code = edit.line === undefined ? undefined : (line?.labels.indexOf(edit.line) ?? -1);
  if ((edit.flight ?? name) !== name || code === -1) return new Int32Array(0);
  const isTimed = (edit.start ?? edit.end) !== undefined;
  // Times are written to the millisecond, so one that is copied from the results must select its own sample.
  const start = edit.start === undefined ? Number.NEGATIVE_INFINITY : parseInstant(edit.start) - SAME_TIME;
  const end = edit.end === undefined ? Number.POSITIVE_INFINITY : parseInstant(edit.end) + SAME_TIME;
  return rowsWhere(
    count,
    (row) =>
      (code === undefined || line?.codes[row] === code) &&
      (!isTimed || (time !== undefined && time[row] >= start && time[row] <= end)),
  );
}

/** The edit as it would be written, for messages: flight = "F01", line = "L10". */
export function describeSelection(edit: Edit): string {
  const { flight, line, start, end, exclude } = edit;
  return Object.entries({ flight, line, start, end, exclude: Array.isArray(exclude) ? exclude : undefined })
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key} = ${JSON.stringify(value)}`)
    .join(", ");
}
