import fc from "fast-check";
import { expect } from "vitest";
import { InputError } from "../../data/errors.js";
import { holds } from "./properties.js";

const damage = fc.array(
  fc.tuple(
    fc.nat(),
    fc.nat(12),
    fc.oneof(
      fc.uint8Array({ maxLength: 4 }),
      fc.constantFrom(...'\n",;*-9e{[<'.split("").map((text) => Buffer.from(text))),
    ),
  ),
  { minLength: 1, maxLength: 4 },
);

/** Reads a file, and then many damaged copies, each of which must be read or be refused by name. */
export async function survivesDamage(content, fileOf, read, runs = 150) {
  await read(fileOf(content));
  await holds(
    fc.asyncProperty(damage, async (edits) => {
      const damaged = edits.reduce(
        (bytes, [place, length, added]) =>
          Buffer.concat([
            bytes.subarray(0, place % bytes.length),
            added,
            bytes.subarray((place % bytes.length) + (length > 6 ? added.length : length)),
          ]),
        Buffer.from(content),
      );
      try {
        await read(fileOf(damaged));
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        expect(error.file).toBeDefined();
      }
    }),
    runs,
  );
}
