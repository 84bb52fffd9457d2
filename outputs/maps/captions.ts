import { extent } from "../../data/columns.js";
import { spanOfTimes } from "../../data/flights.js";
import type { TimeSpan } from "../../data/records.js";
import { formatTime } from "../../data/time.js";
import type { MapLayout } from "../../stages/gridding/layout.js";
import type { SheetSettings } from "../../stages/gridding/settings.js";
import { median } from "../../stages/numerics/statistics.js";
import { formatNumber, formatRound, significant } from "../markup.js";
import { processingInBrief } from "../report/narrative.js";
import type { Summary } from "../summary.js";
import type { PaperText } from "./paper-page.js";

/** What a survey's maps say of it. */

interface Facts {
  readonly dates: string | undefined;
  readonly isPartlyDated: boolean;
  readonly spacings: string | undefined;
  readonly altitudes: string | undefined;
}

/** When and how a survey was flown. Sets of logs that differ in something give it each, in one order. */
function factsOf({ geometry, sets }: MapLayout): Facts {
  const flown = sets.filter(({ flights }) => flights.length > 0);
  const mapped = flown.some(({ coversArea }) => coversArea) ? flown.filter(({ coversArea }) => coversArea) : flown;
  const length = (metres: number): string =>
    metres >= 10_000 ? `${significant(metres / 1000, 2)} km` : `${formatRound(Number(metres.toPrecision(2)))} m`;
  const day = (at: number): string => formatTime(at).slice(0, 10);
  const days = ({ start, end }: TimeSpan): string =>
    day(start) === day(end) ? day(start) : `${day(start)} to ${day(end)}`;
  /** One figure if the sets agree within a tenth; each one's if they are few; else their range. */
  const each = (all: readonly number[], text: (value: number) => string): string => {
    const values = all.filter(Number.isFinite);
    const [least, greatest] = extent(values);
    if (!(greatest - least > 0.1 * Math.abs(greatest))) return values.length > 0 ? text(median(values)) : "";
    return values.length > 2 ? `${text(least)} to ${text(greatest)}` : values.map(text).join(" and ");
  };
  const spans = flown.filter(({ start }) => Number.isFinite(start));
  const whole = spanOfTimes(spans.flatMap(({ start, end }) => [start, end]));
  const dates = spans.length === 2 && days(spans[0]) !== days(spans[1]) ? spans.map(days).join(" and ") : days(whole);
  const spacings = each(flown.length > 1 ? mapped.map(({ spacing }) => spacing) : [geometry.spacing], length);
  const altitudes = each(
    mapped.map(({ height }) => height),
    (height) => `${formatNumber(height, 0)} m`,
  );
  return {
    dates: spans.length > 0 ? dates : undefined,
    isPartlyDated: spans.length < flown.length,
    spacings: geometry.coversArea ? spacings : undefined,
    altitudes: altitudes || undefined,
  };
}

/** For the foot of a map. */
export function captionOf(layout: MapLayout): string[] {
  const { dates, isPartlyDated, spacings, altitudes } = factsOf(layout);
  return [
    dates && `${isPartlyDated ? "In part flown" : "Flown"} ${dates}`,
    spacings && `lines ${spacings} apart`,
    altitudes && `altitude ${altitudes}`,
    layout.frame && `cells of ${formatRound(layout.frame.cell)} m`,
  ]
    .filter((part): part is string => Boolean(part))
    .map((part, k) => (k === 0 ? part[0].toUpperCase() + part.slice(1) : part));
}

const SYSTEMS: Readonly<Record<string, string>> = {
  platform: "Three-component fluxgate on a stabilised platform",
  strapdown: "Strapdown three-component fluxgate",
  scalar: "Total-field magnetometer",
};

function referenceText({ reference }: MapLayout, { reference: { loggedResiduals } }: Summary): string {
  const model = reference && `${reference.model.name}, mean epoch ${reference.epoch.toFixed(1)}`;
  if (model && !loggedResiduals) return model;
  const before = `Removed before ${loggedResiduals === "some" ? "some of " : ""}the logs were made`;
  return model ? `${before}; taken as ${model}` : before;
}

export function titleBlockOf(layout: MapLayout, summary: Summary, given: SheetSettings): PaperText["block"] {
  const { dates, isPartlyDated, spacings, altitudes } = factsOf(layout);
  const { clearance } = summary.map;
  const systems = [...new Set(summary.flights.flatMap(({ system }) => SYSTEMS[system] ?? []))];
  return [
    ["Client", given.client],
    ["Contractor", given.contractor],
    ["Flown", dates ? `${isPartlyDated ? "In part " : ""}${dates}` : "The logs give no dates"],
    ["Line spacing", spacings && `${spacings}; ${significant(summary.quality.lineKm)} line km`],
    [
      "Height",
      altitudes &&
        `Altitude ${altitudes}${clearance === undefined ? "" : `; ${formatNumber(clearance, 0)} m above the ground`}`,
    ],
    ["System", given.system ?? systems.join("; ")],
    ["Reference field", referenceText(layout, summary)],
    ["Processing", `${processingInBrief(summary)} By vecmag\u00a0${summary.version}.`],
    ["Notes", given.notes],
  ];
}
