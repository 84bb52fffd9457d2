import type { TextColumn } from "../../data/columns.js";
import { extent } from "../../data/columns.js";
import type { Crs } from "../../data/crs/resolve.js";
import type { MapPoints } from "../../data/projection.js";
import { projectAll, projectionOf } from "../../data/projection.js";
import type { Averages, PlainColumn, Track } from "../../data/records.js";
import { ELEMENTS, MAIN_ELEMENTS, SOURCES } from "../../data/records.js";
import { nameKey, splitUnit } from "../../data/table/table.js";
import type { Channels } from "../../stages/averaging/channels.js";
import type { MapLayout } from "../../stages/gridding/layout.js";
import { described } from "./channels.js";
import type { OutColumn, OutTable } from "./columns.js";
import { elementColumnOf, numberColumn, textColumn, timeColumn } from "./columns.js";

/** The averages, and the samples at the full rate. */

function placeColumns({ time, latitude, longitude, altitude }: Track): OutColumn[] {
  return [
    timeColumn("time", time),
    numberColumn("latitude", latitude, 7, "degree"),
    numberColumn("longitude", longitude, 7, "degree"),
    numberColumn("altitude", altitude, 2, "m"),
  ];
}

/** In the unit of the map's system. */
export function mapColumnsOf({ east, north }: MapPoints, { metresPerUnit }: Crs): OutColumn[] {
  const column = (name: string, metres: Float64Array): OutColumn =>
    metresPerUnit === 1
      ? numberColumn(name, metres, 2, "m")
      : numberColumn(
          name,
          metres.map((value) => value / metresPerUnit),
          2,
        );
  return [column("easting", east), column("northing", north)];
}

/** Adds the kept columns. One whose name is taken gets "_input" added to it. */
function withKept(
  own: readonly OutColumn[],
  kept: readonly PlainColumn[],
  decimalsOf: (column: PlainColumn) => number | undefined,
): OutColumn[] {
  const columns = [...own];
  const keyOf = (name: string): string => nameKey(splitUnit(name).name);
  for (const column of kept) {
    let { name } = column;
    while (own.some((other) => other.name === keyOf(name)) || columns.some((other) => other.name === name))
      name += "_input";
    columns.push({ ...column, name, decimals: decimalsOf(column), description: "Kept from the logs" });
  }
  return columns;
}

/** A mean has more digits than mean anything, so it is cut to about ten figures, if nine decimals can hold those. */
function decimalsOfMeans({ values }: PlainColumn): number | undefined {
  const size = Math.max(...extent(values).map(Math.abs));
  return size >= 1e-3 && size < 1e9 ? Math.min(9, 9 - Math.floor(Math.log10(size))) : undefined;
}

/** What a survey with further sensors has for each row: whose it is, and F's change from the sensor before, in nT/m. */
export interface SensorColumns {
  readonly sensor: TextColumn;
  readonly gradient: Float64Array;
}

function sensorColumns(given: SensorColumns | undefined): OutColumn[] {
  return given ? [textColumn("sensor", given.sensor), numberColumn("f_gradient", given.gradient, 5, "nT/m")] : [];
}

export function averagesTable(
  averages: Averages,
  { points, crs }: Pick<MapLayout, "points" | "crs">,
  sensors?: SensorColumns,
): OutTable {
  const own = [
    textColumn("flight", averages.flight),
    textColumn("line", averages.line),
    ...placeColumns(averages),
    numberColumn("samples", averages.samples, 0),
    ...ELEMENTS.map((element) => elementColumnOf(element, element, averages.values[element])),
    ...ELEMENTS.map((element) => elementColumnOf(`${element}_residual`, element, averages.residuals[element])),
    textColumn("z_source", { codes: averages.zSource, labels: SOURCES }),
    textColumn("f_source", { codes: averages.fSource, labels: SOURCES }),
    ...MAIN_ELEMENTS.map((element) => elementColumnOf(`${element}_error`, element, averages.errors[element])),
    ...mapColumnsOf(points, crs),
    ...sensorColumns(sensors),
  ];
  const areMeans = averages.kept.length > 0 && averages.samples.some((count) => count > 1);
  return {
    rows: averages.count,
    crs,
    columns: withKept(described(own, crs), averages.kept, areMeans ? decimalsOfMeans : () => undefined),
  };
}

/** Every row that was read of one flight. */
export interface FlightSamples {
  readonly flight: string;
  readonly track: Track;
  readonly line: TextColumn;
  /** In the order of the columns. */
  readonly channels: Channels;
  readonly zSource: Float64Array;
  readonly fSource: Float64Array;
  readonly rejected: TextColumn;
  readonly sensors: SensorColumns | undefined;
  readonly kept: readonly PlainColumn[];
}

export function samplesTable(samples: FlightSamples, crs: Crs): OutTable {
  const { track, channels } = samples;
  const rows = track.time.length;
  const own = [
    textColumn("flight", { codes: new Float64Array(rows), labels: [samples.flight] }),
    textColumn("line", samples.line),
    ...placeColumns(track),
    ...mapColumnsOf(projectAll(projectionOf(crs), track), crs),
    ...Object.entries(channels).map(([name, values]) => numberColumn(name, values, 3, "nT")),
    ...(channels.z_raw ? [textColumn("z_source", { codes: samples.zSource, labels: SOURCES })] : []),
    ...(channels.f_raw ? [textColumn("f_source", { codes: samples.fSource, labels: SOURCES })] : []),
    textColumn("rejected", samples.rejected),
    ...sensorColumns(samples.sensors),
  ];
  return { rows, crs, columns: withKept(described(own, crs), samples.kept, () => undefined) };
}

const MOST_NAME_BYTES = 120;

/** A file's name for each flight, which any system can hold and no two share, even where case is not told apart. */
export function fileNamesFor(flights: readonly string[]): string[] {
  const taken = new Set<string>();
  return flights.map((flight) => {
    const letters = [...flight.normalize("NFC").replace(/[\p{C}/\\:*?"<>|]/gu, "_")];
    while (Buffer.byteLength(letters.join("")) > MOST_NAME_BYTES) letters.pop();
    // A leading dot would hide the file, and Windows keeps some names for devices.
    const safe = letters
      .join("")
      .replace(/^[. ]|[. ]$|^$/g, "_")
      .replace(/^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)/i, "$1_");
    let name = safe;
    for (let n = 2; taken.has(name.toLowerCase()); n++) name = `${safe}-${n}`;
    taken.add(name.toLowerCase());
    return name;
  });
}
