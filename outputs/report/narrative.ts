import { plural, withCommas } from "../../data/errors.js";
import { isRecord } from "../../data/formats/json-file.js";
import { sum } from "../../stages/numerics/statistics.js";
import { describeKilometres } from "../../stages/specification/reflights.js";
import { formatNumber, formatRound } from "../markup.js";
import type { Summary } from "../summary.js";

/** The processing in words, made from the stages that ran. */

interface Account {
  /** What the stage did. */
  says(summary: Summary): string;
  /** The same in a few words for a title block, if it changed the field. */
  brief?(summary: Summary): string | false;
  /** The keys of the survey file that steer it. A table's name stands for all its keys. */
  readonly keys?: string;
}

const modelsOf = ({ calibration, calibrations = [{ ...calibration, sets: [] }] }: Summary): string =>
  [...new Set(calibrations.map(({ model }) => model))].filter((model) => model !== "none").join(", ");

function subtraction({ reference: { model, loggedResiduals } }: Summary): string {
  const standsIn = `residuals already, which were kept as they are. ${model} stands in for their reference field in the total values.`;
  if (loggedResiduals === "all") return `The logs held ${standsIn}`;
  return `${model} was subtracted at each sample's place and height.${loggedResiduals ? ` Some logs held ${standsIn}` : ""}`;
}

function gridding({ map: { grid } }: Summary): string {
  if (!grid) return "";
  const method = grid.method === "potential" ? "as one potential field (equivalent sources)" : "by minimum curvature";
  const level = grid.height === undefined ? "" : `, at a height of ${formatNumber(grid.height, 0)} m`;
  return `gridded ${method} in cells of ${formatRound(grid.cell)} m${grid.drape === undefined ? level : `, ${formatNumber(grid.drape, 0)} m above the ground`}`;
}

function products({ map: { grid } }: Summary): string {
  const source = grid?.method === "potential" ? "the fitted sources" : "Fourier transforms of the grids";
  return grid?.products ? ` These were derived from ${source}: ${grid.products.join(", ")}.` : "";
}

/** By the stages' names. */
const ACCOUNTS: Readonly<Record<string, Account>> = {
  "screen track": {
    says: () => "Time stamps and positions were screened for strays, repeats and frozen values.",
    keys: "screen.clock screen.speed screen.repeats screen.valid",
  },
  "find clock": {
    says: () => "Each flight's attitude was compared with the fluxgate's clock, and brought to it where they differ.",
    keys: "flights.clock",
  },
  navigate: {
    says: () => "Each sample was positioned from the navigation's record.",
    keys: "navigation positions.files flights.lag",
  },
  "find lines": { says: ({ quality }) => `The flights were divided into ${plural(quality.lines.length, "line")}.` },
  "follow plan": {
    says: () => "The lines were given the names of the planned lines that they follow.",
    keys: "plan.lines",
  },
  "apply edits": {
    says: ({ edits }) =>
      `The survey file's ${plural(edits.length, "edit")} selected ${plural(sum(edits.map(({ samples }) => samples)), "sample")}. The figures list them.`,
    brief: () => "edited",
  },
  "leave stops": { says: () => "Where the aircraft stood still, its samples were kept out of the lines." },
  "compare set-ups": {
    says: () => "The ground station's record was checked for moves of its sensor.",
    keys: "screen.moves",
  },
  "evaluate IGRF": {
    says: ({ reference }) => `The reference field, ${reference.model}, was evaluated along the track.`,
    keys: "reference",
  },
  "screen sensors": {
    says: () => "The readings were screened for lost lock, frozen values and steps.",
    keys: "screen.frozen screen.steps",
  },
  despike: {
    says: ({ counts }) => `Spikes were blanked: ${plural(sum(Object.values(counts.spikes)), "reading")}.`,
    brief: () => "despiked",
    keys: "despike",
  },
  orient: {
    says: () => "The fluxgate's axes were oriented to true north, east and down.",
    keys: "flights.attitude_frame flights.attitude_reversed flights.yaw_from",
  },
  "place sensor": { says: () => "Positions were moved from the antenna to the sensor.", keys: "flights.offset" },
  calibrate: {
    says: (summary) => `The aircraft's field was calibrated (model: ${modelsOf(summary)}).`,
    keys: "calibration flights.calibration",
  },
  "correct aircraft": {
    says: (summary) =>
      modelsOf(summary)
        ? "The aircraft's field was subtracted from each sample."
        : "The readings were taken as logged, with no calibration.",
    brief: (summary) => modelsOf(summary) !== "" && "compensated for the aircraft",
  },
  filter: { says: () => "The field was filtered along the lines.", brief: () => "filtered", keys: "flights.filter" },
  "measure spectra": { says: () => "Each flight's spectrum was measured, and checked for aliasing." },
  δR: {
    says: () => "The fluxgate's Z was made consistent with the scalar sensor (the δR correction).",
    brief: () => "Z tied to the scalar sensor",
    keys: "consistency",
  },
  "remove variation": {
    says: ({ stations }) =>
      `The diurnal variation was subtracted, from ${stations.length > 0 ? plural(stations.length, "ground station") : "the logs' own column"}.`,
    brief: () => "diurnal variation removed",
    keys: "ground",
  },
  "subtract IGRF": {
    says: subtraction,
    brief: ({ reference }) => reference.loggedResiduals !== "all" && `${reference.model} removed`,
  },
  "measure quality": { says: () => "Each line's noise, gaps and spikes were measured.", keys: "quality" },
  "apply specification": {
    says: () => "Each line was held against the plan and the specification, along its whole length.",
    keys: "plan specification",
  },
  "find bursts": { says: () => "Each line was searched for bursts of noise." },
  "list reflights": {
    says: ({ reflights }) =>
      `The passes were laid along their lines.${reflights ? ` ${describeKilometres(reflights)}` : ""}`,
  },
  average: {
    says: ({ counts }) =>
      `${plural(counts.used, "sample")} of ${withCommas(counts.samples)} gave ${plural(counts.averages, "average")}.`,
    brief: ({ counts }) => counts.averages < counts.used && "averaged",
    keys: "average",
  },
  "find crossovers": {
    says: ({ crossovers }) => `The lines were compared at ${plural(crossovers.used, "crossover")}.`,
  },
  "lay out map": {
    says: ({ map }) => `Positions were projected to ${map.crs}.`,
    keys: "map.crs map.boundary map.turns",
  },
  "match sensors": {
    says: () => "Each further sensor was brought to the main one's level.",
    brief: () => "sensors matched",
  },
  level: {
    says: ({ levelling }) =>
      `The lines were levelled against their tie lines and neighbours (model: ${levelling.model}).`,
    brief: () => "levelled",
    keys: "levelling.model levelling.hold",
  },
  "level sets": { says: () => "The sets of logs were brought to one level.", brief: () => "surveys merged" },
  "adjust jointly": {
    says: () =>
      "The errors of the attitude and the sensors were fitted together with one potential field, and subtracted.",
    brief: () => "adjusted jointly",
    keys: "levelling.model attitude_error",
  },
  "estimate errors": { says: ({ errors }) => `Standard errors were estimated (basis: ${errors.basis}).` },
  microlevel: {
    says: () => "The stripes that remained were microlevelled.",
    brief: () => "microlevelled",
    keys: "levelling.microlevel",
  },
  "measure stripes": { says: () => "The corrugation from line to line was measured." },
  "compare lines": { says: () => "The crossover differences were taken again, after all the corrections." },
  "choose ties": {
    says: ({ map }) =>
      `The tie lines were compared with the traverse lines, and the grids leave out ${map.ties?.length || "none"}.`,
    keys: "map.ties",
  },
  "fit polynomial": { says: () => "A polynomial was fitted to the regional field.", keys: "polynomial" },
  grid: {
    says: (summary) => `The residuals were ${gridding(summary)}.${products(summary)}`,
    brief: gridding,
    keys: "map.method map.cell map.tension map.blank map.height map.drape map.depth map.damping map.products plan.terrain",
  },
  "find sources": {
    says: ({ sources }) =>
      `A dipole was fitted to the ${sources?.from} around each of ${plural(sources?.list.length ?? 0, "peak")} of the source strength.`,
    keys: "sources",
  },
  "review lines": { says: () => "Each line was held against the limits of quality." },
};

/** The settings under a dotted key, as "key = value". Each table of a list gives its own. */
function settingsUnder(value: unknown, path: readonly string[], key: string): string[] {
  if (Array.isArray(value) && value.some(isRecord))
    return value.flatMap((item, k) => settingsUnder(item, path, `${key}[${k + 1}]`));
  if (isRecord(value))
    return (path.length > 0 ? [path[0]] : Object.keys(value)).flatMap((name) =>
      settingsUnder(value[name], path.slice(1), key ? `${key}.${name}` : name),
    );
  const isEmpty = value === undefined || (Array.isArray(value) && value.length === 0);
  return isEmpty || path.length > 0 ? [] : [`${key} = ${JSON.stringify(value)}`];
}

export interface Step {
  readonly name: string;
  readonly text: string;
  readonly settings: readonly string[];
}

/** A stage that has no account here is still listed, by its name. */
export function stepsOf(summary: Summary): Step[] {
  const settings = (keys: string = ""): string[] =>
    keys
      .split(" ")
      .filter(Boolean)
      .flatMap((key) => settingsUnder(summary.settings, key.split("."), ""));
  const flights = summary.flights.filter(({ sensor }) => sensor === undefined);
  const reading = {
    name: "read",
    text: `${plural(summary.counts.samples, "sample")} of ${plural(flights.length, "flight")} were read.${summary.lags.length > 0 ? " Their lag (parallax) was found from the crossovers." : ""}`,
    settings: settings("flights.files flights.lag flights.altitude flights.altitude_offset flights.crs"),
  };
  const ran = summary.stages.filter((stage) => stage.ran);
  return [
    reading,
    ...ran.map(({ name }) => ({
      name,
      text: ACCOUNTS[name]?.says(summary) ?? "",
      settings: settings(ACCOUNTS[name]?.keys),
    })),
  ];
}

export function processingInBrief(summary: Summary): string {
  const text = summary.stages
    .filter(({ ran }) => ran)
    .flatMap(({ name }) => (name in ACCOUNTS ? ACCOUNTS[name].brief?.(summary) || [] : name))
    .join("; ");
  return text && `${text[0].toUpperCase()}${text.slice(1)}.`;
}
