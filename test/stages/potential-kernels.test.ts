import fc from "fast-check";
import { expect, test } from "vitest";
import { rowsTimes, sumOfRows } from "../../stages/numerics/cholesky.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { clusters } from "../../stages/potential/blocks.js";
import { emptyPlanes, fourier, sideFor, wavesAlong } from "../../stages/potential/planes.js";
import { column, minus, range, rms } from "../support/numbers.js";
import { holds } from "../support/properties.js";

/** The potential's fast loops, each against its definition. */

const side = fc.constantFrom(8, 12, 16, 24, 32, 48);
const noise = (length, seed) => {
  const random = seededRandom(seed);
  return column(length, () => random.normal());
};

test("the planes' waves are those of the plain Fourier sum, and come back as the planes", () => {
  holds(
    fc.property(side, side, fc.constantFrom(2, 4, 6), fc.nat(999), (columns, rows, count, seed) => {
      const given = noise(columns * rows * count, seed);
      const [nodes, transform] = [given.slice(), fourier({ columns, rows })];
      transform(nodes, "to waves");
      const [eastward, northward] = [columns, rows].map(wavesAlong);
      const place = seed % (columns * rows);
      const plane = 2 * (seed % (count / 2));
      let [real, imaginary] = [0, 0];
      for (const node of range(columns * rows)) {
        const turns =
          (eastward[place % columns] * (node % columns)) / columns +
          (northward[Math.floor(place / columns)] * Math.floor(node / columns)) / rows;
        const [cos, sin] = [Math.cos(2 * Math.PI * turns), Math.sin(2 * Math.PI * turns)];
        const [a, b] = given.subarray(node * count + plane);
        real += a * cos + b * sin;
        imaginary += b * cos - a * sin;
      }
      expect(nodes[place * count + plane]).toBeCloseTo(real, 9);
      expect(nodes[place * count + plane + 1]).toBeCloseTo(imaginary, 9);
      transform(nodes, "back");
      expect(
        rms(
          minus(
            nodes.map((value) => value / (columns * rows)),
            given,
          ),
        ),
      ).toBeLessThan(1e-12);
    }),
  );
});

test("a side is the least power of two, or three times one, that has enough nodes", () => {
  expect([0.3, 8, 8.1, 12, 12.1, 586, 768, 769].map(sideFor)).toEqual([8, 8, 12, 12, 16, 768, 768, 1024]);
});

test("planes that outgrow the kernel's memory are transformed all the same", () => {
  const lattice = { columns: 512, rows: 1024 };
  const nodes = emptyPlanes(lattice, 4);
  nodes[2] = 3;
  fourier(lattice)(nodes, "to waves");
  expect([...nodes.subarray(-4)].map(Math.abs)).toEqual([0, 0, 3, 0]);
});

test("rows times a vector, and their weighted sum, are the plain ones, for odd lengths too", () => {
  holds(
    fc.property(fc.integer({ min: 1, max: 41 }), fc.integer({ min: 1, max: 3 }), (length, fours) => {
      const rows = range(4 * fours).map((seed) => Float32Array.from(noise(length, seed)));
      const vector = noise(length, 99);
      const products = rows.map((row) => row.reduce((total, value, a) => total + value * vector[a], 0));
      const expected = range(length).map((a) => rows.reduce((total, row, r) => total + row[a] * products[r], 0));
      const packed = Float32Array.from(rows.flatMap((row) => [...row]));
      expect(rms(minus(rowsTimes(packed, vector), products))).toBeLessThan(1e-12);
      expect(rms(minus(sumOfRows(packed, Float64Array.from(products)), expected))).toBeLessThan(1e-12);
    }),
  );
});

test("clusters hold every place once, are as few as can be, and do not overlap, though places coincide", () => {
  const place = fc.tuple(fc.nat(12), fc.nat(12));
  holds(
    fc.property(fc.array(place, { maxLength: 200, size: "max" }), fc.integer({ min: 1, max: 30 }), (given, most) => {
      const [north, east] = [0, 1].map((axis) => Float64Array.from(given, (own) => own[axis]));
      const parts = clusters({ north, east }, range(given.length), most);
      expect(parts.flat().sort((a, b) => a - b)).toEqual(range(given.length));
      expect(parts.length).toBe(Math.ceil(given.length / most));
      const liesBefore = (a, b) =>
        [north, east].some((own) => Math.max(...a.map((k) => own[k])) <= Math.min(...b.map((k) => own[k])));
      expect(parts.every((a, k) => a.length <= most && parts.slice(k + 1).every((b) => liesBefore(a, b)))).toBe(true);
    }),
  );
});
