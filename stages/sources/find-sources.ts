import { atan2Degrees, DEGREES_PER_RADIAN, wrap180 } from "../../data/angles.js";
import { blankRows, hasValues, mapColumns } from "../../data/columns.js";
import { cross, dipAndAzimuthOf, dot, type Position, positionsOf } from "../../data/earth.js";
import { present } from "../../data/errors.js";
import { type PlacedGrid, valuesAt } from "../../data/grids/placed.js";
import { projectionOf } from "../../data/projection.js";
import { COMPONENTS } from "../../data/records.js";
import { cannotAct } from "../finding.js";
import { NO_AREA } from "../gridding/layout.js";
import { insideTest } from "../gridding/outline.js";
import { propagate } from "../numerics/least-squares.js";
import { axesAt } from "../numerics/rotation.js";
import { TOTAL, turned } from "../potential/equations.js";
import { type Flown, flownOf, hasVector, linearised, type Sites, sitesOf, toMap } from "../potential/sites.js";
import type { SurveyStage, SurveyState } from "../survey.js";
import { type Located, locateSources } from "./locate.js";
import { strengthPeaks } from "./peaks.js";
import type { Source } from "./source.js";

export interface SourceFindings {
  /** What the dipoles were fitted to. */
  readonly from: "vector" | "total field";
  /** The peaks of the source strength; only the strongest `sources.most` are fitted. */
  readonly peaks: number;
  /** The main field's direction in the middle of the survey, degrees. */
  readonly mainField: { readonly inclination: number; readonly declination: number };
  readonly list: readonly Source[];
}

/** The position of a place on the sites' map, by Newton's method from the map's centre. */
function positionOf([north, east]: readonly number[], { centre }: Sites): Position {
  const STEP = 1e-5;
  let { latitude, longitude } = centre;
  for (let count = 0; count < 8; count++) {
    const positions = {
      latitude: Float64Array.of(latitude, latitude + STEP, latitude),
      longitude: Float64Array.of(longitude, longitude, longitude + STEP),
    };
    const { north: n, east: e } = toMap(positions, new Float64Array(3), centre);
    const determinant = (n[1] - n[0]) * (e[2] - e[0]) - (n[2] - n[0]) * (e[1] - e[0]);
    latitude += (STEP * ((north - n[0]) * (e[2] - e[0]) - (east - e[0]) * (n[2] - n[0]))) / determinant;
    longitude += (STEP * ((east - e[0]) * (n[1] - n[0]) - (north - n[0]) * (e[1] - e[0]))) / determinant;
  }
  return { latitude, longitude: wrap180(longitude) };
}

function sourceOf(
  sites: Sites,
  { place, moment, covariance, site, depth, misfit, isDipole, isSettled }: Located,
): Omit<Source, "depthBelowGround"> {
  const size = Math.hypot(...moment);
  const level = Math.hypot(moment[0], moment[1]);
  const errorAlong = (direction: readonly number[]): number =>
    Math.sqrt(propagate(covariance, [0, 0, 0, ...direction]) / dot(direction, direction));
  const sideways = [-moment[1], moment[0], 0];
  const [ofTurn, ofDip] = [sideways, cross(moment, sideways)].map(
    (direction) => DEGREES_PER_RADIAN * errorAlong(direction),
  );
  const own = turned(moment, -sites.turn[site]);
  const main = axesAt(sites.reference, site)[TOTAL];
  const direction = {
    ...dipAndAzimuthOf(own),
    angle: atan2Degrees(Math.hypot(...cross(own, main)), dot(own, main)),
    inclinationError: ofDip / size,
    declinationError: Math.min(180, ofTurn / level),
    directionError: Math.hypot(ofDip, ofTurn) / size,
  };
  const [northError, eastError, altitudeError] = [0, 1, 2].map((axis) => Math.sqrt(covariance[axis][axis]));
  const body = {
    altitude: -place[2],
    depth,
    moment: size,
    northError,
    eastError,
    altitudeError,
    momentError: errorAlong(moment),
  };
  const unless = <T extends object>(isKnown: boolean, figures: T): T =>
    isKnown ? figures : (Object.fromEntries(Object.keys(figures).map((key) => [key, Number.NaN])) as T);
  return { ...positionOf(place, sites), ...unless(isSettled, body), ...unless(isDipole, direction), isDipole, misfit };
}

export function sourcesOf(flown: Flown, most: number, terrain: PlacedGrid | undefined): SourceFindings {
  const sites = linearised(sitesOf(flown).sites);
  const peaks = strengthPeaks(sites);
  const sources = locateSources(sites, peaks.slice(0, most)).map((located) => sourceOf(sites, located));
  const ground = terrain && valuesAt(terrain, positionsOf(sources));
  return {
    from: hasVector(sites) ? "vector" : "total field",
    peaks: peaks.length,
    mainField: dipAndAzimuthOf(axesAt(sites.reference, sites.count >> 1)[TOTAL]),
    list: sources.map((source, k) => ({ ...source, depthBelowGround: (ground?.[k] ?? Number.NaN) - source.altitude })),
  };
}

function whyNot({ averages: { reference, residuals, altitude }, layout }: SurveyState): string | undefined {
  if (!layout?.geometry.coversArea) return NO_AREA;
  if (!hasValues(residuals.f) && !COMPONENTS.every((axis) => hasValues(residuals[axis])))
    return "the survey has neither F nor the whole vector";
  if (!hasValues(altitude)) return "the logs have no altitudes. Set flights.altitude";
  return reference ? undefined : "the survey has no date, so the main field is not known. Set reference.epoch";
}

/** Finds compact sources, and fits a dipole to each. */
export const findSources: SurveyStage<
  { sources: { readonly enabled: boolean; readonly most: number } },
  { sources?: SourceFindings }
> = {
  name: "find sources",
  besidePrevious: true,
  tasks: [sourcesOf],
  settings: ({ z }) => ({
    sources: z
      .strictObject({ enabled: z.boolean().default(false), most: z.int().min(1).max(5000).default(100) })
      .prefault({}),
  }),

  async run(survey, { settings: { sources: settings }, terrain, threads }) {
    if (!settings.enabled) return { skipped: "sources.enabled is false", sections: {} };
    const skipped = whyNot(survey);
    if (skipped) return { skipped, sections: {}, warnings: [cannotAct("sources.enabled", skipped)] };
    const { geometry, ungridded, outline, crs } = present(survey.layout);
    const residuals = mapColumns(survey.averages.residuals, (column) => blankRows(column, ungridded));
    const flown = flownOf({ ...survey, averages: { ...survey.averages, residuals } }, geometry);
    const found = await threads.call(sourcesOf, flown, settings.most, terrain);
    const isInside = outline && insideTest(outline);
    const list = found.list.filter(
      ({ latitude, longitude }) => isInside?.(...projectionOf(crs).forward(latitude, longitude)) ?? true,
    );
    return { sections: { sources: { ...found, list } } };
  },
};
