import { join } from "node:path";
import { fromFile } from "geotiff";
import { describe, expect, test } from "vitest";
import { resolveCrs } from "../../data/crs/resolve.js";
import { projectionOf } from "../../data/projection.js";
import { anomalyAt } from "../../pipeline/simulator/world.js";
import { droneSurvey, overXyz, ratioIsWithin } from "../support/drone.js";
import { once, rowsOf, textOf } from "../support/files.js";
import { rms, scatter } from "../support/numbers.js";

describe("a drone with an ordinary attitude system", { timeout: 300_000 }, () => {
  const survey = once(() => droneSurvey());
  const adjusted = once(() => {
    survey().settings((text) => `${text}[output]\nsamples = true\n`);
    return survey().reduce();
  });

  test("has its lag, its attitude's errors and its motor's field found", async () => {
    const { summary } = await adjusted();
    expect(Math.abs(summary.settings.flights.lag - 0.25)).toBeLessThan(0.03);
    ratioIsWithin(1.6, summary.joint.errors.tilt.deviation, 0.05);
    // The simulated motors make 2.5, −1.5 and 4 nT an ampere at the fluxgate, and 0.2, 0.1 and −0.3 at the scalar sensor.
    expect(summary.calibration.vector.channels[0].field).toEqual(
      [2.5, -1.5, 4].map((value) => expect.closeTo(value, 0)),
    );
    expect(summary.calibration.scalar.channels[0].field).toEqual(
      [0.2, 0.1, -0.3].map((value) => expect.closeTo(value, 1)),
    );
  });

  test("is within its stated errors on the lines, and loses most of the attitude's", async () => {
    const { summary, errors } = await adjusted();
    expect([overXyz(errors) < overXyz(summary.joint.corrections) / 3, errors.f < 1]).toEqual([true, true]);
    ratioIsWithin(1.6, overXyz(summary.errors.usual), overXyz(errors));
  });

  test("has grids, and their errors, that hold between the lines", async () => {
    const { out, summary } = await adjusted();
    const { inverse } = projectionOf(resolveCrs(summary.map.crs));
    const [actual, stated] = [{}, {}];
    for (const [k, axis] of [..."xyz"].entries()) {
      const [image, error] = await Promise.all(
        ["residual", "error"].map(async (kind) => (await fromFile(join(out, `grids/${axis}_${kind}.tif`))).getImage()),
      );
      const [[values], [errors]] = await Promise.all([image.readRasters(), error.readRasters()]);
      const [[west, north], [cell], columns] = [image.getOrigin(), image.getResolution(), image.getWidth()];
      const known = [...values.keys()].filter((at) => Math.abs(values[at]) < 1e4);
      const misses = known.map((at) => {
        const [latitude, longitude] = inverse(
          west + cell * ((at % columns) + 0.5),
          north - cell * (Math.floor(at / columns) + 0.5),
        );
        return values[at] - anomalyAt(survey().crust, latitude, longitude, summary.map.grid.height)[k];
      });
      [actual[axis], stated[axis]] = [scatter(misses), rms(known.map((at) => errors[at]))];
    }
    ratioIsWithin(1.6, overXyz(stated), overXyz(actual));
  });

  test("has a grid whose cross-validation is not flattered by the adjustment", async () => {
    const { joint, map } = (await adjusted()).summary;
    ratioIsWithin(1.3, overXyz(map.grid.leftOutRms.potential), overXyz(joint.leftOutRms));
  });

  test("has the errors subtracted from every sample, and shown in the report", async () => {
    const { out, summary } = await adjusted();
    ratioIsWithin(1.3, rms(rowsOf(out, "samples/F01.csv").map((row) => row.y_levelling)), summary.joint.corrections.y);
    expect(textOf(out, "report.html")).toContain("errors, as found");
    expect(summary.joint.fromTotal.z).toBeGreaterThan(0.8);
  });
});
