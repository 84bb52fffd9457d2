import type { Progress } from "../../run/messages.js";
import { simulateObservatory } from "../../simulator/observatory.js";
import { simulatePlatformSurvey } from "../../simulator/platform.js";
import { simulateStrapdownSurvey } from "../../simulator/strapdown.js";
import { DRONE_DEMO } from "../../simulator/strapdown-scenarios.js";
import type { JobResult } from "../job.js";

/** Writes a simulated survey's input files. */
export function demoJob(
  { strapdown, drone, logs, ground }: Readonly<Partial<Record<"strapdown" | "drone" | "logs" | "ground", boolean>>>,
  folder: string,
  progress: (progress: Progress) => void,
): JobResult {
  progress({ stage: "Simulating a survey" });
  if (ground) simulateObservatory(folder);
  else if (logs) simulateStrapdownSurvey(folder, { ...DRONE_DEMO, asLogs: true });
  else if (strapdown || drone) simulateStrapdownSurvey(folder, drone ? DRONE_DEMO : {});
  else simulatePlatformSurvey(folder);
  return { lines: [], warnings: [], inputs: [] };
}
