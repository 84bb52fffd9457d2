import { columnOf, difference, extent } from "../../data/columns.js";
import { describeAt, InputError, present } from "../../data/errors.js";
import type { MainElement } from "../../data/records.js";
import { COMPONENTS, MAIN_ELEMENTS } from "../../data/records.js";
import { interpolate, LONGEST_WHOLE_STEP } from "../numerics/series.js";
import { median, presentValues } from "../numerics/statistics.js";
import { mainFieldAt } from "./orientation.js";
import type { Datum, StationField } from "./readings.js";
import type { Station } from "./station.js";
import { isVectorStation } from "./station.js";

/**
 * Each station's variation is its departure from its own datum. Unless those are the same state of the field, the
 * results step wherever one station takes over from another.
 */

/** nT between two stations' usual departures beyond which their datums are doubted. */
const GREATEST_DISAGREEMENT = 5;
/** Fewer readings in common than this do not tie two stations. */
const FEWEST_IN_COMMON = 5;

/** A station's departure in one element. For a vector station, F's is the part along the main field. */
function departureOf(station: Station, name: MainElement): Float64Array | undefined {
  const { time, departures } = station.variation;
  const { x, y, z } = departures;
  if (name !== "f" || !x || !y || !z) return departures[name];
  const main = mainFieldAt(present(station.position), time[0]);
  return columnOf(time.length, (row) => (x[row] * main.x + y[row] * main.y + z[row] * main.z) / main.f);
}

function shareTime({ variation: { time } }: Station, { variation: { time: times } }: Station): boolean {
  return time[0] <= times[times.length - 1] && times[0] <= time[time.length - 1];
}

/** The median of one station's departure minus another's, while both record. NaN if they hardly do. */
function usualDifference(station: Station, other: Station, name: MainElement): number {
  if (!shareTime(station, other)) return Number.NaN;
  const [own, values] = [departureOf(station, name), departureOf(other, name)];
  if (!own || !values) return Number.NaN;
  const { time, interval } = other.variation;
  const beside = interpolate({ time, values }, station.variation.time, { maxGap: LONGEST_WHOLE_STEP * interval });
  const differences = presentValues(difference(own, beside));
  return differences.length >= FEWEST_IN_COMMON ? median(differences) : Number.NaN;
}

const namesOf = ({ variation }: Station): MainElement[] => MAIN_ELEMENTS.filter((name) => variation.departures[name]);

/** The station with its datum moved to agree with another's; undefined if they have no time in common. */
function tiedTo(station: Station, other: Station): Station | undefined {
  const { variation } = station;
  const [datum, departures]: [Datum, StationField] = [{}, {}];
  for (const name of namesOf(station)) {
    const shift = usualDifference(station, other, name);
    if (Number.isNaN(shift)) return undefined;
    datum[name] = present(variation.datum[name]) + shift;
    departures[name] = variation.departures[name]?.map((value) => value - shift);
  }
  return { ...station, variation: { ...variation, datum, departures, datumTimes: other.variation.datumTimes } };
}

/** Each station is compared with so many of those before it. Those have been compared in their turn. */
const MOST_COMPARED = 3;

function disagreements(stations: readonly Station[]): string[] {
  return stations.flatMap((station, k) =>
    stations
      .slice(0, k)
      .filter((other) => shareTime(station, other))
      .slice(0, MOST_COMPARED)
      .flatMap((other) => {
        const names: readonly MainElement[] = isVectorStation(station) && isVectorStation(other) ? COMPONENTS : ["f"];
        const [, worst] = extent(names.map((name) => Math.abs(usualDifference(station, other, name))));
        const cause = `its variation usually lies ${Math.round(worst)} nT from that of ${other.file}, so the results step where one station takes over. Check both datums, or give only one.`;
        return worst > GREATEST_DISAGREEMENT ? [describeAt(cause, station)] : [];
      }),
  );
}

/** The first of the open stations that can be tied to an anchor: its place, and itself once it is tied. */
function firstTie(
  open: readonly number[],
  given: readonly Station[],
  anchors: readonly Station[],
): [number, Station] | undefined {
  for (const k of open) {
    for (const anchor of anchors) {
      const tied = tiedTo(given[k], anchor);
      if (tied) return [k, tied];
    }
  }
  return undefined;
}

/** Gives each station with no stated datum the one that makes it agree with the others while they record together. */
export function tieDatums(given: readonly Station[]): { stations: readonly Station[]; warnings: string[] } {
  if (given.length < 2) return { stations: given, warnings: [] };
  const unplaced = given.find(({ position }) => !position);
  if (unplaced)
    throw new InputError(
      "several stations are weighted by distance, but this record states no position. Give latitude and longitude in its [[ground]] table.",
      { file: unplaced.file },
    );
  const settled = given.map((station) => (station.hasGivenDatum ? station : undefined));
  // A vector station can give a scalar one its datum, but not the other way round, so the vector ones go first.
  const order = [...given.keys()].sort((a, b) => Number(isVectorStation(given[b])) - Number(isVectorStation(given[a])));
  const warnings: string[] = [];
  while (settled.includes(undefined)) {
    const open = order.filter((k) => !settled[k]);
    const anchors = settled.filter((station) => station !== undefined);
    const [next, tied] = firstTie(open, given, anchors) ?? [open[0], undefined];
    settled[next] = tied ?? given[next];
    if (!tied && anchors.some((anchor) => isVectorStation(anchor) || !isVectorStation(given[next])))
      warnings.push(
        describeAt(
          "this station has no time in common with the others, so nothing ties its datum to theirs. Give each its datum, or level the lines.",
          given[next],
        ),
      );
  }
  const stations = settled.map(present);
  return { stations, warnings: [...warnings, ...disagreements(stations)] };
}
