import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readArduPilot } from "../../data/formats/autopilot/ardupilot.js";
import { autopilotTable } from "../../data/formats/autopilot/table.js";
import { readUlog } from "../../data/formats/autopilot/ulog.js";
import { openText } from "../../data/table/open.js";
import { readWhole } from "../../data/table/whole.js";
import { dataFlash, sentence, ulog } from "../support/logs.js";
import { range } from "../support/numbers.js";
import { holds } from "../support/properties.js";

/** A minute of a simulated flight round a bend, at 5 Hz. */
const EPOCHS = range(300).map((k) => ({
  boot: 100e6 + 2e5 * k,
  utc: 1_718_884_800 + k / 5,
  latitude: -35 + 1e-3 * Math.sin(k / 60),
  longitude: 149 + 1e-3 * Math.cos(k / 60),
  altitude: 600 + 10 * Math.sin(k / 40),
  roll: 10 * Math.sin(k / 9),
  yaw: k,
  field: [200 * Math.cos(k / 57), -200 * Math.sin(k / 57), -500],
}));

const ARDUPILOT_TYPES = {
  GPS: ["QBBIHLLe", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt"],
  ATT: ["QccC", "TimeUS,Roll,Pitch,Yaw"],
  MAG: ["QBhhhB", "TimeUS,I,MagX,MagY,MagZ,Health"],
};
const ardupilot = (epochs) =>
  dataFlash(
    ARDUPILOT_TYPES,
    epochs.flatMap(({ boot, utc, latitude, longitude, altitude, roll, yaw, field }) => [
      ["GPS", boot, 0, 3, (utc - 1_718_884_800 + 388_818) * 1000, 2319, latitude, longitude, altitude],
      ["ATT", boot, roll, 0, yaw],
      ["MAG", boot, 0, ...field, 1],
    ]),
  );

const PX4_TOPICS = {
  vehicle_gps_position: [
    "QQiiiB",
    "uint64_t timestamp;uint64_t time_utc_usec;int32_t lat;int32_t lon;int32_t alt;uint8_t fix_type;",
  ],
  vehicle_attitude: ["Qffff", "uint64_t timestamp;float[4] q;"],
  vehicle_magnetometer: ["Qfff", "uint64_t timestamp;float[3] magnetometer_ga;"],
};
const px4 = (epochs) =>
  ulog(
    PX4_TOPICS,
    epochs.flatMap(({ boot, utc, latitude, longitude, altitude, yaw, field }) => [
      ["vehicle_gps_position", boot, utc * 1e6, latitude * 1e7, longitude * 1e7, altitude * 1e3, 3],
      ["vehicle_attitude", boot, Math.cos((yaw * Math.PI) / 360), 0, 0, Math.sin((yaw * Math.PI) / 360)],
      ["vehicle_magnetometer", boot, ...field.map((value) => value / 1000)],
    ]),
  );

const packed = (degrees) => (100 * Math.floor(degrees) + 60 * (degrees % 1)).toFixed(5);
const nmea = (epochs) =>
  Buffer.from(
    epochs
      .map(({ utc, latitude, longitude, altitude }) => {
        const clock = new Date(utc * 1000).toISOString().slice(11, 22).replaceAll(":", "");
        const place = `${packed(-latitude)},S,${packed(longitude)},E`;
        return (
          sentence(`GNGGA,${clock},${place},4,12,0.8,${altitude.toFixed(2)},M,20.0,M,,`) +
          sentence(`GNRMC,${clock},A,${place},1.0,0.0,200624,,,A`)
        );
      })
      .join(""),
  );

/** For each format: how to write it, how to read one kind of its messages, and the columns of each kind. */
const KINDS = {
  positions: ["latitude", "longitude", "altitude"],
  attitude: ["roll", "yaw"],
  flights: ["bx", "by", "bz"],
};
const FORMATS = {
  ArduPilot: [ardupilot, (bytes, kind) => autopilotTable(readArduPilot(bytes), "log", kind), KINDS],
  ULog: [px4, (bytes, kind) => autopilotTable(readUlog(bytes, "log"), "log", kind), KINDS],
  NMEA: [nmea, (bytes) => openText(bytes, "log"), { positions: KINDS.positions }],
};

function rowsOf(table, names, warnings = []) {
  const { columns, rows } = readWhole(table, warnings);
  const wanted = ["time", ...names].map((name) => columns.find((column) => column.name === name).values);
  return range(rows).map((row) => wanted.map((values) => values[row]));
}

const DAMAGES = {
  cut: (bytes, at, length) => Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + length)]),
  zeroed: (bytes, at, length) => Buffer.from(bytes).fill(0, at, Math.min(bytes.length, at + length)),
  erased: (bytes, at, length) => Buffer.from(bytes).fill(255, at, Math.min(bytes.length, at + length)),
  garbled: (bytes, at, length, noise) => Buffer.from(bytes).fill(noise, at, Math.min(bytes.length, at + length)),
  truncated: (bytes, at) => bytes.subarray(0, at),
};

/** Damage within one message shows only as a leap, so a smaller error than this may stay. Others must be exact. */
const UNSEEN = { latitude: 2e-5, longitude: 2.3e-5, altitude: 5, roll: 2, yaw: 2, bx: 1000, by: 1000, bz: 1000 };

describe.each(Object.entries(FORMATS))("a damaged log of %s", (format, [write, open, kinds]) => {
  const whole = write(EPOCHS);
  const head = write([]).length;
  const perEpoch = (whole.length - head) / EPOCHS.length;
  const truth = Object.entries(kinds).map(([kind, names]) => [kind, names, rowsOf(open(whole, kind), names)]);

  function check(name, share, length, noise, allowed) {
    // The definitions at the top, and the first few messages, stay whole.
    const at = Math.round(head + perEpoch * (10 + share * (EPOCHS.length - 11)));
    const damaged = DAMAGES[name](whole, at, length, noise);
    const [first, last] = [at, name === "truncated" ? whole.length : at + length].map(
      (byte) => (byte - head) / perEpoch,
    );
    for (const [kind, names, expected] of truth) {
      const rows = rowsOf(open(damaged, kind), names);
      const epochs = rows.map(([time]) => Math.round(5 * (time - EPOCHS[0].utc)));
      const isWrong = ([time, ...values], k) =>
        !(Math.abs(time - expected[epochs[k]]?.[0]) <= (allowed ? 0.2 : 1e-4)) ||
        values.some((value, j) => Math.abs(value - expected[epochs[k]][j + 1]) > (allowed?.[names[j]] ?? 0));
      const found = new Set(epochs);
      const lost = range(EPOCHS.length).filter((k) => !found.has(k) && (k + 2 < first || k > last + 1));
      expect({ kind, wrong: rows.filter(isWrong), lost }).toEqual({ kind, wrong: [], lost: [] });
    }
  }
  const share = fc.integer({ min: 0, max: 1e6 }).map((whole) => whole / 1e6);
  const noise = fc.uint8Array({ minLength: 101, maxLength: 101 });

  test.each(Object.keys(DAMAGES))("gives no wrong row, and loses only the stretch, if it is %s", (name) => {
    const lengths = fc.integer({ min: 50, max: 3000 });
    // A cut of whole epochs joins the start of a message to the end of its like.
    const allowed = (length) => (name === "cut" && format !== "NMEA" && length % perEpoch === 0 ? UNSEEN : undefined);
    holds(
      fc.property(share, lengths, noise, (at, length, bytes) => check(name, at, length, bytes, allowed(length))),
      60,
    );
  });

  test("gives no wild row if a few bytes within a message are garbled", () => {
    holds(
      fc.property(share, fc.integer({ min: 1, max: 12 }), noise, (at, length, bytes) =>
        check("garbled", at, length, bytes, format === "NMEA" ? undefined : UNSEEN),
      ),
      100,
    );
  });

  test("tells of its loss, and a whole one of nothing", () => {
    const [ofWhole, ofDamaged] = [whole, DAMAGES.zeroed(whole, 5003, 512)].map((bytes) => {
      const warnings = [];
      rowsOf(open(bytes, "positions"), [], warnings);
      return warnings.join();
    });
    expect([ofWhole, ofDamaged]).toEqual(["", expect.stringMatching(/left out/)]);
  });
});

describe.each(["ArduPilot", "ULog"])("in a log of %s", (format) => {
  const [write, open] = FORMATS[format];
  const timesOf = (bytes, kind, warnings) => rowsOf(open(bytes, kind), [], warnings).map(([time]) => time);
  const near = (epochs) => epochs.map(({ utc }) => expect.closeTo(utc, 3));
  const moved = (boot, utc) => EPOCHS.map((own) => ({ ...own, boot: own.boot + 1e6 * boot, utc: own.utc + utc }));

  test.each([
    ["earlier", -30],
    ["later", 500],
  ])("an older log's tail is left out, if its autopilot's clock is %s", (_, boot) => {
    const warnings = [];
    expect(timesOf(write([...EPOCHS, ...moved(boot, -86_400).slice(0, 50)]), "flights", warnings)).toEqual(
      near(EPOCHS),
    );
    expect(warnings).toEqual([expect.stringMatching(/left out 150 messages .* tail of an older log/)]);
  });

  test("two logs that were joined each keep their own clock", () => {
    const both = [...EPOCHS, ...moved(-20, 3600)];
    expect(timesOf(write(both), "attitude")).toEqual(near(both));
  });

  test.each([2, -1, 18])("a receiver's time that is %d s out until it learns better is mended", (seconds) => {
    const stepped = write(EPOCHS.map((own, k) => ({ ...own, utc: own.utc + (k < 200 ? seconds : 0) })));
    for (const kind of ["positions", "attitude"]) expect(timesOf(stepped, kind)).toEqual(near(EPOCHS));
  });

  test("a fix that only arrives late keeps its own time", () => {
    const slow = EPOCHS.filter((_, k) => k % 5 === 0);
    const late = slow.map((own, k) => ({
      ...own,
      boot: own.boot + (k === 30 ? 7e5 : 0),
      latitude: -35,
      longitude: 149,
    }));
    expect(timesOf(write(late), "positions")).toEqual(near(slow));
  });
});
