import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { igrf } from "../../pipeline/index.js";
import { folderWith, parseRows, succeed, textOf, toCsv, vecmag } from "../support/files.js";
import { scalarRows, surveyWith } from "../support/surveys.js";

test.each([
  "",
  "reduce",
  "demo",
  "init",
  "check",
  "calibrate",
  "grid",
  "igrf",
  "convert",
  "ground",
  "ground adjust",
  "ground calibrate",
  "ground align",
  "ground azimuth",
  "ground compare",
  "ground errors",
])("vecmag %s --help has an example", (command) => {
  expect(succeed([...command.split(" ").filter(Boolean), "--help"])).toContain(`Example:\n  vecmag ${command}`);
});

test("bad usage ends with 2, and bad input with 1 and no stack", () => {
  expect(vecmag(["reduce"]).status).toBe(2);
  expect(vecmag(["reduce", "nowhere.toml"])).toEqual({
    status: 1,
    stdout: "",
    stderr: "error: nowhere.toml: cannot be read: there is no such file or folder.\n",
  });
});

test("igrf adds the field to each row, whatever the machine's zone", () => {
  const point = { latitude: -77.5, longitude: 166, altitude: 30, time: "2001-02-03 04:05:06" };
  const [row] = parseRows(
    succeed(["igrf", "p.csv"], {
      cwd: folderWith({ "p.csv": toCsv([{ site: "A", ...point }]) }),
      env: { TZ: "Asia/Tokyo" },
    }),
  );
  expect(row).toMatchObject({
    site: "A",
    time: "2001-02-03T04:05:06Z",
    ...Object.fromEntries(Object.entries(igrf(point)).map(([name, value]) => [name, expect.closeTo(value, 2)])),
  });
});

test("igrf keeps the rows of a long table in step, and leaves those without a position empty", () => {
  const points = Array.from({ length: 9000 }, (_, k) => ({
    site: `S${k}`,
    latitude: k % 4096 === 7 && k > 7 ? "" : k / 100 - 45,
    longitude: k / 50,
    altitude: k,
    year: 1900 + k / 80,
  }));
  const rows = parseRows(succeed(["igrf", "p.csv"], { cwd: folderWith({ "p.csv": toCsv(points) }) }));
  expect(rows.map(({ site }) => site)).toEqual(points.map(({ site }) => site));
  const isRight = (point, k) =>
    point.latitude === "" ? !Number.isFinite(rows[k].z) : Math.abs(rows[k].z - igrf(point).z) < 1e-3;
  expect(points.filter((point, k) => !isRight(point, k))).toEqual([]);
});

test("igrf gives each column of times one layout of its own", () => {
  const points = Array.from({ length: 5000 }, (_, k) => ({
    time: `2020-01-01T00:00:00${k === 4999 ? ".5" : ""}Z`,
    logged: "2021-01-01T00:00:00Z",
    latitude: 1,
    longitude: 2,
    altitude: 3,
  }));
  const [first] = parseRows(succeed(["igrf", "p.csv"], { cwd: folderWith({ "p.csv": toCsv(points) }) }));
  expect(first).toMatchObject({ time: "2020-01-01T00:00:00.000Z", logged: "2021-01-01T00:00:00Z" });
});

test("check lists all the problems at once", () => {
  const cwd = folderWith({
    "survey.toml": 'flights.files = ["*.csv"]\naverage.second = 1\nground.files = ["base.min"]\n',
    "a.csv": "time,f\n2024-01-01T00:00:00Z,50\n",
    "b.csv": "",
  });
  const { status, stderr } = vecmag(["check", "survey.toml"], { cwd });
  expect([status, stderr.trim().split("\n").sort()]).toEqual([
    1,
    [/a\.csv, line 2: .*uT/, /b\.csv: the file is empty/, /line 2: .*Did you mean "seconds"/, /base\.min/].map(
      (cause) => expect.stringMatching(cause),
    ),
  ]);
});

test("a run replaces only its own files, and keeps those that the user changed", () => {
  const cwd = surveyWith(scalarRows({ lines: 1, ties: 0 }), "", {
    "taken/report.html": "mine",
    "out/maps/notes.txt": "mine",
  });
  expect(vecmag(["reduce", "survey.toml", "--out", "taken"], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("was not written by vecmag"),
  });
  succeed(["reduce", "survey.toml", "--out", "out"], { cwd });
  writeFileSync(join(cwd, "out/averages.csv"), "mine");
  succeed(["reduce", "survey.toml", "--out", "out"], { cwd });
  expect(vecmag(["convert", "out/averages.csv", "log.csv"], { cwd }).stderr).toContain("--force");
  expect(
    ["taken/report.html", "out/maps/notes.txt", "out/averages.edited-1.csv"].map((name) => textOf(cwd, name)),
  ).toEqual(["mine", "mine", "mine"]);
});
