import proj4 from "proj4";
import { igrf, reduce } from "../../pipeline/index.js";
import { seededRandom } from "../../stages/numerics/random.js";
import { cosd, dipoleField, iso, range, sind } from "./numbers.js";

/** A simulated block of 1.2 km over buried dipoles, flown 100 m above an altitude of 0. Places are metres from its middle. */

const START = Date.parse("2024-06-20T09:00:00Z") / 1000;
export const unitVector = (inclination, declination) => [
  cosd(inclination) * cosd(declination),
  cosd(inclination) * sind(declination),
  sind(inclination),
];

/** A dipole of so many A m², 100 m below the lines unless it says otherwise. */
export const body = ({ north = 0, east = 0, altitude = 0, moment = 2e6, inclination = 60, declination = 0 } = {}) => ({
  north,
  east,
  altitude,
  moment: unitVector(inclination, declination).map((part) => moment * part),
});

/** Weak dipoles everywhere, of about `size` nT each. */
export function countryRock(seed, size) {
  const random = seededRandom(seed);
  return range(150).map(() => {
    const [north, east, altitude] = [random.between(-900, 900), random.between(-900, 900), random.between(-120, 20)];
    return { north, east, altitude, moment: range(3).map(() => (random.normal(size) * (100 - altitude) ** 3) / 200) };
  });
}

/** nT north, east and down. */
export const fieldOf = (bodies, { north, east, altitude }) =>
  bodies.reduce(
    (sum, own) =>
      dipoleField(own.moment, [north - own.north, east - own.east, own.altitude - altitude]).map(
        (part, k) => sum[k] + 100 * part,
      ),
    [0, 0, 0],
  );

export function blockAt(latitude, longitude) {
  const plane = proj4(`+proj=aeqd +lat_0=${latitude} +lon_0=${longitude} +datum=WGS84`, "WGS84");
  const main = igrf({ latitude, longitude, altitude: 100, time: iso(START) });
  const positionOf = ({ north, east }) => {
    const [x, y] = plane.forward([east, north]);
    return { latitude: y, longitude: x };
  };
  const placeOf = (position) => {
    const [east, north] = plane.inverse([position.longitude, position.latitude]);
    return { north, east };
  };
  const totalOf = (field) => Math.hypot(main.x + field[0], main.y + field[1], main.z + field[2]) - main.f;

  /** Residuals on 31 lines 40 m apart. */
  function rowsOver(bodies, { scalar = false, noise = 0.05, vectorNoise = 1, altitudeAt = (_place) => 100 } = {}) {
    const random = seededRandom(3);
    return range(31 * 81).map((k) => {
      const [line, step] = [Math.floor(k / 81), k % 81];
      const place = { east: 40 * line - 600, north: (line % 2 ? -1 : 1) * (15 * step - 600) };
      const altitude = altitudeAt(place);
      const field = fieldOf(bodies, { ...place, altitude });
      const f = totalOf(field) + random.normal(noise);
      const [x, y, z] = field.map((part) => part + random.normal(vectorNoise));
      const vector = scalar ? {} : { x_residual: x, y_residual: y, z_residual: z };
      return {
        time: iso(START + k + 20 * line),
        line: `L${line}`,
        ...positionOf(place),
        altitude,
        ...vector,
        f_residual: f,
      };
    });
  }

  return { main, positionOf, placeOf, totalOf, rowsOver };
}

/** Reduces rows in memory, keeping every one. */
export function reduceRows(rows, settings, out = undefined) {
  const data = Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
  return reduce(
    { flights: { data }, average: { seconds: 0 }, polynomial: { degree: 1 }, ...settings },
    { threads: 1, out },
  );
}
