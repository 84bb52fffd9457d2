import type * as zod from "zod";
import { blankRows, groupBy } from "../data/columns.js";
import type { Memory } from "../data/memory.js";
import type { ElementColumns, Flight, Rejection, Role, RoleColumns } from "../data/records.js";
import { nameKey } from "../data/table/table.js";
import type { Review } from "./finding.js";
import type { FlightContext, FlightState, SurveyInputs } from "./flight.js";

/**
 * What a stage is. It returns what it found, and changes nothing that it was given. The runner applies that, and from
 * it derives the summary's stages, the counts, the samples' channels and the report's profiles.
 */

/** The parts that a table of the survey file is built from. They are handed to a stage, so that threads need not load zod. */
export interface SchemaKit {
  readonly z: typeof zod;
  readonly text: zod.ZodType<string>;
  /** Text, or a number that stands for it. */
  readonly name: zod.ZodType<string>;
  readonly positive: zod.ZodNumber;
  readonly atLeastZero: zod.ZodNumber;
  /** It becomes ISO 8601 text in UTC. */
  readonly instant: zod.ZodType<string>;
  readonly crs: zod.ZodOptional<zod.ZodType<string>>;
}

export interface Stage<Settings> {
  /** As `summary.stages` lists it. */
  readonly name: string;
  /** What it subtracts goes into the samples as `x_CHANNEL` and so on. Default: its name. */
  readonly channel?: string;
  /** What the report calls the profile after it. Default: "after NAME". */
  readonly profile?: string;
  /** The tables that it adds to the survey file. */
  settings?(kit: SchemaKit): { readonly [Table in keyof Settings]?: zod.ZodType<Settings[Table]> };
}

export interface Outcome<State> extends Review {
  /** Why it had nothing to do. It may still pass on `changes`. */
  readonly skipped?: string;
  /** What is to be subtracted from the field. */
  readonly correction?: ElementColumns;
  /** What it adds to the state or replaces there, such as a field that it has corrected itself. */
  readonly changes?: Partial<State>;
  /** Concerns that are only words. They join the verdict too, under the stage's name. */
  readonly warnings?: readonly string[];
}

/** Readings of one role that are not to be used. The reason is counted for each sample that then has nothing left. */
export interface Blanking extends Rejection {
  readonly role: Role;
}

export interface FlightOutcome<Findings> extends Outcome<FlightState> {
  /** A sample keeps the first reason that it is given. */
  readonly reject?: readonly Rejection[];
  readonly blank?: readonly Blanking[];
  /** Plain data, for `summarize`. */
  readonly findings?: Findings;
  /** Warnings of what is left uncorrected, which the numbers alone would not show. They lead the others. */
  readonly omissions?: readonly string[];
  /** The name of its profile, if that is not the usual one. */
  readonly profile?: string;
}

/** A stage from reading to averaging. Each flight goes through it alone, on any thread. */
export interface FlightStage<Settings = object, Findings = undefined, Sections = object> extends Stage<Settings> {
  /** Rejects what is no part of the survey, in the log as read and before the first stage runs. */
  setAside?(
    log: Flight,
    context: FlightContext<Settings>,
  ): Pick<FlightOutcome<Findings>, "reject" | "findings" | "concerns" | "checks">;
  run(flight: FlightState, context: FlightContext<Settings>): FlightOutcome<Findings>;
  /** Its findings are kept for further sensors too. Otherwise those would only repeat the main sensor's. */
  readonly isForEachSensor?: boolean;
  /** Its keys of summary.json, from every flight's findings. */
  summarize?(findings: readonly Findings[], inputs: SurveyInputs<Settings>): Sections;
  /** What it has to say of the whole survey, and of no one flight. */
  review?(findings: readonly Findings[], inputs: SurveyInputs<Settings>): readonly Review[];
}

export function channelOf({ name, channel }: Stage<object>): string {
  return channel ?? nameKey(name);
}

export function profileOf({ name, profile }: Stage<object>): string {
  return profile ?? `after ${name}`;
}

export function withBlanks(readings: RoleColumns, blanks: readonly Blanking[], memory: Memory): RoleColumns {
  const blanked = { ...readings };
  for (const [role, own] of groupBy(blanks, (blank) => blank.role))
    blanked[role] &&= blankRows(
      blanked[role],
      own.flatMap(({ rows }) => Array.from(rows)),
      memory,
    );
  return blanked;
}
