import { cpSync, existsSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { folderWith, output, textOf } from "../support/files.js";

const folder = process.env.FIELD_DATA;
if (!folder || !existsSync(join(folder, "simulated-platform")))
  throw new Error(`FIELD_DATA must name the folder of sample surveys, but it is ${folder ?? "not set"}.`);

export const data = (...path) => resolve(folder, ...path);

/** A sample survey with its survey file changed, in a scratch folder. */
export function variant(survey, change) {
  const [source, copy] = [dirname(data(survey)), folderWith()];
  for (const name of readdirSync(source)) symlinkSync(join(source, name), join(copy, name));
  writeFileSync(
    join(copy, "changed.toml"),
    change(textOf(data(survey))).replaceAll('"flights/', `"${source}/flights/`),
  );
  return join(copy, "changed.toml");
}

/** Prints a measured figure for the docs, and returns it. */
export function figure(name, value) {
  process.stdout.write(`figure: ${name} = ${Number(value.toPrecision(4))}\n`);
  return value;
}

/** A grid's values at positions, as GDAL places it and GMT interpolates it. NaN where it is blank. */
export function sampleTiff(file, positions) {
  const crs = output("gdalsrsinfo", ["-o", "proj4", file]).trim();
  const input = positions.map(({ longitude, latitude }) => `${longitude} ${latitude}\n`).join("");
  const projected = output("gdaltransform", ["-s_srs", "+proj=longlat +datum=WGS84", "-t_srs", crs, "-output_xy"], {
    input,
  });
  return numbersIn(output("gmt", ["grdtrack", `-G${file}`, "-N", "-Z"], { input: projected })).flat();
}

export const numbersIn = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => line.trim().split(/\s+/).map(Number));

/** A scratch copy of a folder of small cases, to be written in. */
export function copyOfCase(...path) {
  const copy = folderWith();
  cpSync(data("..", "cases", ...path), copy, { recursive: true });
  output("chmod", ["-R", "u+w", copy]);
  return copy;
}

export const codesOf = ({ summary }) => summary.verdict.findings.map(({ code }) => code);
export const findingIn = ({ summary }, code) => summary.verdict.findings.find((finding) => finding.code === code);
