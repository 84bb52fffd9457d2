import { setFlagsFromString } from "node:v8";
import { Worker } from "node:worker_threads";
import { stageFolder } from "../../outputs/output-folder.js";
import {
  type Failure,
  fromFailure,
  type Progress,
  THREAD_LIMITS,
  threadDied,
  WRITING_REPORT,
} from "../run/messages.js";
import type { JobResult } from "./job.js";
import type { JobName, RequestOf } from "./jobs.js";
import { showProgress } from "./terminal.js";

export class Interrupted extends Error {
  constructor(readonly status: number) {
    super("interrupted. Earlier results are unchanged.");
  }
}

const SIGNALS: Readonly<Record<string, number>> = { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 };

const NODE_20_FLAGS = [
  // The compiler would take a quarter of the processor's time, mostly on copies of the same code.
  "--no-turbo-inline-array-builtins",
  "--no-turbo-loop-peeling",
  "--max-inlined-bytecode-size-cumulative=300",
  "--interrupt-budget=200000",
  // A loop over a flight would run on unoptimised while its compiler waits for a core.
  "--no-concurrent-osr",
  // A mean or a median meets more than the usual four kinds of array, and would then be several times slower on all.
  "--max-valid-polymorphic-map-count=12",
];

/** For the threads that start after this. */
function tuneV8(): void {
  // From a small heap, V8 collects after every flight, and each time throws away code that it must compile again.
  setFlagsFromString("--initial-old-space-size=128");
  // A kernel that is called once for a long time would otherwise never leave its unoptimised form.
  setFlagsFromString("--no-liftoff");
  // Later versions of Node lack some of these.
  if (process.versions.v8.startsWith("11.3.")) setFlagsFromString(NODE_20_FLAGS.join(" "));
}

/**
 * Runs a job on a thread of its own, which leaves this one free to hear Ctrl-C. The results are moved into `out` here,
 * in one step that no signal can cut short.
 */
export async function supervise<Name extends JobName>(
  name: Name,
  request: RequestOf<Name>,
  out: string,
  expected: readonly string[],
): Promise<JobResult> {
  let stop: (error: Error) => void = () => {};
  const onSignal = (signal: string): void => stop(new Interrupted(SIGNALS[signal]));
  for (const signal of Object.keys(SIGNALS)) process.on(signal, onSignal);
  const staging = stageFolder(out, name, expected);
  tuneV8();
  const worker = new Worker(new URL("./job-worker.js", import.meta.url), {
    workerData: { name, request, folder: staging.path },
    resourceLimits: THREAD_LIMITS,
  });
  try {
    const result = await new Promise<JobResult>((resolve, reject) => {
      stop = reject;
      worker
        .on("error", (cause) => reject(threadDied(cause)))
        .on("exit", (code) => reject(threadDied(`exit code ${code}`)));
      worker.on(
        "message",
        ({ progress, result: finished, failure }: { progress?: Progress; result?: JobResult; failure?: Failure }) => {
          if (progress) showProgress(progress);
          if (progress?.stage === WRITING_REPORT) staging.prepare();
          if (finished) resolve(finished);
          if (failure) reject(fromFailure(failure));
        },
      );
    });
    return { ...result, warnings: [...result.warnings, ...staging.commit(result.inputs)] };
  } catch (error) {
    throw staging.reword(error);
  } finally {
    await worker.terminate();
    staging.discard();
    showProgress(undefined);
    for (const signal of Object.keys(SIGNALS)) process.off(signal, onSignal);
  }
}
