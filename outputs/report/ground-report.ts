import { basename } from "node:path";
import { spreadRows, take } from "../../data/columns.js";
import { plural } from "../../data/errors.js";
import type { InputFile } from "../../data/files.js";
import { formatTime } from "../../data/time.js";
import type { Adjustment, CheckedAbsolute, MountingFindings } from "../../stages/ground/adjustment.js";
import { describeMountings } from "../../stages/ground/adjustment.js";
import type { DailyTable } from "../../stages/ground/daily.js";
import type { DeltaFStatistics } from "../../stages/ground/delta-f.js";
import type { MethodScores } from "../../stages/ground/method-scores.js";
import { FEWEST_VISITS } from "../../stages/ground/method-scores.js";
import { sampleInterval } from "../../stages/numerics/series.js";
import type { Verdict } from "../../stages/verdict.js";
import type { Content } from "../markup.js";
import { formatNumber, markup, significant } from "../markup.js";
import { type ChartSeries, drawChart } from "./chart.js";
import { brokenAtGaps } from "./findings-sections.js";
import type { Section } from "./page.js";
import { inputsTable, paragraph, renderPage, table, whole } from "./page.js";
import { verdictBox } from "./verdict-box.js";

/** The summary.json of `vecmag ground adjust`, format 1. */
export interface GroundSummary {
  readonly format: 1;
  readonly program: "vecmag";
  readonly version: string;
  readonly station: string | undefined;
  readonly method: string;
  readonly verdict: Verdict;
  readonly settings: object;
  /** What `ar1` took its errors and its prior to be, in each epoch. */
  readonly assumed?: Adjustment["assumed"];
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

const UNITS: Readonly<Record<string, string>> = {
  memory: "days",
  offsetMemory: "days",
  keyframeDays: "days",
  decay: "days",
  pier: "nT",
  prior: "nT",
  absoluteErrors: "degrees, degrees, nT",
  variometerErrors: "nT",
};

/** The settings of the method that ran, as their flags, with the values that were used where none was given. */
function settingsTable({ settings, method, assumed = [], pier, start }: GroundSummary): Content {
  const own = METHOD_SETTINGS[method] ?? [];
  const others = [...Object.values(METHOD_SETTINGS).flat(), ...(method === "saved" ? ["method"] : [])].filter(
    (key) => !own.includes(key),
  );
  const inEpochs = (pick: (epoch: (typeof assumed)[number]) => readonly number[]): string =>
    [
      ...new Set(
        assumed.map((epoch) =>
          pick(epoch)
            .map((value) => Number(value.toPrecision(3)))
            .join(),
        ),
      ),
    ].join("; then ");
  const used = {
    pier: Number.isFinite(pier) ? Number(pier.toFixed(2)) : undefined,
    firstKeyframe: `${start.slice(0, 10)}T00:00:00Z`,
    causal: false,
    decay: inEpochs(({ prior }) => [prior.decay]),
    prior: inEpochs(({ prior }) => prior.deviations),
    absoluteErrors: inEpochs(({ errors }) => [errors.d, errors.i, errors.f]),
    variometerErrors: inEpochs(({ errors }) => [errors.variometer, errors.scalar]),
  };
  const rows = Object.entries({ ...settings, ...used, ...settings })
    .filter(([key, value]) => !others.includes(key) && String(value ?? "") !== "")
    .map(([key, value]) => [
      `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`,
      String(value),
      UNITS[key] ?? "",
    ]);
  return table("Settings", ["Option", "Value", "Unit"], rows, 3);
}

/** Those set aside come first, under the numbers that mark them on the charts. */
function absolutesSection(absolutes: readonly CheckedAbsolute[]): Section | undefined {
  if (absolutes.length === 0) return undefined;
  const misfitsOf = ({ misfit }: CheckedAbsolute): string[] => misfit.map((value) => formatNumber(value, 2));
  const aside = absolutes
    .filter(({ rejected }) => rejected)
    .map((own, k) => [
      String(k + 1),
      formatTime(own.time),
      own.place ? `${basename(own.place.file ?? "")}, line ${own.place.line}` : "",
      own.reason,
      ...misfitsOf(own),
    ]);
  const all = absolutes.map((own) => [
    formatTime(own.time),
    own.rejected ? markup`<mark>set aside</mark>` : "used",
    ...misfitsOf(own),
  ]);
  return {
    id: "absolutes",
    title: "Absolutes",
    body: [
      table("Set aside, with their misfits in nT", ["Mark", "Time", "Read at", "Why", "X", "Y", "Z"], aside, 4),
      table("Each absolute minus the adjusted record, nT", ["Time", "Use", "X", "Y", "Z"], all, 2),
    ],
  };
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
        isNumbered: true,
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
  const sections = [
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
    absolutesSection(absolutes),
    {
      id: "settings",
      title: "Settings and inputs",
      body: [settingsTable(summary), inputsTable(summary.inputs)],
    },
  ].filter((section) => section !== undefined);
  const overview = [
    verdictBox(summary.verdict, { sections }),
    [headline, ...describeMountings(summary.mountings)].map((sentence) => paragraph(sentence)),
  ];
  return renderPage({
    title: `Adjusted record${summary.station ? ` of ${summary.station}` : ""}`,
    subtitle: `Method “${summary.method}” · ${plural(summary.samples, "sample")} from ${summary.start} to ${summary.end}`,
    version: summary.version,
    sections: [{ id: "overview", title: "Overview", body: overview }, ...sections],
  });
}
