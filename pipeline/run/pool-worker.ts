import { setImmediate as nextTurn } from "node:timers/promises";
import { parentPort } from "node:worker_threads";
import { present } from "../../data/errors.js";
import type { CallOutcome, Round } from "./rounds.js";
import { workThrough } from "./rounds.js";
import { TASKS } from "./tasks.js";

async function report(outcome: CallOutcome): Promise<void> {
  parentPort?.postMessage(outcome);
  // Memory outside the heap, such as a picture's, is freed only between turns.
  await nextTurn();
}

let working: Promise<void> = Promise.resolve();
parentPort?.on("message", (round: Round) => {
  working = working.then(() => workThrough(round, present(TASKS.get(round.task)), report));
});
