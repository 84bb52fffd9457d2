import { present } from "../../data/errors.js";
import type { ByElement } from "../../data/records.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import type { FlightErrors, JointFindings } from "../../stages/levelling/joint/findings.js";
import type { Content } from "../markup.js";
import { markup, significant } from "../markup.js";
import type { Summary } from "../summary.js";
import { drawChart } from "./chart.js";
import type { ReportContent } from "./content.js";
import { withUnit } from "./content.js";
import type { Section } from "./page.js";
import { heading, paragraph, sideBySide, table, whole } from "./page.js";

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

const REPEATING_NAMES: Readonly<Record<string, string>> = {
  heading: "repeats with the heading",
  load: "bends with the load, for each g",
  warming: "warms up in each flight",
};
const TEST_NAMES = {
  lines: "Whole lines",
  flights: "The fluxgate of every second flight",
  fluxgate: "The whole fluxgate, which leaves F alone",
} as const;

const percent = (share: number | undefined): string => (share === undefined ? "–" : `${Math.round(100 * share)} %`);

function whatToQuote({ joint, errors }: Summary, between: ByElement<number> | undefined): Content {
  const { corrections, fromTotal } = present(joint);
  const rows = MAIN_ELEMENTS.filter((element) => corrections[element] !== undefined).map((element) => {
    const share = element === "f" ? 0 : fromTotal?.[element];
    return [
      withUnit(element),
      significant(errors.usual[element], 2),
      percent(share === undefined ? undefined : 1 - share),
      percent(element === "f" ? undefined : share),
      significant(corrections[element], 2),
    ];
  });
  const inGrids = MAIN_ELEMENTS.flatMap((element) =>
    between?.[element] === undefined ? [] : `${element.toUpperCase()} ${significant(between[element], 2)}`,
  );
  return [
    table(
      "The error to quote for each element",
      ["Element", "Standard error", "Measured", "Inferred from F", "Subtracted, rms"],
      rows,
    ),
    paragraph(
      `Quote the standard error: it is one standard deviation, on the lines, about the survey's common level. ${inGrids.length > 0 ? `For a map, quote its error grid, which takes in what lies unseen between the lines. Their medians are ${inGrids.join(", ")} nT. ` : ""}${fromTotal ? "The shares are of each component's variance. The fluxgate measures the short waves, and the total field (F) gives the long ones." : ""}`,
    ),
  ];
}

function whatCanGoWrong({ compass, fromTotal, sharpSites, sites, fluxgateWeight }: JointFindings): Content {
  const points = [
    compass &&
      `The aircraft's heading follows a compass, within ${significant(compass.seconds.value, 2)} s. So the fluxgate does not measure the level of the declination (D), nor its waves longer than about ${whole(Number(compass.wavelength.toPrecision(2)))} m along a line. That is the horizontal component across magnetic north, here mostly ${compass.component.toUpperCase()}. Those waves are inferred from F. A heading from two antennas would measure them.`,
    fromTotal && "What is inferred from F is no independent check of F, and needs the sources to lie below the lines.",
    fluxgateWeight < 1 && `The fluxgate disagreed with F, and has only ${percent(fluxgateWeight)} of its weight.`,
    "A field that hardly changes along the lines cannot be told from a slow drift. That is worst at the survey's edges.",
    sharpSites > 0 &&
      `${whole(sharpSites)} of ${whole(sites)} sites lie on anomalies that are too narrow for the line spacing, or are outliers. Their values are kept, but are less sure than is stated.`,
  ];
  return [heading("What can go wrong"), markup`<ul>${points.map((point) => point && markup`<li>${point}</li>`)}</ul>`];
}

function howItWasChecked({ joint, crossovers }: Summary): Content {
  const { tests, widening, corrections, leftOutRms, offsetLeaves } = present(joint);
  const tested = Object.entries(TEST_NAMES).flatMap(([key, name]) => {
    const test = tests[key as keyof typeof tests];
    return test ? [[name, significant(test.miss, 2), significant(test.expected, 2)]] : [];
  });
  const elements = MAIN_ELEMENTS.filter((element) => corrections[element] !== undefined).map((element) => [
    withUnit(element),
    significant(leftOutRms[element], 2),
    significant(crossovers.after?.[element]?.medianAbsolute, 2),
    significant(offsetLeaves[element], 2),
  ]);
  const held =
    widening < 1 ? `They held with room to spare, and have been multiplied by ${widening.toFixed(2)}.` : "They held.";
  const outcome = widening > 1 ? `They failed, and have been widened ${widening.toFixed(1)} times.` : held;
  return [
    heading("How it was checked"),
    tested.length > 0 && [
      paragraph(
        `Parts of the data were left out, and predicted from the rest, to test the stated errors of X, Y and Z. ${outcome}`,
      ),
      table("The mean miss (nT)", ["Left out", "Found", "Expected"], tested),
    ],
    table(
      "Beside plain levelling",
      ["Element", "Miss on lines left out, rms", "Median at crossovers", "The same with an offset for each line"],
      elements,
    ),
    paragraph(
      "The offsets are scored at crossings that they were not fitted to; the joint adjustment has seen them all.",
    ),
  ];
}

function whatWasFound(
  { errors, repeating, layers, sites, unfit }: JointFindings,
  along: readonly FlightErrors[],
): Content {
  const found = Object.entries(SOURCE_NAMES).flatMap(([source, name]) => [
    ...errors[source as keyof typeof errors].terms.map(({ memory, deviation }) => [
      name,
      typeof memory === "number" ? `correlation time of ${whole(Math.round(memory))} s` : CONSTANT_OVER[memory],
      significant(deviation, 2),
    ]),
    ...repeating
      .filter((term) => term.source === source)
      .map(({ follows, deviation }) => [name, REPEATING_NAMES[follows], significant(deviation, 2)]),
  ]);
  return [
    heading("What was found"),
    paragraph(
      `One potential and these errors were fitted to ${whole(sites)} sites together. The potential leaves ${significant(unfit.f, 2)} nT rms of F, which stays in the lines' values.`,
    ),
    chartOf(along, "The attitude's errors, as found", "degrees", ["roll", "pitch", "heading"]),
    chartOf(along, "The scalar sensor's error, as found", "nT", ["scalar"]),
    sideBySide(
      table("The errors that the data show", ["Source", "Kind", "Standard deviation"], found, 2),
      table(
        "The potential's layers",
        ["Metres below the lowest line", "Z (nT rms)"],
        layers.map(({ depth, deviation }) => [significant(depth), significant(deviation)]),
        0,
      ),
    ),
  ];
}

export function jointSection({ summary, jointErrors = [] }: ReportContent): Section | undefined {
  const { joint } = summary;
  if (!joint) return undefined;
  return {
    id: "joint",
    title: "Joint adjustment",
    body: [
      paragraph("The errors of the attitude and of the sensors were found from the field itself, and subtracted."),
      whatToQuote(summary, summary.map.grid?.usualErrors),
      whatCanGoWrong(joint),
      howItWasChecked(summary),
      whatWasFound(joint, jointErrors),
    ],
  };
}
