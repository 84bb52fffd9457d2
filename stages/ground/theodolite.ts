import { atan2Degrees, cosDegrees, DEGREES_PER_RADIAN, sinDegrees, wrap180 } from "../../data/angles.js";
import { groupBy, knownOr } from "../../data/columns.js";
import type { Vector3 } from "../../data/earth.js";
import { describeAt, InputError, plural } from "../../data/errors.js";
import type { Absolute } from "../../data/formats/absolutes.js";
import type { TheodoliteReading, TheodoliteSet } from "../../data/formats/theodolite.js";
import { mean } from "../numerics/statistics.js";

/**
 * D, I and F from the null readings of a DI-flux. The mean of four positions cancels the sensor's offset and its
 * misalignment. The variometer brings every reading to one instant, that of the first reading of D.
 */

/** Degrees between the results of one set's positions beyond which one of them is a blunder. */
const WIDEST_SPREAD = 5;
/** Seconds. Readings that lie further apart are of several sets. */
const LONGEST_SET = 4 * 3600;

const asinDegrees = (sine: number): number => Math.asin(sine) * DEGREES_PER_RADIAN;

/** The mean of angles that agree, across 180° too. */
function meanAngle(angles: readonly number[], what: string, { place }: TheodoliteSet): number {
  const departures = angles.map((angle) => wrap180(angle - angles[0]));
  if (departures.some((departure) => !(Math.abs(departure) < WIDEST_SPREAD)))
    throw new InputError(
      `the readings of ${what} in this set give ${angles.map((angle) => wrap180(angle).toFixed(1)).join(", ")}°. Check their angles and their names.`,
      place,
    );
  return wrap180(angles[0] + mean(departures));
}

/**
 * At the zenith angle ζ, counted toward magnetic north, the fluxgate reads F sin(ζ − I). The vertical circle gives ζ
 * at NorthUp and SouthDown, and −ζ with the alidade turned round.
 */
function inclinationOf({ toward, face, angle, residual }: TheodoliteReading, total: number, mirror: number): number {
  const zenith = mirror * ((toward === "north") === (face === "up") ? angle : -angle);
  const tilt = asinDegrees(residual / total);
  return cosDegrees(zenith) >= 0 ? zenith - tilt : zenith - 180 + tilt;
}

function inclinationIn(set: TheodoliteSet, readings: readonly TheodoliteReading[], total: number): number {
  const found = (mirror: number): number =>
    meanAngle(
      readings.map((reading) => inclinationOf(reading, total, mirror)),
      "I",
      set,
    );
  const inclination = found(1);
  const isOpposed = inclination * set.hemisphere < -1;
  if (isOpposed && set.hemisphere > 0)
    throw new InputError(
      "the readings give an upward dip, but the hemisphere is 1. It must be -1 in the south.",
      set.place,
    );
  // Southern observers may name the positions as a mirror of the northern ones.
  return isOpposed ? found(-1) : inclination;
}

/** With the telescope toward magnetic west at the azimuth A, the fluxgate reads H sin(A + 90° − D); toward east, −H sin(A − 90° − D). */
function declinationOf(
  { toward, face, angle, residual }: TheodoliteReading,
  horizontal: number,
  markUp: number,
  azimuth: number,
): number {
  const pointing = angle - (face === "up" ? markUp : markUp + 180) + azimuth;
  const turn = 90 - asinDegrees(residual / horizontal);
  return toward === "west" ? pointing + turn : pointing - turn;
}

/**
 * The null readings fix the magnetic meridian, and only their names say which end of it is north. Observers differ on which
 * they call west. D exceeds 90° only between a dip pole and its geographic pole, where I is beyond 82° or −70°.
 */
const isPolar = (inclination: number): boolean => inclination > 82 || inclination < -70;

/** Undefined if the set lacks a reading. */
function reduceSet(set: TheodoliteSet): Absolute | undefined {
  const toward = (...names: string[]): TheodoliteReading[] =>
    set.readings.filter((reading) => names.includes(reading.toward) && !Number.isNaN(reading.angle));
  const [marks, ofD, ofI] = [toward("mark"), toward("west", "east"), toward("north", "south")];
  const nulls = [...ofD, ...ofI];
  const times = nulls.map(({ time }) => time);
  // D does not depend on the variometer's z.
  const hasVariometer =
    ofI.every(({ variometer }) => !variometer.some(Number.isNaN)) &&
    ofD.every(({ variometer: [h, e] }) => !Number.isNaN(h + e));
  const total = mean(ofI.map(({ f }) => f)) + set.pier;
  const positions = groupBy(nulls, (reading) => reading.toward + reading.face);
  if (marks.length === 0 || positions.size < 8 || Number.isNaN(total + set.azimuth + mean(times))) return undefined;
  if (
    Math.max(...times) - Math.min(...times) > LONGEST_SET ||
    new Set([...positions.values()].map(({ length }) => length)).size > 1
  )
    throw new InputError(
      'these readings are not one set of eight positions. Tell the sets apart in a column "set".',
      set.place,
    );

  const inclination = inclinationIn(set, ofI, total);
  const horizontal = total * cosDegrees(inclination);
  // The telescope's collimation error cancels if the faces count alike, however often each was read.
  const onFaces = [...groupBy(marks, ({ face }) => face).values()].map((own) =>
    meanAngle(
      own.map(({ face, angle }) => (face === "up" ? angle : angle - 180)),
      "the mark",
      set,
    ),
  );
  const markUp = meanAngle(onFaces, "the mark", set);
  const named = ofD.map((reading) => declinationOf(reading, horizontal, markUp, set.azimuth));
  const isTurned = Math.abs(meanAngle(named, "D", set)) > 90 && !isPolar(inclination);
  const declinations = isTurned ? named.map((declination) => declination + 180) : named;
  const { place } = set;
  if (!hasVariometer)
    return { time: mean(times), d: meanAngle(declinations, "D", set), i: inclination, f: total, place };

  // The baselines: H² = (H₀ + h)² + e², D = D₀ + atan(e / (H₀ + h)), and Z = Z₀ + z.
  const [h, e, z] = [0, 1, 2].map((axis) => mean(ofI.map(({ variometer }) => variometer[axis])));
  const baseH = Math.sqrt(horizontal ** 2 - e ** 2) - h;
  const baseZ = total * sinDegrees(inclination) - z;
  const swing = ({ variometer }: TheodoliteReading): number => atan2Degrees(variometer[1], baseH + variometer[0]);
  const baseD = meanAngle(
    declinations.map((declination, k) => declination - swing(ofD[k])),
    "D",
    set,
  );

  const first = ofD.reduce((earliest, reading) => (reading.time < earliest.time ? reading : earliest));
  const reading: Vector3 = [first.variometer[0], first.variometer[1], knownOr(first.variometer[2], z)];
  const [thenH, thenZ] = [Math.hypot(baseH + reading[0], reading[1]), baseZ + reading[2]];
  return {
    time: first.time,
    d: wrap180(baseD + swing(first)),
    i: atan2Degrees(thenZ, thenH),
    f: Math.hypot(thenH, thenZ),
    reading,
    place,
  };
}

/** An absolute for each set that is whole. */
export function reduceTheodoliteSets(sets: readonly TheodoliteSet[]): { absolutes: Absolute[]; warnings: string[] } {
  const results = sets.map(reduceSet);
  const absolutes = results.flatMap((result, k) => (result ? [{ ...result, isValid: sets[k].isValid }] : []));
  const lacks = "a mark, its azimuth, one of the eight positions, a time or F";
  if (absolutes.length === 0) throw new InputError(`every set lacks ${lacks}.`, sets[0].place);
  const partial = sets.filter((_, k) => !results[k]);
  const unreduced = absolutes.filter(({ reading }) => !reading);
  const reversed = absolutes.filter(({ d }) => Math.abs(d) > 90);
  const warnings = [
    reversed.length > 0 &&
      describeAt(
        `in ${plural(reversed.length, "set")} D is beyond 90°, as it can be so near a pole. If it is 180° out, exchange the names east and west.`,
        reversed[0].place,
      ),
    partial.length > 0 &&
      describeAt(
        `left out ${plural(partial.length, "set")} lacking ${lacks}, beginning with this one.`,
        partial[0].place,
      ),
    unreduced.length > 0 &&
      describeAt(
        `in ${plural(unreduced.length, "set")} the variometer's h, e and z are not given, so the field's change between the readings stays in D, I and F.`,
        unreduced[0].place,
      ),
  ];
  return { absolutes, warnings: warnings.filter((warning) => warning !== false) };
}
