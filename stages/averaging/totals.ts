import { countPresent, extent } from "../../data/columns.js";
import type { Averages, ByElement, Tally } from "../../data/records.js";
import { mapElements, SOURCES, sumTallies } from "../../data/records.js";
import { mean, rms, sum } from "../numerics/statistics.js";

/** The paper's table of counts: "D H Z F; Z proton, F proton" and so on. */
export function countCombinations({ count, residuals, zSource, fSource }: Averages): Tally {
  const names = [residuals.d ? "d" : "x", residuals.h ? "h" : "y", "z", "f"] as const;
  const columns = names.map((element) => residuals[element]);
  // A key has a bit for each of the four elements, and two for each of the two sources.
  const counts = new Int32Array(256);
  for (let row = 0; row < count; row++) {
    let key = (zSource[row] >= 0 ? zSource[row] + 1 : 0) * 16 + (fSource[row] >= 0 ? fSource[row] + 1 : 0) * 64;
    for (let k = 0; k < 4; k++) if (!Number.isNaN(columns[k]?.[row] ?? Number.NaN)) key |= 1 << k;
    counts[key]++;
  }
  const label = (key: number): string => {
    const sources = [
      ["Z", (key >> 4) & 3],
      ["F", key >> 6],
    ].flatMap(([name, source]) => (source ? [`${name} ${SOURCES[Number(source) - 1]}`] : []));
    return [
      names
        .filter((_, k) => key & (1 << k))
        .join(" ")
        .toUpperCase(),
      sources.join(", "),
    ]
      .filter(Boolean)
      .join("; ");
  };
  return Object.fromEntries(
    [...counts.entries()]
      .filter(([, total]) => total > 0)
      .sort((a, b) => b[1] - a[1])
      .map(([key, total]) => [label(key), total]),
  );
}

export interface ResidualStatistics {
  readonly count: number;
  readonly mean: number;
  readonly deviation: number;
  readonly least: number;
  readonly greatest: number;
}

export function residualStatistics({ residuals }: Averages): ByElement<ResidualStatistics> {
  return mapElements(residuals, (column) => {
    const [centre, [least, greatest]] = [mean(column), extent(column)];
    return { count: countPresent(column), mean: centre, deviation: rms(column, centre), least, greatest };
  });
}

export interface Totals {
  readonly averages: number;
  /** The samples in them. */
  readonly used: number;
  readonly combinations: Tally;
  readonly residuals: ByElement<ResidualStatistics>;
}

export function totalsOf(averages: Averages): Totals {
  return {
    averages: averages.count,
    used: sum(averages.samples),
    combinations: countCombinations(averages),
    residuals: residualStatistics(averages),
  };
}

function pooled(parts: readonly ResidualStatistics[]): ResidualStatistics {
  const count = sum(parts.map((part) => part.count));
  const centre = sum(parts.map((part) => part.count * part.mean)) / count;
  const squares = sum(parts.map((part) => part.count * (part.deviation ** 2 + (part.mean - centre) ** 2)));
  const [least, greatest] = extent(parts.flatMap((part) => [part.least, part.greatest]));
  return { count, mean: centre, deviation: Math.sqrt(squares / count), least, greatest };
}

/** The totals of several flights together. */
export function sumTotals(parts: readonly Totals[]): Totals {
  const any: Totals["residuals"] = Object.assign({}, ...parts.map(({ residuals }) => residuals));
  return {
    averages: sum(parts.map(({ averages }) => averages)),
    used: sum(parts.map(({ used }) => used)),
    combinations: sumTallies(parts.map(({ combinations }) => combinations)),
    residuals: mapElements(any, (_, element) => pooled(parts.flatMap(({ residuals }) => residuals[element] ?? []))),
  };
}
