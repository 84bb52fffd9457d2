import type { Progress } from "../../run/messages.js";
import { simulatePlatformSurvey } from "../../simulator/platform.js";
import { simulateStrapdownSurvey } from "../../simulator/strapdown.js";
import type { JobResult } from "../job.js";

/** Writes a simulated survey's input files. */
export function demoJob(
  { strapdown }: { readonly strapdown: boolean },
  folder: string,
  progress: (progress: Progress) => void,
): JobResult {
  progress({ stage: "Simulating a survey" });
  if (strapdown) simulateStrapdownSurvey(folder);
  else simulatePlatformSurvey(folder);
  return { lines: [], warnings: [], inputs: [] };
}
