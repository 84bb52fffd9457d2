import { columnOf, extent, groupBy, rowsFrom, rowsWhere } from "../../data/columns.js";
import type { Random } from "../numerics/random.js";
import { SLOTS } from "./equations.js";
import { constantsOf, type ErrorSeries, type ErrorSource, type ErrorTerm, isSubtracted, loadingOf } from "./errors.js";
import type { Sites } from "./sites.js";

/** The errors' covariance over the whole survey, as what it does to a column. No matrix is made. */

/** A term's correlation between sites, as what it does to a column; and a random column that has it. */
interface Correlation {
  /** Adds variance × correlation × `column` to `result`. */
  addTimes(column: Float64Array, variance: number, result: Float64Array): void;
  draw(random: Random): Float64Array;
}

function gaussMarkov({ count, time, flight }: Sites, memory: number): Correlation {
  const kept = columnOf(count, (k) =>
    flight[k] === flight[k - 1] ? Math.exp(-Math.abs(time[k] - time[k - 1]) / memory) : 0,
  );
  return {
    // Σ exp(−|Δt| / memory) × column, as a sweep forward and one back.
    addTimes(column: Float64Array, variance: number, result: Float64Array): void {
      for (let k = 0, sofar = 0; k < count; k++) {
        sofar = column[k] + kept[k] * sofar;
        result[k] += variance * sofar;
      }
      for (let k = count - 2, later = 0; k >= 0; k--) {
        later = kept[k + 1] * (later + column[k + 1]);
        result[k] += variance * later;
      }
    },
    draw(random: Random): Float64Array {
      let value = 0;
      return kept.map((share) => {
        value = share * value + random.normal(Math.sqrt(1 - share * share));
        return value;
      });
    },
  };
}

/** A sum of features, each times a constant that the sites of one group share. */
function constants({ group, features }: ReturnType<typeof constantsOf>): Correlation {
  // The sites of a group come in long runs.
  const edges = rowsWhere(group.length + 1, (k) => k === 0 || group[k] !== group[k - 1]);
  const groups = extent(group)[1] + 1;
  const addEach = (ofGroups: Float64Array, feature: Float64Array, result: Float64Array): void => {
    for (let run = 1; run < edges.length; run++) {
      const own = ofGroups[group[edges[run - 1]]];
      for (let k = edges[run - 1], end = edges[run]; k < end; k++) result[k] += own * feature[k];
    }
  };
  return {
    addTimes(column: Float64Array, variance: number, result: Float64Array): void {
      for (const feature of features) {
        const sums = new Float64Array(groups);
        for (let run = 1; run < edges.length; run++) {
          let total = 0;
          for (let k = edges[run - 1], end = edges[run]; k < end; k++) total += feature[k] * column[k];
          sums[group[edges[run - 1]]] += variance * total;
        }
        addEach(sums, feature, result);
      }
    },
    draw(random: Random): Float64Array {
      const result = new Float64Array(group.length);
      for (const feature of features)
        addEach(
          columnOf(groups, () => random.normal()),
          feature,
          result,
        );
      return result;
    },
  };
}

function whiteSeries(count: number): Correlation {
  return {
    addTimes(column: Float64Array, variance: number, result: Float64Array): void {
      for (let k = 0; k < count; k++) result[k] += variance * column[k];
    },
    draw: (random) => columnOf(count, () => random.normal()),
  };
}

function correlationOf(sites: Sites, term: ErrorTerm): Correlation {
  const [{ count }, { persistence }] = [sites, term];
  if (typeof persistence === "number") return gaussMarkov(sites, persistence);
  if (persistence === "white") return whiteSeries(count);
  return constants(constantsOf(sites, term, rowsFrom(0, count)));
}

/** The errors of all the equations at once, in time linear in their number. */
export interface ErrorProcess {
  /** A source's series at the sites, for the weights that a solution gives the equations. */
  seriesOf(source: ErrorSource, weights: Float64Array): Float64Array[];
  /** Adds covariance × weights to `result`. */
  addTimes(weights: Float64Array, result: Float64Array): void;
  addRandom(random: Random, result: Float64Array): void;
}

type Part = Correlation & Pick<ErrorTerm, "variance">;

export function errorProcess(sites: Sites, terms: readonly ErrorTerm[]): ErrorProcess {
  const { count } = sites;
  const sources = new Map(
    [...groupBy(terms, (term) => term.source)].map(([source, own]) => {
      const { series, factorOf } = loadingOf(sites, source);
      const factors = Array.from({ length: series }, (_, k) =>
        columnOf(SLOTS * count, (equation) => factorOf(equation, k)),
      );
      return [
        source,
        { factors, parts: own.map((term) => ({ variance: term.variance, ...correlationOf(sites, term) })) },
      ];
    }),
  );
  const addSeries = (series: Float64Array, scale: number, factors: Float64Array, result: Float64Array): void => {
    for (let k = 0, first = 0; k < count; k++, first += SLOTS) {
      const value = scale * series[k];
      result[first] += value * factors[first];
      result[first + 1] += value * factors[first + 1];
      result[first + 2] += value * factors[first + 2];
    }
  };
  const [gathered, series] = [new Float64Array(count), new Float64Array(count)];
  /** It lasts until the next call. */
  const seriesFor = (factors: Float64Array, parts: readonly Part[], weights: Float64Array): Float64Array => {
    for (let k = 0, first = 0; k < count; k++, first += SLOTS)
      gathered[k] =
        factors[first] * weights[first] +
        factors[first + 1] * weights[first + 1] +
        factors[first + 2] * weights[first + 2];
    series.fill(0);
    for (const { variance, addTimes } of parts) addTimes(gathered, variance, series);
    return series;
  };
  return {
    seriesOf(source: ErrorSource, weights: Float64Array): Float64Array[] {
      const { factors = [], parts = [] } = sources.get(source) ?? {};
      return factors.map((own) => seriesFor(own, parts, weights).slice());
    },
    addTimes(weights: Float64Array, result: Float64Array): void {
      for (const { factors, parts } of sources.values())
        for (const own of factors) addSeries(seriesFor(own, parts, weights), 1, own, result);
    },
    addRandom(random: Random, result: Float64Array): void {
      for (const { factors, parts } of sources.values())
        for (const own of factors)
          for (const { variance, draw } of parts) addSeries(draw(random), Math.sqrt(variance), own, result);
    },
  };
}

/** Those of the errors that are subtracted, for the weights that a solution gives the equations. */
export function errorSeries(sites: Sites, terms: readonly ErrorTerm[], weights: Float64Array): ErrorSeries {
  const subtracted = terms.filter(isSubtracted);
  const { seriesOf } = errorProcess(sites, subtracted);
  const sources = new Set(subtracted.map(({ source }) => source));
  return Object.fromEntries([...sources].map((source) => [source, seriesOf(source, weights)]));
}
