import { join } from "node:path";
import { GPS_EPOCH, SECONDS_PER_WEEK } from "../../data/time.js";
import { writeWhole } from "../../outputs/byte-writer.js";
import { numberColumn, textColumn, timeColumn } from "../../outputs/tables/columns.js";
import type { LoggedFlight } from "./files.js";
import { writeColumns } from "./files.js";

/** A simulated flight as a drone brings it home: ArduPilot's log, and the magnetometer's own. */

/** Each field's letter in ArduPilot's formats: its bytes, and how it is stored. */
const FIELDS: Readonly<Record<string, readonly [number, (bytes: Buffer, value: number) => void]>> = {
  B: [1, (bytes, value) => bytes.writeUInt8(value)],
  H: [2, (bytes, value) => bytes.writeUInt16LE(value)],
  I: [4, (bytes, value) => bytes.writeUInt32LE(Math.round(value))],
  Q: [8, (bytes, value) => bytes.writeBigUInt64LE(BigInt(Math.round(value)))],
  c: [2, (bytes, value) => bytes.writeInt16LE(Math.round(100 * value))],
  C: [2, (bytes, value) => bytes.writeUInt16LE(Math.round(100 * value))],
  e: [4, (bytes, value) => bytes.writeInt32LE(Math.round(100 * value))],
  f: [4, (bytes, value) => bytes.writeFloatLE(value)],
  N: [16, () => {}],
  L: [4, (bytes, value) => bytes.writeInt32LE(Math.round(1e7 * value))],
};

const GPS = { type: 1, name: "GPS", letters: "QBIHLLe", labels: "TimeUS,Status,GMS,GWk,Lat,Lng,Alt" };
const ATT = { type: 2, name: "ATT", letters: "QccC", labels: "TimeUS,Roll,Pitch,Yaw" };
const PARM = { type: 3, name: "PARM", letters: "Nf", labels: "Name,Value" };
const FMT = 0x80;
const FIX_3D = 3;
/** Seconds by which GPS time has been ahead of UTC since 2017. */
const LEAP_SECONDS = 18;

const head = (type: number): Buffer => Buffer.from([0xa3, 0x95, type]);

function definition({ type, name, letters, labels }: typeof GPS): Buffer {
  const length = [...letters].reduce((total, letter) => total + FIELDS[letter][0], head(type).length);
  return Buffer.concat([
    head(FMT),
    Buffer.from([type, length]),
    Buffer.from(name.padEnd(4, "\0") + letters.padEnd(16, "\0") + labels.padEnd(64, "\0")),
  ]);
}

function message({ type, letters }: typeof GPS, values: readonly number[]): Buffer {
  const fields = values.map((value, k) => {
    const [size, write] = FIELDS[letters[k]];
    const bytes = Buffer.alloc(size);
    write(bytes, value);
    return bytes;
  });
  return Buffer.concat([head(type), ...fields]);
}

function parameter(name: string, value: number): Buffer {
  const bytes = message(PARM, [0, value]);
  bytes.write(name, head(PARM.type).length, "latin1");
  return bytes;
}

/** On one line a loose cable swings near the sensors, between these seconds of this flight. It is too smooth to be screened out. */
const LOOSE_CABLE = { flight: "F01", from: 240, to: 256, size: 60 };

export function writeDroneLogs(folder: string, { name, time, line, columns }: LoggedFlight): void {
  const { latitude, longitude, altitude, roll, pitch, yaw, bx, by, bz, f, current } = columns;
  const messages = Array.from(time).flatMap((utc, row) => {
    const microseconds = 1e6 * (60 + utc - time[0]);
    const gps = utc + LEAP_SECONDS - GPS_EPOCH;
    const fix = [
      microseconds,
      FIX_3D,
      1000 * (gps % SECONDS_PER_WEEK),
      Math.floor(gps / SECONDS_PER_WEEK),
      latitude[row],
      longitude[row],
      altitude[row],
    ];
    // The receiver is half as fast as the attitude.
    return [
      ...(row % 2 === 0 || row === time.length - 1 ? [message(GPS, fix)] : []),
      message(ATT, [microseconds, roll[row], pitch[row], yaw[row]]),
    ];
  });
  writeWhole(
    join(folder, "inputs", "autopilot", `${name}.bin`),
    Buffer.concat([definition(GPS), definition(ATT), definition(PARM), parameter("EK3_SRC1_YAW", 1), ...messages]),
  );
  const { flight, from, to, size } = LOOSE_CABLE;
  const cable = time.map((at) => {
    const share = (at - time[0] - from) / (to - from);
    return name === flight && share > 0 && share < 1
      ? size * Math.sin(Math.PI * share) ** 2 * (1 + 0.5 * Math.sin(2 * (at - time[0])))
      : 0;
  });
  const disturbed = (column: Float64Array): Float64Array => column.map((value, row) => value + cable[row]);
  const readings = Object.entries({ bx, by, bz: disturbed(bz), f: disturbed(f), current }).map(([key, values]) =>
    numberColumn(key, values, 3),
  );
  writeColumns(join(folder, "inputs", "magnetometer", `${name}.csv`), [
    timeColumn("time", time),
    textColumn("line", line),
    ...readings,
  ]);
}
