import { hashFile } from "../../data/files.js";
import { publishGrid, publishKmz } from "../../outputs/grid-files.js";
import {
  publishArrows,
  publishCrossovers,
  publishFlightPath,
  publishProfiles,
  publishSources,
} from "../../outputs/survey-files.js";
import { writeTable } from "../../outputs/tables/write-table.js";
import type { Task } from "../../stages/sharing.js";
import { LAG_STAGES, SURVEY_STAGES } from "../stages.js";
import { catalogue } from "./batches.js";
import { loadAverages } from "./held-averages.js";
import { lookThrough } from "./large-files.js";
import { reduceBatch } from "./reduce-batch.js";
import { storedCrossovers } from "./sample-store.js";
import { deliverSamples } from "./samples.js";

const ALL: readonly Task[] = [
  catalogue,
  hashFile,
  loadAverages,
  lookThrough,
  reduceBatch,
  storedCrossovers,
  ...[...LAG_STAGES, ...SURVEY_STAGES].flatMap(({ tasks = [] }) => tasks),
  publishArrows,
  publishGrid,
  publishProfiles,
  publishFlightPath,
  publishCrossovers,
  publishSources,
  publishKmz,
  writeTable,
  deliverSamples,
];

/** The work that can be given to a thread, by name. Each takes and returns plain data, and depends on nothing else. */
export const TASKS: ReadonlyMap<string, Task> = new Map(ALL.map((task) => [task.name, task]));
