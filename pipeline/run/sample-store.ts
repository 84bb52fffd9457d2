import { wrap180 } from "../../data/angles.js";
import type { TextColumn } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import { type ElementColumns, elementsIn } from "../../data/records.js";
import { readScratch, writeScratch } from "../../data/scratch.js";
import type { Crossover } from "../../stages/navigation/crossovers.js";
import { crossingsOf } from "../../stages/navigation/crossovers.js";
import type { LineSamples, Piece, StoredPiece, StoredSamples } from "../../stages/navigation/pieces.js";
import { cutIntoPieces, PIECE_NUMBERS, packPiece, unpackPieces } from "../../stages/navigation/pieces.js";

/**
 * Crossovers need the full-rate samples of every flight at once, which would not fit in memory. Each flight therefore
 * leaves its pieces in a scratch file, from which only those that cross another are read back.
 */

function copyOffsets(values: Float64Array, origin: number, wraps: boolean, block: Float32Array, target: number): void {
  for (let i = 0; i < values.length; i++) {
    const offset = values[i] - origin;
    block[target + i] = wraps && Math.abs(offset) > 180 ? wrap180(offset) : offset;
  }
}

/** Writes each piece's columns in turn as Float32, with time and position counted from its first sample. */
function storeSamples(file: string | undefined, samples: LineSamples, pieces: readonly Piece[]): StoredSamples {
  const elements = elementsIn(samples.residuals);
  const columns = [
    samples.time,
    samples.latitude,
    samples.longitude,
    samples.altitude,
    ...elements.map((element) => present(samples.residuals[element])),
  ];
  const block = new Float32Array(
    columns.length * pieces.reduce((most, { first, end }) => Math.max(most, end - first), 0),
  );
  const stored = new Float64Array(PIECE_NUMBERS * pieces.length);
  const scratch = writeScratch(file, (append) => {
    for (const [index, piece] of pieces.entries()) {
      const { first, end } = piece;
      const at = columns.length * (end - first);
      for (let k = 0; k < columns.length; k++)
        copyOffsets(columns[k].subarray(first, end), k > 2 ? 0 : columns[k][first], k === 2, block, k * (end - first));
      const offset = append(block.subarray(0, at));
      stored.set(packPiece({ ...piece, offset, start: samples.time[first] }), PIECE_NUMBERS * index);
    }
  });
  return { scratch, elements, pieces: stored };
}

function loadPiece(
  { scratch, elements }: StoredSamples,
  { first, end, offset, start, from }: StoredPiece,
): LineSamples {
  const count = end - first;
  const all = new Float64Array(readScratch(scratch, offset, new Float32Array(count * (4 + elements.length))));
  for (let row = 0; row < count; row++) {
    all[row] += start;
    all[count + row] += from.latitude;
    all[2 * count + row] += from.longitude;
  }
  const column = (k: number): Float64Array => all.subarray(k * count, (k + 1) * count);
  const residuals: ElementColumns = Object.fromEntries(elements.map((element, k) => [element, column(4 + k)]));
  return { time: column(0), latitude: column(1), longitude: column(2), altitude: column(3), residuals };
}

/** The crossovers between stored flights. `firstLine` is the number within the survey of a flight's line 0. */
export function storedCrossovers(
  flights: readonly { readonly firstLine: number; readonly stored: StoredSamples }[],
): Crossover[] {
  return crossingsOf(
    flights.map(({ firstLine, stored }) => ({
      firstLine,
      pieces: unpackPieces(stored.pieces),
      load: (piece) => loadPiece(stored, piece as StoredPiece),
    })),
  );
}

/** Stores the elements of a flight that crossovers need: D and H follow from X and Y. */
export function storeFlight(
  file: string | undefined,
  samples: LineSamples,
  line: TextColumn,
  hasReference: boolean,
): StoredSamples {
  const { d: _d, h: _h, ...others } = samples.residuals;
  const residuals = others.x && others.y && hasReference ? others : samples.residuals;
  return storeSamples(file, { ...samples, residuals }, cutIntoPieces(samples, line.codes));
}
