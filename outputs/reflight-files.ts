import { join } from "node:path";
import { toTextColumn } from "../data/columns.js";
import { type Position, positionsOf } from "../data/earth.js";
import { parseInstant } from "../data/time-text.js";
import { roughly } from "../stages/finding.js";
import type { Reflight } from "../stages/specification/reflights.js";
import { writeWhole } from "./byte-writer.js";
import { kmlLine } from "./kmz.js";
import { markup } from "./markup.js";
import { numberColumn, type OutColumn, type OutTable, textColumn, timeColumn } from "./tables/columns.js";
import { writeTable } from "./tables/write-table.js";

/** The stretches that break a rule: a table for the office, and lines for the pilot. */

function reflightsTable(stretches: readonly Reflight[]): OutTable {
  const text = (name: string, key: "flight" | "line" | "rule" | "unit" | "planned" | "sensor"): OutColumn =>
    textColumn(name, toTextColumn(stretches.map((stretch) => stretch[key] ?? "")));
  const numbers = (pick: (stretch: Reflight) => number): Float64Array => Float64Array.from(stretches, pick);
  const place = (name: string, pick: (stretch: Reflight) => Position): OutColumn[] =>
    Object.entries(positionsOf(stretches.map(pick))).map(([axis, values]) =>
      numberColumn(`${name}_${axis}`, values, 7),
    );
  return {
    rows: stretches.length,
    columns: [
      text("flight", "flight"),
      text("line", "line"),
      text("rule", "rule"),
      ...(["start", "end"] as const).map((key) =>
        timeColumn(
          key,
          numbers((stretch) => parseInstant(stretch[key] ?? "")),
        ),
      ),
      numberColumn(
        "metres",
        numbers(({ metres }) => metres),
        1,
      ),
      numberColumn(
        "worst",
        numbers(({ worst }) => worst),
        3,
      ),
      text("unit", "unit"),
      ...place("start", ({ ends }) => ends[0]),
      ...place("end", ({ ends }) => ends[1]),
      text("planned_line", "planned"),
      ...place("refly_start", ({ again }) => again.path[0]),
      ...place("refly_end", ({ again }) => again.path[again.path.length - 1]),
      numberColumn(
        "refly_metres",
        numbers(({ again }) => again.metres),
        1,
      ),
      text("sensor", "sensor"),
    ],
  };
}

function reflightsKml(title: string, stretches: readonly Reflight[]): string {
  const placemarks = stretches.map(({ flight, line, planned = line, rule, metres, worst, unit, again }) => {
    // Google Earth shows a description as a page, so it is escaped twice.
    const description = markup`Flight ${flight}, line ${line}: ${rule} for ${roughly(metres)} m, at worst ${roughly(worst)} ${unit}. ${roughly(again.metres)} m to fly.`;
    return markup`<Placemark><name>${planned} (${rule})</name><description>${description.text}</description><styleUrl>#again</styleUrl>${kmlLine(positionsOf(again.path))}</Placemark>\n`;
  });
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>${title}</name><Style id="again"><LineStyle><color>ff2000e0</color><width>4</width></LineStyle></Style>
${placemarks}</Document></kml>
`.text;
}

export async function writeReflights(folder: string, title: string, stretches: readonly Reflight[]): Promise<void> {
  await writeTable(join(folder, "reflights.csv"), reflightsTable(stretches));
  writeWhole(join(folder, "reflights.kml"), reflightsKml(title, stretches));
}
