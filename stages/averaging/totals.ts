import { countPresent, extent } from "../../data/columns.js";
import type { Averages, ByElement, Tally } from "../../data/records.js";
import { mapElements, SOURCES } from "../../data/records.js";
import { mean, rms } from "../numerics/statistics.js";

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
