/** The public API. What is exported here keeps working in every later release; docs/api.md describes it. */

export { InputError } from "../data/errors.js";
export type { TableLike } from "../data/table/given.js";
export type { FieldElements, FieldPoint } from "../igrf/field.js";
export type { FieldModel } from "../igrf/model.js";
export type { Summary } from "../outputs/summary.js";
export type { GridTransform } from "../stages/gridding/transforms.js";
export { type Compensation, compensate, fitCompensation, removeVariation } from "./library/corrections.js";
export { igrf, readFieldModel } from "./library/field.js";
export { adjustVariometer } from "./library/ground.js";
export { findCrossovers, levelLines } from "./library/lines.js";
export {
  evaluatePolynomial,
  findSpikes,
  fitPolynomial,
  minimumCurvature,
  reduceToSeaLevel,
  transformGrid,
} from "./library/numerics.js";
export { type ReduceOptions, type Reduction, reduce } from "./library/reduce.js";
export type { SurveySettings } from "./library/settings.js";
