import * as z from "zod";
import { InputError } from "../../data/errors.js";
import { requireSaved } from "../../data/formats/json-file.js";
import { jsonText } from "../../outputs/byte-writer.js";
import type { AircraftModels, CalibrationFindings, FittedCalibration } from "../../stages/aircraft/calibration.js";
import { channelsIn } from "../../stages/aircraft/calibration.js";
import { HORIZONTAL_TERMS, VERTICAL_TERMS } from "../../stages/aircraft/fluxgate-swings.js";
import { PROTON_TERMS } from "../../stages/aircraft/proton-swings.js";
import type { Terms } from "../../stages/aircraft/terms.js";
import { fromTerms, toTerms } from "../../stages/aircraft/terms.js";
import { VERSION } from "../version.js";

/** A saved calibration, format 1: the models to apply, and the findings of their fit for the record. */

export const CALIBRATION_KIND: string = "vecmag calibration";

const vector = (length: number): z.ZodArray<z.ZodNumber> => z.array(z.number()).length(length);
/** An error that could not be estimated is saved as null. */
const uncertain = z
  .number()
  .nullable()
  .transform((value) => value ?? Number.NaN);
const square = (size: number): z.ZodType<number[][]> => z.array(z.array(uncertain).length(size)).length(size);
/** Terms are saved as a list, in the order of their names. */
const named = <Names extends readonly string[]>(names: Names): z.ZodType<Terms<Names>> =>
  vector(names.length).transform((values) => toTerms(names, values));
const matrix = z.array(vector(3)).length(3);

const channels = z.array(z.object({ name: z.string(), level: z.number(), field: vector(3) })).optional();

const savedSchema = z.object({
  models: z.object({
    fluxgate: z
      .object({
        horizontal: named(HORIZONTAL_TERMS),
        covariance: square(9),
        vertical: named(VERTICAL_TERMS),
        verticalError: uncertain,
      })
      .optional(),
    proton: z
      .object({ coefficients: named(PROTON_TERMS), covariance: square(9) })
      .transform(({ coefficients, covariance }) => ({ terms: coefficients, covariance }))
      .optional(),
    swung: z.object({ h: vector(2), z: vector(2) }).optional(),
    vector: z
      .object({ matrix, offset: vector(3), eddy: matrix, lag: z.number(), channels, covariance: square(21) })
      .optional(),
    scalar: z.object({ coefficients: vector(16), level: vector(16), channels, covariance: square(16) }).optional(),
    heading: z
      .array(z.object({ heading: z.number(), error: z.number() }))
      .min(2)
      .optional(),
  }),
  findings: z.looseObject({ model: z.string() }),
  warnings: z.array(z.string()).default([]),
});

function modelsToSave({ fluxgate, proton, ...others }: AircraftModels): object {
  return {
    fluxgate: fluxgate && {
      ...fluxgate,
      horizontal: fromTerms(HORIZONTAL_TERMS, fluxgate.horizontal),
      vertical: fromTerms(VERTICAL_TERMS, fluxgate.vertical),
    },
    proton: proton && { coefficients: fromTerms(PROTON_TERMS, proton.terms), covariance: proton.covariance },
    ...others,
  };
}

export function calibrationText(
  { models, findings, warnings }: FittedCalibration,
  about: { readonly name: string; readonly simulated: boolean },
): string {
  return jsonText({
    kind: CALIBRATION_KIND,
    // A reader of format 1 would pass over the channels without a word.
    format: channelsIn(models).length > 0 ? 2 : 1,
    version: VERSION,
    ...about,
    warnings,
    models: modelsToSave(models),
    findings,
  });
}

/** A saved calibration, which came from `file`. What its fit warned of still holds, so it is warned of again. */
export function calibrationFrom(content: unknown, file: string, shownAs: string): FittedCalibration {
  const { data, error } = savedSchema.safeParse(requireSaved(content, file, CALIBRATION_KIND, 2));
  if (!data)
    throw new InputError(
      `the calibration is damaged at ${error.issues[0].path.join(".")}. Save it again with vecmag calibrate.`,
      { file },
    );
  if (Object.keys(data.models).length === 0) throw new InputError("the calibration holds no model.", { file });
  return {
    models: data.models,
    findings: { ...(data.findings as CalibrationFindings), file: shownAs },
    plots: {},
    warnings: data.warnings.map((warning) => `${shownAs}: ${warning}`),
  };
}
