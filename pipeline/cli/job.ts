import type { Progress } from "../run/messages.js";

/** What a job tells the user, and the files that it read. */
export interface JobResult {
  readonly lines: readonly string[];
  readonly warnings: readonly string[];
  readonly inputs: readonly string[];
  /** Whether the verdict is good, if there is one. */
  readonly isGood?: boolean;
}

export type Job<Request> = (
  request: Request,
  folder: string,
  progress: (progress: Progress) => void,
) => JobResult | Promise<JobResult>;
