import { difference, hasValues, knownOr, mapColumns, take } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ByElement, ElementColumns } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { minimize } from "../numerics/minimize.js";
import { mean, meanAbsolute, rms } from "../numerics/statistics.js";
import { lowestHeight } from "../potential/layers.js";
import type { Working } from "../potential/solve.js";
import { allInOrder } from "../survey.js";
import type { Potential } from "./by-potential.js";
import { fieldWithErrors } from "./by-potential.js";
import type { GridInput } from "./methods.js";
import { errorsAt, scoredRows, testRows, withoutRows } from "./methods.js";

/** The potential's cross-validation, which scores it and tests its stated errors. */

export interface PotentialScore {
  /** The rms misses on the lines left out. */
  readonly misses: ByElement<number>;
  /** The factor for what the gaps hide, at least 1, that those call for. */
  readonly widening: number;
}

const MEAN_ABSOLUTE_OF_NORMAL = Math.sqrt(2 / Math.PI);
/**
 * The greatest factor, beyond which the model says nothing of the gaps, and the step in which it is found. The test has a few
 * lines only, and gaps twice as wide as the grid's. So in the factor's logarithm it counts twice, and the model once.
 */
const WIDENING = { most: 30, step: 0.01, weight: 2 / 3 };

/**
 * The size of some misses in their standard errors. Their rms is that of the one sharpest anomaly that the lines happen to
 * cross, and their mean absolute value ignores it. So the geometric mean of the two is taken.
 */
function sizeOf(misses: Float64Array, errors: Float64Array): number {
  const scores = misses.map((miss, k) => miss / errors[k]);
  return Math.sqrt((rms(scores) * meanAbsolute(scores)) / MEAN_ABSOLUTE_OF_NORMAL);
}

/** The lines that are left out tell nothing of the field. They have had a say only in its covariance. `stated` are their own errors. */
export async function potentialLeftOut(
  potentials: readonly Potential[],
  input: GridInput,
  stated: ElementColumns,
  working: Working,
): Promise<PotentialScore> {
  const marked = testRows(input.layout);
  const rows = scoredRows(marked);
  const pick = (column: Float64Array): Float64Array => take(column, rows);
  const { latitude, longitude, altitude, reference } = input.averages;
  const measured = mapColumns(input.averages.residuals, pick);
  const parts = potentials.map(async (potential) => {
    const { unseen, follows } = potential;
    const { flown, model } = unseen;
    const residuals = mapColumns(flown.averages.residuals, (column) => withoutRows(column, marked));
    if (!Object.values(residuals).some(hasValues)) return { values: {}, widening: 1 };
    const places = {
      ...mapColumns({ latitude, longitude }, pick),
      altitude: pick(altitude).map((height) => Math.max(lowestHeight(model), knownOr(height, 0))),
      reference: reference && mapColumns(reference, pick),
    };
    const rest = { ...unseen, flown: { ...flown, averages: { ...flown.averages, residuals } } };
    const { values, errorsWith } = await fieldWithErrors(potential, rest, places, working);
    // Lines whose drifts are found afresh get another common level, which is no error.
    const levelled = mapElements(values, (column, element) => {
      const own = measured[element];
      const level = own && unseen !== potential.field ? knownOr(mean(difference(column, own)), 0) : 0;
      return column.map((value) => value - level);
    });
    const misses = difference(present(levelled[follows]), present(measured[follows]));
    const ownErrors = stated[follows] && pick(stated[follows]);
    const sizeWith = (widening: number): number =>
      sizeOf(
        misses,
        present(errorsWith(widening)[follows]).map((error, k) => Math.hypot(error, knownOr(ownErrors?.[k], 0))),
      );
    const widening =
      sizeWith(1) > 1 ? minimize((trial) => Math.abs(sizeWith(trial) - 1), 1, WIDENING.most, WIDENING.step) : 1;
    return { values: levelled, widening: widening ** WIDENING.weight };
  });
  const found = await allInOrder(parts);
  return {
    misses: errorsAt(input, rows, Object.assign({}, ...found.map(({ values }) => values))),
    widening: rms(found.map(({ widening }) => widening)),
  };
}
