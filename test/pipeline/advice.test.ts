import { join } from "node:path";
import fc from "fast-check";
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { reduce } from "../../pipeline/index.js";
import { folderWith, toCsv } from "../support/files.js";
import { noisyRows, spoilt } from "../support/flown.js";
import { iso, range, seconds } from "../support/numbers.js";
import { holds } from "../support/properties.js";

/** Each finding's paste is accepted, hits what the finding named, and ends the finding: wherever the fault, and after renames. */

const LENGTH = 120;
const clean = noisyRows({ lines: 10 });
const onLine = (line, change) => spoilt(clean, LENGTH * line, LENGTH, change);
const within = (line, at, count, change) => spoilt(clean, LENGTH * line + at, count, change);
const later = (row, by) => ({ ...row, time: iso(seconds(row.time) + by) });

/** F as it was some samples before, on the straight run into the line if need be. */
const earlier = (row, k, lag) => {
  if (clean[k - lag]?.line === row.line) return clean[k - lag].f;
  return row.f - lag * (clean[k + 1].f - row.f);
};

/** For each code, a log with that fault on a line and at a sample of it, and any settings. */
const FAULTS = {
  "lost-lock": (line, at) => [within(line, at, 8, () => ({ f: 20_000 }))],
  frozen: (line, at) => [within(line, at, 20, () => ({ f: clean[LENGTH * line + at].f }))],
  "stray-fix": (line, at) => [within(line, at, 3, ({ longitude }) => ({ longitude: longitude + 0.05 }))],
  "stray-time": (line, at) => [within(line, at, 4, (row) => later(row, 86_400))],
  "sensor-step": (line, at) => [within(line, at, 9999, ({ f }) => ({ f: f + 300 }))],
  "position-jump": (line, at) => [within(line, at, 9999, ({ latitude }) => ({ latitude: latitude + 0.05 }))],
  "line-mis-tie": (line) => [onLine(line, ({ f }) => ({ f: f + 15 }))],
  "limit-noise": (line) => [onLine(line, ({ f }, k) => ({ f: f + Math.sin(k * k) }))],
  "limit-gaps": (line, at) => [clean.toSpliced(LENGTH * line + at, 25)],
  "flown-twice": (line) => [
    [...clean, ...clean.slice(LENGTH * line, LENGTH * (line + 1)).map((row) => ({ ...later(row, 3000), line: "R" }))],
  ],
  "mis-ties": (line) => [clean.map((row) => ({ ...row, f: row.f + 9 * Math.sin(line + 5 * row.line.at(-1)) }))],
  "probable-lag": (line) => [clean.map((row, k) => ({ ...row, f: earlier(row, k, 1 + (line % 2)) }))],
  "long-window": (line) => [clean, { average: { seconds: 8 + line } }],
};

/** Each line takes the name of the one before it. */
const SHIFTED = range(10).map((k) => ({ line: `L${k}`, rename: `L${k - 1}` }));

async function judge(file, settings) {
  const { summary, averages } = await reduce(
    {
      map: { enabled: false },
      polynomial: { degree: 1 },
      ...settings,
      flights: { files: [file], ...settings.flights },
    },
    { threads: 1 },
  );
  return { findings: summary.verdict.findings, rows: averages.objects() as Record<string, never>[] };
}

/** A survey with a paste put in, as a user would: edits are added, and keys go into their tables. */
function pasted(settings, paste) {
  const added = Object.entries(parse(paste)).map(([name, own]) => [
    name,
    Array.isArray(own) ? [...(settings[name] ?? []), ...own] : { ...settings[name], ...(own as object) },
  ]);
  return { ...settings, ...Object.fromEntries(added) };
}

async function follow(code, line, at, isRenamed) {
  const [log, own] = FAULTS[code](line, at);
  const file = join(folderWith({ "log.csv": toCsv(log) }), "log.csv");
  const settings = { average: { seconds: 0 }, edits: isRenamed ? SHIFTED : [], ...own };
  const before = await judge(file, settings);
  expect(before.findings.map((finding) => finding.code)).toContain(code);
  for (const finding of before.findings.filter(({ paste }) => paste)) {
    const changed = pasted(settings, finding.paste);
    expect(changed, "it advises what is already set").not.toEqual(settings);
    const after = await judge(file, changed);
    expect(after.findings.filter((each) => each.code === finding.code && each.line === finding.line)).toEqual([]);
    if (!finding.paste.startsWith("[[edits]]")) continue;
    const kept = new Set(after.rows.map(({ time }) => +time));
    const lost = before.rows.filter(({ time }) => !kept.has(+time));
    const isNamed = (row): boolean =>
      /jump|sensor-step/.test(finding.code) ? row.time >= new Date(finding.start) : row.line === finding.line;
    expect(lost.filter((row) => !isNamed(row))).toEqual([]);
    if (/line-mis-tie|limit|flown/.test(finding.code)) expect(after.rows.filter(isNamed)).toEqual([]);
  }
  expect(before.findings.find((finding) => finding.code === code).paste).toBeDefined();
}

test.each(Object.keys(FAULTS))("the advice for %s works", async (code) => {
  const [line, at] = [fc.integer({ min: 1, max: 8 }), fc.integer({ min: 15, max: 80 })];
  await holds(
    fc.asyncProperty(line, at, async (...place) => {
      for (const isRenamed of [false, true]) await follow(code, ...place, isRenamed);
    }),
    2,
  );
});
