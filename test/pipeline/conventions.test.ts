import { describe, expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { box, elementsOf, mainField, ORIGIN, route, strapdownRows } from "../support/flights.js";
import { judged, noisyRows } from "../support/flown.js";
import { greatest, iso } from "../support/numbers.js";
import { START } from "../support/surveys.js";

/** A fit must not hide a blunder. The surveys are simulated, over ground with no anomaly. */

function flown(places, added = [0, 0, 0]) {
  const random = seededRandom(5);
  return strapdownRows(places, () => added).map(({ f: _, ...row }) => ({
    ...row,
    ...Object.fromEntries(["bx", "by", "bz"].map((axis) => [axis, +(row[axis] + random.normal(0.5)).toFixed(2)])),
  }));
}

const calibrated = (log, calibration, more = "") =>
  judged(
    [...calibration.map((row) => ({ flight: "box", ...row })), ...log.map((row) => ({ flight: "A", ...row }))],
    `${more}calibration.flights = ["box"]\n`,
  );

const swaying = route({ lines: 4, ties: 1 }).map((place, k) => ({
  ...place,
  roll: 4 * Math.sin(k / 2.3),
  pitch: 3 * Math.sin(k / 3.1),
  course: place.course + 2 * Math.sin(k / 4.7),
}));
const { d } = elementsOf(mainField({ ...ORIGIN, altitude: 300, time: iso(START) }));

/** What each system would log for the same attitude. */
const LOGGED = {
  'attitude_frame = "enu"': ({ pitch, yaw }) => ({ pitch: -pitch, yaw: 90 - yaw }),
  'attitude_frame = "nwu"': ({ pitch, yaw }) => ({ pitch: -pitch, yaw: -yaw }),
  'yaw_from = "magnetic"': ({ yaw }) => ({ yaw: yaw - d }),
  'attitude_reversed = ["roll"]': ({ roll }) => ({ roll: -roll }),
};

describe.each([true, false])("with a calibration: %s", (isCalibrated) => {
  test.each(Object.entries(LOGGED))("a log that needs %s is told so, and is then right", async (key, logged) => {
    const [log, calibration] = [swaying, box()].map((places) =>
      flown(places).map((row) => ({ ...row, ...logged(row) })),
    );
    const run = (more) => (isCalibrated ? calibrated(log, calibration, more) : judged(log, more));
    if (isCalibrated && key.includes("roll")) await expect(run("")).rejects.toThrow(key);
    else
      expect((await run("")).finding("attitude-convention")).toMatchObject({
        level: "bad",
        paste: `[flights]\n${key}`,
      });
    const { rows, codes } = await run(`flights.${key}\n`);
    expect(codes).not.toContain("attitude-convention");
    // The declination changes by 0.01° over the survey, which the simulated compass does not follow.
    expect(greatest(rows.flatMap((row) => [row.x_residual, row.y_residual, row.z_residual]))).toBeLessThan(8);
  });
});

test("an anomaly that no convention explains is doubted if it is huge, and else taken as it is", async () => {
  const codesFor = async (north) => {
    return (await calibrated(flown(swaying), flown(box(), [north, 0, 0]))).codes;
  };
  expect(await codesFor(3000)).toContain("implausible-fit");
  expect((await codesFor(300)).filter((code) => /implausible|convention/.test(code))).toEqual([]);
});

test("levelling does not hide a line that is thousands of nT off", async () => {
  const log = noisyRows().map((row) => ({ ...row, flight: row.line, f: row.f + (row.line === "L3" ? 4000 : 0) }));
  const { finding } = await judged(log, 'levelling.model = "offset"\n');
  expect(finding("implausible-fit").message).toContain("L3");
});
