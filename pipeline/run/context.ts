import { groupBy } from "../../data/columns.js";
import { blaming } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import { boundaryFrom } from "../../data/formats/boundary.js";
import { type Overlay, overlayFrom } from "../../data/formats/overlay.js";
import { plannedLinesFrom, readPlannedLines } from "../../data/formats/planned-lines.js";
import { readNavigation, readSights, readSwings } from "../../data/formats/platform-tables.js";
import { openTable } from "../../data/table/open.js";
import type { Table } from "../../data/table/table.js";
import type { TimeOptions } from "../../data/table/time-header.js";
import { parseInstant } from "../../data/time-text.js";
import { readFieldModel } from "../../igrf/coefficient-file.js";
import { IGRF14, requireValidYear } from "../../igrf/model.js";
import type { SetInputs, SurveyInputs } from "../../stages/flight.js";
import { type FlightPlan, flightPlanOf } from "../../stages/specification/flight-plan.js";
import { SURVEY_STAGES } from "../stages.js";
import { documentOf, pathOf } from "../survey/paths.js";
import type { Settings } from "../survey/schema.js";
import type { FlightSet, Survey } from "../survey/survey.js";
import type { SideLog } from "./side-logs.js";
import { indexSideLog } from "./side-logs.js";
import { loadStations } from "./stations.js";

/** Reading all that a reduction needs besides the flights' own logs. */

export interface LoadedSet {
  readonly inputs: SetInputs;
  readonly positions: SideLog | undefined;
  readonly attitude: SideLog | undefined;
}

/** Plain data, so that it can be sent to a thread. */
export interface LoadedSurvey {
  readonly survey: Survey;
  readonly inputs: SurveyInputs<Settings>;
  readonly sets: readonly LoadedSet[];
  /** What is drawn over the sheets. */
  readonly overlays: readonly Overlay[];
}

/** Runs one step of loading. `check` passes one that notes a failure and goes on. */
export type Attempt = <T>(step: () => T | Promise<T>) => Promise<T | undefined>;

async function loadSet(survey: Survey, set: FlightSet, log: ReadLog, attempt: Attempt): Promise<LoadedSet> {
  const { source, navigation } = set;
  const calibration = survey.calibrations[set.calibration];
  /** A small table keeps time as the set's logs do. */
  const smallTable = <T>(
    section: "navigation" | "calibration",
    path: string | undefined,
    read: (table: Table, time: TimeOptions, warnings: string[]) => T[],
  ): Promise<T[] | undefined> =>
    attempt(async () => {
      if (path === undefined) return undefined;
      const { origin, dateOrder, scale, utcOffset } = source.time;
      const time: TimeOptions = {
        origin,
        scale,
        utcOffset,
        dateOrder: { navigation, calibration }[section].date_order ?? dateOrder,
        settingName: (name) => `${name === "date_order" ? section : "flights"}.${name}`,
      };
      return read(await openTable(pathOf(survey, path), { ...source, log }), time, log.warnings);
    });
  const byFlight = <T extends { flight: string }>(rows: T[] | undefined): Map<string, T[]> | undefined =>
    rows && groupBy(rows, (row) => row.flight);
  const positions = byFlight(await smallTable("navigation", navigation.positions, readNavigation));
  const sights = byFlight(await smallTable("navigation", navigation.sextant, readSights));
  const plan = {
    flights: calibration.flights,
    windows: calibration.windows.map(({ start, end }) => ({ start: parseInstant(start), end: parseInstant(end) })),
    swings: await smallTable("calibration", calibration.swings, readSwings),
  };
  return {
    inputs: {
      setName: set.name,
      logs: set.logs,
      navigation: { positions, sights, maxGap: 60 * navigation.max_gap_minutes },
      plan,
    },
    positions: await attempt(() => set.positions && indexSideLog(set.positions, log)),
    attitude: await attempt(() => set.attitude && indexSideLog(set.attitude, log)),
  };
}

async function loadPlan({ settings, ...origin }: Survey, log: ReadLog): Promise<FlightPlan | undefined> {
  const { lines, crs } = settings.plan;
  if (lines === undefined) return undefined;
  const { tables, documents } = origin.given;
  return flightPlanOf(
    Object.hasOwn(documents, lines)
      ? plannedLinesFrom(documents[lines], lines, crs)
      : await readPlannedLines(pathOf(origin, lines), { crs, log, tables }),
  );
}

export async function loadInputs(
  survey: Survey,
  log: ReadLog,
  attempt: Attempt = async (step) => step(),
): Promise<LoadedSurvey> {
  const { settings, file, tableLines } = survey;
  const { model: modelFile, epoch } = settings.reference;
  const given =
    modelFile === undefined ? undefined : await attempt(() => readFieldModel(pathOf(survey, modelFile), log));
  const model = given ?? IGRF14;
  if (epoch !== undefined) await attempt(() => blaming({ file }, () => requireValidYear(model, epoch)));
  const sets: LoadedSet[] = [];
  for (const set of survey.sets) sets.push(await loadSet(survey, set, log, attempt));
  const stations = (await attempt(() => loadStations(survey, log))) ?? [];
  const area = settings.map.boundary;
  const boundary =
    area === undefined
      ? undefined
      : await attempt(() => boundaryFrom(documentOf(survey, area, log), pathOf(survey, area)));
  const ground = settings.plan.terrain;
  const terrain =
    ground === undefined
      ? undefined
      : await attempt(async () =>
          (await import("../../data/grids/read-grid.js")).readTerrain(pathOf(survey, ground), log),
        );
  const flightPlan = await attempt(() => loadPlan(survey, log));
  const overlays: Overlay[] = [];
  for (const path of settings.map.sheet?.overlays ?? [])
    await attempt(() => overlays.push(overlayFrom(documentOf(survey, path, log), pathOf(survey, path))));
  const needsAxes = SURVEY_STAGES.some((stage) => stage.needsAxes?.(settings));
  return {
    survey,
    inputs: {
      settings,
      file,
      tableLines,
      reference: { model, epoch },
      stations,
      boundary,
      terrain,
      flightPlan,
      needsAxes,
    },
    sets,
    overlays,
  };
}

export function withSettings(loaded: LoadedSurvey, settings: Settings): LoadedSurvey {
  return { ...loaded, survey: { ...loaded.survey, settings }, inputs: { ...loaded.inputs, settings } };
}
