import { extent } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ByElement } from "../../data/records.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import type { Finding } from "../finding.js";
import { isClearlyLess, roughly } from "../finding.js";
import { leastBy } from "../numerics/minimize.js";
import { mean, median, rms } from "../numerics/statistics.js";
import { FAILING } from "../potential/uncertainty.js";
import type { PotentialGrids } from "./by-potential.js";
import type { MapLayout } from "./layout.js";
import type { GridMethod } from "./settings.js";

/** What a grid has to say for the verdict. */

export function curvatureIsBetter({
  potential = {},
  "minimum-curvature": curvature = {},
}: Partial<Record<GridMethod, ByElement<number>>>): Finding[] {
  const elements = MAIN_ELEMENTS.filter(
    (element) => potential[element] !== undefined && curvature[element] !== undefined,
  );
  const [own, other] = [potential, curvature].map((scores) => rms(elements.map((element) => present(scores[element]))));
  if (!isClearlyLess(other, own)) return [];
  return [
    {
      code: "minimum-curvature-better",
      level: "check",
      message: `In cross-validation on lines left out, the potential misses by ${roughly(own)} nT rms, and minimum curvature by ${roughly(other)} nT.`,
      size: own,
      unit: "nT",
      action: "Unless you need the field at one height, grid by minimum curvature.",
      paste: '[map]\nmethod = "minimum-curvature"',
    },
  ];
}

/** Error grids that the lines left out have widened by much, all in all. */
export function failedErrors({ errorGridsWith }: PotentialGrids, widening: number): Finding[] {
  if (widening === 1) return [];
  const [before, after] = [1, widening].map((factor) =>
    rms(Object.values(errorGridsWith(factor)).map(({ values }) => median(values))),
  );
  if (!(after > FAILING * before)) return [];
  return [
    {
      code: "errors-widened",
      level: "check",
      message: `On lines left out, the grids miss by more than their model expects. So the error grids are widened, from usually ${roughly(before)} nT to ${roughly(after)}.`,
      size: after / before,
      unit: "times",
      action:
        "Quote the widened errors. Look for a lag, for lines that need levelling, or for anomalies that are narrower than the line spacing.",
    },
  ];
}

/** nT. Less than this shows on no map. */
const NOTABLE = 1;

/** Anomalies that the grid has at a greater height than its own. */
export function leftAtHeight({ uncontinued, height, drape }: PotentialGrids): Finding[] {
  const greatest = extent(uncontinued)[1];
  if (!(greatest > NOTABLE)) return [];
  const share = mean(uncontinued.map((size) => Number(size > NOTABLE)));
  return [
    {
      code: "left-at-height",
      level: "check",
      message: `At a height of ${Math.round(height ?? present(drape))} m${height === undefined ? " above the ground" : ""}, ${roughly(Math.ceil(1000 * share) / 10)} % of the grid lies near or below the sources of short anomalies. There those are left near the height flown, and are wrong by up to ${roughly(greatest)} nT or more. The error grids show where.`,
      size: greatest,
      unit: "nT",
      action: height === undefined ? "Raise map.drape." : "Raise map.height.",
    },
  ];
}

/** Sets of logs lie at unlike heights from this share of the finer line spacing. Short anomalies then differ by half. */
const UNLIKE_HEIGHTS = 0.25;

/** Minimum curvature takes no account of height. */
export function mixedHeights({ sets }: MapLayout): Finding[] {
  const mapped = sets.filter(({ coversArea, height }) => coversArea && !Number.isNaN(height));
  if (mapped.length < 2) return [];
  const [low, high] = [1, -1].map((sign) => leastBy(mapped, ({ height }) => sign * height));
  const rise = high.height - low.height;
  if (!(rise > UNLIKE_HEIGHTS * Math.min(low.spacing, high.spacing))) return [];
  return [
    {
      code: "mixed-heights",
      level: "check",
      message: `The set ${low.name} was flown at an altitude of ${roughly(low.height)} m, and ${high.name} at ${roughly(high.height)} m. Minimum curvature grids each as flown, so the anomalies change their sharpness where the two meet.`,
      size: rise,
      unit: "m",
      action: "Unless the ground rises as much, grid at one height with the potential.",
      paste: '[map]\nmethod = "potential"',
    },
  ];
}
