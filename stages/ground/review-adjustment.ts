import { listed, plural } from "../../data/errors.js";
import { formatTime } from "../../data/time.js";
import { type Finding, type Review, roughly } from "../finding.js";
import { leastBy } from "../numerics/minimize.js";
import type { CheckedAbsolute } from "./adjustment.js";
import { type DeltaFStatistics, doubtsAboutDeltaF } from "./delta-f.js";
import { FEWEST_VISITS, type MethodScores } from "./method-scores.js";

/** What an observer would object to in an adjusted record. */

const SAVED = "the matrices are saved ones";

export function reviewMethod(method: string, scores: MethodScores | undefined): Review {
  const check = "the method, on visits left out";
  const own = scores?.methods.find((score) => score.method === method);
  if (!scores || !own)
    return { checks: { [check]: method === "saved" ? SAVED : `it needs ${FEWEST_VISITS} days with absolutes` } };
  const best = leastBy(scores.methods, ({ meanError }) => meanError);
  const finding: Finding = {
    code: "worse-method",
    level: "check",
    message: `The method "${method}" is clearly worse than "${best.method}": it misses ${plural(scores.visits, "visit")} left out by ${roughly(own.meanError)} nT on average, and that by ${roughly(best.meanError)}.`,
    size: own.meanError,
    unit: "nT",
    action: `Run it again with --method ${best.method}.`,
  };
  return { concerns: own.isWorse ? [finding] : [], checks: { [check]: true } };
}

/** Shares of the absolutes. One blunder in twenty is an observer's ordinary luck; with half gone, the fit has chosen its own data. */
const SET_ASIDE = { many: 0.1, most: 0.5 };

export function reviewAbsolutes(absolutes: readonly CheckedAbsolute[]): Review {
  const check = "absolutes set aside";
  if (absolutes.length === 0) return { checks: { [check]: SAVED } };
  const aside = absolutes.filter(({ rejected }) => rejected);
  const share = aside.length / absolutes.length;
  const times = aside.map(({ time }) => formatTime(time));
  const finding: Finding = {
    code: "absolutes-set-aside",
    level: share > SET_ASIDE.most ? "bad" : "check",
    message: `${aside.length} of ${plural(absolutes.length, "absolute")} are set aside: ${listed(times, 3)}.`,
    size: aside.length,
    unit: "absolutes",
    action:
      "Look at each one's reason. If they are sound, try another --method, or give a move of the instrument as --epoch.",
  };
  return { concerns: share > SET_ASIDE.many && aside.length > 1 ? [finding] : [], checks: { [check]: true } };
}

export function reviewDeltaF(statistics: Pick<DeltaFStatistics, "meanAbsolute" | "samples">): Review {
  const concerns = doubtsAboutDeltaF(statistics).map(
    (message): Finding => ({
      code: "delta-f",
      level: "check",
      message,
      size: statistics.meanAbsolute,
      unit: "nT",
      action: "Give --pier or --epoch.",
    }),
  );
  return { concerns, checks: { ΔF: statistics.samples > 0 || "the record has no total field" } };
}
