import { columnOf, rowsWhere, take } from "../../../data/columns.js";
import type { Finding } from "../../finding.js";
import { implausible, isClearlyLess, roughly } from "../../finding.js";
import { leastBy } from "../../numerics/minimize.js";
import { median, quantile, rms } from "../../numerics/statistics.js";
import { ACROSS, TOTAL } from "../../potential/equations.js";
import { isDrift } from "../../potential/errors.js";
import type { AttitudeError } from "../../potential/estimate.js";
import { hasScalar } from "../../potential/sites.js";
import { effectOf } from "../../potential/solve.js";
import { FAILING } from "../../potential/uncertainty.js";
import { isShown } from "./compass.js";
import { bySlot } from "./corrections.js";
import type { JointFindings } from "./findings.js";
import { describeCompass } from "./findings.js";
import type { JointFit } from "./fit.js";
import type { ErrorTests, JointUncertainty } from "./uncertainty.js";

/** What the joint adjustment has to say for the verdict. */

const TEST_NAMES: Readonly<Record<keyof ErrorTests, string>> = {
  lines: "on lines that it has not seen",
  flights: "without the fluxgate of every second flight",
  fluxgate: "from F alone",
};

export function failedTests({ tests, widening }: Pick<JointFindings, "tests" | "widening">): Finding[] {
  const failed = (["lines", "flights", "fluxgate"] as const).flatMap((name) => {
    const test = tests[name];
    return test && test.miss > FAILING * test.expected
      ? [`${TEST_NAMES[name]} it misses by ${roughly(test.miss)} nT, where its model expects ${roughly(test.expected)}`]
      : [];
  });
  if (failed.length === 0) return [];
  return [
    {
      code: "errors-widened",
      level: "check",
      message: `The joint adjustment's model does not hold in full: ${failed.join("; ")}. The stated errors of X, Y and Z are widened ${widening.toFixed(1)} times.`,
      size: widening,
      unit: "times",
      action:
        "Quote the widened errors. Look for a wrong flights.offset or lag, or for anomalies that are narrower than the line spacing.",
    },
  ];
}

/** F alone contradicts the fluxgate beyond this many times what is expected. Its misses are a few long waves, which vary much. */
const CONTRADICTING = 2.5;

/** F on lines left out is missed by more with the fluxgate than without; or F alone contradicts it. */
export function fluxgateHarms({ leftOutRms, leftOutByTotal, tests: { fluxgate } }: JointUncertainty): boolean {
  return (
    isClearlyLess(leftOutByTotal, leftOutRms.f) ||
    (fluxgate !== undefined && fluxgate.miss > CONTRADICTING * fluxgate.expected)
  );
}

/** Less weight has cured nothing, and F on lines left out is missed by clearly more. So the fault was not the fluxgate's. */
export function lessWeightHarms(full: JointUncertainty, lighter: JointUncertainty): boolean {
  return fluxgateHarms(lighter) && isClearlyLess(full.leftOutRms.f, lighter.leftOutRms.f);
}

export function lessWeight({ fluxgateWeight }: Pick<JointFindings, "fluxgateWeight">): Finding[] {
  if (fluxgateWeight === 1) return [];
  return [
    {
      code: "fluxgate-distrusted",
      level: "check",
      message: `The fluxgate disagrees with F by more than its errors explain, so it has ${roughly(100 * fluxgateWeight)} % of its weight. More of X, Y and Z is then inferred from F.`,
      size: fluxgateWeight,
      action: "Look at the calibration, the attitude's conventions and attitude_error.",
    },
  ];
}

/** The user's word on the heading's aid, where the data contradict it. */
export function wrongAid({ compass, followsCompass, fit }: JointFit, { aid }: AttitudeError): Finding[] {
  const common = {
    code: "wrong-aid",
    level: "check",
    action: "Let the data decide.",
    paste: '[attitude_error]\naid = "auto"',
  } as const;
  if (aid === "compass" && !followsCompass)
    return [
      {
        ...common,
        message:
          'attitude_error.aid is "compass", but the heading does not follow the declination, so nothing is undone.',
      },
    ];
  if (!compass || followsCompass || !isShown(compass)) return [];
  const { seconds, wavelength } = describeCompass(compass, fit.sites);
  const message = `attitude_error.aid is "none", but the heading follows the declination within ${roughly(seconds.value)} s, as a compass would make it. That takes the waves longer than ${roughly(wavelength)} m out of the fluxgate's declination.`;
  return [{ ...common, message, size: seconds.value, unit: "s" }];
}

/** The share of the sites that are the strongest anomalies. */
const STRONGEST = 0.03;
/**
 * An instrument's drift knows nothing of the ground. So it is in doubt if over those it is this many times what it is
 * elsewhere, which a normal drift never is, even on flat ground; and is this share of the anomaly, which a map shows.
 */
const FOLLOWING = { times: 4, share: 0.01 };

/** A correction that is large just where the anomaly is. What repeats with the heading is left aside: it would hide that. */
export function takesGeology({ fit }: JointFit, names: readonly string[]): Finding[] {
  const { sites, model, weights } = fit;
  const drifting = model.errors.filter(isDrift);
  const anomalies = bySlot(sites.values);
  const lengthsOf = (columns: readonly Float64Array[]): Float64Array => {
    const levels = columns.map(median);
    return columnOf(sites.count, (k) => Math.hypot(...columns.map((column, i) => column[k] - levels[i])));
  };
  const parts = [
    {
      name: "F",
      slots: [TOTAL],
      terms: drifting.filter(({ source }) => source === (hasScalar(sites) ? "scalar" : "fluxgate")),
    },
    { name: "the vector", slots: ACROSS, terms: drifting },
  ];
  return parts.flatMap(({ name, slots, terms }) => {
    const drift = bySlot(effectOf(terms, sites, weights));
    const [taken, anomaly] = [drift, anomalies].map((columns) => lengthsOf(slots.map((slot) => columns[slot])));
    const least = quantile(anomaly, 1 - STRONGEST);
    const strong = [...rowsWhere(sites.count, (k) => anomaly[k] > least)];
    const [there, elsewhere] = [strong, rowsWhere(sites.count, (k) => anomaly[k] <= least)].map((rows) =>
      rms(take(taken, rows)),
    );
    if (!(there > FOLLOWING.times * elsewhere && there > FOLLOWING.share * rms(take(anomaly, strong)))) return [];
    const worst = leastBy(strong, (k) => -taken[k]);
    return {
      code: "joint-takes-geology",
      level: "check",
      flight: names[sites.flight[worst]],
      message: `The joint adjustment subtracts up to ${roughly(taken[worst])} nT from ${name} over the strongest anomalies, and ${roughly(elsewhere)} nT rms elsewhere. So it has probably taken geology for drift.`,
      size: taken[worst],
      unit: "nT",
      action: "Level the lines plainly, and compare the two maps there.",
      paste: '[levelling]\nmodel = "offset"',
    };
  });
}

/** The errors of the poorest autopilot, and of a compass beside a motor. */
export function farErrors({ errors, corrections }: Pick<JointFindings, "errors" | "corrections">): Finding[] {
  const ofAttitude = {
    unit: "degrees",
    action: "Look at the attitude's frame, signs and north, and at flights.clock.",
  };
  return implausible([
    { what: "The error of roll and pitch", value: errors.tilt.deviation, limit: 3, ...ofAttitude },
    { what: "The error of the heading", value: errors.heading.deviation, limit: 10, ...ofAttitude },
    {
      what: "The rms correction of F",
      value: corrections.f,
      limit: 500,
      unit: "nT",
      action: "Look at the logs' dates, altitudes and units, and at the station's datum.",
    },
  ]);
}
