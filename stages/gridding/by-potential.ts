import { difference, hasValues, knownOr, mapColumns } from "../../data/columns.js";
import { InputError, present } from "../../data/errors.js";
import type { PlacedGrid } from "../../data/grids/placed.js";
import type { ByElement, ElementColumns, Grid, MainElement, VectorColumns } from "../../data/records.js";
import { COMPONENTS, MAIN_ELEMENTS, mapElements } from "../../data/records.js";
import { median, rms } from "../numerics/statistics.js";
import { lowestHeight, semivariance } from "../potential/layers.js";
import { whiteOf, withoutInstruments } from "../potential/model.js";
import type { ModelledSurvey, Prediction, WantedPlaces } from "../potential/predict.js";
import { modelField, predictPotential } from "../potential/predict.js";
import type { FieldStatistics } from "../potential/prediction-errors.js";
import { inheritedVariances, predictionVariances } from "../potential/prediction-errors.js";
import type { Flown } from "../potential/sites.js";
import { flownOf } from "../potential/sites.js";
import type { Working } from "../potential/solve.js";
import type { SmoothVariances } from "../potential/uncertainty.js";
import { deriveHorizontal, elementColumn } from "../residuals.js";
import { counting } from "../sharing.js";
import type { SurveyState } from "../survey.js";
import { allInOrder } from "../survey.js";
import type { GridInput } from "./methods.js";
import { toGrids } from "./methods.js";
import { gradientOfTotal, totalAtPole } from "./potential-products.js";
import { ingredientsFor, type ProductGrids, productsOf } from "./products.js";
import { type Surface, surfaceOf } from "./surface.js";

/** The grids of one potential, and their standard errors. */

/** The potential's sources, as the summary gives them. */
export interface SourceLayers {
  /** Metres from the lowest site down to the shallowest layer. */
  readonly depth: number;
  /** The variance of F's noise, as a share of the field's semivariance over one line spacing. */
  readonly damping: number;
  /** The factor by which the layers' variance grows as their depth trebles, from the first to the last. */
  readonly growth: number;
}

/** One potential, and what each of its elements stands for. */
export interface Potential {
  readonly field: ModelledSurvey;
  readonly gives: Partial<Record<MainElement, MainElement>>;
  /** The element that it follows most closely. */
  readonly follows: MainElement;
  /** What the lines' errors leave in it. */
  readonly long: SmoothVariances;
  /** What cross-validation starts from. */
  readonly unseen: ModelledSurvey;
}

const EVERY_ELEMENT = { x: "x", y: "y", z: "z", f: "f" } as const;

/**
 * F or a whole vector gives every element, if the main field is known. Otherwise each element that was measured is a
 * harmonic function of its own, and is fitted as if it were the vertical field. Z really is, so it gives the others too.
 */
export async function potentialsOf(
  survey: SurveyState,
  { averages: gridded, layout, settings }: GridInput,
  { threads, progress }: Working,
): Promise<Potential[]> {
  const flown = flownOf({ ...survey, averages: { ...survey.averages, ...gridded } }, layout.geometry);
  const { reference, residuals } = gridded;
  const measured = MAIN_ELEMENTS.filter((element) => hasValues(residuals[element]));
  if (measured.length === 0) throw new InputError('the method "potential" needs X, Y, Z or F.');
  const sizing = counting(threads, (round) => progress(`finding its covariance, step ${round}`));
  const potentialOf = async (
    flownWith: (residuals: ElementColumns) => Flown,
    known: FieldStatistics | undefined,
    follows: MainElement,
  ): Promise<Pick<Potential, "field" | "long" | "unseen">> => {
    const field = await modelField(flownWith(residuals), known && withoutInstruments(known.model), settings, sizing);
    if (!known) {
      // Where the lines' own errors are not known, the grid's are those of the gaps alone.
      const variance = knownOr(rms(survey.averages.errors[follows] ?? []), 0) ** 2;
      return { field, long: await inheritedVariances(field, variance, threads), unseen: field };
    }
    // Lines that were adjusted to a potential have learnt from their neighbours, so they would give away one that is left out.
    const asFlown = mapElements(residuals, (column, element) => {
      const subtracted = known.drifts[element];
      return subtracted ? difference(column, subtracted, -1) : column;
    });
    return { field, long: known.long, unseen: await modelField(flownWith(asFlown), known.model, settings, sizing) };
  };
  const { fieldStatistics } = survey;
  if (reference && (measured.includes("f") || COMPONENTS.every((axis) => measured.includes(axis)))) {
    const together = (own: ElementColumns): Flown => ({ ...flown, averages: { ...flown.averages, residuals: own } });
    const follows = measured.includes("f") ? "f" : "z";
    return [{ ...(await potentialOf(together, fieldStatistics, follows)), gives: EVERY_ELEMENT, follows }];
  }
  return allInOrder(
    measured.map(async (element) => {
      const alone = (own: ElementColumns): Flown => ({
        ...flown,
        averages: { ...flown.averages, reference: undefined, residuals: { f: own[element] } },
      });
      const gives = reference && measured.join() === "z" ? ({ x: "x", y: "y", z: "f" } as const) : { [element]: "f" };
      return {
        ...(await potentialOf(alone, element === "f" ? fieldStatistics : undefined, element)),
        gives,
        follows: element,
      };
    }),
  );
}

function placesFor({ field }: Potential, places: WantedPlaces): WantedPlaces {
  return { ...places, reference: field.flown.averages.reference && places.reference };
}

function named({ gives }: Potential, columns: ElementColumns): ElementColumns {
  return mapElements(gives, (own) => present(columns[own]));
}

function layersOf({ model, flown, depth, damping }: ModelledSurvey): SourceLayers | undefined {
  const [first, last] = [model.layers[0], model.layers.at(-1)];
  if (!last) return undefined;
  const treblings = Math.log(last.depth / first.depth) / Math.log(3);
  return {
    depth: depth ?? first.depth,
    damping: damping ?? whiteOf(model, "along") / semivariance(model, flown.spacing),
    growth: first === last ? 1 : (last.variance / first.variance) ** (1 / treblings),
  };
}

export interface PotentialGrids extends Pick<Surface, "height" | "drape"> {
  readonly products: ProductGrids;
  readonly grids: ByElement<Grid>;
  errorGridsWith(widening: number): ByElement<Grid>;
  readonly layers: SourceLayers | undefined;
  /** For each cell near the lines, the nT that it lacks for lying too near the sources. */
  readonly uncontinued: Float64Array;
  readonly warnings: string[];
}

const NO_DIRECTION =
  "With no date, the main field's direction is not known, so only the elements that were measured are gridded. Set reference.epoch to get the others.";

/** The gaps' variance between the lines is up to about this many times its median. More lies beyond them, where no line tests it. */
const WITHIN_LINES = 3;

/** The field of one potential at some places; and its standard errors, with what the gaps hide widened by a factor. */
export async function fieldWithErrors(
  potential: Potential,
  field: ModelledSurvey,
  places: WantedPlaces,
  working: Working,
): Promise<{ values: ElementColumns; errorsWith(widening: number): ElementColumns; prediction: Prediction }> {
  const prediction = await predictPotential(field, placesFor(potential, places), working);
  working.progress("finding its errors");
  const wanted = Object.values(potential.gives).map((element) => MAIN_ELEMENTS.indexOf(element));
  const statistics = { model: field.model, long: potential.long };
  const { gaps, rest } = await predictionVariances(statistics, prediction, wanted, working.threads);
  const most = gaps.map((column) => WITHIN_LINES * median(column));
  const errorsWith = (widening: number): ElementColumns => {
    const errors = gaps.map((column, e) =>
      column.map((gap, k) => Math.sqrt(gap + (widening ** 2 - 1) * Math.min(gap, most[e]) + rest[e][k])),
    );
    return named(potential, Object.fromEntries(MAIN_ELEMENTS.map((element, e) => [element, errors[e]])));
  };
  return { values: named(potential, prediction.elements), errorsWith, prediction };
}

export async function potentialGrids(
  potentials: readonly Potential[],
  input: GridInput,
  terrain: PlacedGrid | undefined,
  working: Working,
): Promise<PotentialGrids> {
  const frame = present(input.layout.frame);
  const lowest = Math.max(...potentials.map(({ field }) => lowestHeight(field.model)));
  const surface = surfaceOf(input, terrain, lowest);
  const { cells, places, height, drape, warnings } = surface;
  const { products: wanted } = input.settings;
  const needs = ingredientsFor(wanted);
  const ofTotal = potentials.find(({ gives }) => gives.f);
  const ofVertical = potentials.find(({ gives }) => gives.z);
  const parts = await allInOrder(
    potentials.map((potential) => {
      const wantsTensor = (needs.gradient && potential === ofTotal) || (needs.tensor && potential === ofVertical);
      return fieldWithErrors(potential, potential.field, { ...places, wantsTensor, wantsPole: needs.pole }, working);
    }),
  );
  const values: ElementColumns = Object.assign({}, ...parts.map((part) => part.values));
  const { x, y, z } = values;
  if (x && y && z && places.reference) values.f ??= totalOfVector({ x, y, z }, places.reference);
  const [total, vertical] = [ofTotal, ofVertical].map((own) => own && parts[potentials.indexOf(own)].prediction);
  const ingredients = {
    residuals: values,
    reference: places.reference,
    gradient: total && gradientOfTotal(total),
    pole: total && totalAtPole(total, surface, input.layout),
    tensor: vertical?.tensor,
  };
  const products = productsOf(wanted, ingredients, cells, frame);
  return {
    grids: toGrids(deriveHorizontal(values, places.reference), cells, frame),
    products: products.grids,
    errorGridsWith: (widening) =>
      toGrids(Object.assign({}, ...parts.map((part) => part.errorsWith(widening))), cells, frame),
    height,
    drape,
    layers: layersOf(potentials[0].field),
    uncontinued: parts[0].prediction.uncontinued,
    warnings: [...(places.reference ? [] : [NO_DIRECTION]), ...warnings, ...products.warnings],
  };
}

/** The residual of F that a vector's residuals make. */
function totalOfVector(residuals: VectorColumns, reference: VectorColumns): Float64Array {
  const whole = mapColumns(reference, (column, axis) => difference(column, residuals[axis as keyof VectorColumns], -1));
  return difference(elementColumn("f", whole), elementColumn("f", reference));
}
