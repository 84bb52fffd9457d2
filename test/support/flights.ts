import { igrf } from "../../pipeline/index.js";
import { toCsv } from "./files.js";
import { turned } from "./ground.js";
import { atan2d, cosd, iso, range, sind } from "./numbers.js";
import { METRES_PER_DEGREE, START } from "./surveys.js";

/** Simulated logs whose forward models share no line with the reduction. Far from longitude 0, where no sign hides. */

export const ORIGIN = { latitude: 50, longitude: -70 };

export const positionOf = (east, north) => ({
  latitude: ORIGIN.latitude + north / METRES_PER_DEGREE,
  longitude: ORIGIN.longitude + east / METRES_PER_DEGREE / cosd(ORIGIN.latitude),
});

export const metresOf = ({ latitude, longitude }) => ({
  east: (longitude - ORIGIN.longitude) * METRES_PER_DEGREE * cosd(ORIGIN.latitude),
  north: (latitude - ORIGIN.latitude) * METRES_PER_DEGREE,
});

/** A sample a second, 50 m apart: lines 200 m apart, flown north and south in turn, then eastbound ties. */
export function route({ lines = 8, ties = 2, length = 60, start = START } = {}) {
  return [
    ...range(lines).flatMap((k) =>
      range(length).map((i) => ({
        line: `L${k}`,
        east: 200 * k,
        north: 50 * (k % 2 ? length - 1 - i : i),
        course: k % 2 ? 180 : 0,
      })),
    ),
    ...range(ties).flatMap((k) =>
      range(4 * lines + 4).map((i) => ({ line: `T${k}`, east: 50 * i - 115, north: 720 + 1500 * k, course: 90 })),
    ),
  ].map((place, row) => ({ ...place, time: start + row }));
}

/** A box of four legs at 5 Hz, rolling, pitching and yawing on each. */
export function box(start = START - 3600) {
  const [places, at] = [[], { east: 0, north: 0 }];
  for (const row of range(2400)) {
    const [seconds, course] = [row / 5, 90 * Math.floor(row / 600)];
    places.push({
      line: "box",
      ...at,
      time: start + seconds,
      course: course + 6 * Math.sin(seconds * 0.83),
      roll: 14 * Math.sin(seconds * 1.1),
      pitch: 7 * Math.sin(seconds * 1.47),
    });
    at.east += 4 * sind(course);
    at.north += 4 * cosd(course);
  }
  return places;
}

export const plus = (a, b) => a.map((value, k) => value + b[k]);

export const elementsOf = ([x, y, z]) => ({ d: atan2d(y, x), h: Math.hypot(x, y), z, x, y, f: Math.hypot(x, y, z) });

const pointOf = ({ east, north, time }) => ({ ...positionOf(east, north), altitude: 300, time: iso(time) });

export function mainField(point) {
  const { x, y, z } = igrf(point);
  return [x, y, z];
}

/** What an anomaly adds to each element of the main field at a point. */
export function residualsOf(point, anomaly) {
  const [main, whole] = [mainField(point), plus(mainField(point), anomaly)].map(elementsOf);
  return Object.fromEntries(Object.keys(main).map((element) => [element, whole[element] - main[element]]));
}

/** `added` gives what is added to the main field at a place; `read` and `readF` what the sensors make of it. */
export function strapdownRows(places, added, { read = (vector) => vector, readF = (f, _place) => f } = {}) {
  return places.map((place) => {
    const { line, course: yaw, roll = 2, pitch = -3 } = place;
    const field = plus(mainField(pointOf(place)), added(place));
    const [bx, by, bz] = read(turned(turned(turned(field, [0, 0, 1], -yaw), [0, 1, 0], -pitch), [1, 0, 0], -roll));
    return { line, ...pointOf(place), bx, by, bz, roll, pitch, yaw, f: readF(Math.hypot(...field), place) };
  });
}

/** A platform's log, with its gyro `epsilon` degrees clockwise of grid north. */
export function platformRows(places, added, epsilon) {
  return places.map((place) => {
    const point = pointOf(place);
    const { d, h, z, f } = elementsOf(plus(mainField(point), added(place)));
    const gyro = point.longitude + epsilon;
    return { line: place.line, ...point, gyro_heading: place.course - gyro, gyro_declination: d - gyro, h, z, f };
  });
}

export const STATION_DATUM = [16_000, -4500, 52_000];

/** A vector station's record every 10 s, from two hours before the flights until two after. */
export const stationCsv = (variation) =>
  toCsv(
    range(1440).map((k) => {
      const time = START - 7200 + 10 * k;
      const [x, y, z] = plus(STATION_DATUM, variation(time));
      return { time: iso(time), x, y, z };
    }),
  );

export const DATUM = `datum = { x = ${STATION_DATUM[0]}, y = ${STATION_DATUM[1]}, z = ${STATION_DATUM[2]} }`;
