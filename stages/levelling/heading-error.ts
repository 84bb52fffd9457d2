import { concatenate, difference, missingColumn, rowsWhere, spreadRows, take } from "../../data/columns.js";
import { centreOf, onTangentPlane } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import type { FittedCalibration } from "../aircraft/calibration.js";
import { NO_CALIBRATION } from "../aircraft/calibration.js";
import { modelOfTerms } from "../aircraft/heading-terms.js";
import { TOLLES_LAWSON_TERMS } from "../aircraft/tolles-lawson.js";
import type { JoinedFlights } from "../averaging/join.js";
import { cannotAct } from "../finding.js";
import { surveyGeometry } from "../gridding/survey-geometry.js";
import { LeastSquares, propagate } from "../numerics/least-squares.js";
import { leastBy } from "../numerics/minimize.js";
import { mean, rms, SAMPLE_ROWS } from "../numerics/statistics.js";
import type { ConstantEquations } from "../potential/constants.js";
import { constantEquations, flownAt, priorTrials, solveConstants } from "../potential/constants.js";
import { FEWEST_SITES } from "../potential/estimate.js";
import { EVIDENCE } from "../potential/evidence.js";
import type { Flown } from "../potential/sites.js";
import { flownOf } from "../potential/sites.js";
import type { Sharing } from "../sharing.js";

/**
 * A sensor's heading error, from the survey itself. A swing on the rope and the to and fro of the lines change its terms
 * quickly, and the geology does not. So they are fitted together with the potential, as constants.
 */

/** The averages that are fitted. More would hardly improve eight constants. */
export const MOST_FITTED: number = 20_000;
/** Each round finds the potential's covariance from what the last one left. */
const ROUNDS = 3;
/** The prior's variances that are tried, in units of what the data resolve best: steps of √10. */
const SIZES: readonly number[] = Array.from({ length: 29 }, (_, k) => 10 ** (k / 2));

export function notFromLines(reason: string): FittedCalibration {
  return { ...NO_CALIBRATION, warnings: [cannotAct("calibration.from_lines", reason)] };
}

/** A first fit, to second differences along the flights. Little of the geology is left in those. */
function fromDifferences(values: Float64Array, terms: readonly Float64Array[], flight: Float64Array): number[] {
  const system = new LeastSquares(terms.length);
  for (let k = 1; k + 1 < values.length; k++) {
    const bend = (column: Float64Array): number => column[k - 1] - 2 * column[k] + column[k + 1];
    if (flight[k - 1] === flight[k + 1]) system.add(terms.map(bend), bend(values));
  }
  return system.solve().coefficients;
}

/** The equations of both halves' constants, as those of one set for the whole survey. */
function pooledHalves({ normal, right }: ConstantEquations): ConstantEquations {
  const count = right.length / 2;
  const folded = (row: readonly number[]): number[] => row.slice(count).map((value, j) => row[j] + value);
  const rows = normal.map(folded);
  return { normal: rows.slice(count).map((row, i) => row.map((value, j) => rows[i][j] + value)), right: folded(right) };
}

function unmerged(survey: JoinedFlights, rows: Int32Array, values: Float64Array): Flown | undefined {
  const { averages } = survey;
  const { spacing, coversArea } = surveyGeometry(onTangentPlane(averages, centreOf(averages)), averages);
  // Sites are neither merged nor sharpened, since the terms change faster than the field does.
  const flown = flownAt(flownOf(survey, { spacing, step: Number.POSITIVE_INFINITY }), rows, values, true);
  return coversArea ? { ...flown, averages: { ...flown.averages, samples: values.map(() => 1) } } : undefined;
}

/** `survey` holds short averages of an uncalibrated sensor, with their heading terms. */
export async function fitToLines(survey: JoinedFlights, threads: Sharing): Promise<FittedCalibration> {
  const given = survey.flights.map(({ averages }) => present(averages.headingTerms));
  if (given.some((own) => own.length !== given[0].length))
    return notFromLines("only some of the flights have a compass");
  const whole = given[0].map((_, j) => concatenate(given.map((own) => own[j])));
  const total = survey.averages.residuals.f ?? missingColumn(survey.averages.count);
  const rows = rowsWhere(total.length, (row) =>
    [total, ...whole].every((column) => !Number.isNaN(column[row])),
  ).subarray(0, MOST_FITTED);
  const values = take(total, rows);
  const flown = rows.length >= FEWEST_SITES ? unmerged(survey, rows, values) : undefined;
  if (!flown) return notFromLines("it needs lines that cover an area");

  const level = whole.map((column) => mean(take(column, rows)));
  const terms = whole.map((column, j) => take(column, rows).map((value) => value - level[j]));
  const effectOf = (coefficients: readonly number[]): number =>
    rms(
      terms.reduce<Float64Array>(
        (effect, term, j) => difference(effect, term, -coefficients[j]),
        new Float64Array(rows.length),
      ),
    );
  const inHalves = [0, 1].flatMap((half) =>
    terms.map((term) => term.map((value, k) => (Number(2 * k >= rows.length) === half ? value : 0))),
  );
  let coefficients = fromDifferences(values, terms, flown.averages.flight.codes);
  for (let round = 1; ; round++) {
    const apart = await constantEquations(
      flown,
      inHalves,
      { start: [...coefficients, ...coefficients], drifts: true },
      threads,
    );
    const pooled = pooledHalves(apart);
    const { best, gainOf } = priorTrials(pooled);
    const variance = leastBy(
      SIZES.map((size) => size / best),
      (trial) => -gainOf(trial),
    );
    const fit = solveConstants(pooled, variance);
    coefficients = fit.values;
    if (round < ROUNDS) continue;

    // Each half is a test of the other, and their disagreement is the error of the whole.
    const ofHalves = solveConstants(apart, variance).values;
    const halves = effectOf(terms.map((_, j) => ofHalves[j] - ofHalves[terms.length + j])) / 2;
    const size = effectOf(coefficients);
    if (!(gainOf(variance) > EVIDENCE && size > 2 * halves))
      return notFromLines("the lines show no heading error that both halves of the survey agree on");
    const expected = mean(
      Array.from(spreadRows(rows.length, SAMPLE_ROWS), (k) =>
        propagate(
          fit.covariance,
          terms.map((term) => term[k]),
        ),
      ),
    );
    const covariance = fit.covariance.map((row) => row.map((value) => value * Math.max(1, halves ** 2 / expected)));
    const models = modelOfTerms({ coefficients, level, covariance });
    const named = models.scalar && Object.fromEntries(coefficients.map((value, j) => [TOLLES_LAWSON_TERMS[j], value]));
    return {
      models,
      findings: {
        model: "from-lines",
        heading: models.heading && { table: models.heading },
        fromLines: { averages: rows.length, rms: size, halves, coefficients: named },
      },
      plots: {},
      warnings: [],
    };
  }
}
