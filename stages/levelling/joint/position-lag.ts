import { columnOf, countPresent, knownOr } from "../../../data/columns.js";
import type { Estimate } from "../../../data/records.js";
import { leastBy } from "../../numerics/minimize.js";
import { deviation, sum } from "../../numerics/statistics.js";
import { isSubtracted } from "../../potential/errors.js";
import {
  FEWEST_SITES,
  modelOfTotal,
  refitTotal,
  SCALAR_BLOCK,
  sampleBlocks,
  totalAlone,
} from "../../potential/estimate.js";
import { costsOf } from "../../potential/likelihood.js";
import type { CovarianceModel } from "../../potential/model.js";
import type { Sites } from "../../potential/sites.js";
import { follows, heightsOf, withinHeights } from "../../potential/sites.js";
import type { Sharing } from "../../sharing.js";

/** The lag between field and position that makes F likeliest as the field of one potential. It needs no ties. */

/** Seconds. A log that is later than this has a wrong clock, and not a lag. */
const GREATEST_LAG = 4;
/** The lags that are tried first, each way: about twofold apart, so that one lies on the slope to the best. */
const FIRST_TRIALS = [0.4, 1, 2, GREATEST_LAG];
/**
 * Seconds between the three lags of a parabola, at most: half the first trial. The last parabolas take the share `fine` of
 * that, and starts that are nearer than the share `alike` are one. None moves by more than `farthest` steps.
 */
const STEP = { longest: 0.2, fine: 1 / 3, alike: 1 / 5, farthest: 2 };
/** They give the lag within a few milliseconds. */
const MOST_BLOCKS = 70;
/** The lag and the variances are found in turn, and settle in two or three passes. */
const MOST_PASSES = 5;

/** The sites where they were a little earlier, by a parabola through each and its neighbours in time. */
function earlier(sites: Sites, lag: number): Sites {
  const { count, time } = sites;
  const moved = (column: Float64Array): Float64Array =>
    columnOf(count, (k) => {
      const [before, after] = [k, k + 1].map((at) =>
        follows(sites, at) ? (column[at] - column[at - 1]) / (time[at] - time[at - 1]) : Number.NaN,
      );
      const change = knownOr((after - before) / (time[k + 1] - time[k - 1]), 0);
      const speed = knownOr(before + change * (time[k] - time[k - 1]), knownOr(before, knownOr(after, 0)));
      return column[k] - lag * speed + lag * lag * change;
    });
  return { ...sites, north: moved(sites.north), east: moved(sites.east), height: moved(sites.height) };
}

/** The least of the parabola through the costs at three lags. Its error is from the blocks' own scatter, if that is larger. */
async function parabola(costsAt: (lag: number) => Promise<number[]>, middle: number, step: number): Promise<Estimate> {
  const each = await Promise.all([-1, 0, 1].map((k) => costsAt(middle + k * step)));
  const [before, here, after] = each.map(sum);
  const curvature = (before - 2 * here + after) / step ** 2;
  const move = curvature > 0 ? (before - after) / (2 * step * curvature) : Math.sign(before - after) * step;
  const slopes = each[0].map((cost, k) => (each[2][k] - cost) / (2 * step));
  const error = Math.max(Math.sqrt(2 / curvature), (deviation(slopes) * Math.sqrt(slopes.length)) / curvature);
  return { value: middle + Math.max(-STEP.farthest * step, Math.min(STEP.farthest * step, move)), error };
}

/** The model with a scalar sensor's errors at most this large, nT: what a good sensor and its station leave. */
const STEADY = 1;

function steadied(model: CovarianceModel): CovarianceModel {
  const errors = model.errors.map((term) =>
    isSubtracted(term) ? { ...term, variance: Math.min(term.variance, STEADY ** 2) } : term,
  );
  return { ...model, errors };
}

/** Seconds by which the field is logged late; undefined if F cannot show that. `hint` is a lag that is worth a try. */
export async function lagFromPotential(
  all: Sites,
  hint: number | undefined,
  threads: Sharing,
): Promise<Estimate | undefined> {
  const heights = heightsOf(all);
  const total = withinHeights(totalAlone(all), heights);
  if (countPresent(total.values) < FEWEST_SITES) return undefined;
  const blocks = sampleBlocks(total, SCALAR_BLOCK, MOST_BLOCKS);
  const step = Math.min(STEP.longest, total.interval / 2);
  const costsFor =
    (model: CovarianceModel) =>
    (lag: number): Promise<number[]> =>
      costsOf({ model, sites: earlier(total, lag) }, blocks, threads);
  const likeliest = async (
    trials: readonly { lag: number; model: CovarianceModel }[],
  ): Promise<(typeof trials)[number]> => {
    if (trials.length === 1) return trials[0];
    const costs = await Promise.all(trials.map(({ lag, model }) => costsFor(model)(lag)));
    return leastBy(trials, (trial) => sum(costs[trials.indexOf(trial)]));
  };
  const first = await modelOfTotal(total, blocks, { heights, drifts: true }, threads);
  const { lag: start } = await likeliest(
    [0, ...FIRST_TRIALS.flatMap((lag) => [lag, -lag])].map((lag) => ({ lag, model: first })),
  );
  // A wrong lag passes for drift, which then hides the right one. So it is also sought as if the sensor were steady.
  const starts = await Promise.all([first, steadied(first)].map((model) => parabola(costsFor(model), start, step)));
  const trials = [...starts.map(({ value }) => value), ...(hint === undefined ? [] : [hint])]
    .filter((lag, k, lags) => lags.slice(0, k).every((other) => Math.abs(other - lag) > STEP.alike * step))
    .map(async (lag) => ({ lag, model: await refitTotal(earlier(total, lag), blocks, first, threads) }));
  let { lag: value, model } = await likeliest(await Promise.all(trials));
  for (let pass = 0; ; pass++) {
    const lag = await parabola(costsFor(model), value, STEP.fine * step);
    if (pass === MOST_PASSES || !(Math.abs(lag.value - value) > lag.error / 2))
      return Number.isFinite(lag.error) && Math.abs(lag.value) <= GREATEST_LAG ? lag : undefined;
    value = lag.value;
    model = await refitTotal(earlier(total, value), blocks, model, threads);
  }
}
