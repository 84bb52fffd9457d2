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

/** For work that is itself one call on a thread. */
export const ONE_THREAD: Sharing = {
  async callEach<Shared, Item, Result>(
    task: (shared: Shared, item: Item, index: number) => Result,
    shared: Shared,
    items: readonly Item[],
  ): Promise<Awaited<Result>[]> {
    return Promise.all(items.map((item, index) => task(shared, item, index)));
  },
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
