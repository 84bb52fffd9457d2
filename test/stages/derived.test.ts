import fc from "fast-check";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { fitPaper, paperNamed, scaleIn } from "../../stages/gridding/paper.js";
import { sourceStrength, TENSOR_PARTS, turnedTensor } from "../../stages/numerics/tensor.js";
import { dipolesOf, fieldOfDipoles, tensorOfBlock } from "../../stages/potential/gradients.js";
import { directionLattice } from "../../stages/potential/pole.js";
import { unitVector } from "../support/bodies.js";
import { column, dipoleField, range } from "../support/numbers.js";
import { fieldCovariance } from "../support/potential.js";
import { between, fixed, holds } from "../support/properties.js";

const one = (value) => Float64Array.of(value);
const direction = fc.tuple(between(-90, 90), between(-180, 180)).map(([dip, turn]) => unitVector(dip, turn));
const level = between(-200, 200);

/** By central differences of a field of north, east and down. */
function tensorOf(fieldAt, place) {
  const slope = (part, axis) =>
    (fieldAt(place.with(axis, place[axis] + 0.005))[part] - fieldAt(place.with(axis, place[axis] - 0.005))[part]) /
    0.01;
  return Object.fromEntries(
    TENSOR_PARTS.map((name) => [name, one(slope("xyz".indexOf(name[0]), "xyz".indexOf(name[1])))]),
  );
}

test("the source strength of a dipole is 3m / r⁴ whichever way it points, and about any axes", () => {
  holds(
    fc.property(direction, level, level, between(-3, 3), (moment, north, east, turn) => {
      const tensor = tensorOf((at) => dipoleField(moment, at), [north, east, -80]);
      for (const own of [tensor, turnedTensor(tensor, one(turn))])
        expect((sourceStrength(own)[0] * Math.hypot(north, east, 80) ** 4) / 3).toBeCloseTo(1, 3);
    }),
  );
});

test("the source strength of any tensor is that of a library's eigenvalues", () => {
  holds(
    fc.property(fc.array(fixed(1, 3), { minLength: 5, maxLength: 5 }), ([xx, xy, xz, yy, yz]) => {
      const zz = -xx - yy;
      const [least, middle, greatest] = new EigenvalueDecomposition(
        new Matrix([
          [xx, xy, xz],
          [xy, yy, yz],
          [xz, yz, zz],
        ]),
      ).realEigenvalues.toSorted((a, b) => a - b);
      const tensor = Object.fromEntries(
        Object.entries({ xx, xy, xz, yy, yz, zz }).map(([name, value]) => [name, one(value)]),
      );
      expect(sourceStrength(tensor)[0]).toBeCloseTo(Math.sqrt(Math.max(0, -middle * middle - greatest * least)), 6);
    }),
  );
});

/** One equation at the origin, 30 m up, whose mirror image lies 90 m down. */
function blockAlong([un, ue, ud]) {
  const crust = { heights: { base: 20, usual: 30, top: 40 }, layers: [{ depth: 50, variance: 1e4 }] };
  const equations = { north: one(0), east: one(0), height: one(30), un: one(un), ue: one(ue), ud: one(ud) };
  const fieldAt = ([north, east, down]) => fieldCovariance(crust, equations, [north, east, -down]);
  return { dipoles: dipolesOf(crust, equations, one(1)), fieldAt };
}

test("a tile's dipoles have the field that its covariance gives, and its tensor is the gradient of that", () => {
  holds(
    fc.property(direction, level, level, (along, north, east) => {
      const { dipoles, fieldAt } = blockAlong(along);
      const found = tensorOfBlock(dipoles, { north: one(north), east: one(east), height: one(35) });
      const place = [north, east, -35];
      const truth = tensorOf(fieldAt, place);
      for (const [axis, value] of fieldOfDipoles(dipoles, place).entries())
        expect(value).toBeCloseTo(fieldAt(place)[axis], 8);
      for (const part of TENSOR_PARTS) expect(found[part][0]).toBeCloseTo(truth[part][0], 4);
    }),
  );
});

test("the lattice of directions blends to each place's own, across the dip equator", () => {
  const own = range(50).map((k) => unitVector(-8 + 0.5 * k, 10 * Math.sin(k)));
  const [x, y, z] = [0, 1, 2].map((axis) => column(50, (k) => own[k][axis]));
  const lattice = directionLattice({ x, y, z });
  for (const [k, truth] of own.entries())
    expect(
      [0, 1, 2].map((axis) => lattice.reduce((sum, { direction: node, weights }) => sum + weights[k] * node[axis], 0)),
    ).toEqual(truth.map((part) => expect.closeTo(part, 2)));
});

test("papers and scales are read as they are spelt", () => {
  expect(["a3", "ISO A0", "ansi-d", "ANSI_E", "D", "Letter", "tabloid", "B1", "A9", "legal"].map(paperNamed)).toEqual([
    "A3",
    "A0",
    "ANSI D",
    "ANSI E",
    "ANSI D",
    "ANSI A",
    "ANSI B",
    "B1",
    undefined,
    undefined,
  ]);
  expect(["1:25,000", "1 : 25 000", "25000", "1/500", "2:500", "1:2,5", "big"].map(scaleIn)).toEqual([
    25_000,
    25_000,
    25_000,
    500,
    Number.NaN,
    Number.NaN,
    Number.NaN,
  ]);
});

test("the scale and the paper that a refusal names do fit", () => {
  let refused = 0;
  holds(
    fc.property(
      between(500, 9000),
      between(500, 9000),
      fc.constantFrom("A4", "A2", "ANSI A", "B4"),
      (east, north, paper) => {
        const box = { west: 0, south: 0, east, north };
        const fits = (choice) => {
          const { room, millimetresPerUnit, scale } = fitPaper(box, choice);
          expect([
            (1000 * east) / scale < room.width * millimetresPerUnit,
            (1000 * north) / scale < room.height * millimetresPerUnit,
          ]).toEqual([true, true]);
        };
        fits({ paper });
        try {
          fitPaper(box, { paper, scale: 10_000 });
        } catch ({ message }) {
          refused++;
          const [, scale, larger] = /scale to (\d+)(?:, or map.sheet.paper to "(.*)")?\.$/.exec(message);
          fits({ paper, scale: Number(scale) });
          if (larger) fits({ paper: larger, scale: 10_000 });
        }
      },
    ),
  );
  expect(refused).toBeGreaterThan(30);
});
