import { hasValues, labelAt, missingColumn, spreadThrough, takeColumns } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import { cannotAct } from "../finding.js";
import type { FlightContext, FlightState } from "../flight.js";
import { runsOfLines } from "../line-measures.js";
import { sum } from "../numerics/statistics.js";
import type { FlightStage } from "../stage.js";
import type { FlownPass } from "./flown-pass.js";
import { type Pass, passesOf } from "./passes.js";
import { RULES, type Rule, rulesIn } from "./rules.js";
import { gapsOf, type Marks, marksOf, stretchesOver } from "./stretches.js";
import { TRACERS, type TraceSettings } from "./traces.js";

/** The points that are kept of a pass's track. */
const KEPT_POINTS = 120;

interface Judged {
  readonly marks: Marks;
  readonly flown: FlownPass;
  readonly traces: readonly { readonly rule: Rule; readonly trace: Float64Array | string }[];
}

function judgePass(flight: FlightState, pass: Pass, context: FlightContext<TraceSettings>): Judged {
  const { log, track, line } = flight;
  const { specification, quality } = context.settings;
  const marks = marksOf(track, pass);
  const { rows, metres } = marks;
  // What is not in the plan is not in the contract. A further sensor flies where the main one does.
  const isContracted = !context.flightPlan || pass.course !== undefined;
  const rules = rulesIn(specification).filter((rule) => isContracted && (log.sensor === undefined || rule === "noise"));
  const traces = rules.map((rule) => ({ rule, trace: TRACERS[rule]({ flight, pass, rows, context }) }));
  const broken = traces.flatMap(({ rule, trace }) =>
    typeof trace === "string" ? [] : stretchesOver(track, marks, trace, { rule, ...present(specification[rule]) }),
  );
  const unknownIn = (trace: Float64Array | string): number =>
    sum(
      metres.map((own, k) =>
        k > 0 && (typeof trace === "string" || Number.isNaN(trace[k])) ? own - metres[k - 1] : 0,
      ),
    );
  const kept = spreadThrough(0, rows.length - 1, KEPT_POINTS).map((k) => rows[k]);
  const flown = {
    flight: log.name,
    line: labelAt(line, pass.first),
    sensor: log.sensor,
    course: pass.course,
    track: takeColumns(track, kept),
    metres: metres[rows.length - 1],
    step: metres[rows.length - 1] / (pass.end - pass.first - 1),
    stretches: [
      ...broken.map(({ rows: _, ...stretch }) => stretch),
      ...(isContracted && log.sensor === undefined ? gapsOf(flight, pass, quality.gap_seconds) : []),
    ],
    unchecked: Object.fromEntries(traces.map(({ rule, trace }) => [rule, unknownIn(trace)])),
  };
  return { marks, flown, traces };
}

/** A rule's trace at every row of the flight, for the report. Each mark's value holds up to the next. */
function wholeTrace(judged: readonly Judged[], rule: Rule, count: number): Float64Array {
  const column = missingColumn(count);
  for (const { marks, traces } of judged) {
    const trace = traces.find((own) => own.rule === rule)?.trace;
    if (typeof trace === "object")
      for (const [k, row] of marks.rows.entries()) column.fill(trace[k], row, marks.rows[k + 1] ?? row + 1);
  }
  return column;
}

/** Holds each line against the contract, metre by metre. It changes no value. */
export const applySpecification: FlightStage<TraceSettings> = {
  name: "apply specification",
  settings: ({ z, text, positive, atLeastZero, crs }) => {
    const limit = z.strictObject(
      { over: positive, for: atLeastZero.default(0) },
      {
        error: ({ code }) =>
          code === "invalid_type" ? "must be a table such as { over = 50, for = 1000 }" : undefined,
      },
    );
    return {
      plan: z
        .strictObject({
          lines: text.optional(),
          crs,
          terrain: text.optional(),
          clearance: positive.optional(),
          speed: positive.optional(),
        })
        .prefault({}),
      specification: z.strictObject(Object.fromEntries(RULES.map((rule) => [rule, limit.optional()]))).prefault({}),
    };
  },

  run(flight, context) {
    const { flightPlan, settings } = context;
    const rules = rulesIn(settings.specification);
    if (!flightPlan && rules.length === 0) return { skipped: "there is no plan.lines and no specification" };
    const judged = runsOfLines(flight.line.codes)
      .flatMap((run) => passesOf(flight, run, flightPlan))
      .filter(({ first, end }) => end - first > 1)
      .map((pass) => judgePass(flight, pass, context));
    const obstacles = judged.flatMap(({ traces }) =>
      traces.flatMap(({ rule, trace }) =>
        typeof trace === "string" ? [cannotAct(`specification.${rule}`, trace)] : [],
      ),
    );
    const traces = rules.map((rule) => [rule, wholeTrace(judged, rule, flight.log.count)] as const);
    const wasTraced = (rule: Rule): boolean =>
      judged.some((pass) => pass.traces.some((own) => own.rule === rule && typeof own.trace !== "string"));
    const unknown = traces
      .filter(([rule, column]) => wasTraced(rule) && !hasValues(column))
      .map(([rule]) =>
        cannotAct(`specification.${rule}`, `it cannot be measured on any line of flight ${flight.log.name}`),
      );
    return {
      changes: {
        passes: judged.map(({ flown }) => flown),
        traces: Object.fromEntries(traces.filter(([, column]) => hasValues(column))),
      },
      warnings: [...new Set(obstacles), ...unknown],
    };
  },
};
