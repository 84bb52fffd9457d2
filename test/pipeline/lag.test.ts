import { expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { geology, judged, noisyRows } from "../support/flown.js";
import { cosd, sind } from "../support/numbers.js";

/** A log whose field is that of `lag` seconds earlier on the line, at 50 m/s. */
function lagged(lag, noise) {
  const random = seededRandom(4);
  const added = ({ east, north, course }) =>
    geology({ east: east - 50 * lag * sind(course), north: north - 50 * lag * cosd(course) });
  return noisyRows({ lines: 5, added }).map((row) => ({ ...row, f: row.f + random.normal(noise) }));
}

test("a lag that the lines show is found, with its sign, and applied", async () => {
  const { summary } = await judged(lagged(0.6, 0.1), 'flights.lag = "auto"');
  expect([summary.lags[0].seconds, summary.settings.flights.lag]).toEqual([
    expect.closeTo(0.6, 1),
    summary.lags[0].seconds,
  ]);
});

test("a lag that is lost in the noise is told, and not applied", async () => {
  const { summary } = await judged(lagged(0.01, 2), 'flights.lag = "auto"');
  const [{ seconds, estimate }] = summary.lags;
  expect([Math.abs(estimate.value) > 0.001, Math.abs(estimate.value) < 2.5 * estimate.error]).toEqual([true, true]);
  expect([seconds, summary.settings.flights.lag]).toEqual([0, 0]);
});
