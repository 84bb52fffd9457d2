import { extent, groupBy, take } from "../../data/columns.js";
import type { ReadLog } from "../../data/files.js";
import type { ReadFlight } from "../../data/flights.js";
import { spanOfTimes } from "../../data/flights.js";
import { flightNamesOf, openLog, readFlights, withDefaults } from "../../data/formats/flight-log.js";
import type { FilePart } from "../../data/large/parts.js";
import type { Memory } from "../../data/memory.js";
import type { TimeSpan } from "../../data/records.js";
import { timeOptionsOf } from "../../data/source.js";
import { readNamedColumns } from "../../data/table/named-columns.js";
import { peekTables } from "../../data/table/open.js";
import type { Table } from "../../data/table/table.js";
import { findColumn } from "../../data/table/table.js";
import type { Survey } from "../survey/survey.js";
import { mainSets } from "../survey/survey.js";
import type { Attempt } from "./context.js";
import type { Splitting } from "./large-files.js";
import { splitLargeFile } from "./large-files.js";
import { recycling } from "./recycling.js";

/** Finding which files hold which flights. */

/** Files that must be read together, because a flight lies in several of them. Usually one file. */
export interface Batch {
  /** Its place among the survey's sets. */
  readonly set: number;
  readonly files: readonly (string | FilePart)[];
  /** It is some lines of a flight that is too long to read at once. The other lines are in other batches. */
  readonly isSlice?: boolean;
  /** Undefined where they were not looked up: there is only one batch, or no window to find. */
  readonly flights: readonly string[] | undefined;
  readonly span: TimeSpan | undefined;
  /** Those of its flights' names that another set has too. */
  readonly sharedNames?: readonly string[];
}

/** A file, or a part of a large one. */
export interface Entry {
  readonly set: number;
  readonly file: string | FilePart;
  readonly isSlice?: boolean;
}

/** Every file of the survey, with the large ones in parts. */
export async function entriesOf(
  survey: Survey,
  splitting: Splitting,
  attempt: Attempt = async (step) => step(),
): Promise<(Entry | undefined)[]> {
  const entries: (Entry | undefined)[] = [];
  for (const [set, { source }] of mainSets(survey).entries()) {
    for (const [k, file] of source.files.entries()) {
      const own = await attempt(async () => {
        const split = await splitLargeFile(file, source, `${set}-${k}`, splitting);
        return split?.parts.map((part) => ({ set, file: part, isSlice: split.byLines })) ?? [{ set, file }];
      });
      entries.push(...(own ?? [undefined]));
    }
  }
  return entries;
}

/** It leaves out the entry, since a thread would send back a copy of a large file's whole index with each. */
type Contents = Pick<Batch, "flights" | "span">;

export function batchOf({ set, file, isSlice }: Entry, contents: Contents): Batch {
  return { set, files: [file], isSlice, ...contents };
}

/** Finds the flights in a file and, if a calibration has windows, its times. Otherwise only the top of most files is read. */
export function catalogue(survey: Survey, { set, file, isSlice }: Entry): Promise<Contents> {
  const { source, calibration } = survey.sets[set];
  const withTimes = survey.calibrations[calibration].windows.length > 0;
  const name = source.columns.flight ?? "flight";
  const namesOf = (table: Table): string[] => [flightNamesOf(table, source).name];
  return recycling(async (memory) => {
    if (typeof file !== "string" && !withTimes)
      return { flights: isSlice ? [flightNamesOf(file.text, source).name] : file.keys, span: undefined };
    const isGiven = typeof file !== "string" || Object.hasOwn(survey.given.tables, file);
    const tops = withTimes ? [] : await (isGiven ? openLog(file, source) : peekTables(file, source.encoding));
    if (!withTimes && tops.every((table) => findColumn(table, name) < 0))
      return { flights: tops.flatMap((table) => namesOf(table)), span: undefined };
    const parts = (await openLog(file, { ...source, memory })).map((table) => {
      const time = { ...timeOptionsOf(withDefaults(table, source)), optional: true };
      const read = readNamedColumns(table, { numbers: {}, texts: { flight: { name, optional: true } }, time }, []);
      const named = typeof file === "string" || isSlice ? read.texts.flight?.labels : file.keys;
      const own = read.time && table.ownRows ? take(read.time, table.ownRows(read.lines)) : read.time;
      return { flights: named?.length ? named : namesOf(table), times: extent(own ?? []) };
    });
    const span = spanOfTimes(parts.flatMap(({ times }) => times).filter(Number.isFinite));
    return { flights: parts.flatMap(({ flights }) => flights), span };
  });
}

/** Joins the entries that share a flight, keeping their order. */
function joinWithinSet(entries: readonly Batch[]): Batch[] {
  const group = entries.map((_, k) => k);
  const firstWith = new Map<string, number>();
  for (const [k, { flights = [], isSlice }] of entries.entries()) {
    for (const name of isSlice ? [] : flights) {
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
      isSlice: parts[0].isSlice,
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
    [...groupBy(batches, ({ set }) => set).values()].flatMap((own) => [
      ...new Set(own.flatMap(({ flights = [] }) => flights)),
    ]),
    (name) => name,
  );
  return batches.map((batch) => ({
    ...batch,
    sharedNames: batch.flights?.filter((name) => uses.get(name)?.length !== 1),
  }));
}

/** The batches, and the same again for each further sensor. */
export function forEverySensor({ sets }: Survey, batches: readonly Batch[]): Batch[] {
  return sets.flatMap(({ main }, set) =>
    batches.filter((batch) => batch.set === main).map((batch) => ({ ...batch, set })),
  );
}

export async function findBatches(survey: Survey, splitting: Splitting): Promise<Batch[]> {
  const entries = (await entriesOf(survey, splitting)).filter((entry) => entry !== undefined);
  if (entries.length === 1)
    return forEverySensor(survey, [{ set: 0, files: [entries[0].file], flights: undefined, span: undefined }]);
  const contents = await splitting.pool.callEach(catalogue, survey, entries);
  return forEverySensor(survey, joinBatches(entries.map((entry, k) => batchOf(entry, contents[k]))));
}

/** Reads a batch's flights. One whose name is also in another set takes its set's name as a prefix. */
export async function readBatch({ sets }: Survey, batch: Batch, log: ReadLog, memory?: Memory): Promise<ReadFlight[]> {
  const { name: prefix, source } = sets[batch.set];
  return (await readFlights(source, batch.files, log, memory)).map(({ flight, rejected }) => ({
    flight: batch.sharedNames?.includes(flight.name) ? { ...flight, name: `${prefix}-${flight.name}` } : flight,
    rejected,
  }));
}
