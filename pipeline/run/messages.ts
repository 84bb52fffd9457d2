import type { ResourceLimits } from "node:worker_threads";
import { InputError, messageOf } from "../../data/errors.js";

/** An error in a form that survives the passage between threads. */
export interface Failure {
  readonly input?: { readonly reason: string; readonly file: string | undefined; readonly line: number | undefined };
  readonly message: string;
  readonly stack: string | undefined;
}

export function toFailure(error: unknown): Failure {
  const input = error instanceof InputError ? { reason: error.reason, file: error.file, line: error.line } : undefined;
  return { input, message: messageOf(error), stack: error instanceof Error ? error.stack : undefined };
}

export function fromFailure({ input, message, stack }: Failure): Error {
  return input ? new InputError(input.reason, input) : Object.assign(new Error(message), { stack });
}

/** The error for a thread that died, as opposed to one whose work failed. */
export function threadDied(cause: unknown): Error {
  const outOfMemory = (cause as NodeJS.ErrnoException | undefined)?.code === "ERR_WORKER_OUT_OF_MEMORY";
  return new InputError(
    outOfMemory
      ? "a worker thread ran out of memory. Use fewer --threads, longer averages or smaller files."
      : `a worker thread stopped unexpectedly (${messageOf(cause)}).`,
  );
}

export interface Progress {
  readonly stage: string;
  readonly done?: number;
  readonly total?: number;
}

/** The last step of a reduction. It takes one thread, and all the large files are written before it. */
export const WRITING_REPORT: string = "Writing the report";

/** The samples lie outside the heap, so a small nursery is enough, and it touches less fresh memory. */
export const THREAD_LIMITS: ResourceLimits = { maxYoungGenerationSizeMb: 24, codeRangeSizeMb: 64 };
