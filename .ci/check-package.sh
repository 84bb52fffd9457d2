#!/usr/bin/env bash
# Clones the project as Git for Windows does, packs it, and uses its command, its library and its types in another folder.
set -euo pipefail
project="$(cd "$(dirname "$0")/.." && pwd)"
elsewhere="$(mktemp -d)"
trap 'rm -rf "$elsewhere"' EXIT

# The files as they stand, committed or not.
git init --quiet --bare "$elsewhere/origin"
snapshot() { git --git-dir "$elsewhere/origin" --work-tree "$project" -c user.name=CI -c user.email= "$@"; }
(cd "$project" && snapshot add --all && snapshot commit --quiet --message "The working tree")
git clone --quiet --config core.autocrlf=true "$elsewhere/origin" "$elsewhere/clone"
cd "$elsewhere/clone"
if git ls-files --eol -- ':!test/stored' | grep 'w/crlf'; then
  echo "These files gain a CR in a clone with core.autocrlf=true." >&2
  exit 1
fi
# The tables' reader must stand CRs too, as where .gitattributes is not heeded.
sed -i 's/$/\r/' data/crs/tables/*.tsv
ln -s "$project/node_modules" node_modules
npm pack --pack-destination "$elsewhere" --loglevel error >/dev/null

mkdir "$elsewhere/user"
cd "$elsewhere/user"
echo '{ "type": "module", "private": true }' >package.json
npm install --prefer-offline --no-audit --no-fund --loglevel error ../vecmag-*.tgz
echo "The installed package is $(($(du -sk node_modules | cut -f1) / 1024)) MB."
npx --no vecmag demo
test -s vecmag-demo/report.html
# This loads geotiff and fflate, which the demo does not.
npx --no vecmag grid vecmag-demo/grids/f_residual.tif --out f.kmz

cat >use.ts <<'TS'
import * as vecmag from "vecmag";
import { igrf, reduce, type Summary, type SurveySettings } from "vecmag";

const total: number = igrf({ latitude: 45, longitude: -75, altitude: 0, year: 2020 }).f;
const result = await reduce("vecmag-demo/survey.toml", { threads: 2 });
const summary: Summary = result.summary;
// @ts-expect-error A point needs a position, so this shows that the types were found.
const incomplete: Parameters<typeof igrf>[0] = { year: 2020 };
if (!(total > 50_000 && summary.counts.averages > 1000 && incomplete)) throw new Error("The library gave no result.");

// What one part gives, the next takes as it is.
const { averages, grids } = result;
const slope = vecmag.transformGrid(grids.f_residual, { derivative: "dz" });
const smooth = vecmag.transformGrid({ ...grids.f_residual, values: slope }, { upward: 100 });
const corners = { east: Float64Array.of(0, 900, 0, 900), north: Float64Array.of(0, 0, 900, 900) };
const frame = { columns: 10, rows: 10, west: 0, south: 0, cell: 100 };
const plane = vecmag.minimumCurvature(corners, Float64Array.of(0, 90, 0, 90), frame);
const lines = averages.select("line", "time", "latitude", "longitude", { f_residual: "value" });
const { levelled } = vecmag.levelLines(lines);
const polynomial = vecmag.fitPolynomial(averages, { degree: 2 });
const place = { latitude: averages.get("latitude", 500), longitude: averages.get("longitude", 500) };
const time = ["2024-06-20T10:00:00Z", "2024-06-20T10:01:00Z"];
const absolutes = { time: [time[0]], d: [0], i: [60], f: [50_000] };
const station = vecmag.adjustVariometer({ time, h: [0, 20], e: [0, 0], z: [0, 0] }, absolutes, { method: "constant" });
const flight = { time, latitude: [45, 45.01], longitude: [-70, -70], altitude: [300, 300], f: [53_000, 53_000] };
const once = vecmag.removeVariation(flight, station);
const twice = vecmag.removeVariation({ ...flight, ...once }, station);
const again: SurveySettings = { flights: { data: averages }, average: { seconds: 0 }, map: { enabled: false } };
const works = {
  "a reduction's grid is transformed": smooth.some(Number.isFinite),
  "a new grid is transformed": Math.abs(vecmag.transformGrid(plane, { derivative: "dx" })[55] - 0.1) < 0.01,
  "averages are crossed": vecmag.findCrossovers(lines).length > 10,
  "averages are levelled": levelled.length === averages.numRows(),
  "averages have a main field": igrf(averages).f.every(Number.isFinite),
  "averages have a polynomial": vecmag.evaluatePolynomial(polynomial, place).f > 40_000,
  "an adjusted record corrects a flight, and that again": Math.abs((twice.f?.[1] ?? 0) - (once.f?.[1] ?? 0)) > 1,
  "averages are reduced again": (await reduce(again)).averages.numRows() > 1000,
};
for (const [what, holds] of Object.entries(works)) if (!holds) throw new Error(`It is not so that ${what}.`);
TS
"$project/node_modules/.bin/tsc" --strict --skipLibCheck --module nodenext --target es2022 use.ts
node use.js
