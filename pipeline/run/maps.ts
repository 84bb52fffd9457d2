import { present } from "../../data/errors.js";
import type { Overlay } from "../../data/formats/overlay.js";
import { projectionOf } from "../../data/projection.js";
import type { ByElement, Element, Grid } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { publishGrid, publishKmz } from "../../outputs/grid-files.js";
import { derivedProduct, elementProduct } from "../../outputs/grid-products.js";
import { captionOf, titleBlockOf } from "../../outputs/maps/captions.js";
import { missingLetters } from "../../outputs/maps/lettering.js";
import { middleOfBox } from "../../outputs/maps/norths.js";
import { makePaperPage, type PaperPage } from "../../outputs/maps/paper-page.js";
import { makeScreenPage } from "../../outputs/maps/screen-page.js";
import type { Publication } from "../../outputs/publication.js";
import type { MapPicture, Plan, ReportContent } from "../../outputs/report/content.js";
import type { Summary } from "../../outputs/summary.js";
import {
  publishArrows,
  publishCrossovers,
  publishFlightPath,
  publishProfiles,
  publishSources,
} from "../../outputs/survey-files.js";
import type { MapLayout } from "../../stages/gridding/layout.js";
import { mainDirectionAt } from "../../stages/gridding/main-direction.js";
import { areaShown } from "../../stages/gridding/outline.js";
import type { ProductGrid } from "../../stages/gridding/products.js";
import { isUsed } from "../../stages/levelling/differences.js";
import type { SurveyState } from "../../stages/survey.js";
import { allInOrder } from "../../stages/survey.js";
import { EXTRA_GRIDS } from "../survey/schema.js";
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

/** What the maps need besides the survey's state. */
export interface MapRequest extends Pick<Publication, "folder" | "areResidualsLogged"> {
  readonly overlays: readonly Overlay[];
  /** For sheets. Their title block tells the processing, so they wait for it. */
  readonly summary?: Summary;
}

function paperPageOf(
  layout: MapLayout,
  { name, simulated, settings }: Survey,
  summary: Summary,
  overlays: readonly Overlay[],
): PaperPage {
  const given = present(settings.map.sheet);
  const [projection, area] = [projectionOf(layout.crs), areaShown(layout.points, layout.outline)];
  const text = {
    title: given.title ?? name,
    simulated,
    block: titleBlockOf(layout, summary, given),
    declination: layout.reference && mainDirectionAt(middleOfBox(projection, area), layout.reference).declination,
    overlays,
  };
  return makePaperPage(text, present(layout.paper), projection, area, layout.outline?.flat());
}

/** Warns of the user's words that the sheets cannot print. */
export function sheetWarnings({ name, settings }: Survey, state: SurveyState, overlays: readonly Overlay[]): string[] {
  const { enabled, sheet } = settings.map;
  if (!enabled || !sheet) return [];
  const { title = name, client = "", contractor = "", system = "", notes = "" } = sheet;
  return missingLetters([
    ...[title, client, contractor, system, notes],
    ...overlays.flatMap((overlay) => [overlay.name, ...overlay.shapes.map(({ label }) => label)]),
    ...state.lines.map(({ line }) => line),
  ]);
}

function publicationOf(
  layout: MapLayout,
  survey: Survey,
  { folder, areResidualsLogged, overlays, summary }: MapRequest,
): Publication {
  const { name, simulated, settings } = survey;
  const { crs, reference, points, outline } = layout;
  const text = { title: name, simulated, caption: captionOf(layout) };
  return {
    folder,
    name,
    simulated,
    crs,
    screen: makeScreenPage(text, projectionOf(crs), areaShown(points, outline), outline?.flat()),
    paper: summary && paperPageOf(layout, survey, summary, overlays),
    areResidualsLogged,
    model: reference?.model.name,
    epoch: reference?.epoch,
    look: settings.map,
    gridEndings: [".tif", ...new Set(settings.output.grids.map((format) => EXTRA_GRIDS[format]))],
  };
}

/** Begins the maps of the track, once the averages are settled. */
export function beginMaps(request: MapRequest, state: SurveyState, plan: Plan, { survey, pool }: Workshop): BegunMaps {
  const layout = present(state.layout);
  const publication = publicationOf(layout, survey, request);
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
  { sources }: Summary,
  { survey, pool, progress }: Workshop,
): Promise<Pick<ReportContent, "maps" | "layers">> {
  const { grids = {}, ...height } = state.residualGrids ?? {};
  const fields = [
    ...each(grids, (grid, element) => elementProduct(publication, "residual", element, grid, height)),
    ...(Object.entries(state.productGrids ?? {}) as [ProductGrid, Grid][]).map(([name, grid]) =>
      derivedProduct(name, grid, height),
    ),
  ];
  const products = [
    ...fields,
    ...each(state.errorGrids ?? {}, (grid, element) => elementProduct(publication, "error", element, grid, height)),
    ...each(state.polynomialGrids ?? {}, (grid, element) =>
      elementProduct(publication, "polynomial_minus_igrf", element, grid),
    ),
    ...each(state.partGrids?.microlevelling ?? {}, (grid, element) =>
      elementProduct(publication, "microlevelling", element, grid),
    ),
  ];
  const pictures = [
    ...products.map((product) => pool.call(publishGrid, publication, product)),
    ...(sources ? [pool.call(publishSources, publication, sources, grids.f)] : []),
    ...profiles,
    ...others,
  ];
  const overlays = (survey.settings.map.kmz ? fields : []).map((product) =>
    pool.call(publishKmz, publication, product, plan.paths),
  );
  let done = 0;
  const counted = pictures.map((picture) =>
    picture.finally(() => progress({ stage: "Drawing maps", done: ++done, total: pictures.length })),
  );
  const [maps] = await allInOrder([allInOrder(counted), allInOrder(overlays)]);
  return { maps, layers: maps.flatMap(({ layer }) => layer ?? []) };
}
