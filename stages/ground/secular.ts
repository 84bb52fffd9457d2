import { firstAtOrAfter } from "../../data/columns.js";
import type { Track } from "../../data/records.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import type { Reference } from "../../igrf/along-track.js";
import { mainFieldAt } from "./orientation.js";
import type { StationField } from "./readings.js";
import type { Station } from "./station.js";

/**
 * A station's departure from a fixed datum holds the secular variation since the datum's time. So does a reference field
 * that is taken at each sample's time. To remove it only once, the model's share is taken out of the departure:
 *   variation(t) = station(t) − datum − (model(t) − model(datum's time))
 */

function subtractTrend(values: Float64Array, time: Float64Array, atStart: number, rate: number): void {
  for (let row = 0; row < values.length; row++) values[row] -= atStart + rate * (time[row] - time[0]);
}

/** Takes it out of `departures`, which are a station's along a track. */
export function removeSecular(
  departures: StationField,
  station: Station,
  track: Track,
  { model, epoch }: Reference,
): void {
  // A reference field at one epoch removes none of it.
  if (!station.isSecular || epoch !== undefined) return;
  const middle = track.time.length >> 1;
  const position = station.position ?? { latitude: track.latitude[middle], longitude: track.longitude[middle] };
  const { datumTimes } = station.variation;
  for (const [k, { from, time: datumTime }] of datumTimes.entries()) {
    const first = k === 0 ? 0 : firstAtOrAfter(track.time, from);
    const end = k + 1 < datumTimes.length ? firstAtOrAfter(track.time, datumTimes[k + 1].from) : track.time.length;
    if (end <= first) continue;
    const [start, finish] = [track.time[first], track.time[end - 1]];
    const [atDatum, atStart, atFinish] = [datumTime, start, finish].map((time) => mainFieldAt(position, time, model));
    for (const name of MAIN_ELEMENTS) {
      const column = departures[name];
      const since = atStart[name] - atDatum[name];
      const rate = finish > start ? (atFinish[name] - atStart[name]) / (finish - start) : 0;
      if (column) subtractTrend(column.subarray(first, end), track.time.subarray(first, end), since, rate);
    }
  }
}
