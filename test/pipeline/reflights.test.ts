import { join } from "node:path";
import { zipSync } from "fflate";
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { reduce } from "../../pipeline/index.js";
import { blockWith, CONTRACT, fly, metresOf, PLAN, place, planAsGeojson, plateau } from "../support/contract.js";
import { edit, once, rowsOf, textOf, toCsv } from "../support/files.js";
import { iso, range, seconds } from "../support/numbers.js";
import { reduceIn, START } from "../support/surveys.js";
import { dataOf } from "../support/terrain.js";

const LINES = PLAN.slice(0, 4);
const codesOf = ({ summary }) => summary.verdict.findings.map(({ code }) => code);
const northOf = (row, name) => metresOf(row[`${name}_latitude`], row[`${name}_longitude`])[1];
const roundTo = (step) => (value) => step * Math.round(value / step) + 0;

/** Each stretch: its line, its rule, its ends to 100 m, and the ends of what is to be flown to 10 m. */
const stretchesIn = (out) =>
  rowsOf(out, "reflights.csv").map((row) => [
    row.line,
    row.rule,
    ...[northOf(row, "start"), northOf(row, "end")].map(roundTo(100)),
    ...[northOf(row, "refly_start"), northOf(row, "refly_end")].map(roundTo(10)).sort((a, b) => a - b),
  ]);

const FAULTS = {
  // It ends nearer to the next line than to its own, and swerves enough to be found as several pieces.
  L10: (along) => ({ aside: 130 * plateau(along, 1500, 2500, 250) }),
  L20: (along) => ({ up: -60 * plateau(along, 3400, 5400) }),
  L30: (along) => ({ speed: along > 200 && along < 900 ? 65 : 50 }),
  L40: (along) => (along > 5200 && along < 5600 ? { noise: 1 } : {}),
};
const faulty = once(() => fly(LINES, { faults: (name, along) => FAULTS[name](along) }));
const EXPECTED = [
  ["L10", "off_line", 1500, 2500, 1000, 3000],
  ["L20", "clearance", 5400, 3400, 3000, 6000],
  ["L30", "speed", 200, 900, 0, 1000],
  ["L40", "noise", 5600, 5200, 5000, 6000],
];

test.each([false, true])("a clean block is accepted whole, whatever its turns are like (named: %s)", async (named) => {
  const done = await reduceIn(blockWith({ day1: fly(LINES) }, { named }));
  const { km, stretches } = done.summary.reflights;
  expect([km.planned, km.flown, km.accepted, km.toFly].map(roundTo(0.001))).toEqual([30, 30, 30, 0]);
  expect([stretches, codesOf(done)]).toEqual([[], []]);
  expect(done.summary.quality.lines.map(({ line }) => line).sort()).toEqual(PLAN.map(({ name }) => name));
  expect(textOf(done.out, "reflights.csv")).toMatch(/^flight,line,rule,start,end,metres,worst,.*\n$/);
});

test.each([false, true])("a stretch of each kind is found, and extended to the ties (named: %s)", async (named) => {
  const done = await reduceIn(blockWith({ day1: faulty() }, { named }));
  expect(stretchesIn(done.out)).toEqual(EXPECTED);
  const rows = rowsOf(done.out, "reflights.csv");
  expect(rows.map(({ metres }) => roundTo(100)(metres))).toEqual([1000, 2000, 700, 400]);
  expect(rows.slice(0, 3).map(({ worst }) => Math.round(worst))).toEqual([130, 60, 15]);
  expect(seconds(rows[0].start) - START).toBeCloseTo(30, -0.5);
  const { km } = done.summary.reflights;
  expect([km.flown, km.accepted, km.toFly].map(roundTo(0.001))).toEqual([30, 23, 7]);
  const { findings } = done.summary.verdict;
  expect(findings.map(({ code }) => code)).toEqual(EXPECTED.map(([, rule]) => `reflight-${rule}`.replace("_", "-")));
  expect(findings[0].message).toContain("130 m to the right of");
  expect(findings[1].message).toContain("60 m below");
  expect(done.summary.quality.lines.filter(({ failed }) => failed.length > 0)).toHaveLength(4);
  expect(textOf(done.out, "reflights.kml").match(/<Placemark>/g)).toHaveLength(4);
});

test("a departure must be both large enough and long enough", async () => {
  const faults = (name, along) =>
    ({ L10: { aside: 130 * plateau(along, 2000, 2400) }, L20: { aside: 60 * plateau(along, 1000, 5000) } })[name] ?? {};
  expect(stretchesIn((await reduceIn(blockWith({ day1: fly(LINES, { faults }) }))).out)).toEqual([]);
});

test("a later pass clears what it covers in specification, and the edit then drops the bad one", async () => {
  const again = (name, east, from, to, faults = () => ({})) =>
    fly([{ name, from: [east, from], to: [east, to] }], { start: START + 86_400 + 10 * east, seed: 3, faults });
  const folder = blockWith({
    day1: faulty(),
    whole: again("L10", 0, 900, 3100),
    half: again("L20", 200, 2900, 5100),
    bad: again("L40", 600, 4900, 6000, () => ({ up: 50 })),
  });
  const done = await reduceIn(folder);
  expect(stretchesIn(done.out)).toEqual([
    ["L20", "clearance", 5400, 3400, 5000, 6000],
    EXPECTED[2],
    EXPECTED[3],
    ["L40", "clearance", 4900, 6000, 5000, 6000],
  ]);
  expect([done.summary.reflights.cleared, roundTo(0.001)(done.summary.reflights.km.toFly)]).toEqual([1, 3]);
  const { paste } = done.summary.verdict.findings.find(({ code, line }) => code === "flown-twice" && line === "L10");
  const [dropped] = parse(paste).edits as { flight: string; start: string; end: string }[];
  expect([dropped.flight, ...[dropped.start, dropped.end].map((at) => Math.round(seconds(at) - START))]).toEqual([
    "day1",
    18,
    62,
  ]);
  edit(join(folder, "survey.toml"), (text) => `${text}\n${paste}`);
  const after = await reduceIn(folder);
  expect(stretchesIn(after.out)).toEqual(stretchesIn(done.out));
  expect(after.summary.verdict.findings.filter(({ line }) => line === "L10")).toEqual([]);
});

test("with no planned lines, the flown ones stand in, as lines and as ties", async () => {
  const settings = CONTRACT.replace(/^(lines|off_line) .*\n/gm, "");
  const again = fly([{ name: "R", from: [205, 2900], to: [205, 5900] }], { start: START + 86_400 });
  const { out, summary } = await reduceIn(blockWith({ day1: faulty(), again }, { settings, named: true }));
  expect(stretchesIn(out).map((row) => [...row.slice(0, 4), ...row.slice(4).map(roundTo(200))])).toEqual(
    EXPECTED.slice(2),
  );
  expect([summary.reflights.km.planned, summary.reflights.cleared]).toEqual([undefined, 1]);
});

test("what is not flown, or has no values, is still to fly", async () => {
  const rows = fly([...LINES.slice(0, 2), { ...LINES[2], to: [400, 4000] }]).map((row, k) =>
    k >= 150 && k < 250 ? { ...row, f_residual: Number.NaN } : row,
  );
  const { out, summary } = await reduceIn(blockWith({ day1: rows }));
  expect(stretchesIn(out)).toEqual([["L10", "gap", 1500, 2500, 1000, 3000]]);
  const lines = summary.reflights.lines.slice(0, 4);
  expect(lines.map(({ flown, toFly }) => [flown, toFly].map((km) => +km.toFixed(1)))).toEqual([
    [6, 2],
    [6, 0],
    [4, 3],
    [0, 6],
  ]);
});

test("a line keeps the planned line of its name, unless it lies on another", async () => {
  const faults = (name) => ({ L10: { aside: 120 }, L30: { aside: 200 } })[name] ?? {};
  const done = await reduceIn(blockWith({ day1: fly(LINES.slice(0, 3), { faults }) }, { named: true }));
  expect(stretchesIn(done.out).map((row) => row.slice(0, 2))).toEqual([["L10", "off_line"]]);
  expect(done.summary.verdict.findings.find(({ code }) => code === "misnamed-line").message).toMatch(/L30 .* L40/);
});

test("the clearance comes from the terrain where the altimeter has none", async () => {
  // Level at 200 m, but for a ridge of 250 m across the block from 2 to 3 km north.
  const [south, north] = [place(-1000, -1000), place(2000, 7000)];
  const heights = range(161).map((k) => (k >= 60 && k <= 80 ? "250 250" : "200 200"));
  const grid = [
    "DSAA",
    "2 161",
    `${south.longitude} ${north.longitude}`,
    `${south.latitude} ${north.latitude}`,
    "200 250",
  ];
  const files = {
    "ground.grd": [...grid, ...heights].join("\n"),
    "ground.prj":
      'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]',
  };
  const rows = fly(LINES).map((row) => (row.line === "L30" ? { ...row, radar: 0 } : row));
  const withTerrain = await reduceIn(
    blockWith({ day1: rows }, { files, settings: CONTRACT.replace("[plan]", '[plan]\nterrain = "ground.grd"') }),
  );
  expect(stretchesIn(withTerrain.out)).toEqual([["L30", "clearance", 2000, 3000, 1000, 5000]]);
  const without = await reduceIn(blockWith({ day1: rows }));
  expect(without.summary.reflights.km.unchecked.clearance).toBeCloseTo(6, 0);
  expect(without.summary.warnings.join()).toMatch(/specification.clearance: it could not be applied along [56]/);
});

test("the diurnal variation is blamed where it departs from a chord, and not half a chord away", async () => {
  // It drifts by 60 nT an hour, and is 8 nT high from 40 to 70 s: over 3 nT from 1.94 to 3.56 km along the first line.
  const variation = (at) => at / 60 + 8 * plateau(at, 40, 70, 10);
  const station = range(6000).map((k) => ({ time: iso(START + k - 4200), f: 34_000 + variation(k - 4200) }));
  const settings = `ground.files = ["base.csv"]\n${CONTRACT}diurnal = { over = 3, for = 200 }\n`;
  const { out } = await reduceIn(blockWith({ day1: fly(LINES) }, { settings, files: { "base.csv": toCsv(station) } }));
  expect(stretchesIn(out)).toEqual([["L10", "diurnal", 1900, 3600, 1000, 5000]]);
  expect(rowsOf(out, "reflights.csv")[0].worst).toBeCloseTo(8, 1);
});

test("a pulsation is one stretch, though it passes through zero", async () => {
  const variation = (at) => (at > 40 && at < 80 ? 10 * Math.sin((Math.PI * at) / 5) : 0);
  const rows = fly(LINES).map(({ f_residual, ...row }, k) => ({
    ...row,
    f: 34_000 + f_residual,
    f_variation: variation(k / 5),
  }));
  const settings = `${CONTRACT}diurnal = { over = 4, for = 500 }\n`;
  expect(stretchesIn((await reduceIn(blockWith({ day1: rows }, { settings }))).out)).toEqual([
    ["L10", "diurnal", 2000, 4000, 1000, 5000],
  ]);
});

test("a late line-up is off the line, and no turn", async () => {
  const faults = (name, along) => (name === "L10" ? { aside: Math.min(0, (along - 1000) / 5) } : {});
  const { out } = await reduceIn(blockWith({ day1: fly(LINES, { faults }) }));
  expect(stretchesIn(out)).toEqual([["L10", "off_line", 0, 700, 0, 1000]]);
});

test("two passes that clear each other leave no hole once their edits are pasted", async () => {
  const pass = (from, start) =>
    fly([LINES[0]], { start, faults: (_, along) => ({ up: 50 * plateau(along, from, from + 800) }) });
  const folder = blockWith({ first: pass(1200, START), second: pass(4000, START + 86_400) });
  const pastes = (await reduceIn(folder)).summary.verdict.findings.filter(({ code }) => code === "flown-twice");
  edit(join(folder, "survey.toml"), (text) => [text, ...pastes.map(({ paste }) => paste)].join("\n"));
  const { reflights } = (await reduceIn(folder)).summary;
  expect([pastes.length, reflights.stretches, reflights.lines[0].toFly]).toEqual([2, [], 0]);
});

test("a further sensor's noise spoils the pass too", async () => {
  const withWing = (rows, noisy) =>
    rows.map(({ f_residual, ...row }, k) => ({ ...row, f: 34_000 + f_residual, wing: 34_000 + noisy[k].f_residual }));
  const [quiet, ties] = [fly(LINES), fly(PLAN.slice(4), { start: START - 3600 })];
  const noisy = fly(LINES, { faults: (name, along) => (name === "L40" ? FAULTS.L40(along) : {}) });
  const settings = `flights.sensors = [{ name = "wing", f = "wing" }]\n${CONTRACT}`;
  const { out } = await reduceIn(blockWith({ day1: withWing(quiet, noisy), ties: withWing(ties, ties) }, { settings }));
  expect([stretchesIn(out), rowsOf(out, "reflights.csv")[0].sensor]).toEqual([[EXPECTED[3]], "wing"]);
});

test("a rule that cannot be applied says so", async () => {
  const { summary } = await reduceIn(
    blockWith({ day1: fly(LINES) }, { settings: `${CONTRACT}diurnal = { over = 4 }` }),
  );
  expect(summary.warnings).toEqual([
    "specification.diurnal has no effect, because no station or f_variation is applied.",
  ]);
  expect(summary.verdict.unchecked.map(({ check }) => check)).toContain("specification.diurnal");
  await expect(reduceIn(blockWith({}, { settings: "specification.speed = { over = 5 }" }))).rejects.toThrow(
    "needs plan.speed",
  );
});

test("with no specification a burst of noise is a finding, which its edit ends; a sharp anomaly is none", async () => {
  const rows = faulty().map((row, k) => ({
    ...row,
    f_residual: row.f_residual + 3000 * plateau(k, 100, 250, 40) * Math.sin(k / 1.6),
  }));
  const folder = blockWith({ day1: rows }, { settings: "quality.noise = 0.1", named: true });
  const { summary } = await reduceIn(folder);
  const bursts = summary.verdict.findings.filter(({ code }) => code === "noise-burst");
  const ends = bursts.map(({ line, ends }) => [
    line,
    ...ends.map((end) => roundTo(100)(metresOf(end.latitude, end.longitude)[1])),
  ]);
  expect(ends).toEqual([["L40", 5600, 5200]]);
  expect(summary.quality.lines.filter(({ failed }) => failed.length > 0).map(({ line }) => line)).toEqual(["L40"]);
  edit(join(folder, "survey.toml"), (text) => `${text}\n${bursts[0].paste}`);
  expect(codesOf(await reduceIn(folder))).not.toContain("noise-burst");
});

test("a rule that is known nowhere along the lines is warned of too", async () => {
  // At one sample in 25, no line is as long as the window of the noise.
  const thin = (rows) => rows.filter((_, k) => k % 25 === 0);
  const settings = "specification.noise = { over = 0.1 }";
  const { summary } = await reduceIn(blockWith({ ties: thin(fly(LINES)) }, { settings, named: true }));
  expect(summary.warnings).toContain(
    "specification.noise has no effect, because it cannot be measured on any line of flight ties.",
  );
});

test("a burst is found in a sensor that is logged more slowly than the rows", async () => {
  const faults = (name, along) => (name === "L40" && along > 3000 && along < 4500 ? { noise: 1 } : {});
  const rows = fly(LINES, { faults }).map((row, k) => (k % 2 ? { ...row, f_residual: Number.NaN } : row));
  const { summary } = await reduceIn(blockWith({ day1: rows }, { settings: "", named: true }));
  expect(summary.verdict.findings.filter(({ code }) => code === "noise-burst").map(({ line }) => line)).toEqual([
    "L40",
  ]);
});

test("such a sensor's lines have their noise measured, and are held to quality.noise", async () => {
  const faults = (name) => (name === "L40" ? { noise: 1 } : {});
  const rows = fly(LINES, { faults }).map((row, k) => (k % 2 ? { ...row, f_residual: Number.NaN } : row));
  const { summary } = await reduceIn(blockWith({ day1: rows }, { settings: "quality.noise = 0.1", named: true }));
  const noisy = summary.quality.lines.filter(({ failed }) => failed.includes("noise"));
  expect(noisy.map(({ line }) => line)).toEqual(["L40"]);
  expect(Math.abs(noisy[0].noise.f - 1)).toBeLessThan(0.2);
});

const coordinates = ({ from, to }) => [from, to].map(([east, north]) => place(east, north));
const asKml = (paths) =>
  `<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark><Point><coordinates>20,10</coordinates></Point></Placemark>${paths
    .map(
      ([name, points]) =>
        `<Placemark><name><![CDATA[${name}]]></name><LineString><coordinates>\n${points.map(({ latitude, longitude }) => `${longitude},${latitude},100`).join("\n")}</coordinates></LineString></Placemark>`,
    )
    .join("\n")}</Document></kml>`;
const KML = asKml(PLAN.map((line) => [line.name, coordinates(line)]));
const ENDS = PLAN.map((line) => {
  const [a, b] = coordinates(line);
  return { Line: line.name, "Start Lat": a.latitude, "Start Lon": a.longitude, lat2: b.latitude, lon2: b.longitude };
});
const LOCAL = "+proj=tmerc +lat_0=10 +lon_0=20 +datum=WGS84 +units=m";

test.each([
  ["plan.kml", KML, ""],
  ["plan.kmz", zipSync({ "doc.kml": Buffer.from(KML) }), ""],
  ["plan.csv", toCsv(ENDS), ""],
  [
    "grid.csv",
    toCsv(PLAN.map(({ name, from, to }) => ({ name, x1: from[0], y1: from[1], x2: to[0], y2: to[1] }))),
    `crs = "${LOCAL}"`,
  ],
])("the plan is read from %s", async (name, content, more) => {
  const settings = CONTRACT.replace('"plan.geojson"', `"${name}"\n${more}`);
  const { out } = await reduceIn(blockWith({ day1: faulty() }, { settings, files: { [name]: content } }));
  expect(stretchesIn(out)).toEqual(EXPECTED);
});

test("a mission that is one path is cut into its lines", async () => {
  const path = LINES.flatMap((line, k) => (k % 2 ? coordinates(line).reverse() : coordinates(line)));
  const settings = CONTRACT.replace("plan.geojson", "plan.kml");
  const { out, summary } = await reduceIn(
    blockWith({ day1: faulty() }, { settings, files: { "plan.kml": asKml([["M", path]]) } }),
  );
  // The ties are not in the plan, but were flown.
  expect(stretchesIn(out)).toEqual(EXPECTED.map(([, ...rest], k) => [`M-${k + 1}`, ...rest]));
  expect([summary.reflights.km.planned, summary.reflights.km.unplanned].map(Math.round)).toEqual([24, 6]);
});

test.each([planAsGeojson(), dataOf(ENDS)])("a program may give the plan itself", async (lines) => {
  const { summary } = await reduce(
    { flights: { data: dataOf(fly(LINES)) }, plan: { lines }, map: { enabled: false } },
    { threads: 1 },
  );
  expect([summary.reflights.km.flown, summary.reflights.km.toFly].map(roundTo(0.001))).toEqual([24, 6]);
});

test.each([
  ["plan.kml", KML.replace("20,10,100", "20;10"), /plan.kml, line \d+: "20;10" is no point/],
  ["plan.kml", KML.slice(0, -200), /plan.kml.*not valid KML/],
  ["plan.kml", asKml([]), /plan.kml: a plan must hold lines/],
  ["plan.csv", "line,x1,y1,x2,y2\nL1,0,0,0,9000\n", /plan.csv, line 1: .* plan.crs/],
  [
    "plan.csv",
    "line,lat1,lon1,lat2,lon2\nL1,10,20,11,20\nL2,10,20,10,20\n",
    /plan.csv, line 3: the line "L2" has no length/,
  ],
  ["plan.csv", "line,lat1,lon1,lat2,lon2\nL1,10,20,11,20\nTotal,10,20,11,20\n", /line 3: this is a row of totals/],
  ["plan.csv", "line,lat,lon\nL1,10,20\n", /needs the columns line, latitude_1/],
])("a bad %s is refused, with the place and the cause", async (name, content, message) => {
  const folder = blockWith({}, { settings: `plan.lines = "${name}"`, files: { [name]: content } });
  await expect(reduceIn(folder)).rejects.toThrow(message);
});
