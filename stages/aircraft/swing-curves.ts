import { atan2Degrees, cosDegrees, RADIANS_PER_DEGREE, sinDegrees, wrap180 } from "../../data/angles.js";
import { groupBy } from "../../data/columns.js";
import { mean } from "../numerics/statistics.js";
import { type FluxgateModel, SITE_DIFFERENCE } from "./fluxgate-swings.js";
import { type ProtonModel, protonCorrection } from "./proton-swings.js";
import type { PassMeans } from "./swing-passes.js";

/** The paper's Fig. 4: the swings' corrections against the magnetic heading ψ, as observed and as the models have them. */

export interface SwingCurve {
  readonly heading: readonly number[];
  /** H − H*, H (D − D*), Z − Z* and F − F*, nT. Z's is about its flight's mean, since that drifts. */
  readonly corrections: readonly (readonly number[])[];
}

export interface SwingSite {
  /** Its mean H, nT. */
  readonly h: number;
  readonly observed: SwingCurve;
  readonly modelled: SwingCurve;
}

/** H − H* and H (D − D*), from the true and the measured field forward and to starboard. D − D* is ψ* − ψ. */
function horizontalCorrections(P: number, Q: number, measuredP: number, measuredQ: number, h0: number = 0): number[] {
  const H = Math.hypot(P, Q);
  const turn = wrap180(atan2Degrees(-measuredQ, measuredP) - atan2Degrees(-Q, P));
  return [H - (Math.hypot(measuredP, measuredQ) - h0), H * turn * RADIANS_PER_DEGREE];
}

const asCurve = (heading: number[], rows: readonly number[][]): SwingCurve => ({
  heading,
  corrections: [0, 1, 2, 3].map((k) => rows.map((row) => row[k])),
});

export function swingSites(
  passes: readonly PassMeans[],
  fluxgate: FluxgateModel | undefined,
  proton: ProtonModel | undefined,
): SwingSite[] {
  const apart = (a: PassMeans, b: PassMeans): number =>
    Math.hypot(a.Z - b.Z, Math.hypot(a.P, a.Q) - Math.hypot(b.P, b.Q));
  const sites = groupBy(passes, (pass) => passes.findIndex((other) => apart(other, pass) < SITE_DIFFERENCE));
  const byHeading = (P: number, Q: number): number =>
    fluxgate ? fluxgate.vertical.g * P + fluxgate.vertical.h * Q : Number.NaN;
  return [...sites.values()].map((own) => {
    const [H, Z] = [mean(own.map(({ P, Q }) => Math.hypot(P, Q))), mean(own.map((pass) => pass.Z))];
    const levelOf = (flight: string): number =>
      mean(own.filter((pass) => pass.flight === flight).map((pass) => pass.zCorrection - byHeading(pass.P, pass.Q)));
    const observed = own.map(({ P, Q, measuredP, measuredQ, flight, zCorrection, fCorrection }) => [
      ...horizontalCorrections(P, Q, measuredP, measuredQ),
      zCorrection - levelOf(flight),
      fCorrection,
    ]);
    const headings = Array.from({ length: 73 }, (_, k) => 5 * k);
    const modelled = headings.map((heading) => {
      const [P, Q] = [H * cosDegrees(heading), -H * sinDegrees(heading)];
      const inF = proton ? protonCorrection(proton.terms, P, Q, Z) : Number.NaN;
      if (!fluxgate) return [Number.NaN, Number.NaN, Number.NaN, inF];
      const { h0, a, b, c, P0, d, e, f, Q0 } = fluxgate.horizontal;
      return [
        ...horizontalCorrections(P, Q, P - (a * P + b * Q + c * Z + P0), Q - (d * P + e * Q + f * Z + Q0), h0),
        byHeading(P, Q),
        inF,
      ];
    });
    return {
      h: H,
      observed: asCurve(
        own.map(({ heading }) => heading),
        observed,
      ),
      modelled: asCurve(headings, modelled),
    };
  });
}
