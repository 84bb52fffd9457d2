import { removeScratch } from "../../data/scratch.js";
import type { FoundLag } from "../../stages/levelling/find-lag.js";
import { LAG_STAGES } from "../stages.js";
import type { Batch } from "./batches.js";
import type { LoadedSurvey } from "./context.js";
import { withSettings } from "./context.js";
import { holdFlights } from "./held-averages.js";
import type { Progress } from "./messages.js";
import type { Pool } from "./pool.js";
import type { BatchOptions } from "./reduce-batch.js";
import { reduceBatch } from "./reduce-batch.js";
import { runSurvey } from "./survey-runner.js";

/** `flights.lag = "auto"`: a first reduction of those flights, with no lag, from which it is found. */

export interface SetLag extends FoundLag {
  /** The name of its set of logs, if there are several. */
  readonly set?: string;
}

/** Seconds. Longer averages would blur what a lag does. */
const LONGEST_WINDOW = 1;

async function lagOf(
  options: BatchOptions,
  batches: readonly Batch[],
  pool: Pool,
  progress: (progress: Progress) => void,
): Promise<FoundLag> {
  const { inputs } = options.loaded;
  const results = await pool.callEach(reduceBatch, { ...options, profileBudget: 0 }, batches);
  const flights = results.flatMap((result) => result.flights);
  const timed = flights.flatMap(({ findings, reduced }) =>
    reduced && !reduced.hadLag && findings.start && findings.averages > 0 ? [reduced] : [],
  );
  if (timed.length === 0) return { seconds: 0 };
  const { joined } = await holdFlights(timed, inputs.settings.average, pool);
  const work = { inputs, threads: pool, progress: (stage: string) => progress({ stage }) };
  const { sections } = await runSurvey<{ lag: FoundLag }>(LAG_STAGES, joined, work);
  for (const { stored } of timed) removeScratch(stored.scratch);
  return sections.lag;
}

/** The survey with each lag that was to be found in its place, and the findings. */
export async function resolveLags(
  options: BatchOptions,
  batches: readonly Batch[],
  pool: Pool,
  progress: (progress: Progress) => void,
): Promise<{ loaded: LoadedSurvey; lags: SetLag[]; warnings: string[] }> {
  const { loaded } = options;
  const { settings, sets } = loaded.survey;
  const tables = [settings.flights].flat();
  const trial = withSettings(loaded, {
    ...settings,
    average: { ...settings.average, seconds: Math.min(settings.average.seconds, LONGEST_WINDOW) },
    output: { ...settings.output, samples: false },
  });
  const found: (SetLag | undefined)[] = [];
  for (const [k, { lag }] of tables.entries()) {
    const own = batches.filter(({ set }) => set === k);
    const estimate = lag === "auto" ? await lagOf({ ...options, loaded: trial }, own, pool, progress) : undefined;
    found.push(estimate && { set: tables.length > 1 ? sets[k].name : undefined, ...estimate });
  }
  const resolved = tables.map((table, k) => ({ ...table, lag: found[k]?.seconds ?? table.lag }));
  const lags = found.filter((lag) => lag !== undefined);
  return {
    loaded: {
      ...withSettings(loaded, { ...settings, flights: Array.isArray(settings.flights) ? resolved : resolved[0] }),
      sets: loaded.sets.map((set, k) => ({
        ...set,
        inputs: {
          ...set.inputs,
          logs: { ...set.inputs.logs, lag: found[sets[k].main]?.seconds ?? set.inputs.logs.lag },
        },
      })),
    },
    lags,
    warnings: lags
      .filter(({ estimate }) => !estimate)
      .map(
        ({ set }) =>
          `The lines${set ? ` of ${set}` : ""} cannot show a lag, so none is applied. That needs times, lines that cross or run side by side, and logs that are no earlier reduction's averages.`,
      ),
  };
}
