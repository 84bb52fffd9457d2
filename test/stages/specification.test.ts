import fc from "fast-check";
import { expect, test } from "vitest";
import { positionsOf } from "../../data/earth.js";
import { courseThrough, crossingsOf, directionTo, locate, positionAt } from "../../stages/specification/course.js";
import { lengthOf, union, within, without } from "../../stages/specification/intervals.js";
import { range } from "../support/numbers.js";
import { between, holds } from "../support/properties.js";

const through = (...points) =>
  courseThrough("", positionsOf(points.map(([latitude, longitude]) => ({ latitude, longitude }))), 0.1);

test("a course has the ellipsoid's lengths", () => {
  // Flinders Peak to Buninyong, the worked example of Vincenty's formulas in the GDA's technical manual.
  expect(through([-37.951_033_42, 144.424_867_89], [-37.652_821_14, 143.926_495_53]).length).toBeCloseTo(
    54_972.27,
    -0.3,
  );
  // A degree of the equator, across 180°; and a place a thousandth of a degree south of it, which is to the right.
  const course = through([0, 179.5], [0, -179.5]);
  const { along, aside } = locate(course, directionTo(-0.001, 180));
  expect([course.length, along, aside].map((metres) => +metres.toFixed(1))).toEqual([111_319.5, 55_659.7, 110.6]);
  expect(crossingsOf(course, through([-1, -179.75], [1, -179.75])).map(Math.round)).toEqual([83_490]);
  expect(crossingsOf(course, through([0.1, -179.75], [1, -179.75]))).toEqual([]);
});

test("a place along a course is found there again, anywhere on the Earth", () => {
  holds(
    fc.property(between(-89, 89), between(-180, 180), between(0, 1), (latitude, longitude, share) => {
      const course = through(
        [latitude, longitude],
        [latitude + 0.3, longitude + 0.1],
        [latitude + 0.6, longitude + 0.4],
      );
      const place = positionAt(course, share * course.length);
      const { along, aside } = locate(course, directionTo(place.latitude, place.longitude));
      expect(Math.hypot(along - share * course.length, aside)).toBeLessThan(0.01);
    }),
  );
});

test("intervals are joined and cut as their metres are, one by one", () => {
  const some = fc.array(
    fc.tuple(fc.nat(40), fc.integer({ min: 1, max: 15 })).map(([from, size]) => ({ from, to: from + size })),
  );
  const has = (intervals, metre) => intervals.some(({ from, to }) => from <= metre && metre < to);
  holds(
    fc.property(some, some, (a, b) => {
      const count = (test) => range(60).filter(test).length;
      expect([union(a), without(union(a), b), within(union(a), b)].map(lengthOf)).toEqual([
        count((metre) => has(a, metre)),
        count((metre) => has(a, metre) && !has(b, metre)),
        count((metre) => has(a, metre) && has(b, metre)),
      ]);
    }),
  );
});
