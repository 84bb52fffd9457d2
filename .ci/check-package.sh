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
import { igrf, reduce, type Summary } from "vecmag";

const total: number = igrf({ latitude: 45, longitude: -75, altitude: 0, year: 2020 }).f;
const summary: Summary = (await reduce("vecmag-demo/survey.toml", { threads: 2 })).summary;
// @ts-expect-error A point needs a position, so this shows that the types were found.
const incomplete: Parameters<typeof igrf>[0] = { year: 2020 };
if (!(total > 50_000 && summary.counts.averages > 1000 && incomplete)) throw new Error("The library gave no result.");
TS
"$project/node_modules/.bin/tsc" --strict --skipLibCheck --module nodenext --target es2022 use.ts
node use.js
