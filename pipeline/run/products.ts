import { join } from "node:path";
import { groupBy } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import { jsonText, writeWhole } from "../../outputs/byte-writer.js";
import { filesUnder } from "../../outputs/output-folder.js";
import { polynomialFile } from "../../outputs/polynomial-file.js";
import type { ReportContent } from "../../outputs/report/content.js";
import { isResult } from "../../outputs/report/delivery-section.js";
import { surveyReport } from "../../outputs/report/survey-report.js";
import type { OutTable, TableParts } from "../../outputs/tables/columns.js";
import { stackParts } from "../../outputs/tables/columns.js";
import { fileNamesFor } from "../../outputs/tables/survey-tables.js";
import { writeParts, writeTable } from "../../outputs/tables/write-table.js";
import { partnersOf } from "../../stages/averaging/sensor-pairs.js";
import { tieNamesByFlight } from "../../stages/gridding/ties.js";
import { channelOf } from "../../stages/stage.js";
import { allInOrder } from "../../stages/survey.js";
import { FLIGHT_STAGES, SURVEY_STAGES } from "../stages.js";
import { EXTRA_FORMATS } from "../survey/schema.js";
import type { Survey } from "../survey/survey.js";
import type { EveryRow } from "./held-averages.js";
import type { Progress } from "./messages.js";
import type { Pool } from "./pool.js";
import type { FlightResult } from "./reduce-batch.js";
import type { SamplesOrder } from "./samples.js";
import { deliverSamples } from "./samples.js";
import type { SurveyRun } from "./survey-runner.js";

/** Sharing the writing of a reduction's files among the threads. */

export interface Workshop {
  readonly survey: Survey;
  readonly pool: Pool;
  progress(progress: Progress): void;
}

/** The endings of `output.formats`, of those that hold a whole table. */
function extraEndings({ settings }: Survey): string[] {
  return [...new Set(settings.output.formats.flatMap((format) => (format === "ubc" ? [] : EXTRA_FORMATS[format])))];
}

/**
 * Writes the averages, and returns their first part. Only a table that is held whole can be sent to other threads; the caller
 * writes the CSV, since that is dear.
 */
export async function writeAverages(
  folder: string,
  parts: TableParts,
  isWhole: boolean,
  { survey, pool }: Workshop,
): Promise<OutTable> {
  const [first] = parts;
  const table = isWhole ? first : undefined;
  const others = extraEndings(survey).map((ending) => join(folder, `averages${ending}`));
  await allInOrder([
    ...others.map((file) => (table ? pool.call(writeTable, file, table) : writeParts(file, parts))),
    writeParts(join(folder, "averages.csv"), table ? [table] : parts),
  ]);
  return first;
}

/** A flight's corrections may be as long as its samples, so only this many flights' are made ready together. */
const FLIGHTS_AT_ONCE = 8;

/** Returns each flight's samples by its name. With a folder they are written, and the tables have no rows. */
export async function deliverAllSamples(
  folder: string | undefined,
  flights: readonly FlightResult[],
  rowsOf: (flight: number) => ReturnType<EveryRow["ofFlight"]>,
  run: SurveyRun,
  { survey, pool, progress }: Workshop,
): Promise<Map<string, OutTable>> {
  const shelved = flights.flatMap(({ samples }) => samples ?? []);
  const reduced = flights.filter((flight) => flight.reduced);
  const names = shelved.map(({ flight, sensor }) => (sensor === undefined ? flight : `${flight}-${sensor}`));
  const tiesOf = tieNamesByFlight(run.state);
  const fileNames = fileNamesFor(names);
  const partners = partnersOf(shelved.map(({ flight, sensor }) => ({ set: 0, name: flight, sensor })));
  const orderOf = (k: number): SamplesOrder => {
    const at = reduced.findIndex((flight) => flight.samples === shelved[k]);
    const own = at < 0 ? undefined : rowsOf(at);
    const averages = own && {
      along: own.averages.along.slice(),
      line: { ...own.averages.line, codes: own.averages.line.codes.slice() },
    };
    return {
      shelved: shelved[k],
      fileName: fileNames[k],
      ties: tiesOf.get(shelved[k].flight) ?? [],
      averages,
      corrections: own?.corrections ?? [],
    };
  };
  const used = new Set([
    ...shelved.flatMap(({ channels }) => channels),
    ...run.state.corrections.map(({ channel }) => channel),
  ]);
  const layout = {
    crs: present(run.state.layout).crs,
    elements: MAIN_ELEMENTS.filter((element) => run.state.averages.residuals[element]),
    channels: [...new Set([...FLIGHT_STAGES, ...SURVEY_STAGES].map(channelOf))].filter((channel) => used.has(channel)),
    parts: run.state.corrections.flatMap(({ part }) => part ?? []),
    hasSensors: shelved.some(({ sensor }) => sensor !== undefined),
    folder,
    endings: [".csv", ...extraEndings(survey)],
  };
  const tables: OutTable[] = [];
  for (let first = 0; first < shelved.length; first += FLIGHTS_AT_ONCE) {
    const orders = shelved.slice(first, first + FLIGHTS_AT_ONCE).map((_, k) => ({
      ...orderOf(first + k),
      partner: partners[first + k] < 0 ? undefined : orderOf(partners[first + k]),
    }));
    const say = (done: number): void =>
      progress({ stage: "Writing the samples", done: first + done, total: shelved.length });
    tables.push(...(await pool.callEach(deliverSamples, layout, orders, say)));
  }
  // A flight that was read some lines at a time has a table for each piece.
  const pieces = tables.map((table, k) => ({ name: names[k], table }));
  return new Map(
    [...groupBy(pieces, ({ name }) => name)].map(([name, own]) => [name, stackParts(own.map(({ table }) => table))]),
  );
}

/** Writes the summary, the polynomial and the report. */
export function writeReport(folder: string, content: Omit<ReportContent, "files">): void {
  writeWhole(join(folder, "summary.json"), jsonText(content.summary, 10));
  writeWhole(join(folder, "polynomial.json"), jsonText(polynomialFile(content.summary)));
  // The folder of a demo also holds its inputs.
  const files = ["report.html", ...filesUnder(folder).filter(isResult)];
  writeWhole(join(folder, "report.html"), surveyReport({ ...content, files }));
}
