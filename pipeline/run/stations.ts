import { blaming } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import type { StationRecord } from "../../data/formats/station.js";
import { readStation } from "../../data/formats/station.js";
import { timeOptionsOf } from "../../data/source.js";
import { openTable } from "../../data/table/open.js";
import { parseInstant } from "../../data/time-text.js";
import { fieldAtStation } from "../../igrf/field.js";
import { fitAdjustment } from "../../stages/ground/adjust.js";
import { describeMountings, savedAdjustment } from "../../stages/ground/adjustment.js";
import { tieDatums } from "../../stages/ground/datums.js";
import type { Oriented } from "../../stages/ground/orientation.js";
import { orientByAdjustment, orientByAzimuth } from "../../stages/ground/orientation.js";
import type { Station } from "../../stages/ground/station.js";
import { prepareStation } from "../../stages/ground/station.js";
import { applySetup } from "../../stages/ground/temporary-station.js";
import { absolutesIn } from "../survey/absolutes.js";
import { pathOf } from "../survey/paths.js";
import { readMatrices, readStationFile } from "../survey/saved-station.js";
import type { StationSource, Survey } from "../survey/survey.js";

/** Reading the ground stations of a survey. */

/** Ties a record to north, east and down by whichever file the settings name. */
async function tieToNorth(
  survey: Survey,
  { source, settings }: StationSource,
  raw: StationRecord,
  log: ReadLog,
): Promise<Oriented> {
  const { absolutes, matrix, station, method } = settings;
  const record = station ? applySetup(raw, readStationFile(pathOf(survey, station), log)) : raw;
  if (matrix !== undefined) {
    const file = pathOf(survey, matrix);
    const adjustment = savedAdjustment(await readMatrices(file, log));
    return blaming({ file }, () => orientByAdjustment(record, adjustment, `It was adjusted with ${matrix}.`));
  }
  if (absolutes === undefined) return orientByAzimuth(record, settings);
  const file = pathOf(survey, absolutes);
  const timing = { dateOrder: source.time.dateOrder, settingName: timeOptionsOf(source).settingName };
  const table = await openTable(file, { log, encoding: source.encoding, tables: survey.given.tables });
  const observed = absolutesIn(table, timing, log.warnings);
  return blaming({ file }, () => {
    const adjustment = fitAdjustment(record, observed, {
      method,
      epochs: settings.epochs.map((epoch) => parseInstant(epoch)),
    });
    const rejected = adjustment.absolutes.filter((absolute) => absolute.rejected).length;
    const how = `It was adjusted by the method "${method}" to ${adjustment.absolutes.length} absolutes, of which ${rejected} were set aside.`;
    return orientByAdjustment(record, adjustment, [how, ...describeMountings(adjustment.mountings)].join(" "));
  });
}

async function loadStation(survey: Survey, given: StationSource, log: ReadLog): Promise<Station> {
  const { source, settings } = given;
  const site =
    settings.latitude === undefined ? undefined : { latitude: settings.latitude, longitude: settings.longitude ?? 0 };
  const read = await readStation({ ...source, site }, log, { fieldAt: fieldAtStation, mayChange: true });
  const { latitude = read.info.latitude, longitude = read.info.longitude } = settings;
  const record = { ...read, info: { ...read.info, latitude, longitude } };
  const { station, warnings } = prepareStation(record, await tieToNorth(survey, given, record, log), {
    ...settings,
    maxGap: 60 * settings.max_gap_minutes,
    screen: survey.settings.screen,
    // An adjustment to absolutes has already taken out the moves that it was told of.
    moves: settings.absolutes === undefined ? settings.epochs.map((epoch) => parseInstant(epoch)) : [],
  });
  log.warnings.push(...warnings);
  return station;
}

/** Reads each station's record, and brings them to a common datum. */
export async function loadStations(survey: Survey, log: ReadLog): Promise<readonly Station[]> {
  const apart: Station[] = [];
  for (const source of survey.stations) apart.push(await loadStation(survey, source, log));
  const { stations, warnings } = tieDatums(apart);
  log.warnings.push(...warnings);
  return stations;
}
