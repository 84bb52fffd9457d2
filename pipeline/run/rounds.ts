import type { Task } from "../../stages/sharing.js";
import type { Failure } from "./messages.js";
import { toFailure } from "./messages.js";

/** Calls of one task that all threads take from in order. `next` counts those taken. */
export interface Round {
  readonly id: number;
  readonly task: string;
  /** The arguments of each call. */
  readonly calls: readonly (readonly unknown[])[];
  readonly next: Int32Array;
}

export interface CallOutcome {
  readonly round: number;
  readonly index: number;
  readonly result?: unknown;
  readonly failure?: Failure;
}

/** Takes calls until none is left. A failure stops all threads from taking more. */
export async function workThrough(
  { id, calls, next }: Round,
  task: Task,
  report: (outcome: CallOutcome) => Promise<void>,
): Promise<void> {
  for (let index = Atomics.add(next, 0, 1); index < calls.length; index = Atomics.add(next, 0, 1)) {
    try {
      await report({ round: id, index, result: await task(...(calls[index] as never[])) });
    } catch (error) {
      Atomics.add(next, 0, calls.length);
      await report({ round: id, index, failure: toFailure(error) });
    }
  }
}
