import type { TextColumn } from "../../data/columns.js";
import { groupBy, hasValues, Labeller, labelAt, rowsFrom, withUsedLabels } from "../../data/columns.js";
import { InputError, joinProblems, listed, present, suggestion } from "../../data/errors.js";
import { spanOf, spanOfTimes } from "../../data/flights.js";
import type { Flight, Role, TimeSpan } from "../../data/records.js";
import { ROLES } from "../../data/records.js";
import { formatSpan, formatTime } from "../../data/time.js";
import type { FindingPlace } from "../finding.js";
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

/** The elements from which a reduced log's horizontal field is taken, the first pair that it has. */
const HORIZONTAL = [
  ["x", "y"],
  ["d", "h"],
];

/** Those of a log's roles that hold what some roles name. A log may give an element or its residual, and D and H or X and Y. */
function heldAs(named: readonly Role[], roles: readonly Role[]): Role[] {
  const elementOf = (role: Role): string => role.replace("_residual", "");
  const isReduced = roles.some((role) => /^([dx]|._residual)$/.test(role));
  const held = roles.map(elementOf);
  const pair = (isReduced && HORIZONTAL.find((own) => own.every((element) => held.includes(element)))) || [];
  const wanted = named.map(elementOf).flatMap((element) => {
    const isDerived = HORIZONTAL.flat().includes(element) && !pair.includes(element);
    return isDerived ? [element, ...pair] : [element];
  });
  return roles.filter((role) => wanted.includes(elementOf(role)));
}

/** Each edit's rows. An edit of roles selects nothing in a flight that has none of them. */
function select(
  edits: readonly Edit[],
  log: Flight,
  line: TextColumn | undefined,
  roles: readonly Role[],
): Int32Array[] {
  return edits.map((edit) => {
    const lacksRoles = rolesOf(edit).length > 0 && heldAs(rolesOf(edit), roles).length === 0;
    return lacksRoles ? new Int32Array(0) : selectRows(edit, log, line);
  });
}

const rolesIn = (...logs: (Flight | undefined)[]): Role[] =>
  ROLES.filter((role) => logs.some((log) => (log?.isCorrected ? hasValues(log.columns[role]) : log?.columns[role])));

function renamed(line: TextColumn, edits: readonly Edit[], selected: readonly Int32Array[]): TextColumn {
  if (!edits.some(({ rename }, k) => rename !== undefined && selected[k].length > 0)) return line;
  const labeller = new Labeller();
  for (const label of line.labels) labeller.codeOf(label);
  const codes = line.codes.slice();
  for (const [k, { rename }] of edits.entries())
    if (rename !== undefined) for (const row of selected[k]) codes[row] = labeller.codeOf(rename);
  return withUsedLabels({ codes, labels: labeller.labels });
}

/**
 * Edits see lines under their first names. So a line that renaming has made or changed is selected by the first names of the
 * lines that it holds whole, and by the times of its other parts.
 */
function selectionsOf(before: TextColumn, after: TextColumn, time: Float64Array): Map<string, FindingPlace[]> {
  const parts: { name: string; now: string; first: number; last: number }[] = [];
  for (let row = 0; before !== after && row < time.length; row++) {
    const [name, now, part] = [labelAt(before, row), labelAt(after, row), parts.at(-1)];
    if (part?.name === name && part.now === now) part.last = row;
    else parts.push({ name, now, first: row, last: row });
  }
  const byName = groupBy(parts, ({ name }) => name);
  const isWhole = (name: string): boolean => name !== "" && new Set(byName.get(name)?.map(({ now }) => now)).size === 1;
  const changed = [...groupBy(parts, ({ now }) => now)].filter(
    ([now, own]) => now !== "" && own.some(({ name }) => name !== now || !isWhole(name)),
  );
  return new Map(
    changed.map(([now, own]) => [
      now,
      [
        ...[...new Set(own.map(({ name }) => name))].filter(isWhole).map((line) => ({ line })),
        ...own
          .filter(({ name }) => !isWhole(name))
          .map(({ first, last }) => ({ start: formatTime(time[first]), end: formatTime(time[last]) })),
      ],
    ]),
  );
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
      selected[k].length > 0
        ? heldAs(rolesOf(edit), roles).map((role) => ({ reason: reasonOf(edit), role, rows: selected[k] }))
        : [],
    );
    const named = renamed(line, edits, selected);
    const inAttitude = attitude && blank.map((one) => ({ ...one, rows: rowsDuring(attitude, track.time, one.rows) }));
    return {
      reject: edits.flatMap((edit, k) => (dropsSamples(edit) ? [{ reason: reasonOf(edit), rows: selected[k] }] : [])),
      blank,
      changes: {
        line: named,
        editedLines: selectionsOf(line, named, track.time),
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
