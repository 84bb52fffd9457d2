import { EARTH_RADIUS } from "../../../data/earth.js";
import { DENSE, paddedSize, solveDense } from "../../numerics/cholesky.js";
import { dotAt, type Sites } from "./sites.js";

/**
 * Equivalent sources for a few hundred sites.
 *
 * Random sources on a sphere of radius R below the data give the potential at p and q the covariance S^(−1/2), with
 * S = |p − q|² + u(p) u(q) and u(p) = (|p|² − R²) / R. That is the potential of a pole at the image of q in the sphere,
 * so the least-squares field is that of a dipole at the image of each site, exactly harmonic above a curved Earth.
 */

export interface SourceLayers {
  /** Metres from the lowest site down to the shallowest layer. */
  readonly depth: number;
  /** The variance of the errors, as a fraction of that of the shallowest layer's field. */
  readonly damping: number;
  /** The variance of each deeper layer's field over that of the one above. */
  readonly growth: number;
}

/** Layers, each this many times as deep as the one above. Together they give the red spectrum of real anomalies. */
const LAYERS = 3;
const DEEPENING = 3;
/** A scalar sensor's errors are smaller than a fluxgate's: variances relative to the damping. */
const RELATIVE_NOISE: readonly number[] = [1, 1, 1, 0.3];

export interface Patch {
  /** The level of each element that no source explains; zero unless it was asked for. */
  readonly constants: readonly number[];
  readonly lowest: number;
  /** The field's vectors, three numbers for each target. */
  fieldAt(targets: Sites): Float64Array;
}

export function fitPatch(sites: Sites, layers: SourceLayers, withConstants: boolean): Patch {
  const { count, position, altitude, directions, values } = sites;
  const lowest = altitude.reduce((least, value) => Math.min(least, value));
  const depths = Float64Array.from({ length: LAYERS }, (_, j) =>
    Math.min(layers.depth * DEEPENING ** j, EARTH_RADIUS / 3),
  );
  const inverseRadii = depths.map((depth) => 1 / (EARTH_RADIUS + lowest - depth));
  const heightTerm = (height: number, j: number): number =>
    (height - lowest + depths[j]) * ((EARTH_RADIUS + height) * inverseRadii[j] + 1);
  const usual = altitude.reduce((total, value) => total + value) / count;
  const weights = depths.map((_, j) => layers.growth ** j * heightTerm(usual, j) ** 3);
  const u = Float64Array.from({ length: LAYERS * count }, (_, at) =>
    heightTerm(altitude[Math.floor(at / LAYERS)], at % LAYERS),
  );

  // The equations of site k are first[k] up to first[k + 1].
  const first = new Int32Array(count + 1);
  const [elements, units, radial, data]: number[][] = [[], [], [], []];
  for (let k = 0; k < count; k++) {
    for (let e = 0; e < 4; e++) {
      if (Number.isNaN(values[e][k])) continue;
      elements.push(e);
      units.push(directions[e][3 * k], directions[e][3 * k + 1], directions[e][3 * k + 2]);
      radial.push(dotAt(directions[e], k, position, k));
      data.push(values[e][k]);
    }
    first[k + 1] = data.length;
  }
  const unit = Float64Array.from(units);
  const outward = Float64Array.from(radial);
  const n = paddedSize(data.length);
  const matrix = DENSE.lend(0, n * n).fill(0, data.length * n);
  const levelVariance = withConstants ? 30 * depths.reduce((total, _, j) => total + layers.growth ** j, 0) : 0;
  for (let p = 0; p < count; p++) {
    for (let q = 0; q <= p; q++) {
      const dx = position[3 * p] - position[3 * q];
      const dy = position[3 * p + 1] - position[3 * q + 1];
      const dz = position[3 * p + 2] - position[3 * q + 2];
      const apart = dx * dx + dy * dy + dz * dz;
      let c1 = 0,
        c2 = 0,
        c3 = 0,
        c4 = 0,
        c5 = 0;
      for (let j = 0; j < LAYERS; j++) {
        const up = u[LAYERS * p + j];
        const uq = u[LAYERS * q + j];
        const inverse = 1 / (apart + up * uq);
        const third = weights[j] * inverse * Math.sqrt(inverse);
        const fifth = 3 * third * inverse;
        c1 += fifth;
        c2 += fifth * up * inverseRadii[j];
        c3 += fifth * uq * inverseRadii[j];
        c4 += (fifth * up * uq - 2 * third) * inverseRadii[j] * inverseRadii[j];
        c5 += third;
      }
      for (let a = first[p]; a < first[p + 1]; a++) {
        const along = unit[3 * a] * dx + unit[3 * a + 1] * dy + unit[3 * a + 2] * dz;
        const ofApart = -c1 * along - c3 * outward[a];
        const ofOutward = c2 * along + c4 * outward[a];
        for (let b = first[q]; b < first[q + 1]; b++) {
          const level = elements[a] === elements[b] ? levelVariance : 0;
          matrix[a * n + b] =
            ofApart * (unit[3 * b] * dx + unit[3 * b + 1] * dy + unit[3 * b + 2] * dz) +
            ofOutward * outward[b] +
            c5 * dotAt(unit, a, unit, b) +
            level;
        }
      }
    }
  }
  for (let a = 0; a < n; a++) matrix[a * n + a] += a < data.length ? layers.damping * RELATIVE_NOISE[elements[a]] : 1;
  const strengths = new Float64Array(n);
  strengths.set(data);
  solveDense(matrix, n, strengths);

  const moments = new Float64Array(3 * count);
  const momentsOutward = new Float64Array(count);
  const constants = [0, 0, 0, 0];
  for (let q = 0; q < count; q++) {
    for (let b = first[q]; b < first[q + 1]; b++) {
      for (let i = 0; i < 3; i++) moments[3 * q + i] += strengths[b] * unit[3 * b + i];
      momentsOutward[q] += strengths[b] * outward[b];
      constants[elements[b]] += levelVariance * strengths[b];
    }
  }
  const addField = (targets: Sites, k: number, field: Float64Array): void => {
    const px = targets.position[3 * k];
    const py = targets.position[3 * k + 1];
    const pz = targets.position[3 * k + 2];
    for (let j = 0; j < LAYERS; j++) {
      const up = heightTerm(targets.altitude[k], j);
      const inverseRadius = inverseRadii[j];
      let x = 0,
        y = 0,
        z = 0,
        ofPlace = 0;
      for (let q = 0; q < count; q++) {
        const dx = px - position[3 * q];
        const dy = py - position[3 * q + 1];
        const dz = pz - position[3 * q + 2];
        const uq = u[LAYERS * q + j];
        const inverse = 1 / (dx * dx + dy * dy + dz * dz + up * uq);
        const third = inverse * Math.sqrt(inverse);
        const mx = moments[3 * q];
        const my = moments[3 * q + 1];
        const mz = moments[3 * q + 2];
        const lift = momentsOutward[q] * inverseRadius;
        const ofApart = 3 * third * inverse * (up * lift - (mx * dx + my * dy + mz * dz));
        x += ofApart * dx + third * mx;
        y += ofApart * dy + third * my;
        z += ofApart * dz + third * mz;
        ofPlace += ofApart * uq - 2 * third * lift;
      }
      const scale = weights[j];
      field[3 * k] += scale * (x + ofPlace * inverseRadius * px);
      field[3 * k + 1] += scale * (y + ofPlace * inverseRadius * py);
      field[3 * k + 2] += scale * (z + ofPlace * inverseRadius * pz);
    }
  };
  return {
    constants,
    lowest,
    fieldAt(targets: Sites): Float64Array {
      const field = new Float64Array(3 * targets.count);
      for (let k = 0; k < targets.count; k++) addField(targets, k, field);
      return field;
    },
  };
}
