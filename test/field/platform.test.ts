import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { jsonOf, once, reduced, rowsOf } from "../support/files.js";
import { greatest, kilometres, known, mean, rms, seconds } from "../support/numbers.js";
import { data, figure, sampleTiff, variant } from "./support.js";

const truth = rowsOf(data("simulated-platform/truth.csv"));

describe.each(["survey.toml", "survey-variometer.toml"])("the simulated platform's %s", (name) => {
  const result = once(() => reduced(data("simulated-platform", name)));
  const pairs = once(() => {
    const found = new Map(result().averages.map((row) => [seconds(row.time), row]));
    return truth.map((wanted) => ({ wanted, row: found.get(seconds(wanted.time)) }));
  });

  test("positions are within 0.4 km", () => {
    expect(
      figure(`${name} km`, rms(pairs().flatMap(({ wanted, row }) => (row ? kilometres(wanted, row) : [])))),
    ).toBeLessThan(0.4);
  });

  test.each([
    ["x", 14, 0.84],
    ["y", 14, 0.84],
    ["z", 5, 0.87],
    ["f", 2, 0.93],
  ])("%s is within %d nT rms, in %d of the quiet windows", (element, limit, share) => {
    const key = `${element}_residual`;
    const errorsOf = (some) => known(some.map(({ wanted, row }) => row?.[key] - wanted[key]));
    const quiet = pairs().filter(({ wanted }) => wanted.disturbed === 0);
    expect(figure(`${name} ${element} rms`, rms(errorsOf(pairs())))).toBeLessThan(limit);
    expect(figure(`${name} ${element} greatest`, greatest(errorsOf(pairs())))).toBeLessThan(70);
    expect(figure(`${name} ${element} share`, errorsOf(quiet).length / quiet.length)).toBeGreaterThan(share);
  });

  test("the storm is rejected", () => {
    const stormy = pairs().filter(({ wanted }) => wanted.disturbed === 1);
    expect(stormy.length).toBeGreaterThan(20);
    expect(stormy.filter(({ row }) => row)).toEqual([]);
  });

  test("the aircraft's constants come back", () => {
    const [{ model, fluxgate }, wanted] = [result().summary.calibration, jsonOf(data("simulated-platform/truth.json"))];
    expect(model).toBe("permanent");
    expect(Math.abs(figure(`${name} d0`, fluxgate.d0.value) - wanted.d0)).toBeLessThan(0.05);
    expect(Math.abs(figure(`${name} h0`, fluxgate.h0.value) - wanted.h0)).toBeLessThan(12);
    expect(Math.abs(figure(`${name} Q1`, fluxgate.Q1.value) - wanted.fluxgate_permanent[1])).toBeLessThan(12);
  });

  test("every element has its grids and maps", () => {
    const names = [..."dhzxyf"].flatMap((element) => [
      `${element}_residual.tif`,
      `${element}_polynomial_minus_igrf.tif`,
    ]);
    expect(readdirSync(join(result().out, "grids")).sort()).toEqual(names.sort());
    expect(readdirSync(join(result().out, "maps"))).toEqual(
      expect.arrayContaining(["z_profiles.png", "d_polynomial_minus_igrf.svg", "h_arrows.png"]),
    );
  });
});

test.each([
  ["F03", 96],
  ["F06", 114],
  ["F07", 116],
])("potential predicts the flight %s, left out, better than minimum curvature", (flight, limit) => {
  const others = readdirSync(data("simulated-platform/flights")).filter((file) => !file.startsWith(flight));
  const wanted = truth.filter((row) => row.flight === flight);
  const [curvature, potential] = ["minimum-curvature", "potential"].map((method) => {
    const files = JSON.stringify(others.map((file) => `flights/${file}`));
    const { out } = reduced(
      variant(
        "simulated-platform/survey.toml",
        (text) => `${text.replace('["flights/*.csv"]', files)}method = "${method}"\nblank = 3\n`,
      ),
    );
    return [..."xyz"].flatMap((axis) =>
      sampleTiff(join(out, `grids/${axis}_residual.tif`), wanted).map(
        (value, k) => value - wanted[k][`${axis}_residual`],
      ),
    );
  });
  expect(known(potential).length).toBeGreaterThan(2 * wanted.length);
  expect(figure(`${flight} potential`, rms(potential))).toBeLessThan(
    Math.min(limit, figure(`${flight} minimum curvature`, rms(curvature))),
  );
});

test("the survey's totals are the means and deviations of its flights' figures", () => {
  const { navigation, navigationTotals, consistency, consistencyTotals } = reduced(
    data("simulated-platform/survey.toml"),
  ).summary;
  const rates = navigation.map(({ errorRateKmPerHour }) => errorRateKmPerHour);
  const deviation = Math.hypot(...rates.map((rate) => rate - mean(rates))) / Math.sqrt(rates.length - 1);
  expect(navigationTotals.errorRateKmPerHour).toEqual({
    count: rates.length,
    mean: expect.closeTo(mean(rates), 6),
    deviation: expect.closeTo(deviation, 6),
  });
  expect(consistencyTotals.misfit.deviation / rms(consistency.map(({ misfit }) => misfit.scatter))).toBeCloseTo(1, 1);
  expect(consistencyTotals.turns.count).toBe(consistency.reduce((sum, { turns }) => sum + turns, 0));
});
