import { columnOf, hasValues, knownOr, maskedBy, missingColumn, take } from "../../data/columns.js";
import { describeAt, plural, present } from "../../data/errors.js";
import type { PlainColumn } from "../../data/records.js";
import { FROM_FLUXGATE, FROM_LOG, FROM_PROTON, MAIN_ELEMENTS } from "../../data/records.js";
import { nameKey } from "../../data/table/table.js";
import { findUnit } from "../../data/units.js";
import { headingTermsOf } from "../aircraft/heading-terms.js";
import type { FlightState } from "../flight.js";
import { NO_TIMES } from "../flight.js";
import { stationVariances } from "../ground/network.js";
import type { Station } from "../ground/station.js";
import type { FlightStage } from "../stage.js";
import { meanAxes } from "./average-attitude.js";
import type { Averaged, FlightAverages } from "./means.js";
import { averageSamples } from "./means.js";
import { noiseOfLines, standardErrors } from "./standard-errors.js";

/** The reason for a sample that has no element, unless one of its readings was blanked for a better one. */
export const MISSING_VALUE: string = "missing value";

/** The sensor behind Z or F at each sample, or behind all of them. */
export function sourceOf({ sensors, system, readings }: FlightState, element: "z" | "f"): Float64Array | number {
  if (sensors) return element === "z" ? sensors.zSource : sensors.fSource;
  if (system === "reduced") return FROM_LOG;
  return readings.f ? FROM_PROTON : FROM_FLUXGATE;
}

/** The sensor behind most of each average's samples of an element. */
function mainSource(averaged: Averaged, values: Float64Array | undefined, source: Float64Array | number): Float64Array {
  if (!values) return missingColumn(averaged.count);
  if (typeof source === "number")
    return columnOf(averaged.count, (k) => (Number.isNaN(values[k]) ? Number.NaN : source));
  return maskedBy(
    averaged.meanOf(source).map((share) => (share > 0.5 ? FROM_FLUXGATE : FROM_PROTON)),
    values,
  );
}

const DIRECTION_NAMES = /head|hdg|yaw|course|cog|track|azim|bearing|(^|_)lon/i;

/** Numbers are averaged. Text, and angles, which may wrap, are those of the middle sample. */
function averageKept(columns: readonly PlainColumn[], averaged: Averaged): PlainColumn[] {
  return columns.map((column) => {
    const { name, kind, unit, values } = column;
    const isAngle = unit === undefined ? DIRECTION_NAMES.test(nameKey(name)) : findUnit("angle", unit) !== undefined;
    return {
      ...column,
      values: kind === "text" || isAngle ? take(values, averaged.middle) : averaged.meanOfAny(values),
    };
  });
}

function completeAverages(flight: FlightState, averaged: Averaged, stations: readonly Station[]): FlightAverages {
  const { log, line, readings, variation, variancesAt } = flight;
  const { count, track, middle, samples, residuals, reference } = averaged;
  const codes = count === log.count ? line.codes : take(line.codes, middle);
  const zSource = mainSource(averaged, residuals.z, sourceOf(flight, "z"));
  const fSource = mainSource(averaged, residuals.f, sourceOf(flight, "f"));
  const noise = noiseOfLines(present(flight.lines));
  const stated = MAIN_ELEMENTS.flatMap((element) => {
    const column = readings[`${element}_error`];
    return column ? [[element, averaged.meanOfAny(column)]] : [];
  });
  const errors = standardErrors(averaged, {
    variancesAt,
    station: variation ? stationVariances(stations, variation, middle, track.time) : {},
    // A turn takes the noise of the flight's first line.
    noiseAt: (k) => noise[knownOr(codes[k], 0)] ?? {},
    stated: Object.fromEntries(stated),
    hasScalar: readings.f !== undefined,
    samplesPerValue: flight.samplesPerValue,
    zSource,
    fSource,
  });
  return {
    count,
    ...track,
    along: log.time ? track.time : new Float64Array(middle),
    line: { codes, labels: line.labels },
    samples,
    residuals,
    reference,
    errors,
    hasStatedErrors: stated.length > 0,
    zSource,
    fSource,
    kept: averageKept(log.kept, averaged),
  };
}

export interface AverageSettings {
  readonly average: { readonly seconds: number; readonly most_held: number };
}

/** Averages the residuals over windows of time, and gives each average its standard errors. */
export const average: FlightStage<AverageSettings> = {
  name: "average",
  settings: ({ z, atLeastZero }) => ({
    average: z
      .strictObject({
        seconds: atLeastZero
          .max(86_400)
          .refine((seconds) => seconds === 0 || seconds >= 0.002, "must be 0, or at least 0.002")
          .default(30),
        most_held: z.number().int().min(100).default(1_200_000),
      })
      .prefault({}),
  }),

  run(flight, { settings, stations, calibration, memory, needsAxes, needsHeadingTerms }) {
    const { log, track, field, reference } = flight;
    const wanted = settings.average.seconds;
    const seconds = log.time ? wanted : 0;
    // Only the ends of the log's own lines cut a window.
    const line = hasValues(log.line?.codes) ? flight.line.codes : undefined;
    const averaged = averageSamples({ track, residuals: field, reference }, { seconds, line, memory });
    const doubts = [
      seconds !== wanted && "the log has no times, so every sample is kept. Set average.seconds = 0.",
      averaged.count === 0 && `flight ${log.name} gives no averages from its ${plural(log.count, "sample")}.`,
    ].filter((doubt) => doubt !== false);
    const whyNot = wanted === 0 ? "average.seconds is 0" : NO_TIMES;
    const { fluxgateFit, vector } = calibration?.findings ?? {};
    const calibrationScatter = fluxgateFit?.scatter ?? vector?.leftOutRms;
    const axes = flight.attitude && needsAxes ? meanAxes(flight.attitude, averaged.windows) : undefined;
    const headingTerms = needsHeadingTerms ? headingTermsOf(flight).map(averaged.meanOfAny) : undefined;
    return {
      skipped: seconds === 0 ? whyNot : undefined,
      changes: {
        averaged: {
          averages: { ...completeAverages(flight, averaged, stations), axes, headingTerms, calibrationScatter },
          windows: averaged.windows,
        },
      },
      reject: [
        { reason: MISSING_VALUE, rows: averaged.empty },
        { reason: "window under half full", rows: averaged.dropped },
      ],
      warnings: doubts.map((doubt) => describeAt(doubt, { file: log.file })),
    };
  },
};
