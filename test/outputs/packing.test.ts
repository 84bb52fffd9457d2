import fc from "fast-check";
import { expect, test } from "vitest";
import { pack } from "../../outputs/report/packing.js";
import { makeTools } from "../../outputs/report/viewer/data.js";
import { fixed, holds } from "../support/properties.js";

test("the page reads back the numbers that were packed for it", () => {
  const values = fc.array(fc.oneof(fixed(10_000_000, 3), fixed(1, 3), fc.constant(Number.NaN)));
  holds(
    fc.property(values, fc.constantFrom(1, 2), (given, lanes) => {
      expect([...makeTools().unpack(pack(given, 3, lanes))]).toEqual(given);
    }),
  );
});
