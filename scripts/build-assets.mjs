// Copies the data that the code reads into dist/assets, so that the packages they come from need not be installed.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";

const ASSETS = {
  "systems.tsv.gz": "data/crs/tables/systems.tsv",
  "datums.tsv.gz": "data/crs/tables/datums.tsv",
  "shifts.tsv.gz": "data/crs/tables/shifts.tsv",
  "DejaVuSans.ttf": "node_modules/dejavu-fonts-ttf/ttf/DejaVuSans.ttf",
  "DejaVuSans.LICENSE": "node_modules/dejavu-fonts-ttf/LICENSE",
  "land-10m.json.gz": "node_modules/world-atlas/land-10m.json",
  "land-50m.json.gz": "node_modules/world-atlas/land-50m.json",
  "uPlot.min.css": "node_modules/uplot/dist/uPlot.min.css",
  "uPlot.iife.min.js": "node_modules/uplot/dist/uPlot.iife.min.js",
  "lakes.json.gz": "outputs/maps/lakes.json",
  "land.LICENSE": "node_modules/world-atlas/LICENSE",
};

rmSync("dist/assets", { recursive: true, force: true });
mkdirSync("dist/assets", { recursive: true });
for (const [name, source] of Object.entries(ASSETS)) {
  const bytes = readFileSync(source);
  writeFileSync(`dist/assets/${name}`, name.endsWith(".gz") ? gzipSync(bytes) : bytes);
}
