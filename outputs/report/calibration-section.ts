import { listed } from "../../data/errors.js";
import type { CalibrationFindings, CalibrationPlots, SwingFindings } from "../../stages/aircraft/calibration.js";
import type { Term } from "../../stages/aircraft/fluxgate-swings.js";
import type { SwingSite } from "../../stages/aircraft/swing-curves.js";
import { type Content, decimalsFor, formatNumber, significant } from "../markup.js";
import { type ChartSeries, drawChart } from "./chart.js";
import type { ReportContent } from "./content.js";
import { heading, paragraph, type Section, sideBySide, table, whole } from "./page.js";

const COMPASS: readonly number[] = [0, 90, 180, 270, 360];

const chance = (probability: number | undefined): string =>
  probability !== undefined && probability < 0.001 ? "< 0.001" : formatNumber(probability, 3);
const estimate = (value: number, error: number): string[] =>
  [value, error].map((number) => formatNumber(number, Math.min(7, decimalsFor(error, 2))));

function swingTables(sensor: string, terms: Readonly<Record<string, Term>>, fit: SwingFindings): Content {
  const unitOf = (name: string): string => (name === "d0" ? " (°)" : /\d$/.test(name) ? " (nT)" : "");
  return [
    heading(`${sensor}: model “${fit.model}”, ${fit.passes} passes, scatter ${significant(fit.scatter)} nT`),
    sideBySide(
      table(
        "Terms",
        ["Term", "Value", "Error", "Chance if zero"],
        Object.entries(terms).map(([name, term]) => [
          name + unitOf(name),
          ...estimate(term.value, term.error),
          chance(term.probability),
        ]),
      ),
      table(
        "F tests against the fullest model",
        ["Model", "Scatter (nT)", "F", "Freedom", "Chance", "Result"],
        fit.tests.map(({ model, scatter, test, rejected }) => [
          model,
          significant(scatter),
          significant(test?.f),
          test?.degreesOfFreedom.join(", ") ?? "–",
          chance(test?.probability),
          model === fit.model ? "chosen" : rejected ? "rejected" : "not needed",
        ]),
      ),
    ),
  ];
}

const SWING_TITLES: readonly string[] = ["H − H*", "H (D − D*)", "Z − Z*, about each flight's mean", "F − F*"];

function swingCharts(sites: readonly SwingSite[]): Content {
  const charts = SWING_TITLES.map((title, k) => {
    const series = sites.flatMap(({ h, observed, modelled }, colour): ChartSeries[] => [
      {
        label: sites.length > 1 ? `H = ${whole(h)} nT` : undefined,
        x: modelled.heading,
        y: modelled.corrections[k],
        colour,
      },
      { x: observed.heading, y: observed.corrections[k], style: "dots", colour: sites.length > 1 ? colour : 1 },
    ]);
    const isObserved = sites.some(({ observed }) => observed.corrections[k].some(Number.isFinite));
    return isObserved && drawChart({ title, xLabel: "Magnetic heading (°)", yLabel: "nT", xTicks: COMPASS, series });
  });
  return [
    heading("The swings"),
    paragraph("Each dot is a pass, and each curve is the model at that site. A star marks what was measured."),
    sideBySide(charts),
  ];
}

function vectorPart(vector: NonNullable<CalibrationFindings["vector"]>, misfit: CalibrationPlots["vector"]): Content {
  let before = Number.NaN;
  const steps = vector.steps.map(({ terms, channel, leftOutRms, probability, kept }) => {
    const gain = 100 * (1 - leftOutRms / before);
    if (kept) before = leftOutRms;
    return [
      Number.isNaN(gain) ? terms : `+ ${channel ?? terms}`,
      significant(leftOutRms, 4),
      formatNumber(gain, 1),
      formatNumber(probability, 3),
      kept ? "kept" : "dropped",
    ];
  });
  const site =
    vector.siteAnomaly &&
    ` The site's own anomaly is ${estimate(vector.siteAnomaly.north.value, vector.siteAnomaly.north.error).join(" ± ")} nT north and ${estimate(vector.siteAnomaly.east.value, vector.siteAnomaly.east.error).join(" ± ")} nT east.`;
  return [
    heading("Fluxgate"),
    paragraph(
      `Fitted to ${whole(vector.samples)} samples, of which ${whole(vector.outliers)} were outliers. The fluxgate is ${formatNumber(Math.abs(vector.lag), 4)} s ${vector.lag < 0 ? "ahead of" : "behind"} the attitude.${site ?? ""}`,
    ),
    paragraph(
      vector.isPinned
        ? "The scalar sensor gave the field's strength at the site, which pins the fluxgate's gains and offsets."
        : "A calibration against the IGRF cannot find the absolute level of the components: the site's vertical anomaly becomes a constant in the results. If it is known, give it in calibration.site_anomaly.",
    ),
    sideBySide(
      table(
        "What each term gained, on samples left out",
        ["Terms", "Misfit (nT rms)", "Gain (%)", "By chance", "Result"],
        steps,
      ),
      table(
        "Field in aircraft axes = M·b + p + E·db/dt",
        ["Axis", "M x", "M y", "M z", "p (nT)", "E x (ms)", "E y", "E z"],
        ["forward", "starboard", "down"].map((axis, i) => [
          axis,
          ...vector.matrix[i].map((value) => formatNumber(value, 5)),
          formatNumber(vector.offset[i], 1),
          ...vector.eddy[i].map((value) => formatNumber(1000 * value, 2)),
        ]),
      ),
    ),
    misfit &&
      drawChart({
        title: "What the model leaves",
        xLabel: "time",
        yLabel: "nT",
        wide: true,
        series: (["x", "y", "z"] as const).map((name) => ({
          label: name.toUpperCase(),
          x: misfit.time,
          y: misfit[name],
        })),
      }),
  ];
}

function scalarPart(scalar: NonNullable<CalibrationFindings["scalar"]>, series: CalibrationPlots["scalar"]): Content {
  const merit = scalar.figureOfMerit;
  return [
    heading("Scalar sensor (Tolles-Lawson)"),
    table(
      `From ${scalar.band.map((corner) => significant(corner, 2)).join(" to ")} Hz, on samples left out`,
      ["Measure", "Before", "After", "Improvement ratio"],
      [
        [
          "Standard deviation (nT)",
          significant(scalar.before),
          significant(scalar.after),
          significant(scalar.improvementRatio),
        ],
        ["Figure of merit (nT)", significant(merit?.before), significant(merit?.after), ""],
      ],
    ),
    !merit &&
      paragraph("There is no figure of merit, because pitches, rolls and yaws were not found on all four headings."),
    series &&
      drawChart({
        title: "Manoeuvre noise",
        xLabel: "time",
        yLabel: "nT",
        wide: true,
        series: [
          { label: "before", x: series.time, y: series.before },
          { label: "after", x: series.time, y: series.after },
        ],
      }),
  ];
}

function calibrationPart(findings: CalibrationFindings, plots: CalibrationPlots): Content {
  if (findings.model === "none") return paragraph("There is no calibration.");
  if (findings.file)
    return [
      paragraph(
        `The model “${findings.model}” was read from ${findings.file}, which also holds the findings of its fit.`,
      ),
      findings.vector &&
        paragraph(
          "It cannot give the absolute level of the components: the calibration site's vertical anomaly is a constant in the results.",
        ),
    ];
  const { fluxgate, fluxgateFit, proton, protonFit, vector, scalar, heading: byHeading, fromLines } = findings;
  const test = fluxgateFit?.verticalHeadingTest;
  return [
    fluxgate &&
      fluxgateFit && [
        swingTables("Fluxgate", fluxgate, fluxgateFit),
        table(
          "Z − Z* on each swing flight",
          ["Flight", "R1 (nT)", "Error"],
          fluxgateFit.flightMeans.map(({ flight, value, error }) => [flight, ...estimate(value, error)]),
        ),
        test &&
          paragraph(
            `With those means removed, the heading terms g and h give F = ${significant(test.f)}, with a chance of ${chance(test.probability)} if they are zero.`,
          ),
      ],
    proton && protonFit && swingTables("Proton sensor", proton, protonFit),
    plots.swings && swingCharts(plots.swings),
    vector && vectorPart(vector, plots.vector),
    scalar && scalarPart(scalar, plots.scalar),
    fromLines && [
      paragraph(
        `The sensor's heading error was fitted to ${whole(fromLines.averages)} short averages of the survey itself, together with the geology. It is ${significant(fromLines.rms)} nT rms. Fitted to each half of the survey alone, it differs from their mean by ${significant(fromLines.halves, 2)} nT. A constant cannot be found in this way.`,
      ),
      table(
        "Tolles-Lawson's permanent and induced terms",
        ["Term", "nT"],
        Object.entries(fromLines.coefficients ?? {}).map(([name, value]) => [name, formatNumber(value, 2)]),
      ),
    ],
    byHeading && [
      heading("Heading error"),
      byHeading.pairs !== undefined &&
        paragraph(
          `Fitted to ${byHeading.pairs} crossings, whose differences fall from ${significant(byHeading.before)} to ${significant(byHeading.after)} nT rms.`,
        ),
      drawChart({
        title: "Subtracted from F",
        xLabel: "Course (°)",
        yLabel: "nT",
        xTicks: COMPASS,
        series: [
          { x: byHeading.table.map((row) => row.heading), y: byHeading.table.map((row) => row.error), style: "dots" },
        ],
      }),
    ],
  ];
}

export function calibrationSection({ summary, calibrations: plots }: ReportContent): Section | undefined {
  if (summary.calibration.model === "none") return undefined;
  const body = summary.calibrations?.map((findings, k) => [
    heading(`For ${listed(findings.sets)}${findings.sensor === undefined ? "" : `, sensor ${findings.sensor}`}`),
    calibrationPart(findings, plots[k]),
  ]);
  return { id: "calibration", title: "Calibration", body: body ?? calibrationPart(summary.calibration, plots[0]) };
}
