/** Sharing like calls among threads. */
export interface Sharing {
  /** Calls a task for each item, and gives the results in their order. */
  callEach<Shared, Item, Result>(
    task: (shared: Shared, item: Item, index: number) => Result,
    shared: Shared,
    items: readonly Item[],
    onProgress?: (done: number) => void,
  ): Promise<Awaited<Result>[]>;
}

/** For a call that is itself on one of the threads. */
export const UNSHARED: Sharing = {
  callEach: (task, shared, items) => Promise.all(items.map((item, index) => task(shared, item, index))),
};

/** The same threads, which count their rounds of calls aloud. */
export function counting(threads: Sharing, say: (round: number) => void): Sharing {
  let round = 0;
  return {
    callEach(...args) {
      say(++round);
      return threads.callEach(...args);
    },
  };
}

/** A function that takes and returns plain data, and so can run on any thread. */
export type Task = (...args: never[]) => unknown;

export interface Threads extends Sharing {
  /** The task must be among its stage's `tasks`. */
  call<Args extends unknown[], Result>(task: (...args: Args) => Result, ...args: Args): Promise<Awaited<Result>>;
  /** Readies long columns that later calls will take, while the caller would only wait. They must not change afterwards. */
  share(value: unknown): void;
}
