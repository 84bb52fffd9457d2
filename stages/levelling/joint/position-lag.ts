import { columnOf, countPresent, knownOr } from "../../../data/columns.js";
import type { Estimate } from "../../../data/records.js";
import { leastBy } from "../../numerics/minimize.js";
import { deviation, sum } from "../../numerics/statistics.js";
import type { Sharing } from "../../sharing.js";
import { isSubtracted } from "./errors.js";
import { FEWEST_SITES, modelOfTotal, refitTotal, SCALAR_BLOCK, sampleBlocks, totalAlone } from "./estimate.js";
import { withinHeights } from "./fit.js";
import { heightsOf } from "./layers.js";
import { costsOf } from "./likelihood.js";
import type { JointModel } from "./model.js";
import type { JointSites } from "./sites.js";

/** The lag between field and position that makes F likeliest as the field of one potential. It needs no ties. */

/** Seconds. */
const GREATEST_LAG = 4;
const MOST_BLOCKS = 70;
const MOST_PASSES = 5;

/** The sites where they were a little earlier, by a parabola through each and its neighbours in time. */
function earlier(sites: JointSites, lag: number): JointSites {
  const { count, time, flight, interval } = sites;
  const follows = (k: number): boolean =>
    flight[k] === flight[k - 1] && time[k] > time[k - 1] && time[k] - time[k - 1] < 2.5 * interval;
  const moved = (column: Float64Array): Float64Array =>
    columnOf(count, (k) => {
      const [before, after] = [k, k + 1].map((at) =>
        follows(at) ? (column[at] - column[at - 1]) / (time[at] - time[at - 1]) : Number.NaN,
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
  return { value: middle + Math.max(-2 * step, Math.min(2 * step, move)), error };
}

/** The model with a scalar sensor's errors at most this large, nT. */
const STEADY = 1;

function steadied(model: JointModel): JointModel {
  const errors = model.errors.map((term) =>
    isSubtracted(term) ? { ...term, variance: Math.min(term.variance, STEADY ** 2) } : term,
  );
  return { ...model, errors };
}

/** Seconds by which the field is logged late; undefined if F cannot show that. `hint` is a lag that is worth a try. */
export async function lagFromPotential(
  all: JointSites,
  hint: number | undefined,
  threads: Sharing,
): Promise<Estimate | undefined> {
  const heights = heightsOf(all);
  const total = withinHeights(totalAlone(all), heights);
  if (countPresent(total.values) < FEWEST_SITES) return undefined;
  const blocks = sampleBlocks(total, SCALAR_BLOCK, MOST_BLOCKS);
  const step = Math.min(0.2, total.interval / 2);
  const costsFor =
    (model: JointModel) =>
    (lag: number): Promise<number[]> =>
      costsOf({ model, sites: earlier(total, lag) }, blocks, threads);
  const likeliest = async (trials: readonly { lag: number; model: JointModel }[]): Promise<(typeof trials)[number]> => {
    if (trials.length === 1) return trials[0];
    const costs = await Promise.all(trials.map(({ lag, model }) => costsFor(model)(lag)));
    return leastBy(trials, (trial) => sum(costs[trials.indexOf(trial)]));
  };
  const first = await modelOfTotal(total, blocks, { heights }, threads);
  const { lag: start } = await likeliest(
    [0, ...[0.4, 1, 2, GREATEST_LAG].flatMap((lag) => [lag, -lag])].map((lag) => ({ lag, model: first })),
  );
  // A wrong lag passes for drift, which then hides the right one. So it is also sought as if the sensor were steady.
  const starts = await Promise.all([first, steadied(first)].map((model) => parabola(costsFor(model), start, step)));
  const trials = [...starts.map(({ value }) => value), ...(hint === undefined ? [] : [hint])]
    .filter((lag, k, lags) => lags.slice(0, k).every((other) => Math.abs(other - lag) > step / 5))
    .map(async (lag) => ({ lag, model: await refitTotal(earlier(total, lag), blocks, first, threads) }));
  let { lag: value, model } = await likeliest(await Promise.all(trials));
  for (let pass = 0; ; pass++) {
    const lag = await parabola(costsFor(model), value, step / 3);
    if (pass === MOST_PASSES || !(Math.abs(lag.value - value) > lag.error / 2))
      return Number.isFinite(lag.error) && Math.abs(lag.value) <= GREATEST_LAG ? lag : undefined;
    value = lag.value;
    model = await refitTotal(earlier(total, value), blocks, model, threads);
  }
}
