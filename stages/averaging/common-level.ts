import { RADIANS_PER_DEGREE } from "../../data/angles.js";
import { spreadRows, take } from "../../data/columns.js";
import type { Averages, ByElement } from "../../data/records.js";
import { COMPONENTS, FROM_PROTON, MAIN_ELEMENTS } from "../../data/records.js";
import type { AircraftModels, Calibration } from "../aircraft/calibration.js";
import { protonLevelRow } from "../aircraft/proton-swings.js";
import type { Station } from "../ground/station.js";
import { dotProduct, propagate } from "../numerics/least-squares.js";
import { deviation, mean, rms } from "../numerics/statistics.js";

/** How far the whole survey may lie from the true field. The averages' standard errors are about that level. */

/** The variance of F's level. Manoeuvres cannot show a constant, so all that the scalar sensor's terms could hold is counted. */
function scalarLevel({ proton, scalar }: AircraftModels, h: number, z: number): number {
  if (proton) return propagate(proton.covariance, protonLevelRow(h, z));
  return scalar
    ? dotProduct(scalar.coefficients, scalar.level) ** 2 + propagate(scalar.covariance, scalar.level)
    : Number.NaN;
}

/** The variances of the levels of X, Y, Z and F that one calibration leaves. */
function ofCalibration(
  { models, findings }: Pick<Calibration, "models" | "findings">,
  [x, y, z]: readonly number[],
  averages: Averages,
): number[] {
  const f = Math.hypot(x, y, z);
  const { vector, fluxgate } = findings;
  // A site's anomaly that was not found is taken to be like the survey's own.
  const [north, east, down] = COMPONENTS.map((axis) => deviation(averages.residuals[axis] ?? []) ** 2);
  const hasScalar = averages.fSource.includes(FROM_PROTON);
  const total = hasScalar
    ? scalarLevel(models, Math.hypot(x, y), z)
    : vector
      ? down
      : (models.fluxgate?.verticalError ?? Number.NaN) ** 2;
  const site = vector?.siteAnomaly;
  const ofSite = [site?.north, site?.east].map((found, i) =>
    found ? found.error ** 2 : Math.min([north, east][i], (vector?.leftOutRms ?? 0) ** 2),
  );
  const ofSwings =
    ((fluxgate?.d0?.error ?? 0) * RADIANS_PER_DEGREE * Math.hypot(x, y)) ** 2 + (fluxgate?.h0?.error ?? 0) ** 2;
  const strength = vector?.isPinned ? total : down;
  const [ofX, ofY] = [x, y].map((part, i) =>
    vector ? ofSite[i] + (part / f) ** 2 * strength : fluxgate ? ofSwings : Number.NaN,
  );
  return [ofX, ofY, (z / f) ** 2 * total + (x * x * ofX + y * y * ofY) / (f * f), total];
}

/** nT. An element is left out where nothing bounds its level, as with no calibration. */
export function commonLevelErrors(
  averages: Averages,
  calibrations: readonly Pick<Calibration, "models" | "findings">[],
  stations: readonly Station[],
): ByElement<number> {
  const { reference, residuals } = averages;
  if (!reference) return {};
  const main = COMPONENTS.map((axis) => mean(take(reference[axis], spreadRows(averages.count, 999))));
  const variances = calibrations.map((calibration) => ofCalibration(calibration, main, averages));
  const [station] = stations;
  // A record's median may be as far from the quiet field as the record is from its median.
  const ofDatum =
    !station || station.hasGivenDatum
      ? 0
      : mean(Object.values(station.variation.departures).map((column) => rms(column) ** 2));
  const entries = MAIN_ELEMENTS.map(
    (element, e) => [element, Math.sqrt(ofDatum + Math.max(...variances.map((own) => own[e])))] as const,
  );
  return Object.fromEntries(entries.filter(([element, error]) => residuals[element] && Number.isFinite(error)));
}
