import { spreadRows, take } from "../../data/columns.js";
import { plural } from "../../data/errors.js";
import type { InputFile } from "../../data/files.js";
import { formatTime } from "../../data/time.js";
import type { CheckedAbsolute, MountingFindings } from "../../stages/ground/adjustment.js";
import { describeMountings } from "../../stages/ground/adjustment.js";
import type { DailyTable } from "../../stages/ground/daily.js";
import type { DeltaFStatistics } from "../../stages/ground/delta-f.js";
import type { MethodScores } from "../../stages/ground/method-scores.js";
import { FEWEST_VISITS } from "../../stages/ground/method-scores.js";
import { sampleInterval } from "../../stages/numerics/series.js";
import type { Content } from "../markup.js";
import { formatNumber, markup, significant } from "../markup.js";
import { type ChartSeries, drawChart } from "./chart.js";
import { brokenAtGaps } from "./findings-sections.js";
import type { Section } from "./page.js";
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
  /** Each method on visits left out, if there are enough. */
  readonly leftOut?: MethodScores;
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

/** The settings that only one method reads. */
const METHOD_SETTINGS: Readonly<Record<string, readonly string[]>> = {
  affine: ["form", "memory", "offsetMemory", "keyframeDays", "firstKeyframe", "causal"],
  ar1: ["decay", "prior", "absoluteErrors", "variometerErrors"],
};

/** The settings of the method that ran, as their flags. */
function settingsTable({ settings, method }: GroundSummary): Content {
  const own = METHOD_SETTINGS[method] ?? [];
  const others = [...Object.values(METHOD_SETTINGS).flat(), ...(method === "saved" ? ["method"] : [])].filter(
    (key) => !own.includes(key),
  );
  const chosen = Object.fromEntries(
    own.map((key) => [key, method === "ar1" ? "the default, or as a warning above says" : undefined]),
  );
  const rows = Object.entries({ ...settings, ...chosen, ...settings })
    .filter(([key, value]) => !others.includes(key) && value !== undefined)
    .map(([key, value]) => [`--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`, String(value)]);
  return table("Settings", ["Option", "Value"], rows, 2);
}

function methodsSection({ leftOut, method: used, absolutes }: GroundSummary): Section | undefined {
  if (absolutes.count === 0) return undefined;
  const rows = leftOut?.methods.map(({ method, meanError, rms, greatest, isWorse }) => [
    method === used ? markup`<strong>${method}</strong> (used)` : method,
    isWorse ? "clearly worse" : "as good as any",
    ...[meanError, rms, greatest].map((value) => formatNumber(value, 2)),
  ]);
  const body = rows
    ? [
        paragraph(
          `Every fourth visit was left out in turn, and its absolutes predicted from the others: ${plural(leftOut?.visits ?? 0, "visit")}, without blunders. The errors include the absolutes' own. A method is clearly worse if it trails the best by two standard errors.`,
        ),
        table("Error in X, Y and Z on visits left out, nT", ["Method", "Evidence", "Mean", "rms", "Greatest"], rows, 2),
      ]
    : paragraph(
        `The methods could not be compared: that needs ${FEWEST_VISITS} days with absolutes within the record.`,
      );
  return { id: "methods", title: "Methods compared", body };
}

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
        label: deviations.some(Number.isFinite) ? "adopted, with one standard deviation" : "adopted",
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
      methodsSection(summary),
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
        body: [settingsTable(summary), inputsTable(summary.inputs)],
      },
    ],
  });
}
