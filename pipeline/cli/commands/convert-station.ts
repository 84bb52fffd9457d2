import { extname } from "node:path";
import { hasValues } from "../../../data/columns.js";
import { describeAt, InputError } from "../../../data/errors.js";
import { type StationRecord, turnAxes } from "../../../data/formats/station.js";
import type { Table } from "../../../data/table/table.js";
import type { ByteWriter } from "../../../outputs/byte-writer.js";
import { writeIagaHeader, writeIagaRows } from "../../../outputs/tables/observatory.js";
import { decimate, isFaster } from "../../../stages/ground/decimate.js";
import { sampleInterval } from "../../../stages/numerics/series.js";

/** `vecmag convert` of a station's record. */

/** The seconds between the rows that an ending promises, and what IAGA-2002's header calls them once they are filtered. */
const RATES: ReadonlyMap<string, { readonly interval: number; readonly type: string }> = new Map([
  [".sec", { interval: 1, type: "filtered 1-second" }],
  [".min", { interval: 60, type: "filtered 1-minute (00:15-01:45)" }],
  [".hor", { interval: 3600, type: "1-hour (00-59)" }],
]);
export const IAGA_EXTENSIONS: readonly string[] = [...RATES.keys(), ".iaga"];

/** x, y, z, f; or h, e, z, f where the orientation is unknown. H and E that DECBAS ties to north are kept as well. */
export function stationColumns({ vector, azimuth, isHez, f, v }: StationRecord): [string, Float64Array | undefined][] {
  if (vector && azimuth === undefined)
    return [["h", vector.x], ["e", vector.y], ["z", vector.z], ["f", f], ...Object.entries(v ? { v } : {})];
  const { x, y, z } = vector ? turnAxes(vector, azimuth ?? 0) : { x: undefined, y: undefined, z: undefined };
  return Object.entries({ x, y, z, f, ...(isHez && { h: vector?.x, e: vector?.y }), ...(v && { v }) });
}

/** The record as IAGA-2002, at the rate that the name `output` promises. */
export function iagaFile(
  station: StationRecord,
  { header, comments, file }: Table,
  output: string,
  warnings: string[],
): { rows: number; write(writer: ByteWriter): void } {
  // V is written as it was read, since Z was only worked out from it.
  const reported = station.v
    ? Object.entries({ e: station.vector?.y, h: station.vector?.x, v: station.v, f: station.f })
    : stationColumns(station).slice(0, 4);
  const given = reported.flatMap(([, values]) => values ?? []);
  const [ending, interval] = [extname(output).toLowerCase(), sampleInterval(station.time)];
  const rate = RATES.get(ending);
  const isFiltered = rate !== undefined && isFaster(station.time, rate.interval);
  const { time, columns } = decimate({ time: station.time, columns: given }, rate?.interval ?? 0);
  if (isFiltered && !columns.some(hasValues))
    throw new InputError(
      `the record is too short or too broken for one value of ${ending}. Name the output .iaga to keep its rows.`,
      { file },
    );
  if (rate && interval > 1.5 * rate.interval)
    warnings.push(
      describeAt(`its rows are ${interval} s apart, which the ending ${ending} belies. .iaga suits any rate.`, {
        file: output,
      }),
    );
  const write = (writer: ByteWriter): void => {
    writeIagaHeader(writer, {
      info: station.info,
      reported: reported.map(([name]) => name.toUpperCase()).join(""),
      dataType: header?.get("data_type") ?? "variation",
      interval,
      intervalType: isFiltered ? rate.type : header?.get("data_interval_type"),
      published: header?.get("publication_date"),
      comments,
    });
    writeIagaRows(
      writer,
      time,
      reported.map(([, values]) => values && columns[given.indexOf(values)]),
    );
  };
  return { rows: time.length, write };
}
