import { extent, groupBy } from "../../data/columns.js";
import type { ReadLog } from "../../data/files.js";
import type { ReadFlight } from "../../data/flights.js";
import { spanOfTimes } from "../../data/flights.js";
import { flightNamesOf, readFlights, withDefaults } from "../../data/formats/flight-log.js";
import type { Memory } from "../../data/memory.js";
import type { TimeSpan } from "../../data/records.js";
import { timeOptionsOf } from "../../data/source.js";
import { readNamedColumns } from "../../data/table/named-columns.js";
import { openTables, peekTables } from "../../data/table/open.js";
import type { Table } from "../../data/table/table.js";
import { findColumn } from "../../data/table/table.js";
import type { Survey } from "../survey/survey.js";
import { recycling } from "./recycling.js";

/** Finding which files hold which flights. */

/** Files that must be read together, because a flight lies in several of them. Usually one file. */
export interface Batch {
  /** Its place among the survey's sets. */
  readonly set: number;
  readonly files: readonly string[];
  /** Undefined where they were not looked up: there is only one batch, or no window to find. */
  readonly flights: readonly string[] | undefined;
  readonly span: TimeSpan | undefined;
  /** Those of its flights' names that another set has too. */
  readonly sharedNames?: readonly string[];
}

/** Every file of the survey, with its set. */
export function filesOf({ sets }: Survey): { set: number; file: string }[] {
  return sets.flatMap(({ source }, set) => source.files.map((file) => ({ set, file })));
}

/** Finds the flights in a file and, if a calibration has windows, its times. Otherwise only the top of most files is read. */
export function catalogue(
  survey: Survey,
  { set, file }: { readonly set: number; readonly file: string },
): Promise<Batch> {
  const { source, calibration } = survey.sets[set];
  const withTimes = survey.calibrations[calibration].windows.length > 0;
  const name = source.columns.flight ?? "flight";
  const namesOf = (table: Table): string[] => [flightNamesOf(table, source).name];
  return recycling(async (memory) => {
    const isGiven = Object.hasOwn(survey.given.tables, file);
    const tops = await (isGiven ? openTables(file, source) : peekTables(file, source.encoding));
    if (!withTimes && tops.every((table) => findColumn(table, name) < 0))
      return { set, files: [file], flights: tops.flatMap((table) => namesOf(table)), span: undefined };
    const parts = (await openTables(file, { ...source, memory })).map((table) => {
      const time = { ...timeOptionsOf(withDefaults(table, source)), optional: true };
      const read = readNamedColumns(table, { numbers: {}, texts: { flight: { name, optional: true } }, time }, []);
      const flights = read.texts.flight?.labels.length ? read.texts.flight.labels : namesOf(table);
      return { flights, times: extent(read.time ?? []) };
    });
    const span = spanOfTimes(parts.flatMap(({ times }) => times).filter(Number.isFinite));
    return { set, files: [file], flights: parts.flatMap(({ flights }) => flights), span };
  });
}

/** Joins the entries that share a flight, keeping their order. */
function joinWithinSet(entries: readonly Batch[]): Batch[] {
  const group = entries.map((_, k) => k);
  const firstWith = new Map<string, number>();
  for (const [k, { flights = [] }] of entries.entries()) {
    for (const name of flights) {
      const own = group[k];
      const other = group[firstWith.get(name) ?? k];
      if (own !== other)
        for (const i of group.keys()) if (group[i] === own || group[i] === other) group[i] = Math.min(own, other);
      firstWith.set(name, k);
    }
  }
  return [...groupBy(entries.keys(), (k) => group[k]).values()].map((members) => {
    const parts = members.map((k) => entries[k]);
    const [start, end] = extent(parts.flatMap(({ span }) => (span ? [span.start, span.end] : [])));
    return {
      set: parts[0].set,
      files: parts.flatMap(({ files }) => files),
      flights: parts.flatMap(({ flights }) => flights ?? []),
      span: parts.every(({ span }) => span) ? { start, end } : undefined,
    };
  });
}

/** Makes batches of the files' entries. Flights of one name are one flight only within a set. */
export function joinBatches(entries: readonly Batch[]): Batch[] {
  const batches = [...groupBy(entries, ({ set }) => set).values()].flatMap(joinWithinSet);
  const uses = groupBy(
    batches.flatMap(({ flights = [] }) => [...new Set(flights)]),
    (name) => name,
  );
  return batches.map((batch) => ({
    ...batch,
    sharedNames: batch.flights?.filter((name) => uses.get(name)?.length !== 1),
  }));
}

/** `catalogueAll` may share the files among threads. */
export async function findBatches(
  survey: Survey,
  catalogueAll: (files: ReturnType<typeof filesOf>) => Promise<Batch[]>,
): Promise<Batch[]> {
  const files = filesOf(survey);
  if (files.length === 1) return [{ set: 0, files: [files[0].file], flights: undefined, span: undefined }];
  return joinBatches(await catalogueAll(files));
}

/** Reads a batch's flights. One whose name is also in another set takes its set's name as a prefix. */
export async function readBatch({ sets }: Survey, batch: Batch, log: ReadLog, memory?: Memory): Promise<ReadFlight[]> {
  const { name: prefix, source } = sets[batch.set];
  return (await readFlights(source, batch.files, log, memory)).map(({ flight, rejected }) => ({
    flight: batch.sharedNames?.includes(flight.name) ? { ...flight, name: `${prefix}-${flight.name}` } : flight,
    rejected,
  }));
}
