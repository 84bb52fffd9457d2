import { extent, groupBy } from "../../data/columns.js";
import { listed } from "../../data/errors.js";
import type { Finding, Review } from "../finding.js";
import { roughly, tomlText } from "../finding.js";
import { fProbability } from "../numerics/significance.js";
import { mean, rms, sum } from "../numerics/statistics.js";
import type { CalibrationFindings, PlottedPass } from "./calibration.js";

/** Whether the flights that one calibration is fitted to are of one aircraft, in one state. */

const CHECK = "agreement of the calibrations";

function disagreement(flights: readonly string[], size: number, evidence: string): Finding {
  return {
    code: "calibrations-disagree",
    level: "bad",
    message: `The calibration flights ${listed(flights)} disagree by ${roughly(size)} nT: ${evidence}. One model is fitted to them all.`,
    flight: flights[0],
    size,
    unit: "nT",
    action: `If they are of different aircraft, or the aircraft was changed, give each its own [[flights]], with its files and calibration = { flights = [${tomlText(flights[0])}] } and so on. Otherwise drop the wrong one.`,
  };
}

/** Flights disagree if one fit to all leaves this many times what their own fits leave, and this many nT more. */
const WORSE = { times: 1.5, fluxgate: 3, scalar: 0.1 };

export function compareManoeuvres(
  pooled: CalibrationFindings,
  apart: readonly { readonly flight: string; readonly findings: CalibrationFindings }[],
): Review {
  const sensors = [
    { name: "fluxgate", least: WORSE.fluxgate, misfitOf: ({ vector }: CalibrationFindings) => vector?.leftOutRms },
    { name: "scalar sensor", least: WORSE.scalar, misfitOf: ({ scalar }: CalibrationFindings) => scalar?.after },
  ];
  const compared = sensors.flatMap(({ name, least, misfitOf }) => {
    const own = apart.flatMap(({ findings }) => misfitOf(findings) ?? []);
    const together = misfitOf(pooled);
    return own.length >= 2 && together !== undefined ? [{ name, least, together, alone: extent(own)[1] }] : [];
  });
  const concerns = compared.flatMap(({ name, least, together, alone }) => {
    // Each lies about half of their difference from the common model.
    const size = 2 * Math.sqrt(together ** 2 - alone ** 2);
    const evidence = `together they leave ${roughly(together)} nT rms in the ${name}, and each alone at most ${roughly(alone)}`;
    return together > WORSE.times * alone && size > least
      ? [
          disagreement(
            apart.map(({ flight }) => flight),
            size,
            evidence,
          ),
        ]
      : [];
  });
  return { concerns, checks: { [CHECK]: compared.length > 0 || "the flights cannot be fitted one by one" } };
}

/** The chance below which the flights' mean misfits are taken to differ, and the least difference that matters, nT. */
const SWINGS = { probability: 1e-4, least: 5 };

/** Compares the flights' mean misfits forward, to starboard and in F. Z's drifts between flights, and δR corrects that. */
export function compareSwings(passes: readonly PlottedPass[]): Review {
  if (new Set(passes.map(({ flight }) => flight)).size < 2) return {};
  const concerns = Object.entries({ forward: 0, "to starboard": 1, "in F": 3 }).flatMap(([where, axis]) => {
    const byFlight = groupBy(
      passes.filter(({ misfits }) => Number.isFinite(misfits[axis])),
      ({ flight }) => flight,
    );
    const groups = [...byFlight.values()].map((own) => own.map(({ misfits }) => misfits[axis]));
    const squaresOf = (values: number[]): number => values.length * rms(values, mean(values)) ** 2;
    const [within, freedom] = [sum(groups.map(squaresOf)), groups.flat().length - groups.length];
    if (groups.length < 2 || freedom < 4) return [];
    const ratio = (squaresOf(groups.flat()) - within) / (groups.length - 1) / (within / freedom);
    const [least, greatest] = extent(groups.map(mean));
    const differ =
      greatest - least > SWINGS.least && fProbability(ratio, groups.length - 1, freedom) < SWINGS.probability;
    const evidence = `that is the range of their mean misfits ${where}, where passes scatter by ${roughly(Math.sqrt(within / freedom))} nT`;
    return differ
      ? [
          {
            ...disagreement([...byFlight.keys()], greatest - least, evidence),
            level: "check" as const,
          },
        ]
      : [];
  });
  return { concerns, checks: { [CHECK]: true } };
}
