import { difference, hasValues, knownOr, mapColumns, rowsWhere, take } from "../../data/columns.js";
import { InputError, present } from "../../data/errors.js";
import type { ByElement, ElementColumns, Grid, MainElement, VectorColumns } from "../../data/records.js";
import { COMPONENTS, MAIN_ELEMENTS, mapElements } from "../../data/records.js";
import { mean, rms } from "../numerics/statistics.js";
import { lowestHeight, semivariance } from "../potential/layers.js";
import { whiteOf, withoutInstruments } from "../potential/model.js";
import type { ModelledSurvey, WantedPlaces } from "../potential/predict.js";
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
import { cellsNearLines, placesOfCells } from "./layout.js";
import type { GridInput } from "./methods.js";
import { errorsAt, scoredRows, testRows, toGrids, withoutRows } from "./methods.js";

/** The grids of one potential, their standard errors, and its error on lines left out. */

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
interface Potential {
  readonly field: ModelledSurvey;
  readonly gives: Partial<Record<MainElement, MainElement>>;
  /** The element that it follows most closely. */
  readonly follows: MainElement;
  readonly long: SmoothVariances | undefined;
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
  ): Promise<Pick<Potential, "field" | "long" | "unseen">> => {
    const field = await modelField(flownWith(residuals), known && withoutInstruments(known.model), settings, sizing);
    if (!known) return { field, long: undefined, unseen: field };
    // Lines that were adjusted to a potential have learnt from their neighbours, so they would give away one that is left out.
    const asFlown = mapElements(residuals, (column, element) => {
      const subtracted = survey.subtracted?.[element];
      return subtracted ? difference(column, subtracted, -1) : column;
    });
    return { field, long: known.long, unseen: await modelField(flownWith(asFlown), known.model, settings, sizing) };
  };
  const { fieldStatistics } = survey;
  if (reference && (measured.includes("f") || COMPONENTS.every((axis) => measured.includes(axis)))) {
    const together = (own: ElementColumns): Flown => ({ ...flown, averages: { ...flown.averages, residuals: own } });
    const follows = measured.includes("f") ? "f" : "z";
    return [{ ...(await potentialOf(together, fieldStatistics)), gives: EVERY_ELEMENT, follows }];
  }
  return allInOrder(
    measured.map(async (element) => {
      const alone = (own: ElementColumns): Flown => ({
        ...flown,
        averages: { ...flown.averages, reference: undefined, residuals: { f: own[element] } },
      });
      const gives = reference && measured.join() === "z" ? ({ x: "x", y: "y", z: "f" } as const) : { [element]: "f" };
      return { ...(await potentialOf(alone, element === "f" ? fieldStatistics : undefined)), gives, follows: element };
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

export interface PotentialGrids {
  readonly grids: ByElement<Grid>;
  readonly errorGrids: ByElement<Grid>;
  readonly height: number;
  readonly layers: SourceLayers | undefined;
  readonly warnings: string[];
}

const NO_DIRECTION =
  "With no date, the main field's direction is not known, so only the elements that were measured are gridded. Set reference.epoch to get the others.";

/** Under this share of a grid, the places that lie too low are not told. */
const FEW_CELLS = 0.01;

function tooLow(isTooLow: Float64Array, height: number): string[] {
  const share = mean(isTooLow);
  return share > FEW_CELLS
    ? [
        `At a height of ${Math.round(height)} m, ${Math.round(100 * share)} % of the grid lies near or below the sources of short anomalies. There those are given at the lowest height that they can be continued to. Raise map.height.`,
      ]
    : [];
}

/** The field of one potential at some places, and its standard errors. */
async function fieldWithErrors(
  potential: Potential,
  places: WantedPlaces,
  stated: ElementColumns,
  working: Working,
): Promise<{ values: ElementColumns; errors: ElementColumns; isTooLow: Float64Array }> {
  const { field, follows, gives } = potential;
  const [prediction, long] = await allInOrder([
    predictPotential(field, placesFor(potential, places), working),
    // Where the lines' own errors are not known, the grid's are those of the gaps alone.
    potential.long ?? inheritedVariances(field, knownOr(rms(stated[follows] ?? []), 0) ** 2, working.threads),
  ]);
  working.progress("finding its errors");
  const wanted = Object.values(gives).map((element) => MAIN_ELEMENTS.indexOf(element));
  const variances = await predictionVariances({ model: field.model, long }, prediction, wanted, working.threads);
  const errors = Object.fromEntries(MAIN_ELEMENTS.map((element, e) => [element, variances[e].map(Math.sqrt)]));
  return {
    values: named(potential, prediction.elements),
    errors: named(potential, errors),
    isTooLow: prediction.isTooLow,
  };
}

/** `stated` are the averages' standard errors. */
export async function potentialGrids(
  potentials: readonly Potential[],
  { layout, settings }: GridInput,
  stated: ElementColumns,
  working: Working,
): Promise<PotentialGrids> {
  const frame = present(layout.frame);
  // Logs with no altitude are all taken to be at zero.
  const height = settings.height ?? knownOr(layout.height, 0);
  const lowest = Math.max(...potentials.map(({ field }) => lowestHeight(field.model)));
  if (height < lowest)
    throw new InputError(
      `map.height is ${height} m, which is below the equivalent sources. The lines were flown at about ${Math.round(layout.height)} m, and the grid can lie down to ${Math.ceil(lowest)} m.`,
    );
  const near = cellsNearLines(layout);
  const cells = rowsWhere(near.length, (cell) => near[cell] === 1);
  const places = placesOfCells(frame, layout, height, cells);
  const parts = await allInOrder(potentials.map((potential) => fieldWithErrors(potential, places, stated, working)));
  const values: ElementColumns = Object.assign({}, ...parts.map((part) => part.values));
  const { x, y, z } = values;
  if (x && y && z && places.reference) values.f ??= totalOfVector({ x, y, z }, places.reference);
  return {
    grids: toGrids(deriveHorizontal(values, places.reference), cells, frame),
    errorGrids: toGrids(Object.assign({}, ...parts.map((part) => part.errors)), cells, frame),
    height,
    layers: layersOf(potentials[0].field),
    warnings: [...tooLow(parts[0].isTooLow, height), ...(places.reference ? [] : [NO_DIRECTION])],
  };
}

/** The residual of F that a vector's residuals make. */
function totalOfVector(residuals: VectorColumns, reference: VectorColumns): Float64Array {
  const whole = mapColumns(reference, (column, axis) => difference(column, residuals[axis as keyof VectorColumns], -1));
  return difference(elementColumn("f", whole), elementColumn("f", reference));
}

/** The lines that are left out tell nothing of the field. They have had a say only in its covariance. */
export async function potentialLeftOut(
  potentials: readonly Potential[],
  input: GridInput,
  working: Working,
): Promise<ByElement<number>> {
  const marked = testRows(input.layout);
  const rows = scoredRows(marked);
  const pick = (column: Float64Array): Float64Array => take(column, rows);
  const { latitude, longitude, altitude, reference } = input.averages;
  const parts = potentials.map(async (potential) => {
    const { flown, model } = potential.unseen;
    const residuals = mapColumns(flown.averages.residuals, (column) => withoutRows(column, marked));
    if (!Object.values(residuals).some(hasValues)) return {};
    const places = {
      ...mapColumns({ latitude, longitude }, pick),
      altitude: pick(altitude).map((height) => Math.max(lowestHeight(model), knownOr(height, 0))),
      reference: reference && mapColumns(reference, pick),
    };
    const rest = { ...potential.unseen, flown: { ...flown, averages: { ...flown.averages, residuals } } };
    return named(potential, (await predictPotential(rest, placesFor(potential, places), working)).elements);
  });
  return errorsAt(input, rows, Object.assign({}, ...(await allInOrder(parts))));
}
