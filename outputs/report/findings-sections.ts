import { type Element, elementsIn, independentElements } from "../../data/records.js";
import { parseInstant } from "../../data/time-text.js";
import type { GroundFindings } from "../../stages/ground/station.js";
import type { StationVariation } from "../../stages/ground/variation.js";
import { rowsBetween } from "../../stages/numerics/series.js";
import { quantile } from "../../stages/numerics/statistics.js";
import { powersUpTo } from "../../stages/regional/polynomial.js";
import { type Content, decimalsFor, formatNumber, formatRound, significant } from "../markup.js";
import type { Summary } from "../summary.js";
import { drawChart, histogramOf } from "./chart.js";
import { type ReportContent, withUnit } from "./content.js";
import { worstCrossovers } from "./extremes.js";
import { heading, paragraph, type Section, sideBySide, spreadTable, table, whole } from "./page.js";
import type { Linker } from "./places.js";

export function consistencySection({ summary, deltaR }: ReportContent): Section | undefined {
  if (summary.consistency.length === 0) return undefined;
  const rows = summary.consistency.map(({ flight, deltaR: range, misfit, neglected, turns }) => [
    flight,
    ...[range.mean, range.least, range.greatest, misfit.mean, misfit.scatter, neglected].map((value) =>
      formatNumber(value, 1),
    ),
    whole(turns),
  ]);
  const series = deltaR
    .filter((entry) => entry.series.time.length > 0)
    .map(({ flight, series: { time, values } }) => ({
      label: deltaR.length <= 7 ? flight : undefined,
      x: time.map((at) => (at - time[0]) / 3600),
      y: values,
    }));
  return {
    id: "consistency",
    title: "δR",
    body: [
      paragraph(
        "δR is what is added to the fluxgate's Z to make its total field agree with the scalar sensor's. It is not found where |Z| < H. The neglected terms are half the change in Fp − Ff across turns of 180°.",
      ),
      series.length > 0 &&
        drawChart({
          title: "δR against time",
          xLabel: "Hours from the start of each flight",
          yLabel: "nT",
          wide: true,
          series,
        }),
      spreadTable("Over the whole survey, nT", 1, {
        "Fp − Ff at each sample, after δR": summary.consistencyTotals?.misfit,
        "δR in each block of time": summary.consistencyTotals?.deltaR,
        "Half the change in Fp − Ff at each turn": summary.consistencyTotals?.turns,
      }),
      table(
        "Each flight, nT",
        ["Flight", "Mean δR", "Least", "Greatest", "Mean Fp − Ff", "Scatter", "Neglected terms", "Turns"],
        rows,
      ),
    ],
  };
}

/** A column with a break wherever its times leap. */
export function brokenAtGaps(time: Float64Array, values: Float64Array, maxGap: number): Float64Array {
  return values.map((value, row) => (time[row] - time[row - 1] > maxGap ? Number.NaN : value));
}

function stationPart(ground: GroundFindings, station: StationVariation, flights: Summary["flights"]): Content {
  const spans = flights.flatMap(({ start, end }) => (start && end ? [[parseInstant(start), parseInstant(end)]] : []));
  const [first, end] = rowsBetween(
    station.time,
    Math.min(...spans.map(([start]) => start)) - 1800,
    Math.max(...spans.map(([, stop]) => stop)) + 1800,
  );
  const time = station.time.subarray(first, end);
  const series = Object.entries(station.departures).map(([name, values]) => ({
    label: name.toUpperCase(),
    x: time,
    y: brokenAtGaps(time, values.subarray(first, end), station.maxGap),
  }));
  const floor = Math.min(...series.map(({ y }) => quantile(y, 0)));
  const flying = {
    label: "flights",
    x: spans.flatMap(([start, stop]) => [start, stop, stop]),
    y: spans.flatMap(() => [1.1 * floor - 1, 1.1 * floor - 1, Number.NaN]),
    colour: 6,
  };
  const datum = elementsIn(ground.datum)
    .map((element) => `${element.toUpperCase()} = ${formatNumber(ground.datum[element], 1)}`)
    .join(", ");
  const share = ground.share === undefined ? "" : ` It has ${formatNumber(100 * ground.share, 0)} % of the weight.`;
  return [
    paragraph(
      `${ground.name ?? ground.code ?? "The station"} read every ${ground.intervalSeconds} s. ${ground.orientation} Its datum is ${datum} nT. Spikes removed: ${whole(ground.spikes)}.${ground.setUps.length > 1 ? ` It had ${ground.setUps.length} set-ups, each with its own datum.` : ""}${share}`,
    ),
    ground.kind === "scalar" &&
      ground.share === undefined &&
      paragraph(
        "This station has only a total field, so it corrects F alone. Any components still hold the diurnal variation.",
      ),
    drawChart({
      title: "Departure from the datum",
      xLabel: "time",
      yLabel: "nT",
      wide: true,
      series: [...series, flying],
      shaded: station.disturbed.map((span) => ({ ...span, label: "rejected" })),
    }),
    table(
      "Times rejected as disturbed",
      ["From", "To"],
      ground.disturbed.map(({ start, end: stop }) => [start, stop]),
      2,
    ),
  ];
}

export function stationSection({ summary, stations }: ReportContent): Section | undefined {
  if (stations.length === 0) return undefined;
  const several = stations.length > 1;
  return {
    id: "station",
    title: several ? "Stations" : "Station",
    body: summary.stations.map((ground, k) => [
      several && heading(ground.name ?? ground.code ?? `Station ${k + 1}`),
      stationPart(ground, stations[k], summary.flights),
    ]),
  };
}

function histogram(element: Element, sets: readonly (readonly [string, readonly number[]])[]): Content {
  const reach = 1.3 * quantile(sets[0][1].map(Math.abs), 0.95) || 1;
  const bins = sets[0][1].length > 300 ? 41 : 15;
  const series = sets.map(([label, values]) => ({ label, ...histogramOf(values, reach, bins) }));
  return drawChart({
    title: `Differences in ${element.toUpperCase()}`,
    xLabel: withUnit(element),
    yLabel: "Crossovers",
    series,
  });
}

function setCrossoversTable({ betweenSets = [] }: Summary["crossovers"]): Content {
  return table(
    "Between sets of logs, at one height: the first minus the second",
    [
      "Sets",
      "Element",
      "Count",
      "The second is higher by (m)",
      "Median",
      "Scatter",
      "Median, levelled",
      "Scatter, levelled",
    ],
    betweenSets.flatMap(({ sets, rise, before, after }) =>
      elementsIn(before).map((element) => [
        sets.join(" and "),
        withUnit(element),
        whole(before[element]?.count),
        formatNumber(rise, 0),
        ...[before, after].flatMap((own) =>
          [own?.[element]?.step, own?.[element]?.scatter].map((value) => significant(value)),
        ),
      ]),
    ),
    2,
  );
}

export function crossoverSection(content: ReportContent, link: Linker): Section | undefined {
  const { differences } = content;
  const { crossovers } = content.summary;
  if (crossovers.count === 0) return undefined;
  if (crossovers.used === 0) {
    const text = "Lines cross only at too fine an angle to be compared. crossovers.csv lists those places.";
    return { id: "crossovers", title: "Crossovers", body: [paragraph(text)] };
  }
  const { before, after } = crossovers;
  const figures = elementsIn(before).map((element) => [
    withUnit(element),
    whole(before[element]?.count),
    ...[before[element], ...(after ? [after[element]] : [])].flatMap((statistics) =>
      [statistics?.mean, statistics?.rms, statistics?.medianAbsolute].map((value) => significant(value)),
    ),
  ]);
  return {
    id: "crossovers",
    title: "Crossovers",
    body: [
      table(
        "Differences where lines cross",
        [
          "Element",
          "Count",
          "Mean",
          "rms",
          "Median size",
          ...(after ? ["Mean, levelled", "rms, levelled", "Median size, levelled"] : []),
        ],
        figures,
      ),
      worstCrossovers(content, link),
      sideBySide(
        independentElements(differences.before).map((element) =>
          histogram(element, [
            ["before levelling", differences.before[element] ?? []],
            ...(differences.after ? [["after", differences.after[element] ?? []] as const] : []),
          ]),
        ),
      ),
      setCrossoversTable(crossovers),
    ],
  };
}

export function polynomialSection({ polynomial }: Summary): Section | undefined {
  if (!polynomial) return undefined;
  const { frame, fittedTo, epoch } = polynomial;
  const components = Object.entries(polynomial.components);
  const names = components.map(([name]) => name.toUpperCase());
  const power = (letter: string, exponent: number): string =>
    exponent === 0 ? "" : letter + " ²³⁴⁵⁶"[exponent - 1].trim();
  const terms = powersUpTo(Math.max(...components.map(([, fit]) => fit.degree))).map(([a, b]) => [
    power("a", a) + power("b", b) || "1",
    ...components.map(([, fit]) => {
      const term = fit.terms.find((candidate) => candidate.a === a && candidate.b === b);
      return term
        ? [term.value, term.error].map((value) => formatNumber(value, decimalsFor(term.error, 2))).join(" ± ")
        : "";
    }),
  ]);
  const byDegree = components[0][1].byDegree.map(({ degree }, k) => [
    `Degree ${degree}`,
    whole(components.length * powersUpTo(degree).length),
    ...components.map(([, fit]) =>
      fit.byDegree[k].scatter === undefined ? "not resolved" : significant(fit.byDegree[k].scatter, 4),
    ),
  ]);
  const what = fittedTo === "field" ? `The field at sea level for ${epoch?.toFixed(2)}` : "The residual as flown";
  return {
    id: "polynomial",
    title: "Polynomial",
    body: [
      paragraph(
        `${what}, about the ${frame.pole} pole, with K = ${formatRound(frame.K)}, λ0 = ${formatNumber(frame.lambda0, 0)}°, a0 = ${formatRound(frame.a0)} and b0 = ${formatRound(frame.b0)}. polynomial.json has the full figures and the formulas.`,
      ),
      sideBySide(
        table(
          "Standard error of estimate (nT)",
          ["Terms", "Coefficients", ...names],
          [
            ...byDegree,
            [
              "Significant terms",
              whole(components.reduce((count, [, fit]) => count + fit.terms.length, 0)),
              ...components.map(([, fit]) => significant(fit.scatter, 4)),
            ],
            ["Independent values", "", ...components.map(([, fit]) => whole(fit.independent))],
          ],
        ),
        table("Significant terms (nT)", ["Term", ...names], terms),
      ),
    ],
  };
}
