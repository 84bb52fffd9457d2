import { difference } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { Element } from "../../data/records.js";
import { elementsIn } from "../../data/records.js";
import type { Finding } from "../finding.js";
import { roughly } from "../finding.js";
import { leastBy } from "../numerics/minimize.js";
import { deviation, median, rms } from "../numerics/statistics.js";
import type { SurveyState } from "../survey.js";
import { correctionOfAverages } from "./along-lines.js";
import type { Corrugation } from "./corrugation.js";
import { measureCorrugation, neighbourEvidence } from "./corrugation.js";
import { usualNoise } from "./differences.js";
import type { LevellingSettings } from "./settings.js";

/** What a reviewer would say of stripes, and what would remove them. */

/** Stripes matter from this many nT, and from this many times the lines' noise. */
const NOTABLE = { least: 0.5, ofNoise: 2 };
/** The share of the corrugation that a cause must have. It is then half of its square. */
const MOSTLY = Math.SQRT1_2;

type Cause = "heading" | "flight" | "line";

const WORDS: Readonly<Record<Cause, string>> = {
  heading: "They go with the heading: the lines flown one way lie above those flown the other.",
  flight: "They go with the flight: the lines of one flight lie off those of the next.",
  line: "They go with the line: each has a level of its own.",
};

function causeOf({ size, parts }: Corrugation): Cause {
  return (["heading", "flight"] as const).find((cause) => parts[cause] > MOSTLY * size) ?? "line";
}

/** Levelling is advised only if it adds under this share to the corrugation, and this many nT. */
const HARMLESS = { share: 0.1, least: 0.3 };

/** Whether the offsets that were found, and not applied, would make the stripes of any element worse. */
export function levellingAddsStripes(survey: SurveyState): boolean {
  const { lineLevels, stripes = {}, network, averages } = survey;
  return elementsIn(stripes).some((element) => {
    const { corrections = [], variances } = lineLevels?.fits[element] ?? {};
    if (!variances || variances.line + variances.heading + variances.flight === 0) return false;
    const levelled = difference(present(averages.residuals[element]), correctionOfAverages(survey, corrections));
    const evidence = neighbourEvidence(present(network), element, levelled);
    const [now, then] = [stripes[element], measureCorrugation(evidence)].map((own) => own?.size ?? 0);
    return then > (1 + HARMLESS.share) * now + HARMLESS.least;
  });
}

interface Circumstances {
  readonly settings: LevellingSettings;
  readonly hasStation: boolean;
  /** The findings of single lines that lie off the rest. */
  readonly told: readonly Finding[];
}

type Advice = Pick<Finding, "action" | "paste">;

/** The next thing to try that is not already set. */
function adviceFor(survey: SurveyState, element: Element, { settings, hasStation }: Circumstances): Advice {
  const { model, microlevel, hold = [] } = settings.levelling;
  const corrugation = present(survey.stripes?.[element]);
  const cause = causeOf(corrugation);
  const setting = (action: string, key: string): Advice => ({ action, paste: `[levelling]\n${key}` });
  const canCalibrate = survey.flights.every(({ couldCalibrateFromLines }) => couldCalibrateFromLines);
  if (cause === "heading" && element === "f" && canCalibrate)
    return {
      action: "Fit the sensor's heading error to the lines, with calibration.from_lines.",
      paste: "[calibration]\nfrom_lines = true",
    };
  if (hold.length > 0 && model !== "none")
    return { action: "See whether levelling.hold keeps the striped lines in place." };
  if (
    element !== "f" &&
    model !== "joint" &&
    survey.flights.some(({ averages }) => averages.calibrationScatter !== undefined)
  )
    return setting(
      "In the components they come mostly from the attitude, whose errors the joint adjustment finds.",
      'model = "joint"',
    );
  const diurnal =
    cause === "flight" && !hasStation
      ? "The likely cause is the diurnal variation: give a station in [ground]. Or level"
      : "Level";
  const drifts = corrugation.parts.drift > corrugation.size / 2;
  if (survey.lineLevels?.applied === "none" && !levellingAddsStripes(survey))
    return setting(
      `${diurnal} the lines against their neighbours, which needs no tie lines.`,
      `model = "${drifts ? "drift" : "offset"}"`,
    );
  if (model === "offset" && drifts)
    return setting("They change along the lines, so give each line a drift.", 'model = "drift"');
  if (!microlevel)
    return setting(
      "Microlevelling removes them, with any geology of their shape. Look at its grid.",
      "microlevel = true",
    );
  return { action: "No setting is left to try. Look at the compensation, the station and the heights flown." };
}

/** One finding, for the element whose stripes count most: F, which a client looks at first, or else the worst. */
export function stripeFindings(survey: SurveyState, circumstances: Circumstances): Finding[] {
  const { stripes = {}, lines, averages } = survey;
  const sizeOf = (element: Element): number => present(stripes[element]).size;
  const isTold = (k: number): boolean =>
    circumstances.told.some(({ flight, line }) => flight === lines[k].flight && line === lines[k].line);
  const striped = elementsIn(stripes).filter((element) => {
    const noise = usualNoise(lines, element) / Math.sqrt(median(averages.samples));
    const others = present(stripes[element]).about.filter((about) => !about.lines.some(isTold));
    const untold = circumstances.told.length > 0 ? rms(others.map(({ size }) => size)) : sizeOf(element);
    return untold > Math.max(NOTABLE.least, NOTABLE.ofNoise * noise);
  });
  if (striped.length === 0) return [];
  const element = striped.includes("f") ? "f" : leastBy(striped, (own) => -sizeOf(own));
  const corrugation = present(stripes[element]);
  const { flight, line, start, end } = lines[leastBy(corrugation.about, ({ size }) => -size).lines[1]];
  const sizes = [element, ...striped.filter((own) => own !== element)].map(
    (own) => `${roughly(sizeOf(own))} nT in ${own.toUpperCase()}`,
  );
  return [
    {
      code: "stripes",
      level: corrugation.size > deviation(present(averages.residuals[element])) ? "bad" : "check",
      message: `The lines disagree with their neighbours, so the map has stripes: a corrugation of ${sizes.join(", ")}. ${WORDS[causeOf(corrugation)]} The worst is ${line} of flight ${flight}.`,
      flight,
      line,
      start,
      end,
      size: corrugation.size,
      unit: "nT",
      ...adviceFor(survey, element, circumstances),
    },
  ];
}
