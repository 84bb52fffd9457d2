import { hasValues, Labeller, withUsedLabels } from "../../data/columns.js";
import { runsOfLines } from "../line-measures.js";
import type { FlightStage } from "../stage.js";
import { grownApart, joinSwerves, matchCourses } from "./passes.js";

/** Gives the lines that were found in a log the names of the planned lines that they follow. */
export const followPlan: FlightStage = {
  name: "follow plan",

  run({ log, track, line }, { flightPlan: plan, calibration }) {
    if (!plan) return { skipped: "there is no plan.lines" };
    if (hasValues(log.line?.codes)) return { skipped: "the logs name their lines" };
    if (!calibration) return { skipped: "a calibration needs no lines" };
    const labeller = new Labeller();
    for (const label of line.labels) labeller.codeOf(label);
    const codes = line.codes.slice();
    const passes = joinSwerves(track, runsOfLines(line.codes)).flatMap((rows) => {
      const planned = matchCourses(track, rows, plan).filter(({ course }) => course !== undefined);
      if (planned.length === 0) return [rows];
      // The run-in and the run-out stay with their line.
      return planned.map(({ first, course }, k) => ({
        first: k === 0 ? rows.first : first,
        end: planned[k + 1]?.first ?? rows.end,
        course,
      }));
    });
    const grown = grownApart(track, passes, plan, { first: 0, end: log.count });
    for (const { first, end, course } of [...passes, ...grown] as typeof grown)
      if (course !== undefined) codes.fill(labeller.codeOf(plan.courses[course].name), first, end);
    return { changes: { line: withUsedLabels({ codes, labels: labeller.labels }) } };
  },
};
