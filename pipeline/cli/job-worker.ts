import { parentPort, workerData } from "node:worker_threads";
import { toFailure } from "../run/messages.js";
import type { Job } from "./job.js";
import type { JobName } from "./jobs.js";
import { JOBS } from "./jobs.js";

const { name, request, folder } = workerData as { name: JobName; request: never; folder: string };
try {
  const job: Job<never> = await JOBS[name]();
  parentPort?.postMessage({ result: await job(request, folder, (progress) => parentPort?.postMessage({ progress })) });
} catch (error) {
  parentPort?.postMessage({ failure: toFailure(error) });
}
