import { join } from "node:path";
import type { ByElement, Element } from "../../data/records.js";
import { MAIN_ELEMENTS, mapElements } from "../../data/records.js";
import { present } from "../../data/table/named-columns.js";
import { jsonText, writeWhole } from "../../outputs/byte-writer.js";
import type { Sheet } from "../../outputs/maps/sheet.js";
import { polynomialFile } from "../../outputs/polynomial-file.js";
import type { MapPicture, ReportContent } from "../../outputs/report/content.js";
import { surveyReport } from "../../outputs/report/survey-report.js";
import { publishArrows, publishGrid, publishProfiles } from "../../outputs/survey-files.js";
import type { OutTable } from "../../outputs/tables/columns.js";
import { averagesTable, fileNamesFor } from "../../outputs/tables/survey-tables.js";
import { writeTable } from "../../outputs/tables/write-table.js";
import { channelOf } from "../../stages/stage.js";
import type { SurveyState } from "../../stages/survey.js";
import { allInOrder } from "../../stages/survey.js";
import { FLIGHT_STAGES, SURVEY_STAGES } from "../stages.js";
import { EXTRA_FORMATS } from "../survey/schema.js";
import type { Survey } from "../survey/survey.js";
import type { Progress } from "./messages.js";
import type { Pool } from "./pool.js";
import type { FlightResult } from "./reduce-batch.js";
import { deliverSamples } from "./samples.js";
import type { SurveyRun } from "./survey-runner.js";
import { correctionsOf } from "./survey-runner.js";
/** Sharing the writing of a reduction's files among the threads. */

export interface Workshop {
  readonly survey: Survey;
  readonly pool: Pool;
  progress(progress: Progress): void;
}

/** The endings of `output.formats`. */
function extraEndings({ settings }: Survey): string[] {
  return [...new Set(settings.output.formats.map((format) => EXTRA_FORMATS[format]))];
}

/** Writes the averages. The caller writes the CSV itself, since the table would be dear to send. */
export async function writeAverages(
  folder: string,
  { averages, layout }: SurveyState,
  { survey, pool }: Workshop,
): Promise<void> {
  const table = averagesTable(averages, present(layout));
  const others = extraEndings(survey).map((ending) => pool.call(writeTable, join(folder, `averages${ending}`), table));
  await allInOrder([...others, writeTable(join(folder, "averages.csv"), table)]);
}

/** Writes the grids, their contours, and the maps. */
export async function writeMaps(
  folder: string,
  state: SurveyState,
  sheet: Sheet,
  { survey, pool, progress }: Workshop,
): Promise<MapPicture[]> {
  const layout = present(state.layout);
  const { latitude, longitude, residuals } = state.averages;
  const { name, simulated } = survey;
  const publication = {
    folder,
    name,
    simulated,
    crs: layout.crs,
    sheet,
    model: layout.reference?.model.name,
    epoch: layout.reference?.epoch,
  };
  const { grids = {}, height } = state.residualGrids ?? {};
  const interval = survey.settings.map.contour_interval;
  const each = <T>(
    byElement: ByElement<T>,
    publish: (value: T, element: Element) => Promise<MapPicture>,
  ): Promise<MapPicture>[] => Object.values(mapElements(byElement, publish));
  const pictures = [
    ...each(grids, (grid, element) =>
      pool.call(publishGrid, publication, { kind: "residual", element, grid, height, interval }),
    ),
    ...each(residuals, (values, element) => pool.call(publishProfiles, publication, layout, element, values)),
    ...each(state.polynomialGrids ?? {}, (grid, element) =>
      pool.call(publishGrid, publication, { kind: "polynomial_minus_igrf", element, grid }),
    ),
    ...(residuals.x && residuals.y
      ? [pool.call(publishArrows, publication, layout, { latitude, longitude, residuals })]
      : []),
  ];
  let done = 0;
  return allInOrder(
    pictures.map((picture) =>
      picture.finally(() => progress({ stage: "Drawing maps", done: ++done, total: pictures.length })),
    ),
  );
}

/** Writes each flight's samples or, with no folder, returns them by the flight's name. */
export async function deliverAllSamples(
  folder: string | undefined,
  flights: readonly FlightResult[],
  run: SurveyRun,
  { survey, pool, progress }: Workshop,
): Promise<Map<string, OutTable>> {
  const shelved = flights.flatMap(({ samples }) => samples ?? []);
  const fileNames = fileNamesFor(shelved.map(({ flight }) => flight));
  const orders = shelved.map((samples, k) => {
    const at = run.state.flights.findIndex(({ name }) => name === samples.flight);
    const own = at < 0 ? undefined : run.state.flights[at].averages;
    const averages = own && { along: own.along, line: own.line };
    return { shelved: samples, fileName: fileNames[k], averages, corrections: own ? correctionsOf(run, at) : [] };
  });
  const used = new Set([
    ...shelved.flatMap(({ channels }) => channels),
    ...run.corrections.map(({ channel }) => channel),
  ]);
  const layout = {
    crs: present(run.state.layout).crs,
    elements: MAIN_ELEMENTS.filter((element) => run.state.averages.residuals[element]),
    channels: [...new Set([...FLIGHT_STAGES, ...SURVEY_STAGES].map(channelOf))].filter((channel) => used.has(channel)),
    folder,
    endings: [".csv", ...extraEndings(survey)],
  };
  const tables = await pool.callEach(deliverSamples, layout, orders, (done) => {
    if (orders.length > 0) progress({ stage: "Writing the samples", done, total: orders.length });
  });
  return new Map(tables.flatMap((table, k) => (table ? [[shelved[k].flight, table]] : [])));
}

/** Writes the summary, the polynomial and the report. */
export function writeReport(folder: string, content: ReportContent): void {
  writeWhole(join(folder, "summary.json"), jsonText(content.summary, 10));
  writeWhole(join(folder, "polynomial.json"), jsonText(polynomialFile(content.summary)));
  writeWhole(join(folder, "report.html"), surveyReport(content));
}
