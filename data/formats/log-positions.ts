import { wrap180 } from "../angles.js";
import { extent } from "../columns.js";
import { type Crs, isGeographic, remarkOnShift } from "../crs/resolve.js";
import type { Positions } from "../earth.js";
import { describeAt, InputError, type Place } from "../errors.js";
import { projectionOf, shiftAll, unprojectAll } from "../projection.js";
import type { HeightDatum, RoleColumns } from "../records.js";
import type { Source } from "../source.js";
import { couldBeMinutes, unpackDegrees } from "../table/degrees.js";
import { findColumn, type Table } from "../table/table.js";

/** A log's positions, however it gives them, as latitude and longitude on WGS 84. */

type PlaceOf = (row: number) => Place;

/** Numbers that are too large for degrees, and never have 60 or more before the point, are a GPS receiver's ddmm.mmmm. */
function unpackMinutes({ latitude, longitude }: RoleColumns, { section, units }: Source, place: PlaceOf): string[] {
  if (!latitude || !longitude || units.latitude || units.longitude) return [];
  const areBeyond = (column: Float64Array, limit: number): boolean => {
    const [least, greatest] = extent(column);
    return Math.max(-least, greatest) > limit && !column.some((value) => value !== 0 && Math.abs(value) <= limit);
  };
  const areTooLarge = areBeyond(longitude, 360) || areBeyond(latitude, 360);
  if (!areTooLarge || !couldBeMinutes(latitude, 90) || !couldBeMinutes(longitude, 180)) return [];
  for (const column of [latitude, longitude]) unpackDegrees(column, "ddmm", place);
  const cause = `the positions are read as degrees and minutes, ddmm.mmmm. Set ${section}.units.latitude and .longitude to "ddmm" if that is right.`;
  return [describeAt(cause, { file: place(0).file })];
}

function checkPositions({ latitude, longitude, altitude }: RoleColumns, section: string, place: PlaceOf): void {
  const firstOutside = (column: Float64Array | undefined, least: number, greatest: number): number => {
    const [low, high] = extent(column ?? []);
    return column && (low < least || high > greatest)
      ? column.findIndex((value) => value < least || value > greatest)
      : -1;
  };
  const high = firstOutside(altitude, -12_000, 100_000);
  if (high >= 0)
    throw new InputError(
      `altitude is ${altitude?.[high]} m. Check the column, ${section}.units.altitude and ${section}.missing.`,
      place(high),
    );
  if (!latitude || !longitude) return;
  const row = firstOutside(latitude, -90, 90);
  if (row >= 0) {
    const swapped = firstOutside(longitude, -90, 90) < 0 && firstOutside(latitude, -360, 360) < 0;
    const fix = swapped
      ? `Latitude and longitude may be swapped: see ${section}.columns.`
      : `Projected coordinates take the roles easting and northing, with ${section}.crs; degrees and minutes take the unit "ddmm" or "ddmmss".`;
    throw new InputError(`latitude is ${latitude[row]}, outside -90 to 90. ${fix}`, place(row));
  }
  const far = firstOutside(longitude, -360, 360);
  if (far >= 0) throw new InputError(`longitude is ${longitude[far]}, outside -360 to 360.`, place(far));
}

/** Makes both coordinates NaN where there is no fix, and longitudes run from −180 to 180. */
function blankLostFixes({ latitude, longitude, altitude }: RoleColumns): void {
  for (let row = 0; latitude && longitude && row < latitude.length; row++) {
    // A receiver with no fix writes zeros.
    const noFix = latitude[row] === 0 && longitude[row] === 0;
    if (noFix && altitude?.[row] === 0) altitude[row] = Number.NaN;
    if (noFix || Number.isNaN(latitude[row] + longitude[row])) latitude[row] = longitude[row] = Number.NaN;
    else longitude[row] = wrap180(longitude[row]);
  }
}

/** Eastings and northings are given in metres. */
export function toGeographic(
  columns: RoleColumns,
  source: Source,
  crs: Crs | undefined,
  place: PlaceOf,
  warnings: string[],
): RoleColumns {
  const { file } = place(0);
  warnings.push(...unpackMinutes(columns, source, place));
  checkPositions(columns, source.section, place);
  const { easting, northing, ...rest } = columns;
  const { latitude, longitude } = rest;
  let positions: Positions | undefined;
  if (easting && northing) {
    if (!crs || isGeographic(crs))
      throw new InputError(
        `the positions are eastings and northings. Name their projected system in ${source.section}.crs.`,
        { file },
      );
    positions = unprojectAll(projectionOf(crs), { east: easting, north: northing });
  } else {
    blankLostFixes(rest);
    if (latitude && longitude && crs && isGeographic(crs))
      positions = shiftAll(projectionOf(crs), { latitude, longitude });
  }
  const row = positions?.latitude.findIndex(Number.isFinite) ?? -1;
  const remark = crs && positions && row >= 0 && remarkOnShift(crs, positions.latitude[row], positions.longitude[row]);
  if (remark) warnings.push(`${source.section}.crs: ${remark}`);
  return { ...rest, ...positions };
}

/** What the altitudes are above, if their header or the format says. */
export function heightDatumOf(table: Table, { columns }: Source): HeightDatum | undefined {
  const index = findColumn(table, columns.altitude ?? "altitude");
  const words = `${table.names[index]} ${table.units[index] ?? ""}`.toLowerCase();
  if (/ellips|(?<![a-z])(ell|hae)(?![a-z])/.test(words)) return "the ellipsoid";
  return /msl|sea.?level|orthometric|(?<![a-z])asl/.test(words) ? "sea level" : table.setUp?.heights;
}
