import type { TextColumn } from "../../data/columns.js";
import { concatenate, hasValues, mapColumns, stackColumns, stackText } from "../../data/columns.js";
import { centreOf, dot, type Position, toUnitVector } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { stackKept } from "../../data/kept-columns.js";
import type { Averages } from "../../data/records.js";
import { COMPONENTS } from "../../data/records.js";
import type { LineMeasures } from "../line-measures.js";
import type { StoredSamples } from "../navigation/pieces.js";
import { leastBy } from "../numerics/minimize.js";
import { mean } from "../numerics/statistics.js";
import type { FlownPass } from "../specification/flown-pass.js";
import type { FlightAverages } from "./means.js";

/** What the survey stages need of a flight. */
export interface ReducedFlight {
  readonly name: string;
  /** The place of its set of logs among the survey's. */
  readonly set: number;
  readonly setName: string;
  /** The further sensor that these averages are of. The main one's flight has the same name. */
  readonly sensor?: string;
  /** Its sensor is not calibrated, and `calibration.from_lines` would do that. */
  readonly couldCalibrateFromLines?: boolean;
  /** `flights.lag` would not move it. */
  readonly hadLag?: boolean;
  readonly averages: FlightAverages;
  /** In the order of the lines' labels. */
  readonly lines: readonly LineMeasures[];
  /** The lines that the log calls ties. */
  readonly ties?: readonly string[];
  readonly stored: StoredSamples;
  /** With a plan or a specification. */
  readonly passes?: readonly FlownPass[];
}

/** All flights' averages in one table, with their lines numbered through the survey. */
export interface JoinedFlights {
  /** Without `values`, which follow from the residuals once those are levelled. */
  readonly averages: Averages;
  /** Each average's time or, without times, its row within its flight. */
  readonly along: Float64Array;
  /** Each average's line within the survey. */
  readonly lineNumber: Float64Array;
  readonly lines: readonly (LineMeasures & LineExtent)[];
  readonly flights: readonly (ReducedFlight & { readonly firstRow: number; readonly firstLine: number })[];
}

/**
 * A flight of residuals with no date has no reference field, and must not take that of the others away. It borrows the nearest
 * one's mean, which is good enough for the field's direction.
 */
function joinReferences(parts: readonly FlightAverages[]): Pick<Averages, "reference" | "undated"> {
  const dated = parts.filter(({ reference, count }) => reference && count > 0);
  if (dated.length === 0) return { reference: undefined };
  const centres = parts.every(({ reference }) => reference) ? [] : dated.map(centreOf);
  const references = parts.map((part) => {
    if (part.reference) return part.reference;
    const own = centreOf(part);
    const apart = ({ latitude, longitude }: Position): number =>
      -dot(toUnitVector(latitude, longitude), toUnitVector(own.latitude, own.longitude));
    const { reference } = dated[Math.max(0, centres.indexOf(leastBy(centres, apart)))];
    return mapColumns(present(reference), (column) => new Float64Array(part.count).fill(mean(column)));
  });
  const [x, y, z] = COMPONENTS.map((axis) => concatenate(references.map((reference) => reference[axis])));
  if (centres.length === 0) return { reference: { x, y, z } };
  const undated = concatenate(parts.map(({ reference, count }) => new Float64Array(count).fill(reference ? 0 : 1)));
  return { reference: { x, y, z }, undated };
}

export function joinFlights(reduced: readonly ReducedFlight[]): JoinedFlights {
  let rows = 0;
  let lines = 0;
  const flights = reduced.map((flight) => {
    [rows, lines] = [rows + flight.averages.count, lines + flight.lines.length];
    return { ...flight, firstRow: rows - flight.averages.count, firstLine: lines - flight.lines.length };
  });
  const parts = reduced.map(({ averages }) => averages);
  const counts = parts.map(({ count }) => count);
  const joined = (
    name: "time" | "latitude" | "longitude" | "altitude" | "samples" | "zSource" | "fSource" | "along",
  ): Float64Array => concatenate(parts.map((part) => part[name]));
  const residuals = stackColumns(
    parts.map((part) => part.residuals),
    counts,
  );
  return {
    averages: {
      count: rows,
      flight: {
        codes: concatenate(counts.map((count, k) => new Float64Array(count).fill(k))),
        labels: reduced.map(({ name }) => name),
      },
      line: stackText(
        parts.map(({ line }) => line),
        counts,
      ),
      time: joined("time"),
      latitude: joined("latitude"),
      longitude: joined("longitude"),
      altitude: joined("altitude"),
      samples: joined("samples"),
      values: {},
      residuals: Object.fromEntries(Object.entries(residuals).filter(([, column]) => hasValues(column))),
      errors: stackColumns(
        parts.map(({ errors }) => errors),
        counts,
      ),
      ...joinReferences(parts),
      zSource: joined("zSource"),
      fSource: joined("fSource"),
      kept: stackKept(
        parts.map(({ kept }) => kept),
        counts,
      ),
    },
    along: joined("along"),
    lineNumber: concatenate(
      flights.map(({ averages, firstLine }) =>
        firstLine === 0 ? averages.line.codes : averages.line.codes.map((code) => code + firstLine),
      ),
    ),
    lines: reduced.flatMap((flight) =>
      extentsOfLines(flight.averages.line, flight.averages.along).map((extent, code) => ({
        ...flight.lines[code],
        ...extent,
      })),
    ),
    flights,
  };
}

/** For each line, the main sensor's line that it was flown with: itself, unless it is a further sensor's. */
export function mainLines({ flights }: JoinedFlights): number[] {
  const lines = flights.flatMap(({ set, name, sensor, lines: own }) =>
    own.map(({ line }) => ({ sensor, key: JSON.stringify([set, name, line]) })),
  );
  const main = new Map(lines.flatMap(({ sensor, key }, k) => (sensor === undefined ? [[key, k]] : [])));
  return lines.map(({ sensor, key }, k) => (sensor === undefined ? k : (main.get(key) ?? k)));
}

/** How much of the survey a line holds, and where, in the measure of `Passage.along`. */
export interface LineExtent {
  readonly count: number;
  readonly centre: number;
  readonly halfSpan: number;
}

/** The extent of each line, in the order of the labels, for rows at these places along a flight. */
export function extentsOfLines({ codes, labels }: TextColumn, along: Float64Array): LineExtent[] {
  const [counts, sums, firsts, lasts] = Array.from({ length: 4 }, () => new Float64Array(labels.length));
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row];
    if (Number.isNaN(code)) continue;
    if (counts[code]++ === 0) firsts[code] = along[row];
    sums[code] += along[row] - firsts[code];
    lasts[code] = along[row];
  }
  return labels.map((_, code) => ({
    count: counts[code],
    centre: firsts[code] + sums[code] / Math.max(1, counts[code]),
    halfSpan: (lasts[code] - firsts[code]) / 2,
  }));
}
