import { maskedBy, spreadRows, take } from "../../data/columns.js";
import { dot } from "../../data/earth.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import type { Affine } from "../../stages/ground/affine.js";
import { transform, UNCHANGED } from "../../stages/ground/affine.js";
import type {
  ByComponent,
  CommonRecords,
  InstrumentErrors,
  RepeatMisfit,
} from "../../stages/ground/error-statistics.js";
import type { Misalignment, Turn } from "../../stages/ground/misalignment.js";
import { IDENTITY } from "../../stages/numerics/rotation.js";
import { sampleInterval } from "../../stages/numerics/series.js";
import { deviation, mean } from "../../stages/numerics/statistics.js";
import type { ChartSeries } from "./chart.js";
import { drawChart, histogramOf } from "./chart.js";
import { brokenAtGaps } from "./findings-sections.js";
import type { Section } from "./page.js";
import { paragraph, renderPage, sideBySide, warningsBox } from "./page.js";

/** The plots of the commands that set up and check a station, after Gao's figures and Lesur's. */

const against = (values: readonly number[]): Pick<ChartSeries, "x" | "y"> => ({
  x: values.map((_, k) => k + 1),
  y: values,
});

/** The vector's length less the true field, at each attitude. */
export function calibrationPlots(
  readings: readonly (readonly number[])[],
  totals: readonly number[],
  fit: Affine,
): Section {
  const charts = Object.entries({ Before: UNCHANGED, After: fit }).map(([when, affine], colour) => {
    const misfits = readings.map((reading, k) => Math.hypot(...transform(affine, reading)) - totals[k]);
    return drawChart({
      title: `${when} calibration: the vector's length minus the field`,
      xLabel: "reading",
      yLabel: "nT",
      series: [{ ...against(misfits), style: "dots", colour: 1 - colour }],
    });
  });
  return { id: "calibration", title: "Calibration", body: sideBySide(...charts) };
}

/** The component along each turn's axis, which should not vary. */
export function alignmentPlots(turns: readonly Turn[], { matrix }: Misalignment): Section {
  const rows = turns.map(({ axis, readings }) => {
    const charts = Object.entries({ Before: IDENTITY, After: matrix }).map(([when, rotation], colour) => {
      const along = readings.map((reading) => dot(rotation[axis], reading));
      const level = mean(along);
      const title = `${when} alignment: ${"xyz"[axis]} in the turn about it, less its mean`;
      return drawChart({
        title,
        xLabel: "reading",
        yLabel: "nT",
        series: [{ ...against(along.map((value) => value - level)), style: "dots", colour: 1 - colour }],
      });
    });
    return sideBySide(...charts);
  });
  return { id: "alignment", title: "Alignment", body: rows };
}

/** Both records' variations, and their difference. */
export function comparisonPlots({ time: all, first, second }: CommonRecords): Section {
  const rows = spreadRows(all.length, 50_000);
  const time = take(all, rows);
  const broken = (values: Float64Array): Pick<ChartSeries, "x" | "y"> => ({
    x: time,
    y: brokenAtGaps(time, values, 10 * sampleInterval(time)),
  });
  const body = MAIN_ELEMENTS.map((name) => {
    const [a, b] = [first[name], second[name]];
    if (!a || !b) return false;
    const [own, other] = [maskedBy(a, b), maskedBy(b, a)].map((values) => {
      const level = mean(values);
      return take(values, rows).map((value) => value - level);
    });
    const axes = { xLabel: "time", yLabel: "nT" };
    return sideBySide(
      drawChart({
        ...axes,
        title: `${name.toUpperCase()} about its mean`,
        series: [
          { label: "record", ...broken(own) },
          { label: "reference", ...broken(other) },
        ],
      }),
      drawChart({
        ...axes,
        title: "Their difference",
        series: [{ ...broken(own.map((value, k) => value - other[k])), colour: 6 }],
      }),
    );
  });
  return { id: "comparison", title: "Variations", body };
}

const BINS = 40;

/** Lesur's Fig. 7. */
export function weightedPlots(ratios: ByComponent<Float64Array>): Section {
  const charts = Object.entries(ratios).map(([name, values]) => {
    const reach = Math.max(4, Math.abs(mean(values)) + 3 * (deviation(values) || 0));
    const x = Array.from({ length: 201 }, (_, k) => reach * (k / 100 - 1));
    const y = x.map(
      (ratio) => (values.length * ((2 * reach) / BINS) * Math.exp(-(ratio ** 2) / 2)) / Math.sqrt(2 * Math.PI),
    );
    const series = [
      { label: "found", ...histogramOf(values, reach, BINS) },
      { label: "if the errors hold", x, y, colour: 6 },
    ];
    return drawChart({
      title: name.toUpperCase(),
      xLabel: "difference ÷ its standard deviation",
      yLabel: "hours",
      series,
    });
  });
  return { id: "errors", title: "Do the stated errors hold?", body: sideBySide(...charts) };
}

/** Lesur's Figs 2 and 3. */
export function instrumentPlots({ days }: InstrumentErrors): Section {
  const x = days.map(({ day }) => Date.parse(day) / 1000);
  const body = MAIN_ELEMENTS.filter((name) => days.some(({ means }) => means[name] !== undefined)).map((name) => {
    const charts = (["means", "deviations"] as const).map((part, k) =>
      drawChart({
        title: `${name.toUpperCase()}: daily ${part === "means" ? part : "standard deviations"} of the difference`,
        xLabel: "time",
        yLabel: "nT",
        series: [{ x, y: days.map((day) => day[part][name] ?? Number.NaN), style: "dots", colour: 1 - k }],
      }),
    );
    return sideBySide(...charts);
  });
  return { id: "instruments", title: "Two instruments", body };
}

export function repeatPlots(repeats: readonly RepeatMisfit[]): Section {
  const charts = (
    [
      ["D", "seconds of arc", 3600],
      ["I", "seconds of arc", 3600],
      ["F", "nT", 1],
    ] as const
  ).map(([name, yLabel, factor], k) =>
    drawChart({
      title: `${name}: each absolute about its day's baseline`,
      xLabel: "time",
      yLabel,
      series: [
        { x: repeats.map(({ time }) => time), y: repeats.map(({ misfit }) => factor * misfit[k]), style: "dots" },
      ],
    }),
  );
  return { id: "absolutes", title: "Repeated absolutes", body: sideBySide(...charts) };
}

/** What a command printed, above its plots. */
export function stationReport(
  title: string,
  version: string,
  said: { readonly lines: readonly string[]; readonly warnings: readonly string[] },
  plots: readonly (Section | undefined)[],
): string {
  const body = [said.warnings.length > 0 && warningsBox(said.warnings), said.lines.map((line) => paragraph(line))];
  return renderPage({ title, subtitle: "", version, sections: [{ id: "results", title: "Results", body }, ...plots] });
}
