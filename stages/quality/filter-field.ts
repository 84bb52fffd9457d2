import { missingColumn, rowsWhere, scatter, take } from "../../data/columns.js";
import type { ElementColumns } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { cannotAct, roughly } from "../finding.js";
import type { FilterSettings } from "../flight.js";
import { NO_TIMES } from "../flight.js";
import type { Unwanted } from "../numerics/filter.js";
import { fewestToFilter, removeFrequencies } from "../numerics/filter.js";
import { evenRuns } from "../numerics/series.js";
import type { FlightStage } from "../stage.js";

/** In cycles per sample: the highest corner that still takes anything out, and the lowest that a notch may be folded to. */
const [HIGHEST_CORNER, LOWEST_FOLDED] = [0.45, 0.005];
/** The share of the samples that may go unfiltered, between gaps that lie too close, without a word. */
const FEW = 0.01;

/** The settings in cycles per sample, and what of them cannot act. A frequency beyond half the rate appears folded below it. */
function unwantedAt({ low_pass: corner, notch }: FilterSettings, interval: number): Unwanted & { idle: string[] } {
  const rate = `the log has ${roughly(1 / interval)} samples a second`;
  const folded = (hertz: number): number => Math.abs(hertz * interval - Math.round(hertz * interval));
  const isSeen = (hertz: number): boolean => hertz * interval < 0.5 || folded(hertz) > LOWEST_FOLDED;
  const above = corner !== undefined && corner * interval <= HIGHEST_CORNER ? corner * interval : undefined;
  return {
    above,
    notches: [...new Set(notch.filter(isSeen).map(folded))],
    idle: [
      ...(corner !== undefined && !above ? [cannotAct("flights.filter.low_pass", rate)] : []),
      ...notch
        .filter((hertz) => !isSeen(hertz))
        .map((hertz) =>
          cannotAct(
            `flights.filter.notch at ${hertz} Hz`,
            `${rate}, in which that frequency passes for the field itself`,
          ),
        ),
    ],
  };
}

interface Filtered {
  readonly column: Float64Array;
  readonly warnings: readonly string[];
  readonly samplesPerValue: number | undefined;
  readonly acts: boolean;
}

/** Each run of evenly spaced values is filtered by itself. A sensor may fill only some of its log's rows. */
function filterColumn(time: Float64Array, given: Float64Array, settings: FilterSettings): Filtered {
  const rows = rowsWhere(given.length, (row) => !Number.isNaN(given[row]));
  const [times, values] = [take(time, rows), take(given, rows)];
  const { runs, interval } = evenRuns(times);
  if (!(interval > 0)) return { column: given, warnings: [], samplesPerValue: undefined, acts: false };
  const { idle, ...unwanted } = unwantedAt(settings, interval);
  const acts = unwanted.above !== undefined || unwanted.notches.length > 0;
  let passed = 0;
  for (const { first, end } of acts ? runs : []) {
    if (end - first < fewestToFilter(unwanted)) passed += end - first;
    else values.set(removeFrequencies(values.subarray(first, end), unwanted), first);
  }
  const broken =
    "flights.filter leaves some samples as they are, because their times are uneven or their gaps lie too close.";
  return {
    column: scatter(missingColumn(given.length), values, rows),
    warnings: passed > FEW * rows.length ? [...idle, broken] : idle,
    samplesPerValue: unwanted.above && 1 / (2 * unwanted.above),
    acts,
  };
}

/** Takes the mains and the motors out of the field. */
export const filterField: FlightStage = {
  name: "filter",
  profile: "filtered",

  run({ log, field }, { logs: { filter } }) {
    if (!filter || (filter.low_pass === undefined && filter.notch.length === 0))
      return { skipped: "there is no flights.filter" };
    const { time } = log;
    if (!time) return { skipped: NO_TIMES, warnings: [cannotAct("flights.filter", NO_TIMES)] };
    // D wraps, and follows from X and Y in the averages.
    const { d: _, ...strengths } = field;
    const filtered = mapElements(strengths, (column) => filterColumn(time, column, filter));
    const all = Object.values(filtered);
    const warnings = [...new Set(all.flatMap((own) => own.warnings))];
    if (!all.some(({ acts }) => acts)) return { skipped: "the samples are too far apart", warnings };
    const changed: ElementColumns = { ...field, ...mapElements(filtered, ({ column }) => column) };
    return {
      changes: { field: changed, unfiltered: field, samplesPerValue: (filtered.f ?? all[0]).samplesPerValue },
      warnings,
    };
  },
};
