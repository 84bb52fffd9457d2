import { atan2Degrees, cosDegrees, DEGREES_PER_RADIAN, sinDegrees } from "../../data/angles.js";
import { InputError } from "../../data/errors.js";
import type { TensorColumns } from "../numerics/tensor.js";
import type { Filter } from "../potential/field.js";
import { FEWEST_CELLS, type Raster, type Response, type Spectrum, spectrumOf } from "./spectral.js";

/** The main field's direction, for a reduction to the pole. The magnetisation is taken to lie along it. */
export interface PoleOptions {
  readonly inclination: number;
  /** Degrees clockwise from the grid's north. */
  readonly declination: number;
  /** The least inclination used for the amplitude, degrees. Default 20; 0 turns the guard off. */
  readonly guard?: number;
}

/** Derivatives are per metre, with z positive down; the tilt is in degrees. */
export const DERIVATIVES = ["dz", "dx", "dy", "horizontal", "analytic-signal", "tilt"] as const;
export type Derivative = (typeof DERIVATIVES)[number];

/** Steps are applied in this order, in one transform. */
export interface GridTransform {
  readonly pole?: PoleOptions;
  /** Metres, at least 0. */
  readonly upward?: number;
  /** Wavelengths in metres, at which half is passed. A low-pass keeps longer ones, and a high-pass shorter ones. */
  readonly lowPass?: number;
  readonly highPass?: number;
  /** `dx` is along the grid's east and `dy` along its north. */
  readonly derivative?: Derivative;
}

export const POLE_GUARD: number = 20;

/** Divides by Θ², where Θ = sin I + i cos I cos(D − θ), with a steeper inclination in its size if I is shallow. */
function poleResponse({ inclination, declination, guard = POLE_GUARD }: PoleOptions): Response {
  const sin = sinDegrees(inclination);
  const cos = cosDegrees(inclination);
  const steep = Math.max(Math.abs(inclination), guard);
  const toEast = sinDegrees(declination);
  const toNorth = cosDegrees(declination);
  const steepSin = sinDegrees(steep);
  const steepCos = cosDegrees(steep);
  return (east, north, result) => {
    const along = (east * toEast + north * toNorth) / Math.sqrt(east * east + north * north);
    const across = cos * along;
    const size = (sin * sin + across * across) * (steepSin ** 2 + (steepCos * along) ** 2);
    result[0] = Number.isNaN(along) ? 1 : size > 1e-20 ? (sin * sin - across * across) / size : 0;
    result[1] = size > 1e-20 ? (-2 * sin * across) / size : 0;
  };
}

/**
 * The gradient tensor about the grid's own north, from the spectrum of Z. All the components come from one potential, whose
 * wave k is Z / |k|; and X and Y suffer far more from the attitude's errors. `toVertical` makes Z of another element.
 */
export function tensorOfVertical(spectrum: Spectrum, toVertical: Filter = () => [1, 0]): TensorColumns {
  const part = (
    factor: (north: number, east: number, k: number) => number,
    isOdd: boolean,
    slope: number = 0,
  ): Float64Array => {
    const values = spectrum.filtered((east, north, result) => {
      const k = Math.sqrt(east * east + north * north);
      const gain = k > 0 ? factor(north, east, k) : 0;
      const first = k > 0 ? toVertical(north, east) : [0, 0];
      result[0] = gain * (isOdd ? -first[1] : first[0]);
      result[1] = gain * (isOdd ? first[0] : first[1]);
    }, false);
    return Float64Array.from(values, (value) => value + slope);
  };
  const xx = part((north, _, k) => (-north * north) / k, false);
  const zz = part((_north, _east, k) => k, false);
  return {
    xx,
    xy: part((north, east, k) => (-north * east) / k, false),
    xz: part((north) => north, true, spectrum.slopeNorth),
    yy: xx.map((value, at) => -value - zz[at]),
    yz: part((_, east) => east, true, spectrum.slopeEast),
    zz,
  };
}

/** The share of the wavenumber k that a low-pass keeps: 1 / (1 + (k / k₀)⁸), where k₀ = 2π / wavelength. */
function butterworth(k: number, wavelength: number): number {
  return 1 / (1 + ((k * wavelength) / (2 * Math.PI)) ** 8);
}

/** The main field's direction at a place in a grid, given as shares of its width and its height from the south-west. */
export type DirectionAt = (eastward: number, northward: number) => PoleOptions;

/** Degrees by which the field turns from one reduction to the next. Blending them is then good to 1 %. */
const POLE_STEP = 3;
const MOST_STEPS = 10;

function angleBetween(a: PoleOptions, b: PoleOptions): number {
  const turn = cosDegrees(a.inclination) * cosDegrees(b.inclination) * cosDegrees(a.declination - b.declination);
  return DEGREES_PER_RADIAN * Math.acos(Math.min(1, sinDegrees(a.inclination) * sinDegrees(b.inclination) + turn));
}

/** The differential reduction to the pole: one for each node of a lattice, blended bilinearly between the nodes. */
function blended(
  { columns, rows }: Raster,
  directionAt: DirectionAt,
  reduce: (pole: PoleOptions) => Float32Array,
): Float32Array {
  const stepsFor = (turnAt: (side: number) => number): number =>
    Math.min(MOST_STEPS, Math.round(Math.max(...[0, 0.5, 1].map(turnAt)) / POLE_STEP + 0.25));
  const across = stepsFor((side) => angleBetween(directionAt(0, side), directionAt(1, side)));
  const up = stepsFor((side) => angleBetween(directionAt(side, 0), directionAt(side, 1)));
  const weightOf = (share: number, node: number, steps: number): number =>
    Math.max(0, 1 - Math.abs(share * steps - node));
  const sum = new Float32Array(columns * rows);
  for (let n = 0; n <= up; n++) {
    for (let m = 0; m <= across; m++) {
      const own = reduce(directionAt(across > 0 ? m / across : 0.5, up > 0 ? n / up : 0.5));
      for (let j = 0; j < rows; j++) {
        const weight = weightOf((j + 0.5) / rows, n, up);
        for (let i = 0; weight > 0 && i < columns; i++)
          sum[j * columns + i] += weight * weightOf((i + 0.5) / columns, m, across) * own[j * columns + i];
      }
    }
  }
  return sum;
}

function filtered(
  spectrum: Spectrum,
  { pole, upward = 0, lowPass, highPass }: GridTransform,
  along?: "dx" | "dy" | "dz",
): Float32Array {
  const toPole = pole && poleResponse(pole);
  const values = spectrum.filtered(
    (east, north, result) => {
      const k = Math.sqrt(east * east + north * north);
      result[0] = 1;
      result[1] = 0;
      toPole?.(east, north, result);
      const passed = (lowPass ? butterworth(k, lowPass) : 1) * (highPass ? 1 - butterworth(k, highPass) : 1);
      const gain =
        passed * Math.exp(-k * upward) * (along === "dx" ? east : along === "dy" ? north : along === "dz" ? k : 1);
      const real = result[0] * gain;
      const imaginary = result[1] * gain;
      const turned = along === "dx" || along === "dy";
      result[0] = turned ? -imaginary : real;
      result[1] = turned ? real : imaginary;
    },
    along === undefined && !highPass,
  );
  const slope = along === "dx" ? spectrum.slopeEast : along === "dy" ? spectrum.slopeNorth : 0;
  return slope === 0 || highPass ? values : values.map((value) => value + slope);
}

/**
 * Transforms a grid of a potential field on a level surface. Gaps are filled for the transform, and blank after it. With
 * `directionAt`, a reduction to the pole follows the main field across the grid. `known` is the grid's spectrum, if it is at hand.
 */
export function transformGrid(
  raster: Raster,
  transform: GridTransform,
  directionAt?: DirectionAt,
  known?: Spectrum,
): Float32Array {
  const { pole, upward = 0, derivative } = transform;
  if (Math.min(raster.columns, raster.rows) < FEWEST_CELLS)
    throw new InputError(`a grid of ${raster.columns} by ${raster.rows} cells is too small to transform.`);
  if (raster.values.every(Number.isNaN)) throw new InputError("every cell of the grid is blank.");
  if (!(upward >= 0))
    throw new InputError(
      "the height of a continuation must be at least 0. Downward continuation magnifies noise without limit.",
    );
  if (pole && Math.max(Math.abs(pole.inclination), pole.guard ?? POLE_GUARD) < 3)
    throw new InputError("within 3° of the dip equator a reduction to the pole is unbounded. Keep the guard.");
  const { lowPass, highPass } = transform;
  const shortest = 2 * Math.min(raster.cellWidth, raster.cellHeight);
  if ([lowPass, highPass].some((wavelength) => wavelength !== undefined && !(wavelength >= shortest)))
    throw new InputError(
      `a filter's wavelength must be at least two cells, which is ${Number(shortest.toPrecision(3))} m.`,
    );
  if (lowPass && highPass && highPass <= lowPass)
    throw new InputError(
      "the high-pass's wavelength must be longer than the low-pass's, or no band is left between them.",
    );
  const spectrum = known ?? spectrumOf(raster);
  const result = (along?: "dx" | "dy" | "dz"): Float32Array =>
    pole && directionAt
      ? blended(raster, directionAt, (own) => filtered(spectrum, { ...transform, pole: own }, along))
      : filtered(spectrum, transform, along);
  if (derivative === undefined || derivative === "dx" || derivative === "dy" || derivative === "dz")
    return result(derivative);
  const dx = result("dx");
  const dy = result("dy");
  const horizontal = dx.map((value, at) => Math.sqrt(value * value + dy[at] * dy[at]));
  if (derivative === "horizontal") return horizontal;
  return result("dz").map((down, at) =>
    derivative === "tilt" ? atan2Degrees(down, horizontal[at]) : Math.sqrt(down * down + horizontal[at] ** 2),
  );
}
