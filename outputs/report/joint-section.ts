import { MAIN_ELEMENTS } from "../../data/records.js";
import type { FlightErrors } from "../../stages/levelling/joint/findings.js";
import type { Content } from "../markup.js";
import { significant } from "../markup.js";
import { drawChart } from "./chart.js";
import type { ReportContent } from "./content.js";
import { withUnit } from "./content.js";
import type { Section } from "./page.js";
import { paragraph, sideBySide, table, whole } from "./page.js";

const SOURCE_NAMES = {
  tilt: "Roll and pitch (°)",
  heading: "Heading (°)",
  fluxgate: "Fluxgate, each axis (nT)",
  scalar: "Scalar sensor (nT)",
} as const;
const CONSTANT_OVER = { line: "constant along a line", calibration: "left by the calibration" } as const;

/** The flights one after another, with a break between them. */
function chartOf(
  flights: readonly FlightErrors[],
  title: string,
  yLabel: string,
  names: readonly (keyof FlightErrors["series"])[],
): Content {
  let flown = 0;
  const minutes = flights.flatMap(({ time }) => {
    const start = flown;
    flown += (time[time.length - 1] - time[0]) / 60;
    return [...time.map((at) => start + (at - time[0]) / 60), flown];
  });
  const series = names
    .filter((name) => flights[0].series[name])
    .map((name) => ({
      label: name,
      x: minutes,
      y: flights.flatMap((flight) => [...(flight.series[name] ?? []), Number.NaN]),
    }));
  return (
    series.length > 0 && drawChart({ title, xLabel: "Minutes flown, flight after flight", yLabel, wide: true, series })
  );
}

export function jointSection({ summary: { joint, crossovers }, jointErrors = [] }: ReportContent): Section | undefined {
  if (!joint) return undefined;
  const { errors, fromTotal, corrections, leftOutRms, offsetLeaves, unfit, layers } = joint;
  const percent = (share: number | undefined): string => (share === undefined ? "–" : `${Math.round(100 * share)} %`);
  const elements = MAIN_ELEMENTS.filter((element) => corrections[element] !== undefined).map((element) => {
    const share = fromTotal?.[element];
    return [
      withUnit(element),
      significant(corrections[element]),
      percent(share === undefined ? undefined : 1 - share),
      percent(share),
      significant(leftOutRms[element]),
      significant(crossovers.after?.[element]?.medianAbsolute),
      significant(offsetLeaves[element]),
    ];
  });
  const found = Object.entries(SOURCE_NAMES).flatMap(([source, name]) =>
    errors[source as keyof typeof errors].terms.map(({ memory, deviation }) => [
      name,
      typeof memory === "number" ? `correlation time of ${whole(Math.round(memory))} s` : CONSTANT_OVER[memory],
      significant(deviation, 2),
    ]),
  );
  return {
    id: "joint",
    title: "Joint adjustment",
    body: [
      paragraph(
        `One potential and the errors below were fitted to ${whole(joint.sites)} sites together, and the errors were subtracted. The potential leaves ${significant(unfit.f, 2)} nT rms of F, and ${whole(joint.sharpSites)} sites were under-sampled, or outliers. All that stays in the lines' values.`,
      ),
      table(
        "Each element",
        [
          "Element",
          "Subtracted, rms",
          "From the fluxgate",
          "Inferred from F",
          "Cross-validation error, rms",
          "Median at crossovers",
          "The same with an offset for each line",
        ],
        elements,
      ),
      paragraph(
        "The shares are of each component's variance over the survey. F gives the long waves, and the fluxgate the short ones and the gradient across the lines. The offsets are scored at crossings that they were not fitted to; the joint adjustment has seen them all.",
      ),
      chartOf(jointErrors, "The attitude's errors, as found", "degrees", ["roll", "pitch", "heading"]),
      chartOf(jointErrors, "The scalar sensor's error, as found", "nT", ["scalar"]),
      sideBySide(
        table("The errors that the data show", ["Source", "Kind", "Standard deviation"], found, 2),
        table(
          "The potential's layers",
          ["Metres below the lowest line", "Z (nT rms)"],
          layers.map(({ depth, deviation }) => [significant(depth), significant(deviation)]),
          0,
        ),
      ),
    ],
  };
}
