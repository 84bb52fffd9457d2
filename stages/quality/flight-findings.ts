import { rowsFrom } from "../../data/columns.js";
import type { Flight } from "../../data/records.js";
import type { Finding } from "../finding.js";
import { placeOfRows } from "../finding.js";
import type { FlightState } from "../flight.js";
import type { Screened } from "../screening.js";
import { findingOf } from "../screening.js";
import type { Edit } from "./edits.js";
import { dropsSamples, selectRows } from "./edits.js";

/** The findings for faults in a flight's own log or in a separate one, but for those that the user has already edited out. */
export function findingsFor(
  faults: readonly Screened[],
  log: Flight,
  flight: Pick<FlightState, "log" | "line">,
  edits: readonly Edit[],
): Finding[] {
  if (faults.length === 0) return [];
  const line = log === flight.log ? flight.line : undefined;
  const named = { ...log, name: flight.log.name };
  const edited = new Set(edits.filter(dropsSamples).flatMap((edit) => [...selectRows(edit, named, line)]));
  return faults
    .filter(({ first, end }) => !rowsFrom(first, end).every((row) => edited.has(row)))
    .map((fault) => findingOf(fault, placeOfRows(named, line, fault.first, fault.end - 1)));
}
