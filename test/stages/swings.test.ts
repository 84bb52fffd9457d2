import { expect, test } from "vitest";
import { combineSensors } from "../../stages/aircraft/consistency.js";
import { fitFluxgate } from "../../stages/aircraft/fluxgate-swings.js";
import { fitProton } from "../../stages/aircraft/proton-swings.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { column, cosd, mean, range, scatter, sind } from "../support/numbers.js";

/** Passes all round the compass at each site. `read` gives what the fluxgate sees of the field forward, starboard and down. */
function passesOf(count, sites, read, noise, random, h0 = 61) {
  return sites.flatMap(([H, Z], site) =>
    range(count).map((k) => {
      const heading = (360 * k) / count;
      const [P, Q] = [H * cosd(heading), -H * sind(heading)];
      const [p, q, z] = read(P, Q, Z).map((value) => value + random.normal(noise));
      const size = Math.hypot(p, q);
      const fCorrection = Math.hypot(H, Z) - Math.hypot(P, Q + 28, Z + 12.1) + random.normal(8.6);
      return {
        flight: `S${site}`,
        heading,
        P,
        Q,
        Z,
        cosMeasured: p / size,
        sinMeasured: -q / size,
        measuredP: p * (1 - h0 / size),
        measuredQ: q * (1 - h0 / size),
        zCorrection: Z - z,
        fCorrection,
      };
    }),
  );
}

const SITE = [15_950, 55_000];
const permanent = (P, Q, Z) => [P * cosd(1.42) - Q * sind(1.42), Q * cosd(1.42) + P * sind(1.42) + 322, Z - 50];

test("swings with the paper's scatter give its values and standard errors", () => {
  const random = seededRandom(1);
  const fluxgates = range(150).map(() => fitFluxgate(passesOf(32, [SITE], permanent, 142, random), "permanent").terms);
  const protons = range(150).map(() => fitProton(passesOf(33, [SITE], permanent, 0, random), "permanent").terms);
  for (const [fits, name, value, error] of [
    [fluxgates, "d0", -1.42, 0.09],
    [fluxgates, "h0", 61, 25],
    [fluxgates, "Q1", -322, 25],
    [protons, "Q2", -28, 7],
    [protons, "R1", -12.1, 1.6],
  ]) {
    const values = fits.map((terms) => terms[name].value);
    expect(Math.abs(mean(values) - value), name).toBeLessThan(0.3 * error);
    expect(Math.abs(mean(fits.map((terms) => terms[name].error)) / error - 1), name).toBeLessThan(0.1);
    expect(Math.abs(scatter(values) / error - 1), name).toBeLessThan(0.2);
  }
});

test.each([
  ["permanent", [SITE], permanent, 61],
  ["one-site", [SITE], (P, Q, Z) => [1.01 * P, 0.99 * Q + 0.004 * P + 300, Z], 0],
  ["no-z-variation", [SITE, [25_000, 55_000]], (P, Q, Z) => [1.02 * P, 1.005 * Q + 300, Z], 150],
  ["general", [SITE, [25_000, 35_000]], (P, Q, Z) => [1.02 * P + 0.01 * Z, Q - 0.006 * Z, 1.01 * Z], 61],
])("the F test chooses %s", (name, sites, read, h0) => {
  expect(fitFluxgate(passesOf(16, sites, read, 5, seededRandom(2), h0)).name).toBe(name);
});

test("swings on too few headings, or at too few sites, are refused", () => {
  const passes = passesOf(8, [SITE], permanent, 5, seededRandom(3));
  expect(() => fitFluxgate([passes[0], passes[4], passes[0], passes[4]])).toThrow(/too few headings.*0°, 180°/);
  expect(() => fitFluxgate(passes, "general")).toThrow(/sites that differ/);
});

test.each([
  [15_000, 55_000, 55_000],
  [25_000, -40_000, -40_000],
  [35_000, 3000, 3080],
])("with H = %d, Z = %d and a fluxgate 80 nT high, Z through a proton gap is %d", (H, Z, wanted) => {
  const track = {
    time: column(400, (row) => 3 * row),
    latitude: column(400, (row) => row / 300),
    longitude: column(400, () => 0),
  };
  const sensors = {
    h: column(400, () => H),
    z: column(400, () => Z + 80),
    f: column(400, (row) => (row > 100 && row < 250 ? Number.NaN : Math.hypot(H, Z))),
  };
  const { z } = combineSensors(track, sensors, { x: sensors.h, y: column(400, () => 0), z: column(400, () => Z) }, 120);
  expect([z[50], z[180]]).toEqual([expect.closeTo(wanted, 4), expect.closeTo(wanted, 4)]);
});
