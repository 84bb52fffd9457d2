import { columnOf, hasValues } from "../../data/columns.js";
import type { FlightState } from "../flight.js";
import { dotProduct } from "../numerics/least-squares.js";
import type { AircraftModels } from "./calibration.js";
import { coursesAlong, harmonicsOfCourse, tableOfHarmonics } from "./heading.js";
import { readingOf } from "./measured-field.js";
import type { TollesLawsonModel } from "./tolles-lawson.js";
import { fieldWithRates, setTerms, TOLLES_LAWSON_TERMS } from "./tolles-lawson.js";

/**
 * The terms of a sensor's own heading error. With a compass fixed to the sensor, they are Tolles-Lawson's permanent and induced
 * ones. With none, they are two harmonics of the course.
 */

const WITH_COMPASS = 8;

/** A column for each term. */
export function headingTermsOf({ track, readings }: FlightState): Float64Array[] {
  const reading = readingOf(readings);
  if (!reading || !hasValues(reading.x)) {
    const harmonics = Array.from(coursesAlong(track), harmonicsOfCourse);
    return harmonics[0].map((_, j) => columnOf(harmonics.length, (row) => harmonics[row][j]));
  }
  const field = fieldWithRates(track.time, reading);
  const terms = new Float64Array(TOLLES_LAWSON_TERMS.length);
  const columns = Array.from({ length: WITH_COMPASS }, () => new Float64Array(track.time.length));
  for (let row = 0; row < track.time.length; row++) {
    setTerms(terms, field, row);
    for (let j = 0; j < WITH_COMPASS; j++) columns[j][row] = terms[j];
  }
  return columns;
}

/** The model that subtracts the coefficients times those terms, less their `level`. */
export function modelOfTerms({ coefficients, level, covariance }: TollesLawsonModel): AircraftModels {
  if (coefficients.length !== WITH_COMPASS)
    return { heading: tableOfHarmonics(coefficients, dotProduct(coefficients, level)) };
  const padded = (values: readonly number[] = []): number[] => TOLLES_LAWSON_TERMS.map((_, j) => values[j] ?? 0);
  return {
    scalar: {
      coefficients: padded(coefficients),
      level: padded(level),
      covariance: TOLLES_LAWSON_TERMS.map((_, j) => padded(covariance[j])),
    },
  };
}
