import { publishArrows, publishGrid, publishProfiles, sheetFor } from "../../outputs/survey-files.js";
import { writeTable } from "../../outputs/tables/write-table.js";
import type { Task } from "../../stages/survey.js";
import { SURVEY_STAGES } from "../stages.js";
import { catalogue } from "./batches.js";
import { reduceBatch } from "./reduce-batch.js";
import { deliverSamples } from "./samples.js";

const ALL: readonly Task[] = [
  catalogue,
  reduceBatch,
  ...SURVEY_STAGES.flatMap(({ tasks = [] }) => tasks),
  sheetFor,
  publishArrows,
  publishGrid,
  publishProfiles,
  writeTable,
  deliverSamples,
];

/** The work that can be given to a thread, by name. Each takes and returns plain data, and depends on nothing else. */
export const TASKS: ReadonlyMap<string, Task> = new Map(ALL.map((task) => [task.name, task]));
