import { plural } from "../../data/errors.js";
import { decimalsFor, formatNumber, significant } from "../markup.js";
import type { Summary } from "../summary.js";
import { fitOf } from "../tables/sources-table.js";
import { paragraph, type Section, table } from "./page.js";

function withError(value: number, error: number): string {
  const decimals = Math.min(3, decimalsFor(error, 2));
  return Number.isNaN(value) ? "–" : `${formatNumber(value, decimals)} ± ${formatNumber(error, decimals)}`;
}

/** Errors of its direction by which a magnetisation must differ from the main field's to be called remanent. */
const CLEARLY = 3;

export function sourcesSection({ sources }: Summary): Section | undefined {
  if (!sources) return undefined;
  const { list, from, peaks, mainField } = sources;
  const dipoles = list.filter(({ isDipole }) => isDipole);
  const remanent = dipoles.filter(({ angle, directionError }) => angle > CLEARLY * directionError);
  const rows = list.map((source, k) => [
    String(k + 1),
    fitOf(source),
    formatNumber(source.latitude, 5),
    formatNumber(source.longitude, 5),
    significant(Math.hypot(source.eastError, source.northError), 2),
    withError(source.depth, source.altitudeError),
    significant(Number(source.moment.toPrecision(3))),
    formatNumber((100 * source.momentError) / source.moment, 1),
    withError(source.inclination, source.inclinationError),
    withError(source.declination, source.declinationError),
    withError(source.angle, source.directionError),
    formatNumber(100 * source.misfit, 1),
  ]);
  return {
    id: "sources",
    title: "Sources",
    body: [
      paragraph(
        `The normalised source strength has ${plural(peaks, "peak")} that stand out, which gave ${plural(list.length, "source")}. Fitted to the ${from}, a dipole explains ${dipoles.length} of them. Of those, ${remanent.length} lie over ${CLEARLY} standard errors from the main field (I = ${formatNumber(mainField.inclination, 1)}°, D = ${formatNumber(mainField.declination, 1)}°), which shows remanence or a shape that turns the magnetisation.`,
      ),
      table(
        "Each source, the strongest peak first",
        [
          "Source",
          "Fit",
          "Latitude",
          "Longitude",
          "± (m)",
          "Depth below the lines (m)",
          "Moment (A m²)",
          "± (%)",
          "Inclination (°)",
          "Declination (°)",
          "From the main field (°)",
          "Misfit (%)",
        ],
        rows,
        2,
      ),
    ],
  };
}
