import { cosDegrees, RADIANS_PER_DEGREE, sinDegrees, wrap180 } from "../angles.js";
import { InputError, present } from "../errors.js";
import type { VectorColumns } from "../records.js";

/** Whichever elements a station records, as a vector along its sensor's axes. */

/** The reference field's H and Z at a station; undefined if its place is not known. */
export type FieldAt = (
  place: { readonly latitude?: number; readonly longitude?: number },
  time: number,
) => { h: number; z: number } | undefined;

type Elements = Partial<Record<"x" | "y" | "z" | "h" | "e" | "d" | "i" | "f" | "v", Float64Array>>;
type Expected = () => ReturnType<FieldAt>;

interface Axes {
  readonly vector: VectorColumns | undefined;
  /** Degrees east of true north of the first axis; undefined if that is not known. */
  readonly azimuth: number | undefined;
  readonly remarks: readonly string[];
}

/** nT. A vector that is shorter than this holds variations with no baseline. */
const SHORTEST_FIELD = 10_000;

const firstOf = (column: Float64Array): number => column.find((value) => !Number.isNaN(value)) ?? Number.NaN;

/** Z as it is, or from I, or from F and H where IAGA's V stands for I. */
function verticalOf({ z, h, i, f }: Elements, expected: Expected): Float64Array {
  if (z) return z;
  if (i && h) return h.map((value, row) => value * Math.tan(i[row] * RADIANS_PER_DEGREE));
  if (i) return present(f).map((total, row) => total * sinDegrees(i[row]));
  const usual = expected();
  const horizontal = firstOf(present(h));
  if (!usual || Math.abs(horizontal / usual.h - 1) > 0.5)
    throw new InputError("Z cannot be found from V without the whole of H and the station's latitude and longitude.");
  return present(f).map((total, row) => Math.sign(usual.z) * Math.sqrt(total ** 2 - present(h)[row] ** 2));
}

/** The declination of the first axis that a header gives, in degrees. DECBAS is in tenths of a minute, and Da in minutes. */
function statedAzimuth(header: ReadonlyMap<string, string> | undefined): number | undefined {
  const minutes = header?.has("decbas") ? Number(header.get("decbas")) / 10 : Number(header?.get("da"));
  return Number.isNaN(minutes) ? undefined : wrap180(minutes / 60);
}

export function vectorOf(
  elements: Elements,
  header: ReadonlyMap<string, string> | undefined,
  expected: Expected,
): Axes {
  const { x, y, h, e, d, i, f } = elements;
  const azimuth = statedAzimuth(header);
  if (!(x && y) && !(h && e) && !d) return { vector: undefined, azimuth, remarks: [] };
  const z = verticalOf(elements, expected);
  if (x && y) return { vector: { x, y, z }, azimuth: 0, remarks: [] };
  if (h && e) return { vector: { x: h, y: e, z }, azimuth, remarks: [] };

  const angles = present(d);
  const typical = wrap180(firstOf(angles));
  const isWhole =
    azimuth !== undefined && Math.abs(azimuth) > 2 && Math.abs(wrap180(typical - azimuth)) < Math.abs(typical) / 4;
  const remarks = isWhole
    ? ["D is already close to DECBAS, so it is taken as the whole declination and DECBAS is not added."]
    : [];
  const horizontal = h ?? present(f).map((total, row) => total * cosDegrees(present(i)[row]));
  const stated = Number(header?.get("ha"));
  // H alone may lack its baseline. Near a dip pole it is small in any case.
  const lacksBaseline =
    Math.hypot(firstOf(horizontal), firstOf(z)) < SHORTEST_FIELD || Math.abs(firstOf(horizontal)) < stated / 4;
  if (!lacksBaseline) {
    const [north, east] = [cosDegrees, sinDegrees].map((part) =>
      horizontal.map((value, row) => value * part(angles[row])),
    );
    return { vector: { x: north, y: east, z }, azimuth: isWhole ? 0 : (azimuth ?? 0), remarks };
  }
  // E = H D, with D in radians.
  const scale = stated > 0 ? stated : expected()?.h;
  if (scale === undefined)
    throw new InputError(
      "H has no baseline, so D cannot be made nT. Give the station's latitude and longitude, or a column e.",
    );
  const east = angles.map((angle) => scale * (angle - (isWhole ? azimuth : 0)) * RADIANS_PER_DEGREE);
  const remark = `H has no baseline, so D is made nT with ${stated > 0 ? "the header's" : "the IGRF's"} H of ${Math.round(scale)} nT.`;
  return { vector: { x: horizontal, y: east, z }, azimuth, remarks: [...remarks, remark] };
}
