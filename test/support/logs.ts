/** Small logs of autopilots and receivers, written from the formats' descriptions. */

const SIZES = {
  B: ["UInt8", 1],
  h: ["Int16LE", 2],
  H: ["UInt16LE", 2],
  c: ["Int16LE", 2, 100],
  C: ["UInt16LE", 2, 100],
  I: ["UInt32LE", 4],
  i: ["Int32LE", 4],
  e: ["Int32LE", 4, 100],
  L: ["Int32LE", 4, 1e7],
  f: ["FloatLE", 4],
  Q: ["BigUInt64LE", 8],
};

function pack(letters, values) {
  return Buffer.concat(
    [...letters].map((letter, k) => {
      const [name, size, scale = 1] = SIZES[letter];
      const bytes = Buffer.alloc(size);
      bytes[`write${name}`](
        letter === "Q" ? BigInt(Math.round(values[k])) : letter === "f" ? values[k] : Math.round(values[k] * scale),
      );
      return bytes;
    }),
  );
}

const padded = (text, length) => Buffer.from(text.padEnd(length, "\0"));

/** `types` gives each message's letters and labels; `messages` are [name, ...values]. */
export function dataFlash(types, messages) {
  const names = Object.keys(types);
  const head = (type) => Buffer.from([0xa3, 0x95, type]);
  return Buffer.concat([
    ...Object.entries(types).flatMap(([name, [letters, labels]], k) => [
      head(0x80),
      Buffer.from([k + 1, 3 + pack(letters, new Array(letters.length).fill(0)).length]),
      padded(name, 4),
      padded(letters, 16),
      padded(labels, 64),
    ]),
    ...messages.flatMap(([name, ...values]) => [head(names.indexOf(name) + 1), pack(types[name][0], values)]),
  ]);
}

/** `topics` gives each topic's letters and definition; `messages` are [topic, ...values]. */
export function ulog(topics, messages) {
  const names = Object.keys(topics);
  const message = (letter, ...parts) =>
    Buffer.concat([pack("H", [Buffer.concat(parts).length]), Buffer.from(letter), ...parts]);
  return Buffer.concat([
    Buffer.from("ULog\x01\x12\x35\x01\0\0\0\0\0\0\0\0"),
    ...names.map((name) => message("F", Buffer.from(`${name}:${topics[name][1]}`))),
    ...names.map((name, k) => message("A", pack("BH", [0, k]), Buffer.from(name))),
    ...messages.map(([name, ...values]) =>
      message("D", pack("H", [names.indexOf(name)]), pack(topics[name][0], values)),
    ),
  ]);
}

/** Five seconds from 2024-06-20T12:00:00Z, 100 s after the start, heading across north. */
export const ARDUPILOT = dataFlash(
  {
    GPS: ["QBBIHLLe", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt"],
    ATT: ["QccC", "TimeUS,Roll,Pitch,Yaw"],
    MAG: ["QBhhhB", "TimeUS,I,MagX,MagY,MagZ,Health"],
    BAT: ["QBf", "TimeUS,Inst,Curr"],
  },
  [0, 1, 2, 3, 4].flatMap((k) => [
    ["GPS", (100 + k) * 1e6, 0, 3, (388_818 + k) * 1000, 2319, -35 + k * 1e-4, 149, 600],
    ["GPS", (100 + k) * 1e6, 1, 3, (388_818 + k) * 1000, 2319, 10, 10, 0],
    ["ATT", (100 + k) * 1e6, 10, -5, (359 + 2 * k) % 360],
    ["BAT", (100 + k) * 1e6, 0, 20 + k],
    ["MAG", (100.5 + k) * 1e6, 0, 200, 50, -500, 1],
    ["MAG", (100.5 + k) * 1e6, 1, 210, 60, -490, 1],
  ]),
);

/** The same place and time. The quaternion is that of a roll of 10°, a pitch of −5° and a yaw of 100°, from SciPy. */
export const PX4 = ulog(
  {
    vehicle_gps_position: [
      "QQiiiB",
      "uint64_t timestamp;uint64_t time_utc_usec;int32_t lat;int32_t lon;int32_t alt;uint8_t fix_type;uint8_t[3] _padding0;",
    ],
    vehicle_attitude: ["Qffff", "uint64_t timestamp;float[4] q;"],
    vehicle_magnetometer: ["Qfff", "uint64_t timestamp;float[3] magnetometer_ga;"],
    battery_status: ["Qf", "uint64_t timestamp;float current_a;"],
  },
  [0, 1, 2, 3, 4].flatMap((k) => [
    ["vehicle_gps_position", (100 + k) * 1e6, (1_718_884_800 + k) * 1e6, -35e7 + k * 1e3, 149e7, 600_000, 3],
    ["vehicle_attitude", (100 + k) * 1e6, 0.63681989, 0.08925655, 0.03877032, 0.76484676],
    ["battery_status", (100 + k) * 1e6, 20 + k],
    ["vehicle_magnetometer", (100.5 + k) * 1e6, 0.2, 0.05, -0.5],
  ]),
);

export function sentence(body) {
  const sum = [...body].reduce((bits, letter) => bits ^ letter.charCodeAt(0), 0);
  return `$${body}*${sum.toString(16).toUpperCase().padStart(2, "0")}\r\n`;
}

export const NMEA = [
  "GNGGA,235959.00,3330.6000,S,07015.6000,W,4,12,0.8,500.0,M,25.5,M,,",
  "GNRMC,235959.00,A,3330.6000,S,07015.6000,W,1.0,0.0,311223,,,A",
  "GNGGA,000000.00,3330.6600,S,07015.6000,W,4,12,0.8,501.0,M,25.5,M,,",
  "GNGGA,000001.00,,,,,0,00,,,M,,M,,",
]
  .map(sentence)
  .join("");

export const RTKLIB = `% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix)
%  GPST          latitude(d'")   longitude(d'")  height(m)   Q  ns
2295  86417.000  -33 30 36.00000  -70 15 36.00000  525.5000   1  12
2295  86418.000  -33 30 39.60000  -70 15 36.00000  526.5000   1  12
`;

export const MGD77T = `SURVEY_ID\tTIMEZONE\tDATE\tTIME\tLAT\tLON\tMAG_TOT\tMAG_SDEPTH\tMAG_QUALCO
A1\t4\t20231231\t1959.9833\t-33.51\t-70.26\t24000\t-525.5
A1\t4\t20231231\t2000\t-33.511\t-70.26\t24001\t-526.5\t4
`;

export const MAG88T = `SURVEY_ID\tDATE\tTIME\tLAT\tLON\tALT_BAROM\tALT_GPS\tLINEID\tMAG_TOTOBS\tMAG_RES
A1\t20231231\t235959\t-33.51\t-70.26\t500\t525.5\tL1\t24000
A1\t20240101\t0\t-33.511\t-70.26\t501\t526.5\tL1\t24001
`;

export const WALKING = `/Gem Systems GSM-19W 1 v7.0 4 V 2018 M
/ID 1 file 01.wm 31 XII 23
/UTC-04
/X Y elevation nT sq time
line 000020
-33.5100000 -070.2600000 000525.5 24000.00 99 195959.0
-33.5110000 -070.2600000 000526.5 24001.00 99 200000.0
`;
