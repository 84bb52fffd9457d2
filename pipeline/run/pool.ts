import { setImmediate as nextTurn } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import type { Task, Threads } from "../../stages/sharing.js";
import { fromFailure, THREAD_LIMITS, threadDied } from "./messages.js";
import type { CallOutcome, Round } from "./rounds.js";
import { workThrough } from "./rounds.js";
import { TASKS } from "./tasks.js";

/** Bytes from which a column is put in shared memory, so that it is copied once and not once for each thread. */
const SHARED_FROM = 1 << 18;

function inSharedMemory(value: unknown, seen: WeakMap<object, unknown>): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (seen.has(value)) return seen.get(value);
  let shared = value;
  if (
    value instanceof Float64Array &&
    value.byteLength >= SHARED_FROM &&
    !(value.buffer instanceof SharedArrayBuffer)
  ) {
    const copy = new Float64Array(new SharedArrayBuffer(value.byteLength));
    copy.set(value);
    shared = copy;
  } else if (Array.isArray(value)) shared = value.map((item) => inSharedMemory(item, seen));
  else if (value instanceof Map) shared = new Map([...value].map(([key, item]) => [key, inSharedMemory(item, seen)]));
  else if (Object.getPrototypeOf(value) === Object.prototype)
    shared = Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inSharedMemory(item, seen)]));
  seen.set(value, shared);
  return shared;
}

/** A round that is not yet over. */
interface OpenRound {
  readonly round: Round;
  receive(outcome: CallOutcome): void;
  fail(error: Error): void;
}

/**
 * Runs calls on several threads, of which the caller's is one. Every call is offered to all, and the first to be free
 * takes it, so a busy caller holds nobody up. Results are kept in the order of the calls, whoever made them.
 */
export class Pool implements Threads {
  private readonly workers: Worker[] = [];
  private readonly shared: WeakMap<object, unknown> = new WeakMap();
  private readonly open: Map<number, OpenRound> = new Map();
  private rounds: number = 0;
  /** The caller's own share of the work. */
  private working: Promise<void> = Promise.resolve();
  private death: Error | undefined;

  constructor(private readonly threads: number) {
    // One helper starts at once, and loads its code while the caller reads the survey.
    this.grow(1);
  }

  private grow(helpers: number): void {
    while (this.workers.length < Math.min(this.threads - 1, helpers)) {
      const worker = new Worker(new URL("./pool-worker.js", import.meta.url), {
        execArgv: [],
        resourceLimits: THREAD_LIMITS,
      });
      const died = (cause: unknown): void => this.abandon(threadDied(cause));
      worker
        .on("message", (outcome: CallOutcome) => this.open.get(outcome.round)?.receive(outcome))
        .on("error", died)
        .on("messageerror", died)
        .on("exit", (code) => died(`exit code ${code}`));
      this.workers.push(worker);
    }
  }

  private abandon(error: Error): void {
    this.death ??= error;
    for (const { round, fail } of this.open.values()) {
      Atomics.add(round.next, 0, round.calls.length);
      fail(this.death);
    }
  }

  /** If several calls fail, the first of them is the one reported. */
  private start<Result>(
    task: Task,
    calls: Round["calls"],
    helpers: number,
    onProgress?: (done: number) => void,
  ): Promise<Result[]> {
    if (TASKS.get(task.name) !== task) throw new Error(`${task.name} is not among the tasks, or another has its name.`);
    if (calls.length === 0) return Promise.resolve([]);
    const round = { id: this.rounds++, task: task.name, calls, next: new Int32Array(new SharedArrayBuffer(4)) };
    const outcomes: CallOutcome[] = [];
    const results = new Promise<Result[]>((resolve, fail) => {
      let [done, inOrder] = [0, 0];
      const receive = (outcome: CallOutcome): void => {
        outcomes[outcome.index] = outcome;
        onProgress?.(++done);
        while (outcomes[inOrder] && !outcomes[inOrder].failure) inOrder++;
        const failure = outcomes[inOrder]?.failure;
        if (failure) fail(fromFailure(failure));
        else if (inOrder === calls.length) resolve(outcomes.map(({ result }) => result as Result));
      };
      this.open.set(round.id, { round, receive, fail });
    });
    if (this.death) this.abandon(this.death);
    this.grow(helpers);
    for (const worker of this.workers.slice(0, helpers))
      worker.postMessage({ ...round, calls: inSharedMemory(calls, this.shared) });
    // The caller first finishes what it is doing.
    this.working = this.working.then(async () => {
      await nextTurn();
      await workThrough(round, task, async (outcome) => {
        this.open.get(round.id)?.receive(outcome);
        await nextTurn();
      });
    });
    return results.finally(() => this.open.delete(round.id));
  }

  /** A call that a helper begins at once, if one is free. */
  async call<Args extends unknown[], Result>(task: (...args: Args) => Result, ...args: Args): Promise<Awaited<Result>> {
    const [result] = await this.start<Awaited<Result>>(
      task as Task,
      [args],
      Math.max(this.workers.length, this.open.size + 1),
    );
    return result;
  }

  /** Calls a task for each item. A single item stays with the caller, since its result may be dear to send. */
  callEach<Shared, Item, Result>(
    task: (shared: Shared, item: Item, index: number) => Result,
    shared: Shared,
    items: readonly Item[],
    onProgress?: (done: number) => void,
  ): Promise<Awaited<Result>[]> {
    onProgress?.(0);
    return this.start(
      task as Task,
      items.map((item, index) => [shared, item, index]),
      items.length - 1,
      onProgress,
    );
  }

  share(value: unknown): void {
    if (this.threads > 1) inSharedMemory(value, this.shared);
  }

  /** Once this resolves, no thread writes any more. */
  async close(): Promise<void> {
    this.abandon(new Error("The threads were closed."));
    await Promise.all([this.working, ...this.workers.map((worker) => worker.terminate())]);
  }
}
