import { expect, test } from "vitest";
import { readUlog } from "../../data/formats/autopilot/ulog.js";
import { aidLines } from "../../pipeline/cli/draft/heading-aid.js";
import { PX4 } from "../support/logs.js";

const drafted = (...logs) =>
  aidLines(logs.map((parameters) => ({ autopilot: { parameters: new Map(Object.entries(parameters)) } })))
    .join()
    .match(/aid = "(\w+)"/)?.[1];

test.each([
  [{ COMPASS_USE: 1 }, "compass"],
  [{ COMPASS_USE: 0, COMPASS_USE2: 1 }, "compass"],
  [{ COMPASS_USE: 0, COMPASS_USE2: 0, EK3_SRC1_YAW: 1 }, "none"],
  [{ COMPASS_USE: 1, COMPASS_ENABLE: 0 }, "none"],
  [{ COMPASS_USE: 1, AHRS_EKF_TYPE: 3, EK3_SRC1_YAW: 3 }, "none"],
  [{ COMPASS_USE: 1, AHRS_EKF_TYPE: 2, EK3_SRC1_YAW: 2 }, "compass"],
  [{ EKF2_MAG_TYPE: 0, EKF2_GPS_CTRL: 7 }, "compass"],
  [{ EKF2_MAG_TYPE: 0, EKF2_GPS_CTRL: 15 }, "none"],
  [{ EKF2_MAG_TYPE: 0, EKF2_AID_MASK: 129 }, "none"],
  [{ EKF2_MAG_TYPE: 5 }, "none"],
  [{ OTHER: 1 }, undefined],
])("an autopilot with %j has the aid %s", (parameters, aid) => {
  expect(drafted(parameters)).toBe(aid);
});

test("logs that disagree leave it to the data", () => {
  expect(drafted({ EK3_SRC1_YAW: 1 }, { EK3_SRC1_YAW: 2 })).toBeUndefined();
});

test("a ULog's parameter is read, and one that is cut short is passed over", () => {
  const parameter = (key, value) =>
    Buffer.from([1 + key.length + value.length, 0, 0x50, key.length, ...Buffer.from(key), ...value]);
  const log = Buffer.concat([PX4, parameter("int32_t EKF2_MAG_TYPE", [5, 0, 0, 0]), parameter("float CUT", [1])]);
  expect([...readUlog(log, "a.ulg").parameters]).toEqual([["EKF2_MAG_TYPE", 5]]);
});
