import { spreadRows, take } from "../../data/columns.js";
import { plural } from "../../data/errors.js";
import type { InputFile } from "../../data/files.js";
import { formatTime } from "../../data/time.js";
import type { CheckedAbsolute, MountingFindings } from "../../stages/ground/adjustment.js";
import { describeMountings } from "../../stages/ground/adjustment.js";
import type { DailyTable } from "../../stages/ground/daily.js";
import type { DeltaFStatistics } from "../../stages/ground/delta-f.js";
import { sampleInterval } from "../../stages/numerics/series.js";
import { formatNumber, significant } from "../markup.js";
import { type ChartSeries, drawChart } from "./chart.js";
import { brokenAtGaps } from "./findings-sections.js";
import { inputsTable, paragraph, renderPage, table, verdict, whole } from "./page.js";

/** The summary.json of `vecmag ground adjust`, format 1. */
export interface GroundSummary {
  readonly format: 1;
  readonly program: "vecmag";
  readonly version: string;
  readonly station: string | undefined;
  readonly method: string;
  readonly settings: object;
  readonly inputs: readonly InputFile[];
  readonly start: string;
  readonly end: string;
  readonly samples: number;
  /** `meanAbsoluteMisfit` is over X, Y and Z of those kept, nT. */
  readonly absolutes: { readonly count: number; readonly rejected: number; readonly meanAbsoluteMisfit: number };
  readonly mountings: readonly MountingFindings[];
  readonly pier: number;
  readonly deltaF: Omit<DeltaFStatistics, "spikes"> & {
    readonly spikes: number;
    readonly spikeTimes: readonly string[];
  };
  readonly warnings: readonly string[];
}

export interface GroundPlots {
  readonly daily: DailyTable;
  readonly absolutes: readonly CheckedAbsolute[];
  readonly time: Float64Array;
  readonly deltaF: Float64Array;
  readonly spikes: Int32Array;
}

const BASELINES = [
  ["H baseline", "nT", 1],
  ["D baseline", "minutes of arc", 60],
  ["Z baseline", "nT", 1],
  ["Scalar sensor's baseline (pier difference)", "nT", 1],
] as const;

export function groundReport(summary: GroundSummary, { daily, absolutes, time, deltaF, spikes }: GroundPlots): string {
  const charts = BASELINES.map(([title, yLabel, factor], k) => {
    const values = daily.baselines[k];
    const deviations = daily.deviations[k];
    const marks = (rejected: boolean): Pick<ChartSeries, "x" | "y"> => {
      const chosen = absolutes.filter((absolute) => absolute.rejected === rejected);
      return {
        x: chosen.map((absolute) => absolute.time),
        y: chosen.map(({ baseline, pier }) => factor * (baseline[k] ?? pier)),
      };
    };
    const edge = (sign: number): Float64Array => values.map((value, day) => factor * (value + sign * deviations[day]));
    const series: (ChartSeries | false)[] = [
      deviations.some(Number.isFinite) && { x: daily.time, y: edge(-1), upper: edge(1), style: "band", colour: 0 },
      {
        label: deviations.some(Number.isFinite) ? "adopted, with one deviation" : "adopted",
        x: daily.time,
        y: values.map((value) => factor * value),
        colour: 0,
        style: values.length > 1 ? "line" : "dots",
      },
      absolutes.length > 0 && { label: "absolutes", ...marks(false), style: "dots", colour: 6 },
      summary.absolutes.rejected > 0 && {
        label: "set aside",
        ...marks(true),
        style: "crosses",
        colour: 1,
        clipped: true,
      },
    ];
    return (
      values.some(Number.isFinite) &&
      drawChart({ title, xLabel: "time", yLabel, wide: true, series: series.filter((entry) => entry !== false) })
    );
  });
  const clean = deltaF.slice();
  for (const row of spikes) clean[row] = Number.NaN;
  const rows = spreadRows(time.length, 100_000);
  const shownTime = take(time, rows);
  const closure = summary.deltaF;
  const sparse = rows.length < 300;
  const closureSeries: ChartSeries[] = [
    {
      label: "ΔF",
      x: shownTime,
      y: sparse ? take(clean, rows) : brokenAtGaps(shownTime, take(clean, rows), 10 * sampleInterval(shownTime)),
      style: sparse ? "dots" : "line",
    },
    ...(spikes.length > 0
      ? [{ label: "spikes", x: take(time, spikes), y: take(deltaF, spikes), style: "crosses", clipped: true } as const]
      : []),
  ];
  const { count, rejected, meanAbsoluteMisfit } = summary.absolutes;
  const headline =
    count > 0
      ? `Adjusted to ${plural(count, "absolute")}, of which ${rejected} were set aside. The rest are met within ${significant(meanAbsoluteMisfit, 2)} nT on average.`
      : "Adjusted with saved matrices.";
  return renderPage({
    title: `Adjusted record${summary.station ? ` of ${summary.station}` : ""}`,
    subtitle: `Method “${summary.method}” · ${plural(summary.samples, "sample")} from ${summary.start} to ${summary.end}`,
    version: summary.version,
    sections: [
      {
        id: "overview",
        title: "Overview",
        body: [
          verdict(summary.warnings.length === 0, headline, summary.warnings),
          describeMountings(summary.mountings).map((sentence) => paragraph(sentence)),
        ],
      },
      { id: "baselines", title: "Baselines", body: charts },
      {
        id: "delta-f",
        title: "ΔF",
        body:
          closure.samples === 0
            ? paragraph("The record has no total field, so there is no ΔF.")
            : [
                drawChart({
                  title: "The adjusted vector's length minus the scalar sensor's field",
                  xLabel: "time",
                  yLabel: "nT",
                  wide: true,
                  series: closureSeries,
                }),
                table(
                  "ΔF, nT",
                  ["Samples", "Mean", "rms", "Mean size", "Spikes"],
                  [
                    [
                      whole(closure.samples),
                      significant(closure.mean),
                      significant(closure.rms),
                      significant(closure.meanAbsolute),
                      whole(closure.spikes),
                    ],
                  ],
                  0,
                ),
              ],
      },
      count === 0
        ? undefined
        : {
            id: "absolutes",
            title: "Absolutes",
            body: table(
              "Each absolute minus the adjusted record, nT",
              ["Time", "X", "Y", "Z", "Use"],
              absolutes.map((absolute) => [
                formatTime(absolute.time),
                ...absolute.misfit.map((value) => formatNumber(value, 2)),
                absolute.rejected ? "set aside" : "used",
              ]),
            ),
          },
      {
        id: "settings",
        title: "Settings and inputs",
        body: [
          table(
            "Settings",
            ["Option", "Value"],
            Object.entries(summary.settings).map(([key, value]) => [key, JSON.stringify(value)]),
            2,
          ),
          inputsTable(summary.inputs),
        ],
      },
    ],
  });
}
