import { concatenate, countPresent, difference, groupBy, mapColumns } from "../../data/columns.js";
import { InputError, present, quote } from "../../data/errors.js";
import { COMPONENTS, type VectorColumns } from "../../data/records.js";
import { asWarning, type Finding } from "../finding.js";
import type { CalibrationFlight } from "../flight.js";
import { expectedField } from "../ground/variation.js";
import type { Clock } from "../navigation/clock.js";
import { attitudeThrough, onAttitudeClock } from "../navigation/clock.js";
import type { PiecedFlight } from "../navigation/crossovers.js";
import { crossingsOf, differenceOf } from "../navigation/crossovers.js";
import { splitIntoLines } from "../navigation/lines.js";
import { cutIntoPieces, slicePiece } from "../navigation/pieces.js";
import { leastBy } from "../numerics/minimize.js";
import { interpolate, presentSeries } from "../numerics/series.js";
import { mean } from "../numerics/statistics.js";
import { compareManoeuvres } from "./agreement.js";
import type { Calibration, CalibrationFindings, FitSettings, FittedCalibration } from "./calibration.js";
import { clockSamples, fitClock } from "./clock-fit.js";
import { fitHeadingErrors } from "./heading.js";
import { channelValues } from "./logged-channels.js";
import { readingOf, totalFieldOf } from "./measured-field.js";
import { compensateScalar, fieldWithRates, TOLLES_LAWSON_TERMS } from "./tolles-lawson.js";
import type { TollesLawsonFit } from "./tolles-lawson-fit.js";
import { fitTollesLawson, type ScalarSegment } from "./tolles-lawson-fit.js";
import { compensateVector, type StrapdownSamples } from "./vector-compensation.js";
import { fitVectorModel, NotFollowing, type VectorFit } from "./vector-fit.js";
import type { CalibrationSegment } from "./vector-samples.js";
import { clockConvention, conventionOfCalibration } from "./wrong-convention.js";

/** The total field that was read, minus the one expected. */
function excessOf(flight: CalibrationFlight): Float64Array | undefined {
  const total = totalFieldOf(flight);
  return total && difference(total, expectedField(present(flight.reference), flight.departures).f);
}

/** The IGRF plus the site's known anomaly. */
function quietField({ reference }: CalibrationFlight, site: FitSettings["site_anomaly"] = {}): VectorColumns {
  const [x, y, z] = COMPONENTS.map((axis) => present(reference)[axis].map((value) => value + (site[axis] ?? 0)));
  return { x, y, z };
}

/** Degrees. Passes that cross more narrowly differ too little in heading. */
const LEAST_CROSSING = 30;

const strapdownSamples = ({ log, track, readings, attitude }: CalibrationFlight): StrapdownSamples => ({
  channels: channelValues(log),
  time: track.time,
  reading: present(readingOf(readings)),
  attitude: present(attitude),
});

function fromCloverleaf(segments: readonly CalibrationFlight[]): FittedCalibration {
  let lines = 0;
  const flights = segments.map((prepared): PiecedFlight => {
    const samples = { ...prepared.track, residuals: { f: present(excessOf(prepared)) } };
    const { codes, labels } = splitIntoLines(prepared.track, "");
    lines += labels.length;
    return {
      firstLine: lines - labels.length,
      pieces: cutIntoPieces(prepared.track, codes),
      load: (piece) => slicePiece(samples, piece),
    };
  });
  const pairs = crossingsOf(flights)
    .filter(({ angle }) => angle > LEAST_CROSSING)
    .map((crossover) => ({
      difference: differenceOf(crossover, "f"),
      courses: [crossover.passages[0].course, crossover.passages[1].course] as const,
    }));
  const heading = fitHeadingErrors(
    pairs.filter(({ difference, courses }) => !Number.isNaN(difference + courses[0] + courses[1])),
  );
  return { models: { heading: heading.table }, findings: { model: "heading", heading }, plots: {}, warnings: [] };
}

function vectorFindings({
  model: { covariance: _, ...model },
  misfit: _misfit,
  warnings: _warnings,
  ...findings
}: VectorFit): Calibration["findings"]["vector"] {
  return { ...findings, ...model };
}

/** Refuses flights that cannot be fitted together, or by the model that was asked for. */
function requireSuitable(segments: readonly CalibrationFlight[], model: FitSettings["model"]): void {
  const { system, readings } = segments[0];
  if (segments.some((segment) => segment.system !== system))
    throw new InputError("the calibration flights do not all have the same sensors.");
  if (system === "platform") throw new InputError("a stabilised platform is calibrated from calibration.swings.");
  if (system === "reduced") throw new InputError("the logs are already reduced, so there is nothing to calibrate.");
  const scalarModels = readings.bx ? ["tolles-lawson", "heading"] : ["heading"];
  const allowed = system === "strapdown" ? ["vector", "12-term", "tolles-lawson"] : scalarModels;
  if (model !== "auto" && !allowed.includes(model))
    throw new InputError(
      `the model "${model}" does not suit these sensors. Use "auto", or ${allowed.map((name) => `"${name}"`).join(" or ")}.`,
    );
}

/** `anomalies` are each segment's total field less the expected one, where the scalar sensor shows that. */
function withExpected(
  segments: readonly CalibrationFlight[],
  site: FitSettings["site_anomaly"],
  anomalies?: readonly Float64Array[],
): CalibrationSegment[] {
  return segments.map((segment, k) => {
    const { x, y, z } = expectedField(quietField(segment, site), segment.departures);
    const stretched = (column: Float64Array): Float64Array =>
      anomalies
        ? column.map((value, row) => value * (1 + anomalies[k][row] / Math.hypot(x[row], y[row], z[row])))
        : column;
    return { ...strapdownSamples(segment), expected: mapColumns({ x, y, z }, stretched) };
  });
}

function fitVectorSensor(
  segments: readonly CalibrationFlight[],
  { model, lag, eddy, site_anomaly: site }: FitSettings,
  anomalies?: readonly Float64Array[],
): VectorFit {
  return fitVectorModel(
    withExpected(segments, site, anomalies),
    model === "12-term"
      ? { lag: 0, eddy: false, siteKnown: true }
      : {
          lag,
          eddy,
          siteKnown: site?.x !== undefined,
          siteAlong: anomalies && site === undefined ? mean(concatenate(anomalies)) : undefined,
        },
  );
}

/** The scalar sensor must have read this share of the calibration to be of use to the fluxgate. */
const LEAST_COVER = 0.8;
/** Seconds across which its anomaly is interpolated. */
const LONGEST_GAP = 3;

/**
 * The scalar sensor measures the field's strength at the site, whatever the geology and the attitude. With the expected
 * field stretched to that strength, the equations along the field pin the fluxgate's gains and offsets.
 */
function fitPinned(segments: readonly CalibrationFlight[], settings: FitSettings): VectorFit {
  const first = fitVectorSensor(segments, settings);
  const isRead = ({ readings: { f }, log }: CalibrationFlight): boolean =>
    f !== undefined && countPresent(f) > LEAST_COVER * log.count;
  if (settings.model === "12-term" || !segments.every(isRead)) return first;
  const scalar = settings.tolles_lawson ? fitScalarSensor(segments, first, settings.band) : undefined;
  if (typeof scalar === "string") return first;
  const anomalies = segments.map((segment) => {
    const samples = strapdownSamples(segment);
    const raw = present(excessOf(segment));
    const directions = fieldWithRates(samples.time, compensateVector(samples, first.model).inAircraft);
    const own = scalar ? compensateScalar(raw, directions, scalar.model, samples.channels).f : raw;
    return interpolate(presentSeries(samples.time, own), samples.time, { maxGap: LONGEST_GAP, hold: LONGEST_GAP });
  });
  // A stated anomaly of the site already gives the mean.
  const level = settings.site_anomaly === undefined ? 0 : mean(concatenate(anomalies));
  const aboutLevel = anomalies.map((own) => own.map((value) => value - level));
  return { ...fitVectorSensor(segments, settings, aboutLevel), isPinned: true };
}

/** The fit, or the reason why there is none. The field's direction comes from the compensated fluxgate, if there is one. */
function fitScalarSensor(
  segments: readonly CalibrationFlight[],
  vector: VectorFit | undefined,
  band: FitSettings["band"],
): TollesLawsonFit | string | undefined {
  const scalarSegments = segments.flatMap((segment): ScalarSegment[] => {
    const excess = excessOf(segment);
    if (!excess) return [];
    const field = vector
      ? compensateVector(strapdownSamples(segment), vector.model).inAircraft
      : readingOf(segment.readings);
    return field
      ? [{ track: segment.track, excess, field, attitude: segment.attitude, channels: channelValues(segment.log) }]
      : [];
  });
  return scalarSegments.length > 0 ? fitTollesLawson(scalarSegments, band) : undefined;
}

function scalarFindings({ model, series: _series, ...scores }: TollesLawsonFit): CalibrationFindings["scalar"] {
  return {
    ...scores,
    channels: model.channels,
    coefficients: Object.fromEntries(TOLLES_LAWSON_TERMS.map((name, j) => [name, model.coefficients[j]])),
  };
}

function fitTogether(segments: readonly CalibrationFlight[], settings: FitSettings): FittedCalibration {
  requireSuitable(segments, settings.model);
  const { system, readings } = segments[0];
  if (!readings.bx || settings.model === "heading") {
    if (segments[0].log.channels.length > 0)
      throw new InputError("calibration.channels need a fluxgate, which gives the field's direction in the aircraft.");
    return fromCloverleaf(segments);
  }
  const vector = system === "strapdown" ? fitPinned(segments, settings) : undefined;
  const outcome = settings.tolles_lawson ? fitScalarSensor(segments, vector, settings.band) : undefined;
  const scalar = typeof outcome === "object" ? outcome : undefined;
  const vectorName = settings.model === "12-term" ? "12-term" : "vector";
  const scalarName = scalar ? "tolles-lawson" : "none";
  return {
    models: { ...(vector && { vector: vector.model }), ...(scalar && { scalar: scalar.model }) },
    findings: {
      model: vector ? vectorName : scalarName,
      vector: vector && vectorFindings(vector),
      scalar: scalar && scalarFindings(scalar),
    },
    plots: { vector: vector?.misfit, scalar: scalar?.series },
    warnings: [
      ...(vector?.warnings ?? []),
      ...segments[0].log.channels
        .filter(
          ({ name }) =>
            ![vector?.model, scalar?.model].some((model) => model?.channels?.some((term) => term.name === name)),
        )
        .map(
          ({ name }) =>
            `The calibration shows no field of the channel ${quote(name)}, so it is not used. It must vary during the manoeuvres.`,
        ),
      ...(typeof outcome === "string" ? [`The scalar sensor is not compensated: ${outcome}`] : []),
    ],
  };
}

/** Calibration flights have their own clocks too. Each one's attitude is moved to the clock of the longest. */
function onOneClock(segments: readonly CalibrationFlight[], settings: FitSettings): readonly CalibrationFlight[] {
  const longest = leastBy(segments, ({ log }) => -log.count);
  const isOther = ({ log }: CalibrationFlight): boolean => log.name !== longest.log.name;
  const findsLag = settings.lag === "auto" && settings.model !== "12-term";
  if (!findsLag || !segments.some(isOther) || segments.some(({ system }) => system !== "strapdown")) return segments;
  const { model } = fitVectorSensor(segments, settings);
  const clockOf = (segment: CalibrationFlight): Clock | undefined => {
    const fit = fitClock(clockSamples(strapdownSamples(segment), model));
    return typeof fit === "string" ? undefined : fit.clock;
  };
  const common = clockOf(longest);
  return segments.map((segment) => {
    const own = common && isOther(segment) ? clockOf(segment) : undefined;
    if (!common || !own || own.seconds === common.seconds) return segment;
    const { time, attitude } = strapdownSamples(segment);
    const at = onAttitudeClock(time, { ...own, seconds: own.seconds - common.seconds });
    return { ...segment, attitude: attitudeThrough(time, attitude)(at) };
  });
}

/** nT rms: a tenth of a degree of attitude. A fit that leaves less has no wrong sign in it. */
const FAIR_MISFIT = 80;

function fitAndCompare(given: readonly CalibrationFlight[], settings: FitSettings): FittedCalibration {
  const segments = onOneClock(given, settings);
  const pooled = fitTogether(segments, settings);
  const byFlight = [...groupBy(segments, ({ log }) => log.name)];
  if (byFlight.length < 2) return pooled;
  const apart = byFlight.flatMap(([flight, own]) => {
    try {
      return [{ flight, findings: fitTogether(own, settings).findings }];
    } catch (error) {
      // It may be flown on too few headings to stand alone.
      if (error instanceof InputError) return [];
      throw error;
    }
  });
  return { ...pooled, ...compareManoeuvres(pooled.findings, apart) };
}

/** Fits what the sensors allow to calibration flights: a vector model and Tolles-Lawson, or a heading error. */
export function calibrateFromManoeuvres(given: readonly CalibrationFlight[], settings: FitSettings): FittedCalibration {
  const segments = (): CalibrationSegment[] => withExpected(given, settings.site_anomaly);
  const otherConvention = (lag: number): Finding | undefined =>
    conventionOfCalibration(segments(), { from: given[0].convention, lag });
  try {
    const fitted = fitAndCompare(given, settings);
    const { vector } = fitted.findings;
    // Without pitch and roll, a turn of the field cannot be told from one of the fluxgate, and does no harm.
    const isSuspect = vector && (vector.siteAnomaly || vector.leftOutRms > FAIR_MISFIT);
    // With a sign reversed, the lag that fits best may be half a period of the manoeuvres.
    const wrong = isSuspect && (otherConvention(vector.lag) ?? otherConvention(0));
    return wrong ? { ...fitted, concerns: [wrong, ...(fitted.concerns ?? [])] } : fitted;
  } catch (error) {
    if (!(error instanceof NotFollowing)) throw error;
    const wrong = otherConvention(0);
    const hint = wrong ? asWarning(wrong) : clockConvention(segments());
    throw new InputError(hint ? `${error.reason} ${hint}` : error.reason);
  }
}
