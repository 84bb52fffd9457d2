import { present } from "../../data/errors.js";
import type { ByElement, Element } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import type { MapPicture, Plan, ReportContent } from "../../outputs/report/content.js";
import type { Publication } from "../../outputs/survey-files.js";
import {
  captionOf,
  publishArrows,
  publishCrossovers,
  publishErrorGrid,
  publishFlightPath,
  publishGrid,
  publishKmz,
  publishProfiles,
  sheetFor,
} from "../../outputs/survey-files.js";
import { isUsed } from "../../stages/levelling/differences.js";
import type { SurveyState } from "../../stages/survey.js";
import { allInOrder } from "../../stages/survey.js";
import type { Survey } from "../survey/survey.js";
import type { Workshop } from "./products.js";
import { usedDifferences } from "./report-content.js";

/** Sharing the maps among the threads. Those that need no grid are begun first, for threads that the grids leave idle. */

export interface BegunMaps {
  readonly publication: Publication;
  readonly plan: Plan;
  readonly profiles: readonly Promise<MapPicture>[];
  /** The arrows, the flight path and the crossovers. */
  readonly others: readonly Promise<MapPicture>[];
}

function each<T, Result>(byElement: ByElement<T>, publish: (value: T, element: Element) => Result): Result[] {
  return Object.values(mapElements(byElement, publish));
}

function publicationOf(folder: string, state: SurveyState, { name, simulated, settings }: Survey): Publication {
  const layout = present(state.layout);
  const { crs, reference } = layout;
  const { colours, range } = settings.map;
  return {
    folder,
    name,
    simulated,
    crs,
    sheet: sheetFor(layout, { title: name, simulated, caption: captionOf(layout) }),
    model: reference?.model.name,
    epoch: reference?.epoch,
    scale: { colours, range },
  };
}

/** Begins the maps of the track, once the averages are settled. */
export function beginMaps(folder: string, state: SurveyState, plan: Plan, { survey, pool }: Workshop): BegunMaps {
  const publication = publicationOf(folder, state, survey);
  const layout = present(state.layout);
  const { paths, crossings: places } = plan;
  const { latitude, longitude, residuals } = state.averages;
  const { before, after } = usedDifferences(state);
  const isAside = paths.map(({ kind, name }) => kind !== "line" || name === "");
  const profiles = each(residuals, (values, element) =>
    pool.call(publishProfiles, publication, layout, element, values, isAside),
  );
  const others = [
    ...(residuals.x && residuals.y
      ? [pool.call(publishArrows, publication, layout, { latitude, longitude, residuals })]
      : []),
    pool.call(publishFlightPath, publication, paths),
    ...each(state.crossovers.some(isUsed) ? (after ?? before) : {}, (differences, element) =>
      pool.call(publishCrossovers, publication, paths, {
        element,
        places,
        differences,
        isLevelled: after !== undefined,
      }),
    ),
  ];
  // A failure waits for `finishMaps`, so that a stage's own is the one reported.
  void Promise.allSettled([...profiles, ...others]);
  return { publication, plan, profiles, others };
}

/** Writes the grids, their contours and their maps, and waits for the maps that were begun. */
export async function finishMaps(
  { publication, plan, profiles, others }: BegunMaps,
  state: SurveyState,
  { survey, pool, progress }: Workshop,
): Promise<Pick<ReportContent, "maps" | "layers">> {
  const { contour_interval: interval, kmz } = survey.settings.map;
  const { grids = {}, height } = state.residualGrids ?? {};
  const residual = each(grids, (grid, element) =>
    pool.call(publishGrid, publication, { kind: "residual", element, grid, height, interval }),
  );
  const polynomial = each(state.polynomialGrids ?? {}, (grid, element) =>
    pool.call(publishGrid, publication, { kind: "polynomial_minus_igrf", element, grid }),
  );
  const removed = each(state.partGrids?.microlevelling ?? {}, (grid, element) =>
    pool.call(publishGrid, publication, { kind: "microlevelling", element, grid }),
  );
  const errors = each(state.errorGrids ?? {}, (grid, element) =>
    pool.call(publishErrorGrid, publication, { kind: "error", element, grid, height }),
  );
  const overlays = each(kmz ? grids : {}, (grid, element) =>
    pool.call(publishKmz, publication, { kind: "residual", element, grid, height }, plan.paths),
  );
  const pictures = [...residual, ...profiles, ...polynomial, ...removed, ...others];
  let done = 0;
  const counted = pictures.map((picture) =>
    picture.finally(() => progress({ stage: "Drawing maps", done: ++done, total: pictures.length })),
  );
  const [maps, errorLayers] = await allInOrder([allInOrder(counted), allInOrder(errors), allInOrder(overlays)]);
  return { maps, layers: [...maps.flatMap(({ layer }) => layer ?? []), ...errorLayers] };
}
