import { plural } from "../../data/errors.js";
import { elementsIn } from "../../data/records.js";
import { describeClocks } from "../../stages/aircraft/find-clock.js";
import { describeLag } from "../../stages/levelling/find-lag.js";
import { mainNoise } from "../../stages/line-measures.js";
import type { Edit } from "../../stages/quality/edits.js";
import { describeSelection } from "../../stages/quality/edits.js";
import type { QualityCheck } from "../../stages/quality/line-quality.js";
import { describeKilometres } from "../../stages/specification/reflights.js";
import type { ErrorBasis } from "../../stages/survey.js";
import { type Content, formatNumber, markup, significant } from "../markup.js";
import type { Summary } from "../summary.js";
import { type ReportContent, withUnit } from "./content.js";
import { extremeSamples } from "./extremes.js";
import { byName, paragraph, type Section, sideBySide, spreadTable, table, whole } from "./page.js";
import type { Linker } from "./places.js";
import { type Links, verdictBox } from "./verdict-box.js";

function withSensor(flight: string, sensor: string | undefined): string {
  return sensor === undefined ? flight : `${flight} (${sensor})`;
}

function describeAction({ exclude, rename }: Edit): string {
  if (rename !== undefined) return `renames to ${rename}`;
  return exclude === true ? "leaves out" : `leaves out ${exclude?.join(", ")}`;
}

const BASES: Readonly<Record<ErrorBasis, string>> = {
  "joint adjustment": "They come from the joint adjustment.",
  crossovers: "They take in what the crossovers show.",
  neighbours: "No lines cross, so they take in what each line's neighbours show.",
  attitude_error: "No lines cross, so the attitude's part is from attitude_error.",
  calibration: "No lines cross, so the attitude's part is the calibration's scatter.",
  noise: "They hold only the noise, the station and the calibration, so they are lower bounds.",
};

function describeErrors({ errors, lags, clocks }: Summary): string {
  return [
    `Standard errors are rms values, about the survey's common level. ${BASES[errors.basis]}`,
    ...describeClocks(clocks),
    ...lags.map(describeLag),
  ].join(" ");
}

const SENSOR_NAMES: Readonly<Record<string, string>> = {
  proton: "scalar sensor",
  fluxgate: "fluxgate",
  log: "the log",
};

/** The summary's key, such as "H Z F; Z proton, F proton", as cells. */
function combinationRow([key, count]: [string, number]): string[] {
  const [elements, sources = ""] = key.split("; ");
  const sensorOf = (letter: string): string =>
    SENSOR_NAMES[new RegExp(`${letter} (\\w+)`).exec(sources)?.[1] ?? ""] ?? "–";
  return [elements.replaceAll(" ", ", "), sensorOf("Z"), sensorOf("F"), whole(count)];
}

export function overviewSection({ counts, quality, verdict, reflights }: Summary, links: Links): Section {
  const share = formatNumber((100 * counts.used) / (counts.samples - (counts.rejected.calibration ?? 0)), 1);
  const passed = quality.lines.filter(({ failed }) => failed.length === 0).length;
  const extent = `${share} % of the survey's samples were used, and ${passed} of ${plural(quality.lines.length, "line")} met every limit. The lines are ${significant(quality.lineKm)} km long in all.`;
  return {
    id: "overview",
    title: "Overview",
    body: [verdictBox(verdict, links), paragraph([extent, reflights && ` ${describeKilometres(reflights)}`])],
  };
}

export function figuresSection(content: ReportContent, link: Linker): Section {
  const { summary } = content;
  const { counts, residuals, crossovers, map, flights } = summary;
  const leftOut = map.grid?.leftOutRms[map.grid.method];
  const figures = elementsIn(residuals).map((element) => {
    const { count, mean, deviation } = residuals[element] ?? {};
    const agreement = (crossovers.after ?? crossovers.before)[element];
    return [
      withUnit(element),
      whole(count),
      significant(mean),
      significant(deviation),
      significant(summary.errors.usual[element], 2),
      significant(summary.errors.level[element], 2),
      significant(agreement?.medianAbsolute, 2),
      significant(leftOut?.[element], 2),
    ];
  });
  const tally = (entries: Record<string, number>): Content[][] =>
    Object.entries(entries).map(([name, count]) => [name, whole(count)]);
  return {
    id: "figures",
    title: "Figures",
    body: [
      table(
        "Residuals",
        [
          "Element",
          "Averages",
          "Mean",
          "Standard deviation",
          "Standard error",
          "Error of the level",
          "Median crossover difference",
          "Grid error by cross-validation",
        ],
        figures,
      ),
      paragraph(describeErrors(summary)),
      extremeSamples(content, link),
      sideBySide(
        table(
          "Samples",
          ["Fate", "Count"],
          tally({
            read: counts.samples,
            used: counts.used,
            ...Object.fromEntries(
              Object.entries(counts.rejected).map(([reason, count]) => [`left out: ${reason}`, count]),
            ),
          }),
        ),
        table("Spikes blanked", ["Role", "Count"], tally(counts.spikes)),
        table(
          "Averages by their elements",
          ["Elements", "Z from", "F from", "Count"],
          Object.entries(counts.combinations).map(combinationRow),
          3,
        ),
      ),
      table(
        "Edits",
        ["Selects", "Does", "Reason", "Samples"],
        summary.edits.map((edit) => [
          describeSelection({ ...edit, exclude: undefined }),
          describeAction(edit),
          edit.reason ?? "",
          whole(edit.samples),
        ]),
        3,
      ),
      table(
        "Flights",
        ["Flight", "System", "Start", "End", "Samples", "Averages"],
        flights.map((flight) => [
          withSensor(flight.name, flight.sensor),
          flight.system,
          flight.start ?? "–",
          flight.end ?? "–",
          whole(flight.samples),
          whole(flight.averages),
        ]),
        4,
      ),
    ],
  };
}

export function qualitySection({ quality: { limits, lines } }: Summary, link: Linker): Section {
  const flaggedFirst = lines.toSorted(
    (a, b) => Math.sign(b.failed.length) - Math.sign(a.failed.length) || byName(a.line, b.line),
  );
  const rows = flaggedFirst.map((line) => {
    const flagged = (check: QualityCheck, text: string): Content =>
      line.failed.includes(check) ? markup`<mark>${text}</mark>` : text;
    const name = link({ flight: line.flight, line: line.line, sensor: line.sensor }, line.line) ?? line.line;
    return [
      withSensor(line.flight, line.sensor),
      line.failed.includes("specification") ? markup`<mark>${name}</mark>` : name,
      significant(line.lengthKm),
      formatNumber(line.height, 0),
      significant(line.heightDeviation, 2),
      significant(line.speed),
      significant(line.spacing),
      whole(line.samples),
      whole(line.gaps),
      flagged("gaps", formatNumber(line.longestGapSeconds, 1)),
      flagged("spikes", whole(line.spikes)),
      flagged(line.hasBurst ? "burst" : "noise", significant(mainNoise(line), 2)),
      flagged("station", significant(line.chord, 2)),
      flagged("misfit", significant(line.misfit, 2)),
    ];
  });
  const limitRow = [
    "Limit",
    "",
    "",
    "",
    "",
    "",
    "",
    "",
    "",
    significant(limits.gapSeconds, 2),
    `${limits.spikePercent} %`,
    significant(limits.noise, 2),
    significant(limits.chord, 2),
    significant(limits.misfit, 2),
  ];
  return {
    id: "quality",
    title: "Quality",
    body: [
      paragraph(
        "Height is the mean altitude, with its standard deviation. Spacing is the median distance to the nearest parallel line. Noise is the robust standard deviation of F's fourth difference divided by √70, which is that of white noise. Chord is the station's greatest departure from a chord. Misfit is the rms of the scalar sensor's F minus the fluxgate's. Marked values are over their limit, or hold a burst of noise; a marked line breaks the specification.",
      ),
      table(
        "Each line, flagged ones first",
        [
          "Flight",
          "Line",
          "km",
          "Height (m)",
          "± (m)",
          "Speed (m/s)",
          "Spacing (m)",
          "Samples",
          "Gaps",
          "Longest gap (s)",
          "Spikes",
          "Noise (nT)",
          "Chord (nT)",
          "Misfit (nT)",
        ],
        rows,
        2,
        limitRow,
      ),
    ],
  };
}

export function navigationSection({ navigation, navigationTotals }: Summary): Section | undefined {
  if (navigation.length === 0) return undefined;
  const km = (value: number | undefined): string => formatNumber(value, 2);
  return {
    id: "navigation",
    title: "Navigation",
    body: sideBySide(
      spreadTable("Over the whole survey", 2, {
        "Terminal error (km)": navigationTotals?.terminalErrorKm,
        "Trip error (km)": navigationTotals?.tripErrorKm,
        "Error rate (km per hour)": navigationTotals?.errorRateKmPerHour,
        "Error at a fix that is left out (km)": navigationTotals?.leftOutKm,
      }),
      table(
        "The inertial system's error",
        ["Flight", "Hours", "Terminal (km)", "Trip (km)", "km per hour"],
        navigation.map((flight) => [
          flight.flight,
          km(flight.hours),
          km(flight.terminalErrorKm),
          km(flight.tripErrorKm),
          km(flight.errorRateKmPerHour),
        ]),
      ),
      table(
        "True positions",
        ["Flight", "Time", "Kind", "Error (km)", "Left out (km)"],
        navigation.flatMap(({ flight, fixes }) =>
          fixes.map((fix) => [flight, fix.time, fix.kind, km(fix.errorKm), km(fix.leftOutKm)]),
        ),
        3,
      ),
    ),
  };
}
