import { extent, groupBy } from "../../data/columns.js";
import type { PowerSpectrum } from "../../stages/numerics/spectrum.js";
import { frequencyOf } from "../../stages/numerics/spectrum.js";
import { mean } from "../../stages/numerics/statistics.js";
import type { FlightSpectrum } from "../../stages/quality/measure-spectra.js";
import { formatRound } from "../markup.js";
import type { ChartSeries } from "./chart.js";
import { drawChart } from "./chart.js";
import type { ReportContent } from "./content.js";
import type { Section } from "./page.js";
import { paragraph, sideBySide } from "./page.js";

/** The mean power of spectra that share their frequencies, as the logarithm of the amplitude. */
function curveOf(spectra: readonly PowerSpectrum[]): Pick<ChartSeries, "x" | "y"> {
  const [first] = spectra;
  const alike = spectra.filter(({ power }) => power.length === first.power.length);
  const power = first.power.map((_, bin) => mean(alike.map((own) => own.power[bin])));
  // What a filter leaves is drawn down to a millionth of the strongest wave.
  const floor = 1e-12 * extent(power)[1];
  return {
    x: power.map((_, bin) => frequencyOf(first, bin)),
    y: power.map((value) => Math.log10(Math.max(value, floor)) / 2),
  };
}

export function spectrumSection({ spectra }: ReportContent): Section | undefined {
  const drawn = spectra.filter(({ spectrum }) => spectrum.power.some((value) => value > 0));
  if (drawn.length === 0) return undefined;
  const titleOf = ({ sensor, quantity, spectrum }: FlightSpectrum): string =>
    `${quantity}${sensor === undefined ? "" : `, sensor ${sensor}`}, logged at ${formatRound(Number((1 / spectrum.interval).toPrecision(2)))} Hz`;
  const charts = [...groupBy(drawn, titleOf)].map(([title, own]) => {
    const before = own.flatMap(({ unfiltered }) => unfiltered ?? []);
    const series = [
      ...(before.length > 0 ? [{ label: "before the filter", ...curveOf(before), colour: 1 }] : []),
      { label: before.length > 0 ? "after" : undefined, ...curveOf(own.map(({ spectrum }) => spectrum)), colour: 0 },
    ];
    return drawChart({ title, xLabel: "Frequency (Hz)", yLabel: "log₁₀ of nT/√Hz", series });
  });
  return {
    id: "spectra",
    title: "Spectra",
    body: [
      paragraph(
        "Each sensor's amplitude spectrum, with the aircraft's field removed, over all flights. The geology is at the left, and the noise is the floor. A peak is the mains, a motor or a swing; flights.filter takes it out.",
      ),
      sideBySide(charts),
    ],
  };
}
