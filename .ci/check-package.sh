#!/usr/bin/env bash
# Installs the packed project in another folder, and uses its command, its library and its types there.
set -euo pipefail
project="$(cd "$(dirname "$0")/.." && pwd)"
elsewhere="$(mktemp -d)"
trap 'rm -rf "$elsewhere"' EXIT

npm pack "$project" --pack-destination "$elsewhere" --loglevel error >/dev/null
cd "$elsewhere"
echo '{ "type": "module", "private": true }' >package.json
npm install --prefer-offline --no-audit --no-fund --loglevel error ./vecmag-*.tgz
megabytes="$(($(du -sk node_modules | cut -f1) / 1024))"
echo "The installed package is $megabytes MB."
((megabytes < 35))
npx --no vecmag demo
test -s vecmag-demo/report.html
# This needs the bundled geotiff and fflate, whose own packages are not installed here.
npx --no vecmag grid vecmag-demo/grids/f_residual.tif --out f.kmz

cat >use.ts <<'TS'
import { igrf, reduce, type Summary } from "vecmag";

const total: number = igrf({ latitude: 45, longitude: -75, altitude: 0, year: 2020 }).f;
const summary: Summary = (await reduce("vecmag-demo/survey.toml", { threads: 2 })).summary;
// @ts-expect-error A point needs a position, so this shows that the types were found.
const incomplete: Parameters<typeof igrf>[0] = { year: 2020 };
if (!(total > 50_000 && summary.counts.averages > 1000 && incomplete)) throw new Error("The library gave no result.");
TS
"$project/node_modules/.bin/tsc" --strict --skipLibCheck --module nodenext --target es2022 use.ts
node use.js
