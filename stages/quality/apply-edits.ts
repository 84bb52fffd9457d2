import type { TextColumn } from "../../data/columns.js";
import { Labeller, rowsFrom, withUsedLabels } from "../../data/columns.js";
import { InputError, joinProblems, listed, present, suggestion } from "../../data/errors.js";
import { spanOf, spanOfTimes } from "../../data/flights.js";
import type { Flight, Role, TimeSpan } from "../../data/records.js";
import { ROLES } from "../../data/records.js";
import { formatSpan } from "../../data/time.js";
import { rowsBetween } from "../numerics/series.js";
import { sum } from "../numerics/statistics.js";
import type { FlightStage } from "../stage.js";
import { withBlanks } from "../stage.js";
import type { Edit } from "./edits.js";
import { describeSelection, dropsFlight, dropsSamples, editSchema, reasonOf, selectRows } from "./edits.js";

/** What the edits met in one flight. */
export interface EditsMet {
  readonly flight: string;
  readonly span: TimeSpan;
  readonly lines: readonly string[];
  readonly roles: readonly Role[];
  /** For each edit: whether it selects anything here, and how many of the survey's samples it was applied to. */
  readonly matched: readonly boolean[];
  readonly samples: readonly number[];
}

export interface EditFindings extends Edit {
  /** The samples that it was applied to. An earlier edit may have selected some of them too. */
  readonly samples: number;
}

const rolesOf = (edit: Edit): readonly Role[] =>
  dropsSamples(edit) || edit.exclude === true ? [] : (edit.exclude ?? []);

/** Each edit's rows. An edit of roles selects nothing in a flight that has none of them. */
function select(
  edits: readonly Edit[],
  log: Flight,
  line: TextColumn | undefined,
  roles: readonly Role[],
): Int32Array[] {
  return edits.map((edit) => {
    const lacksRoles = rolesOf(edit).length > 0 && !rolesOf(edit).some((role) => roles.includes(role));
    return lacksRoles ? new Int32Array(0) : selectRows(edit, log, line);
  });
}

const rolesIn = (...logs: (Flight | undefined)[]): Role[] =>
  ROLES.filter((role) => logs.some((log) => log?.columns[role]));

function renamed(line: TextColumn, edits: readonly Edit[], selected: readonly Int32Array[]): TextColumn {
  if (!edits.some(({ rename }, k) => rename !== undefined && selected[k].length > 0)) return line;
  const labeller = new Labeller();
  for (const label of line.labels) labeller.codeOf(label);
  const codes = line.codes.slice();
  for (const [k, { rename }] of edits.entries())
    if (rename !== undefined) for (const row of selected[k]) codes[row] = labeller.codeOf(rename);
  return withUsedLabels({ codes, labels: labeller.labels });
}

/** The rows of a separate log that lie between the first and the last of each run of selected samples. */
function rowsDuring(sideLog: Flight, time: Float64Array, rows: ArrayLike<number>): number[] {
  const during: number[] = [];
  for (let first = 0, last = 0; first < rows.length; first = ++last) {
    while (rows[last + 1] === rows[last] + 1) last++;
    for (const row of rowsFrom(...rowsBetween(present(sideLog.time), time[rows[first]], time[rows[last]])))
      during.push(row);
  }
  return during;
}

/** Why an edit may have selected nothing. */
function hintFor(edit: Edit, met: readonly EditsMet[]): string {
  const distinct = (names: readonly string[]): string[] => [...new Set(names)];
  const flights = distinct(met.map(({ flight }) => flight));
  if (edit.flight !== undefined && !flights.includes(edit.flight))
    return `There is no such flight.${suggestion(edit.flight, flights)} The flights are ${listed(flights)}.`;
  const own = met.filter(({ flight }) => (edit.flight ?? flight) === flight);
  const lines = distinct(own.flatMap((flight) => flight.lines));
  if (edit.line !== undefined && !lines.includes(edit.line))
    return `There is no such line.${suggestion(edit.line, lines)} Edits select lines by the names that they had before any was renamed.`;
  const roles = distinct(own.flatMap((flight) => flight.roles));
  if (rolesOf(edit).length > 0 && !rolesOf(edit).some((role) => roles.includes(role)))
    return `The logs have only the roles ${listed(roles, 30)}.`;
  const { start, end } = spanOfTimes(own.flatMap(({ span }) => [span.start, span.end]));
  if (start > end) return "The logs have no times.";
  return `${edit.flight === undefined ? "The survey" : "The flight"} runs ${formatSpan(start, end)}; times are UTC unless they name a zone.`;
}

/** Drops and renames what the user's `[[edits]]` select. Every edit sees the lines under their first names. */
export const applyEdits: FlightStage<{ edits: readonly Edit[] }, EditsMet, { edits: readonly EditFindings[] }> = {
  name: "apply edits",
  settings: (kit) => ({ edits: kit.z.array(editSchema(kit)).default([]) }),

  // A flight may be dropped because it cannot even be navigated, so that is done first.
  setAside(log, { settings: { edits } }) {
    if (edits.length === 0) return {};
    const roles = rolesIn(log);
    const selected = select(edits, log, log.line, roles);
    return {
      reject: edits.flatMap((edit, k) => (dropsFlight(edit) ? [{ reason: reasonOf(edit), rows: selected[k] }] : [])),
      findings: {
        flight: log.name,
        span: spanOf(log),
        lines: log.line ? withUsedLabels(log.line).labels : [],
        roles,
        matched: selected.map((rows) => rows.length > 0),
        samples: selected.map((rows, k) => (dropsFlight(edits[k]) ? rows.length : 0)),
      },
    };
  },

  run({ log, line, sideLogs, track }, { settings: { edits }, memory }) {
    if (edits.length === 0) return { skipped: "there are no edits" };
    const { attitude } = sideLogs;
    const roles = rolesIn(log, attitude);
    const selected = select(edits, log, line, roles);
    const blank = edits.flatMap((edit, k) =>
      selected[k].length > 0 ? rolesOf(edit).map((role) => ({ reason: reasonOf(edit), role, rows: selected[k] })) : [],
    );
    const inAttitude = attitude && blank.map((one) => ({ ...one, rows: rowsDuring(attitude, track.time, one.rows) }));
    return {
      reject: edits.flatMap((edit, k) => (dropsSamples(edit) ? [{ reason: reasonOf(edit), rows: selected[k] }] : [])),
      blank,
      changes: {
        line: renamed(line, edits, selected),
        sideLogs: {
          ...sideLogs,
          attitude: attitude && { ...attitude, columns: withBlanks(attitude.columns, inAttitude ?? [], memory) },
        },
      },
      findings: {
        flight: log.name,
        span: spanOf(log),
        lines: line.labels,
        roles,
        matched: selected.map((rows) => rows.length > 0),
        samples: selected.map((rows) => rows.length),
      },
    };
  },

  summarize(met, { settings: { edits }, file, tableLines }) {
    const problems = edits.flatMap((edit, k) => {
      if (met.some(({ matched }) => matched[k])) return [];
      const cause = `edits[${k + 1}] (${describeSelection(edit)}) matches nothing. ${hintFor(edit, met)}`;
      return [new InputError(cause, { file, line: tableLines[`edits.${k}`] })];
    });
    if (problems.length > 0) throw joinProblems(problems);
    return { edits: edits.map((edit, k) => ({ ...edit, samples: sum(met.map(({ samples }) => samples[k])) })) };
  },
};
