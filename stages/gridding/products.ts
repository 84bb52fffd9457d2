import { atan2Degrees } from "../../data/angles.js";
import { difference, knownOr, take, takeColumns } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import { groundScale } from "../../data/grids/ground-scale.js";
import { placedOn } from "../../data/grids/placed.js";
import type { ByElement, ElementColumns, Grid, GridFrame, VectorColumns } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { cannotAct } from "../finding.js";
import { sourceStrength, TENSOR_PARTS, type TensorColumns, type TensorPart, turnedTensor } from "../numerics/tensor.js";
import type { AtPole } from "../potential/pole.js";
import { elementColumn } from "../residuals.js";
import { type MapLayout, placesOfCells, turnsOnMap } from "./layout.js";
import { directionOver, guardWarning } from "./main-direction.js";
import { cellsWithValues, toGrid } from "./methods.js";
import type { Product } from "./settings.js";
import { FEWEST_CELLS, type Spectrum, spectrumOf } from "./spectral.js";
import { type GridTransform, tensorOfVertical, transformGrid } from "./transforms.js";

/** The grids that `map.products` asks for. Each method of gridding gives their ingredients in its own way. */

export type ProductGrid = Exclude<Product, "tensor"> | `tensor_${TensorPart}`;
export type ProductGrids = Partial<Record<ProductGrid, Grid>>;

// biome-ignore format: a table
export const PRODUCT_UNITS: Readonly<Record<ProductGrid, string>> = {
  tmi: "nT", rtp: "nT", amplitude: "nT", tilt: "degree", rtp_dz: "nT/m", dz: "nT/m", analytic_signal: "nT/m", source_strength: "nT/m",
  tensor_xx: "nT/m", tensor_xy: "nT/m", tensor_xz: "nT/m", tensor_yy: "nT/m", tensor_yz: "nT/m", tensor_zz: "nT/m",
};

/** Columns with a row for each cell that is not blank. What is not wanted, or cannot be had, is left out. */
export interface Ingredients {
  readonly residuals: ElementColumns;
  readonly reference: VectorColumns | undefined;
  /** F's gradient, nT/m: along two level axes at right angles, and down. */
  readonly gradient?: VectorColumns;
  readonly pole?: AtPole;
  readonly tensor?: TensorColumns;
}

export function ingredientsFor(products: readonly Product[]): Record<"gradient" | "pole" | "tensor", boolean> {
  const any = (...names: Product[]): boolean => names.some((name) => products.includes(name));
  return {
    gradient: any("dz", "tilt", "analytic_signal"),
    pole: any("rtp", "rtp_dz"),
    tensor: any("tensor", "source_strength"),
  };
}

const RECIPES: Readonly<
  Record<Product, (from: Ingredients) => Partial<Record<ProductGrid, Float64Array>> | undefined>
> = {
  tmi: ({ residuals: { f }, reference }) => f && reference && { tmi: difference(elementColumn("f", reference), f, -1) },
  rtp: ({ pole }) => pole && { rtp: pole.rtp },
  rtp_dz: ({ pole }) => pole && { rtp_dz: pole.rtp_dz },
  dz: ({ gradient }) => gradient && { dz: gradient.z },
  tilt: ({ gradient }) =>
    gradient && { tilt: gradient.z.map((down, k) => atan2Degrees(down, Math.hypot(gradient.x[k], gradient.y[k]))) },
  analytic_signal: ({ gradient }) => gradient && { analytic_signal: elementColumn("f", gradient) },
  amplitude: ({ residuals: { x, y, z } }) => x && y && z && { amplitude: elementColumn("f", { x, y, z }) },
  tensor: ({ tensor }) => tensor && Object.fromEntries(TENSOR_PARTS.map((part) => [`tensor_${part}`, tensor[part]])),
  source_strength: ({ tensor }) => tensor && { source_strength: sourceStrength(tensor) },
};

const TOO_FEW_CELLS = "the grid has too few cells to transform. Set a smaller map.cell";

function whyNot(product: Product, { residuals, reference }: Ingredients, { columns, rows }: GridFrame): string {
  if (!["amplitude", "tensor", "source_strength"].includes(product)) {
    if (residuals.f && !reference) return "the survey has no date, so the main field is not known. Set reference.epoch";
    const isTooSmall = ingredientsFor([product]).pole && Math.min(columns, rows) < FEWEST_CELLS;
    return residuals.f && isTooSmall ? TOO_FEW_CELLS : "the survey did not measure the total field";
  }
  const lack = `it needs ${product === "amplitude" ? "X, Y and Z" : "Z"}`;
  return `${lack}. From F alone, map.method = "potential" gives the vector${reference ? "" : ", once reference.epoch gives the date"}`;
}

export interface Products {
  readonly grids: ProductGrids;
  readonly warnings: readonly string[];
}

export function productsOf(
  wanted: readonly Product[],
  from: Ingredients,
  cells: Int32Array,
  frame: GridFrame,
): Products {
  const made = [...new Set(wanted)].map((product) => ({ product, columns: RECIPES[product](from) }));
  return {
    grids: Object.fromEntries(
      made
        .flatMap(({ columns = {} }) => Object.entries(columns))
        .map(([name, column]) => [name, toGrid(column, cells, frame)]),
    ),
    warnings: made.flatMap(({ product, columns }) =>
      columns ? [] : cannotAct(`"${product}" in map.products`, whyNot(product, from, frame)),
    ),
  };
}

/** The products of grids that are taken to be level, by the transforms of `vecmag grid`. */
export function transformedProducts(wanted: readonly Product[], grids: ByElement<Grid>, layout: MapLayout): Products {
  const frame = present(layout.frame);
  const { crs, reference } = layout;
  if (Math.min(frame.columns, frame.rows) < FEWEST_CELLS)
    return { grids: {}, warnings: [cannotAct("map.products", TOO_FEW_CELLS)] };
  const placed = placedOn(Object.values(grids)[0], crs);
  const size = groundScale(placed);
  const cells = cellsWithValues(Object.values(grids));
  const places = placesOfCells(frame, layout, knownOr(layout.height, 0), cells);
  const needs = ingredientsFor(wanted);
  const { f, z } = grids;
  let spectrum: Spectrum | undefined;
  const directionAt = needs.pole && f && reference ? directionOver(placed, reference) : undefined;
  const ofTotal = (transform: GridTransform): Float64Array => {
    const raster = { ...present(f), ...size };
    spectrum ??= spectrumOf(raster);
    return take(transformGrid(raster, transform, directionAt, spectrum), cells);
  };
  const tensorOf = (vertical: Grid): TensorColumns => {
    const whole = tensorOfVertical(spectrumOf({ ...vertical, ...size }));
    return turnedTensor(takeColumns(whole, cells), turnsOnMap(crs, places));
  };
  const pole = directionAt?.(0.5, 0.5);
  const ingredients = {
    residuals: mapElements(grids, ({ values }) => take(values, cells)),
    reference: places.reference,
    gradient:
      needs.gradient && f
        ? { x: ofTotal({ derivative: "dy" }), y: ofTotal({ derivative: "dx" }), z: ofTotal({ derivative: "dz" }) }
        : undefined,
    pole: pole && { rtp: ofTotal({ pole }), rtp_dz: ofTotal({ pole, derivative: "dz" }) },
    tensor: needs.tensor && z ? tensorOf(z) : undefined,
  };
  const products = productsOf(wanted, ingredients, cells, frame);
  const guarded = pole && guardWarning(pole);
  return guarded
    ? {
        ...products,
        warnings: [...products.warnings, `Reduction to the pole: ${guarded} map.method = "potential" loses less.`],
      }
    : products;
}
