import type { ByElement, Element } from "../../../data/records.js";
import { elementsIn } from "../../../data/records.js";
import type { Finding } from "../../finding.js";
import { isClearlyLess, roughly } from "../../finding.js";
import { median } from "../../numerics/statistics.js";
import type { SurveyState } from "../../survey.js";
import type { DifferenceStatistics } from "../differences.js";
import { differencesLeftOut } from "../left-out.js";
import type { JointFindings } from "./findings.js";

/** Whether a plainer method would have done better than the joint adjustment. */

/** The median difference that an offset for each line leaves at crossings that it has not seen. */
export function offsetLeaves({ lineLevels }: SurveyState, element: Element): number {
  const evidence = lineLevels?.evidence[element];
  return evidence
    ? median(differencesLeftOut(evidence, lineLevels?.fits[element]?.variances).map(Math.abs))
    : Number.NaN;
}

export function plainIsBetter(
  { offsetLeaves: plain }: JointFindings,
  after: ByElement<DifferenceStatistics> | undefined,
): Finding[] {
  return elementsIn(plain)
    .filter((element) => isClearlyLess(plain[element], after?.[element]?.medianAbsolute))
    .map((element) => ({
      code: "plain-levelling-better",
      level: "check",
      message: `The joint adjustment leaves ${roughly(after?.[element]?.medianAbsolute ?? 0)} nT in ${element.toUpperCase()} at the crossovers. An offset for each line leaves ${roughly(plain[element] ?? 0)} nT, at crossings that it has not seen.`,
      size: after?.[element]?.medianAbsolute,
      unit: "nT",
      action: "Compare the two maps.",
      paste: '[levelling]\nmodel = "offset"',
    }));
}
