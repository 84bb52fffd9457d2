import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { seededRandom } from "../../stages/numerics/random.js";
import { plateau } from "../support/contract.js";
import { edit, folderWith, output, parseRows, reduced, rowsOf, textOf, toCsv, vecmag } from "../support/files.js";
import { iso, kilometres, median, seconds } from "../support/numbers.js";
import { codesOf, data, figure } from "./support.js";

/** simulated-ins-aircraft, with a plan from its true track. */

const SOURCE = data("simulated-ins-aircraft");
const logs = Object.fromEntries(
  readdirSync(join(SOURCE, "flights")).map((file) => [
    file.replace(".csv.gz", ""),
    parseRows(gunzipSync(readFileSync(join(SOURCE, "flights", file))).toString()),
  ]),
);

/** The truth has only the lines, so a break in its times ends one. */
const lines: { flight: string; time: string; latitude: number; longitude: number }[][] = [];
for (const row of rowsOf(SOURCE, "truth.csv")) {
  if (!(Math.abs(seconds(row.time) - seconds(lines.at(-1)?.at(-1).time)) < 3)) lines.push([]);
  lines.at(-1).push(row);
}
const plan = lines.map((own, k) => ({
  line: `L${k + 1}`,
  latitude_1: own[0].latitude,
  longitude_1: own[0].longitude,
  latitude_2: own.at(-1).latitude,
  longitude_2: own.at(-1).longitude,
}));

const CONTRACT = `
[plan]
lines = "plan.csv"
clearance = ${Math.round(median(logs.flight2.map(({ radar }) => radar)))}
speed = 60
[specification]
off_line = { over = 50, for = 500 }
clearance = { over = 60, for = 500 }
speed = { over = 10, for = 500 }
noise = { over = 0.1, for = 500 }
diurnal = { over = 10, for = 500 }
`;

function surveyOf(flights, station, contract = CONTRACT) {
  const settings = textOf(SOURCE, "survey.toml")
    .replace(".csv.gz", ".csv")
    .replace('lag = "auto"', 'lag = 0.1\ncolumns.clearance = "radar"')
    .replace('"joint"', '"none"')
    .replace('method = "potential"\nheight = 467', "");
  const files = Object.entries(flights).map(([name, rows]) => [
    `flights/${name}.csv`,
    toCsv((rows as typeof logs.ties).map(({ f_left: _, f_right: __, ...row }) => row)),
  ]);
  return join(
    folderWith({
      "survey.toml": settings + contract,
      "station.min": station,
      "plan.csv": toCsv(plan),
      ...Object.fromEntries(files),
    }),
    "survey.toml",
  );
}

/** The first line of a flight, and the times on it from 20 to 50 s after its start: 1.8 km. */
function spanOn(flight, nth = 0) {
  const line = lines.filter((own) => own[0].flight === flight)[nth];
  return {
    flight,
    line: `L${lines.indexOf(line) + 1}`,
    from: seconds(line[0].time) + 20,
    to: seconds(line[0].time) + 50,
  };
}

function planted() {
  const spans = {
    off_line: spanOn("flight1", 1),
    clearance: spanOn("flight2"),
    speed: spanOn("flight3", 2),
    noise: spanOn("flight4", 1),
  };
  const random = seededRandom(24);
  // Each ramp passes the limit at the span's ends.
  const share = ({ from, to }, row, size, limit) => {
    const lead = 8 * (0.5 - limit / size);
    return size * plateau(seconds(row.time), from + lead, to - lead, 8);
  };
  const within = ({ from, to }, row) => seconds(row.time) >= from && seconds(row.time) <= to;
  const flights = {
    ...logs,
    flight1: logs.flight1.map((row) => ({
      ...row,
      latitude: row.latitude + share(spans.off_line, row, 130, 50) / 110_830,
    })),
    flight2: logs.flight2.map((row) => {
      const up = share(spans.clearance, row, 150, 60);
      return { ...row, altitude: row.altitude + up, radar: row.radar + up };
    }),
    // It flies the span at 80 m/s, and all that follows is earlier.
    flight3: logs.flight3.map((row) => {
      const gained = Math.max(0, Math.min(seconds(row.time), spans.speed.to) - spans.speed.from) / 4;
      return { ...row, time: iso(seconds(row.time) - gained) };
    }),
    flight4: logs.flight4.map((row) => (within(spans.noise, row) ? { ...row, f: row.f + random.normal(1) } : row)),
  };
  const placeAt = (flight, at) => logs[flight].find((row) => seconds(row.time) >= at);
  const truth = Object.entries(spans).map(([rule, { flight, line, from, to }]) => ({
    rule,
    line,
    ends: [from, to].map((at) => placeAt(flight, at)),
  }));
  // One minute's X is 16 nT high, so it is over 10 nT for 22.5 s on each side of that minute.
  const isInside = (own, at) => at - 25 > seconds(own[0].time) && at + 25 < seconds(own.at(-1).time);
  const minuteOf = (own) => 60 * Math.round(seconds(own[own.length >> 1].time) / 60);
  const tie = lines.find((own) => own[0].flight === "ties" && isInside(own, minuteOf(own)));
  const stamp = iso(minuteOf(tie)).slice(0, 23).replace("T", " ");
  const station = textOf(SOURCE, "station.min").replace(new RegExp(`(?<=${stamp} \\d+ +)[\\d.]+`), (x) =>
    (Number(x) + 16).toFixed(2),
  );
  const ends = [-22.5, 22.5].map((by) => placeAt("ties", minuteOf(tie) + by));
  return { flights, station, truth: [...truth, { rule: "diurnal", line: `L${lines.indexOf(tie) + 1}`, ends }] };
}

test("the clean survey has nothing to fly again", () => {
  const done = reduced(surveyOf(logs, textOf(SOURCE, "station.min")));
  const { km, stretches } = done.summary.reflights;
  const length = lines.reduce((total, own) => total + kilometres(own[0], own.at(-1)), 0);
  expect([stretches, rowsOf(done.out, "reflights.csv"), km.toFly]).toEqual([[], [], 0]);
  expect(figure("km planned", km.planned) / length).toBeCloseTo(1, 2);
  expect(km.accepted).toBeCloseTo(km.planned, 6);
  expect(codesOf(done).filter((code) => /reflight|burst/.test(code))).toEqual([]);
  expect(done.summary.quality.lines.map(({ line }) => line).sort()).toEqual(plan.map(({ line }) => line).sort());
});

test("a stretch of each kind is found within 200 m of its ends, and nothing else is", () => {
  const { flights, station, truth } = planted();
  // The station's own despiking would take a single minute out.
  const survey = surveyOf(flights, station);
  edit(survey, (text) => text.replace("[ground]", "[ground]\ndespike = false"));
  const { out } = reduced(survey);
  const rows = rowsOf(out, "reflights.csv");
  expect(rows.map(({ rule, line }) => [rule, line])).toEqual(truth.map(({ rule, line }) => [rule, line]));
  for (const [k, row] of rows.entries()) {
    const misses = ["start", "end"].map(
      (end, i) =>
        1000 * kilometres({ latitude: row[`${end}_latitude`], longitude: row[`${end}_longitude`] }, truth[k].ends[i]),
    );
    expect(figure(`${row.rule}: metres from its ends`, Math.max(...misses))).toBeLessThan(200);
  }
  // GDAL reads the pilot's file, and finds each line as long as the table says.
  const { features } = JSON.parse(output("ogr2ogr", ["-f", "GeoJSON", "/vsistdout/", join(out, "reflights.kml")]));
  for (const [k, { geometry }] of features.entries()) {
    const [a, b] = [geometry.coordinates[0], geometry.coordinates.at(-1)].map(([longitude, latitude]) => ({
      latitude,
      longitude,
    }));
    expect((1000 * kilometres(a, b)) / rows[k].refly_metres).toBeCloseTo(1, 2);
  }
  expect(features).toHaveLength(5);
  expect(vecmag(["check", survey, "--strict"]).status).toBe(1);
});

test("with no specification, the burst of noise is found, and only that", () => {
  const { flights, truth } = planted();
  const { summary } = reduced(surveyOf({ ...logs, flight4: flights.flight4 }, textOf(SOURCE, "station.min"), ""));
  const bursts = summary.verdict.findings.filter(({ code }) => code === "noise-burst");
  expect(bursts).toHaveLength(1);
  for (const end of [0, 1]) expect(kilometres(bursts[0].ends[end], truth[3].ends[end])).toBeLessThan(0.2);
});

test("a fluxgate that stands in for the proton sensor is no burst", () => {
  const done = reduced(data("simulated-platform/survey.toml"));
  expect([done.summary.verdict.checked.includes("bursts of noise"), codesOf(done).includes("noise-burst")]).toEqual([
    true,
    false,
  ]);
});
