// Writes outputs/maps/lakes.json: the shores of lakes over 800 km², from GSHHG at its high resolution. Needs GMT.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";

/** Degrees. The layout is TopoJSON's: each point is a step from the one before, in these units. */
const UNIT = 0.002;

const text = execFileSync("gmt", ["coast", "-Rd", "-Dh", "-A800/2/2", "-M", "-W"], {
  encoding: "utf8",
  cwd: tmpdir(),
  maxBuffer: 1e8,
});
const arcs = text
  .split(/^>.*\n/m)
  .filter((part) => part.trim() !== "")
  .map((part) =>
    part
      .trim()
      .split("\n")
      .map((line) => line.split("\t").map((degrees) => Math.round(degrees / UNIT))),
  )
  .map((points) => points.map(([x, y], k) => (k === 0 ? [x, y] : [x - points[k - 1][0], y - points[k - 1][1]])));
const credit =
  "Derived from GSHHG, by P. Wessel and W. H. F. Smith. GNU Lesser General Public License, version 3 or later.";
writeFileSync(
  "outputs/maps/lakes.json",
  `${JSON.stringify({ credit, transform: { scale: [UNIT, UNIT], translate: [0, 0] }, arcs })}\n`,
);
