import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { recycling } from "../../pipeline/run/recycling.js";

const filled = (memory, value) => memory.column(50_000).fill(value);

test("the next piece of work takes over memory, but never that of a result", async () => {
  let scratch = new Float64Array(0);
  const first = await recycling(async (memory) => {
    scratch = filled(memory, 1);
    return { flights: [new Map([["x", filled(memory, 2).subarray(10)]])] };
  });
  await recycling(async (memory) => [filled(memory, 3), filled(memory, 3), filled(memory, 3)].length);
  expect([scratch[0], first.flights[0].get("x")[0]]).toEqual([3, 2]);
});

test("work that runs meanwhile keeps its own columns", async () => {
  const slow = (value) =>
    recycling(async (memory) => {
      const column = filled(memory, value);
      await nextTurn();
      return column[0];
    });
  expect([...(await Promise.all([slow(1), slow(2)])), await slow(3), await slow(4)]).toEqual([1, 2, 3, 4]);
});
