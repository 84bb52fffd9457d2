import { columnOf, extent, knownOr } from "../../data/columns.js";
import type { Random } from "../numerics/random.js";
import { SLOTS } from "./equations.js";
import type { Crust, Layer } from "./layers.js";
import { strengthsOf, verticalVariance } from "./layers.js";
import type { CovarianceModel } from "./model.js";
import { whiteOf } from "./model.js";
import type { Fourier, Lattice } from "./planes.js";
import { emptyPlanes, fourier, planeHeights, SPLINE_NODES, sideFor, transfer, wavesAlong } from "./planes.js";
import type { Places, Sites } from "./sites.js";

/**
 * The layers' field at all the sites at once. In the wavenumber k, a layer's covariance is
 *   2π a exp(−2kd) / k × exp(−k z₁) × exp(−k z₂),
 * so a sum over the sites takes a few Fourier transforms. Layers of like depth, a band, share a lattice.
 */

/** A band's depths span at most this factor: three layers. A wider one needs a lattice both fine and large. */
const WIDEST_BAND = 4.5;
/** The margin by which a lattice exceeds the survey, in depths of its deepest layer and in line spacings. It repeats
 * beyond, and a layer's correlation has fallen under 1 % at ten depths. */
const MARGIN = { depths: 10, spacings: 8 };
/**
 * A lattice loses about 250 exp(−2π depth / cell) of a layer's variance, with its shortest waves. That must be under a hundredth
 * of the noise: where it was twice the noise, the solver took three times the steps and put errors into F.
 */
const LOST = { factor: 250, ofNoise: 0.01 };
/** In depths. Wider cells would spoil a weak layer's own shape; and the narrowest serve for one of 3,000 times the noise's standard deviation. */
const CELL = { widest: 0.38, narrowest: 0.24 };

interface Band {
  readonly lattice: Lattice;
  readonly transform: Fourier;
  /** The height of its shallowest sources. */
  readonly sources: number;
  /** For each wavenumber: its size, and the variance of the splines' coefficients at the base level. */
  readonly wavenumber: Float64Array;
  readonly power: Float64Array;
}

/** The phase, in radians from one node to the next, of the wave at each place in a transform of `count` nodes. */
function phasesAlong(count: number): Float64Array {
  return Float64Array.from(
    wavesAlong(count),
    (wave) => (2 * Math.PI * (2 * wave > count ? wave - count : wave)) / count,
  );
}

/** The place of the opposite of each of those waves. */
function oppositesAlong(count: number): Int32Array {
  const waves = wavesAlong(count);
  return waves.map((wave) => waves.indexOf((count - wave) % count));
}

/** Metres, for white noise of this variance. */
function widestCell({ heights, layers }: Crust, noise: number): number {
  const cells = layers.map((layer) => {
    const variance = verticalVariance({ heights, layers: [layer] }, heights.base);
    const exponent = Math.log((LOST.factor * variance) / (LOST.ofNoise * noise));
    const share = (2 * Math.PI) / Math.max(exponent, (2 * Math.PI) / CELL.widest);
    return layer.depth * Math.max(CELL.narrowest, knownOr(share, 0));
  });
  return Math.min(...cells);
}

function bandOf(crust: Crust, sites: Sites, noise: number): Band {
  const [shallowest, deepest] = extent(crust.layers.map(({ depth }) => depth));
  const margin = Math.max(
    MARGIN.depths * (deepest + crust.heights.usual - crust.heights.base),
    MARGIN.spacings * sites.spacing,
  );
  const [across, up] = [sites.east, sites.north].map((column) => {
    const [first, last] = extent(column);
    const count = sideFor((last - first + margin) / widestCell(crust, noise));
    return { first, count, cell: (last - first + margin) / count };
  });
  const lattice = {
    columns: across.count,
    rows: up.count,
    west: across.first,
    south: up.first,
    cellEast: across.cell,
    cellNorth: up.cell,
  };
  const [eastward, northward] = [across, up].map(({ count, cell }) => {
    const phase = phasesAlong(count);
    // A spline smooths each wave by this factor, which its coefficients must make up for.
    const smoothing = phase.map((angle) => (angle === 0 ? 1 : (Math.sin(angle / 2) / (angle / 2)) ** SPLINE_NODES));
    return { wavenumber: phase.map((angle) => angle / cell), smoothing };
  });
  const strengths = strengthsOf(crust);
  const area = across.count * across.cell * up.count * up.cell;
  const [wavenumber, power] = [0, 1].map(() => new Float64Array(across.count * up.count));
  for (let at = 1; at < power.length; at++) {
    const [i, j] = [at % across.count, Math.floor(at / across.count)];
    const k = Math.sqrt(eastward.wavenumber[i] ** 2 + northward.wavenumber[j] ** 2);
    let density = 0;
    for (let layer = 0; layer < strengths.length; layer++)
      density += (2 * Math.PI * strengths[layer] * Math.exp(-2 * k * crust.layers[layer].depth)) / k;
    wavenumber[at] = k;
    power[at] = density / (area * (eastward.smoothing[i] * northward.smoothing[j]) ** 2);
  }
  return {
    lattice,
    transform: fourier(lattice),
    sources: crust.heights.base - shallowest,
    wavenumber,
    power,
  };
}

function bandsOf(model: CovarianceModel, sites: Sites): Band[] {
  const { heights, layers } = model;
  const groups: Layer[][] = [];
  for (const layer of layers.toSorted((a, b) => a.depth - b.depth)) {
    const last = groups.at(-1);
    if (last && layer.depth <= WIDEST_BAND * last[0].depth) last.push(layer);
    else groups.push([layer]);
  }
  return groups.map((own) => bandOf({ heights, layers: own }, sites, whiteOf(model, "along")));
}

/** A band's spectrum is its potential's at the base level. These take it to and from places between two heights. */
interface Reach {
  /** It lasts until the next call. */
  spectrumOf(places: Places, moments: Float64Array): Float64Array;
  addField(spectrum: Float64Array, places: Places, field: Float64Array): void;
}

function reachOf(
  { lattice, transform, sources, wavenumber, power }: Band,
  base: number,
  [low, high]: readonly number[],
): Reach {
  const planes = planeHeights(low, high, sources);
  const [size, count] = [power.length, planes.length];
  const decays = new Float32Array(size * count);
  for (let at = 0; at < size; at++)
    for (let l = 0; l < count; l++) decays[at * count + l] = Math.exp(-wavenumber[at] * (planes[l] - base));
  const { columns, rows } = lattice;
  const [oppositeColumn, oppositeRow] = [columns, rows].map(oppositesAlong);
  const spectrum = new Float64Array(2 * size);
  return {
    spectrumOf(places: Places, moments: Float64Array): Float64Array {
      const nodes = emptyPlanes(lattice, count);
      transfer("spread", lattice, planes, nodes, places, moments);
      transform(nodes, "to waves");
      spectrum.fill(0);
      for (let j = 0, at = 0; j < rows; j++) {
        for (let i = 0; i < columns; i++, at++) {
          let real = 0;
          let imaginary = 0;
          for (let l = at * count; l < (at + 1) * count; l += 2) {
            real += decays[l] * nodes[l] + decays[l + 1] * nodes[l + 1];
            imaginary += decays[l] * nodes[l + 1] - decays[l + 1] * nodes[l];
          }
          // What two planes mixed into each other cancels between k and −k.
          const opposite = oppositeRow[j] * columns + oppositeColumn[i];
          const half = power[at] / 2;
          spectrum[2 * at] += half * real;
          spectrum[2 * at + 1] += half * imaginary;
          spectrum[2 * opposite] += half * real;
          spectrum[2 * opposite + 1] -= half * imaginary;
        }
      }
      return spectrum;
    },
    addField(waves: Float64Array, places: Places, field: Float64Array): void {
      const nodes = emptyPlanes(lattice, count);
      for (let at = 0; at < size; at++) {
        const real = waves[2 * at];
        const imaginary = waves[2 * at + 1];
        for (let l = at * count; l < (at + 1) * count; l += 2) {
          nodes[l] = decays[l] * real - decays[l + 1] * imaginary;
          nodes[l + 1] = decays[l] * imaginary + decays[l + 1] * real;
        }
      }
      transform(nodes, "back");
      transfer("read", lattice, planes, nodes, places, field);
    },
  };
}

/** The real and the imaginary part of the factor for a wave exp(i k·x), from k's north and east in radians per metre. */
export type Filter = (north: number, east: number) => number[];

function filtered(
  spectrum: Float64Array,
  { columns, rows, cellEast, cellNorth }: Lattice,
  filter: Filter,
): Float64Array {
  const result = new Float64Array(spectrum.length);
  const [eastward, northward] = [columns, rows].map(phasesAlong);
  for (let at = 1; at < columns * rows; at++) {
    const factor = filter(northward[Math.floor(at / columns)] / cellNorth, eastward[at % columns] / cellEast);
    result[2 * at] = factor[0] * spectrum[2 * at] - factor[1] * spectrum[2 * at + 1];
    result[2 * at + 1] = factor[0] * spectrum[2 * at + 1] + factor[1] * spectrum[2 * at];
  }
  return result;
}

export interface CrustProcess {
  /** Adds covariance × weights to `result`, which has a row for each equation. */
  addTimes(weights: Float64Array, result: Float64Array): void;
  addRandom(random: Random, result: Float64Array): void;
  /** The field that the weights give at other places, in the map's north, east and down. They must lie above the sources. */
  fieldAt(weights: Float64Array, places: Places, filter?: Filter): Float64Array;
}

export function crustProcess(model: CovarianceModel, sites: Sites): CrustProcess {
  const { base, top } = model.heights;
  const { directions, count } = sites;
  // Sites outside the heights have no equations, and would only overflow.
  const flown = { ...sites, height: sites.height.map((height) => Math.max(base, Math.min(top, height))) };
  const bands = bandsOf(model, sites).map((band) => ({ band, own: reachOf(band, base, [base, top]) }));
  // A site's three equations are the parts of one vector along their directions.
  const vectors = new Float64Array(3 * count);
  const spectraOf = (weights: Float64Array): Float64Array[] => {
    for (let first = 0; first < vectors.length; first += SLOTS)
      for (let axis = 0, at = 3 * first; axis < 3; axis++, at++)
        vectors[first + axis] =
          weights[first] * directions[at] +
          weights[first + 1] * directions[at + 3] +
          weights[first + 2] * directions[at + 6];
    return bands.map(({ own }) => own.spectrumOf(flown, vectors));
  };
  const addAtSites = (spectra: readonly Float64Array[], result: Float64Array): void => {
    vectors.fill(0);
    for (const [k, { own }] of bands.entries()) own.addField(spectra[k], flown, vectors);
    for (let first = 0; first < vectors.length; first += SLOTS)
      for (let slot = 0, at = 3 * first; slot < SLOTS; slot++, at += 3)
        result[first + slot] +=
          vectors[first] * directions[at] +
          vectors[first + 1] * directions[at + 1] +
          vectors[first + 2] * directions[at + 2];
  };
  return {
    addTimes: (weights, result) => addAtSites(spectraOf(weights), result),
    addRandom(random: Random, result: Float64Array): void {
      const spectra = bands.map(({ band: { power, transform } }) => {
        const noise = columnOf(2 * power.length, (at) => (at % 2 === 0 ? random.normal() : 0));
        transform(noise, "to waves");
        for (let at = 0; at < noise.length; at++) noise[at] *= Math.sqrt(power[at >> 1] / power.length);
        return noise;
      });
      addAtSites(spectra, result);
    },
    fieldAt(weights: Float64Array, places: Places, filter?: Filter): Float64Array {
      const field = new Float64Array(3 * places.north.length);
      for (const [k, spectrum] of spectraOf(weights).entries())
        reachOf(bands[k].band, base, extent(places.height)).addField(
          filter ? filtered(spectrum, bands[k].band.lattice, filter) : spectrum,
          places,
          field,
        );
      return field;
    },
  };
}
