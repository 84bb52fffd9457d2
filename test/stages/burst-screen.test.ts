import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { couldHoldBurst, noiseAt } from "../../stages/specification/noise.js";
import { column, greatest, range } from "../support/numbers.js";
import { holds } from "../support/properties.js";

test("a line is spared the running median just when that would stay under the level", () => {
  holds(
    fc.property(fc.nat(999), fc.nat(260), fc.nat(60), fc.constantFrom(31, 45), (seed, first, length, window) => {
      const random = seededRandom(seed);
      const values = column(300, (k) => random.normal(k >= first && k < first + length ? 5 : 1));
      const series = { values, window, rowOf: (index) => index };
      const worst = greatest(noiseAt(series, Int32Array.from(range(300))));
      expect([0.999, 1.001].map((share) => couldHoldBurst(series, share * worst))).toEqual([true, false]);
    }),
  );
});
