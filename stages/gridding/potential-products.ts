import { difference, mapColumns, take } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import { groundScale } from "../../data/grids/ground-scale.js";
import { placedOn } from "../../data/grids/placed.js";
import type { VectorColumns } from "../../data/records.js";
import { type AtPole, poleFilter, reducedToPole } from "../potential/pole.js";
import { directionsOf, type Prediction } from "../potential/predict.js";
import { hasVector, mainAt } from "../potential/sites.js";
import { type MapLayout, turnsOnMap } from "./layout.js";
import { toGrid } from "./methods.js";
import { FEWEST_CELLS, spectrumOf } from "./spectral.js";
import type { Surface } from "./surface.js";

/** The products' ingredients, from a fitted potential. */

/** F changes as the field does along itself. An element that was fitted alone stands for the vertical field. */
export function gradientOfTotal({ tensor, elements, targets, remainder }: Prediction): VectorColumns | undefined {
  if (!tensor) return undefined;
  const { reference } = targets;
  if (!reference) return { x: tensor.xz, y: tensor.yz, z: tensor.zz };
  // F alone was fitted along the main field.
  const field = hasVector(remainder.sites)
    ? mapColumns(reference, (column, axis) => difference(column, elements[axis as keyof VectorColumns], -1))
    : reference;
  const along = (x: Float64Array, y: Float64Array, z: Float64Array): Float64Array =>
    x.map((_, k) => (x[k] * field.x[k] + y[k] * field.y[k] + z[k] * field.z[k]) / mainAt(field, k));
  const { xx, xy, xz, yy, yz, zz } = tensor;
  return { x: along(xx, xy, xz), y: along(xy, yy, yz), z: along(xz, yz, zz) };
}

/** Adds the tiles' share to the reduction to the pole. They are reduced together by a transform, from Z if that was measured. */
export function totalAtPole(
  { pole, remainder }: Prediction,
  { cells, places }: Surface,
  { frame, crs }: MapLayout,
): AtPole | undefined {
  if (!pole) return undefined;
  const isVector = hasVector(remainder.sites);
  const grid = toGrid(isVector ? pole.tiles.z : pole.tiles.f, cells, present(frame));
  if (Math.min(grid.columns, grid.rows) < FEWEST_CELLS) return undefined;
  const spectrum = spectrumOf({ ...grid, ...groundScale(placedOn(grid, crs)) });
  const ofTiles = reducedToPole(
    directionsOf(present(places.reference), turnsOnMap(crs, places)),
    (filter, direction) => {
      // F is Z times the same factor as the magnetisation's. The damping in `filter` serves both.
      const toVertical = isVector ? () => [1, 0] : poleFilter(direction, 0);
      const values = spectrum.filtered((east, north, result) => {
        const first = toVertical(north, east);
        const second = filter(north, east);
        // The mean has no direction to divide by.
        result[0] = east === 0 && north === 0 ? 0 : first[0] * second[0] - first[1] * second[1];
        result[1] = first[0] * second[1] + first[1] * second[0];
      }, false);
      return take(values, cells);
    },
  );
  return mapColumns(pole.whole, (column, name) => difference(column, ofTiles[name as keyof AtPole], -1));
}
