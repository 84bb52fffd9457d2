import { join } from "node:path";
import type { TextColumn } from "../../data/columns.js";
import { columnOf, Labeller, maskedBy, missingColumn, rowsFrom, scatter } from "../../data/columns.js";
import type { Crs } from "../../data/crs/resolve.js";
import { present } from "../../data/errors.js";
import type { Flight, PlainColumn } from "../../data/records.js";
import type { Scratch } from "../../data/scratch.js";
import { readScratch, removeScratch, writeScratch } from "../../data/scratch.js";
import type { OutTable } from "../../outputs/tables/columns.js";
import type { FlightSamples } from "../../outputs/tables/survey-tables.js";
import { samplesTable } from "../../outputs/tables/survey-tables.js";
import { writeTable } from "../../outputs/tables/write-table.js";
import { sourceOf } from "../../stages/averaging/average.js";
import type { AverageCorrection, ChannelNames, Snapshot } from "../../stages/averaging/channels.js";
import { channelsOf, completeChannels, rawOfLog } from "../../stages/averaging/channels.js";
import type { FlightAverages } from "../../stages/averaging/means.js";
import { measuredGradient, sensorColumn } from "../../stages/averaging/sensor-pairs.js";
import { windowsAt } from "../../stages/averaging/windows.js";
import type { FlightState } from "../../stages/flight.js";
import type { FlightRunner, Placing } from "./flight-runner.js";

/**
 * The full-rate output. A flight's channels are put aside as soon as it is reduced, and written once the survey stages
 * have added theirs, so only one flight's are in memory on each thread.
 */

/** A flight's columns, one after another, each with a row for every row that was read. */
export interface ShelvedSamples {
  readonly flight: string;
  readonly sensor: string | undefined;
  readonly rows: number;
  readonly scratch: Scratch;
  /** Where each column begins, by its name. */
  readonly offsets: Readonly<Record<string, number>>;
  /** The channels between `raw` and `residual`. */
  readonly channels: readonly string[];
  readonly lines: readonly string[];
  readonly reasons: readonly string[];
  readonly kept: readonly Omit<PlainColumn, "values">[];
}

/** Each row's place and line: as logged, or as the stages last had them. */
function placeRows(
  log: Flight,
  placings: readonly Placing[],
): { places: Record<string, Float64Array>; lines: string[] } {
  const labeller = new Labeller();
  const recoded = ({ codes, labels }: TextColumn): Float64Array => {
    const own = labels.map((label) => labeller.codeOf(label));
    return codes.map((code) => own[code] ?? Number.NaN);
  };
  const asLogged = (column: Float64Array | undefined): Float64Array => column?.slice() ?? missingColumn(log.count);
  const places = {
    time: asLogged(log.time),
    latitude: asLogged(log.columns.latitude),
    longitude: asLogged(log.columns.longitude),
    altitude: asLogged(log.columns.altitude),
    line: asLogged(log.line && recoded(log.line)),
  };
  for (const { origin, track, line } of placings) {
    for (const name of ["latitude", "longitude", "altitude"] as const) scatter(places[name], track[name], origin);
    scatter(places.line, recoded(line), origin);
  }
  return { places, lines: labeller.labels };
}

/** What the stages made of the rows that stayed in play. */
function resultsOf(
  flight: FlightState,
  snapshots: readonly Snapshot[],
): { columns: Record<string, Float64Array>; names: string[] } {
  const { count } = flight.log;
  const { channels, names } = channelsOf(flight, snapshots);
  const { windows } = present(flight.averaged);
  const source = (element: "z" | "f"): Float64Array => {
    const given = sourceOf(flight, element);
    return typeof given === "number" ? new Float64Array(count).fill(given) : given;
  };
  const window = windowsAt(windows, rowsFrom(0, count));
  const along = flight.log.time ?? columnOf(count, (row) => row);
  return { columns: { ...channels, zSource: source("z"), fSource: source("f"), window, along }, names };
}

export function shelveSamples(
  file: string | undefined,
  runner: FlightRunner,
  flight: FlightState | undefined,
): ShelvedSamples {
  const { flight: log } = runner.read;
  const { origin } = runner.ledger;
  const { places, lines } = placeRows(log, [...runner.placings, ...(flight ? [{ ...flight, origin }] : [])]);
  const results = flight && resultsOf(flight, runner.snapshots);
  const raw = rawOfLog(log, flight);
  const rejected = runner.ledger.column();
  const offsets: Record<string, number> = {};
  const scratch = writeScratch(file, (append) => {
    const kept = Object.fromEntries(log.kept.map(({ values }, k) => [`kept ${k}`, values]));
    for (const [name, column] of Object.entries({ ...places, ...kept, rejected: rejected.codes }))
      offsets[name] = append(column);
    for (const name of new Set([...Object.keys(results?.columns ?? {}), ...Object.keys(raw)])) {
      const whole = raw[name]?.slice() ?? missingColumn(log.count);
      offsets[name] = append(results?.columns[name] ? scatter(whole, results.columns[name], origin) : whole);
    }
  });
  const kept = log.kept.map(({ values: _values, ...column }) => column);
  return {
    flight: log.name,
    sensor: log.sensor,
    rows: log.count,
    scratch,
    offsets,
    channels: results?.names ?? [],
    lines,
    reasons: rejected.labels,
    kept,
  };
}

/** What all flights' samples share, so that their files have the same columns. */
export interface SamplesLayout extends ChannelNames {
  readonly crs: Crs;
  /** The folder to write into, and the endings of the formats. Without a folder, the tables are returned. */
  readonly folder: string | undefined;
  readonly endings: readonly string[];
  readonly hasSensors: boolean;
}

export interface SamplesOrder {
  readonly shelved: ShelvedSamples;
  readonly fileName: string;
  /** The names of its tie lines. */
  readonly ties: readonly string[];
  /** The survey stages' corrections of its averages. */
  readonly corrections: readonly AverageCorrection[];
  readonly averages: Pick<FlightAverages, "along" | "line"> | undefined;
  /** For a further sensor: the same flight of the sensor that its gradient is measured from. */
  readonly partner?: SamplesOrder;
}

function completeSamples(
  layout: SamplesLayout,
  { shelved, corrections, averages }: SamplesOrder,
): Omit<FlightSamples, "sensors"> {
  const { flight, rows, scratch, offsets } = shelved;
  const stored = (name: string): Float64Array | undefined =>
    Object.hasOwn(offsets, name) ? readScratch(scratch, offsets[name], new Float64Array(rows)) : undefined;
  const column = (name: string): Float64Array => stored(name) ?? missingColumn(rows);
  const rejected = { codes: column("rejected"), labels: shelved.reasons };
  const places = { window: column("window"), along: column("along") };
  const channels = completeChannels(stored, layout, { rejected: rejected.codes, places, averages, corrections });
  const sourceWhere = (name: string, residual: Float64Array | undefined): Float64Array =>
    maskedBy(column(name), residual ?? []);
  return {
    flight,
    track: {
      time: column("time"),
      latitude: column("latitude"),
      longitude: column("longitude"),
      altitude: column("altitude"),
    },
    line: { codes: column("line"), labels: shelved.lines },
    channels,
    zSource: sourceWhere("zSource", channels.z_residual),
    fSource: sourceWhere("fSource", channels.f_residual),
    rejected,
    kept: shelved.kept.map((kept, k) => ({ ...kept, values: column(`kept ${k}`) })),
  };
}

/** Two sensors of one log have the same rows. */
function gradientOf(
  layout: SamplesLayout,
  own: Omit<FlightSamples, "sensors">,
  { shelved, partner }: SamplesOrder,
): Float64Array {
  if (partner?.shelved.rows !== shelved.rows) return missingColumn(shelved.rows);
  const [to, from] = [own, completeSamples(layout, partner)].map(({ track, channels }) => ({
    ...track,
    f: channels.f_residual,
  }));
  return measuredGradient(to, from, rowsFrom(0, shelved.rows));
}

/** Completes one flight's samples. If it writes them, the table that it returns has no rows. */
export async function deliverSamples(layout: SamplesLayout, order: SamplesOrder): Promise<OutTable> {
  const { shelved, fileName } = order;
  const samples = completeSamples(layout, order);
  const sensors = layout.hasSensors
    ? { sensor: sensorColumn(shelved.sensor, shelved.rows), gradient: gradientOf(layout, samples, order) }
    : undefined;
  // Another sensor may still need them.
  if (!layout.hasSensors) removeScratch(shelved.scratch);
  const table = { ...samplesTable({ ...samples, sensors }, layout.crs), ties: order.ties };
  if (layout.folder === undefined) return table;
  for (const ending of layout.endings) await writeTable(join(layout.folder, "samples", `${fileName}${ending}`), table);
  return {
    ...table,
    rows: 0,
    columns: table.columns.map((column) => ({ ...column, values: undefined, labels: undefined })),
  };
}
