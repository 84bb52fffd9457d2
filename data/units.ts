import { DEGREES_PER_RADIAN } from "./angles.js";
import { InputError, type Place, quote } from "./errors.js";

export type Quantity = "field" | "angle" | "length";

const QUANTITIES: readonly Quantity[] = ["field", "angle", "length"];

/** Factors to nT, degrees and metres. The first name of each group is the one that messages offer. */
const UNITS: Record<Quantity, readonly (readonly [names: readonly string[], factor: number])[]> = {
  field: [
    [["nT", "nanotesla", "nanoteslas", "gamma", "gammas"], 1],
    [["pT", "picotesla"], 1e-3],
    [["uT", "µT", "μT", "microtesla"], 1e3],
    [["mT", "millitesla"], 1e6],
    [["T", "tesla"], 1e9],
    [["gauss", "G", "Oe", "oersted"], 1e5],
    [["mG", "milligauss", "mgauss"], 100],
  ],
  angle: [
    [["deg", "degree", "degrees", "decimal degrees", "°", "degs", "dd", "degrees_north", "degrees_east"], 1],
    [["rad", "radian", "radians"], DEGREES_PER_RADIAN],
    [["mrad"], DEGREES_PER_RADIAN / 1000],
    [["arcmin", "min", "minutes"], 1 / 60],
    [["arcsec"], 1 / 3600],
    [["cdeg", "centidegrees"], 0.01],
    [["degE7"], 1e-7],
    [["gon", "grad", "grads"], 0.9],
  ],
  length: [
    [["m", "metre", "metres", "meter", "meters"], 1],
    [["km"], 1000],
    [["cm"], 0.01],
    [["mm"], 0.001],
    [["ft", "foot", "feet"], 0.3048],
    [["us-ft", "ftUS", "usft", "US ft", "US feet", "US survey feet", "US survey foot"], 1200 / 3937],
  ],
};

/** The factor from `unit` to vecmag's own unit, or undefined if that is no unit of the quantity. */
export function findUnit(quantity: Quantity, unit: string): number | undefined {
  const wanted = unit.trim().toLowerCase();
  return UNITS[quantity].find(([names]) => names.some((name) => name.toLowerCase() === wanted))?.[1];
}

export function unitNames(quantity: Quantity): string[] {
  return UNITS[quantity].map(([names]) => names[0]);
}

export function unitFactor(quantity: Quantity, unit: string, place: Place = {}): number {
  const factor = findUnit(quantity, unit);
  if (factor !== undefined) return factor;
  throw new InputError(
    `${quote(unit)} is not a unit of ${quantity}. Use one of ${unitNames(quantity).join(", ")}.`,
    place,
  );
}

/** Words that stand beside a unit, or in its place, and do not change the numbers. */
const PLAIN_WORDS =
  /^(a?msl|asl|wgs|wgs_?-?84|gda\d+|nad\d+|ellipsoid(al)?|orthometric|geoid|above|mean|sea|level|gps|gnss|utm|true|decimal|[nsew]|north|east|raw|comp\w*|corr\w*|final|filt\w*|none|-)$/i;

/**
 * The factor for what a file states as a column's unit, such as "ft MSL" or "0.1 nT". `doubt` holds any words in it that
 * are not understood. A unit of another quantity gives no factor.
 */
export function statedUnit(quantity: Quantity, stated: string): { factor: number | undefined; doubt?: string } {
  const whole = findUnit(quantity, stated);
  if (whole) return { factor: whole };
  const [, scale, rest] = /^(\d*\.?\d+(?:e-?\d+)?\s*(?=\p{L}))?(.*)$/isu.exec(stated.trim()) ?? [];
  const words = rest.split(/[\s,;]+/).filter((word) => word !== "" && !PLAIN_WORDS.test(word));
  const own = words.find((word) => findUnit(quantity, word));
  const others = words.filter((word) => word !== own);
  const isUnit = (word: string): boolean => QUANTITIES.some((other) => findUnit(other, word));
  // "nT x10" and "deg*1e7" may mean to multiply or to divide.
  const isScaled = others.some((word) => /[*/^×]|^x?\d.*0$|^x?[\d.]+e|^x\d/i.test(word));
  if (others.some(isUnit) || isScaled) return { factor: undefined };
  const factor = own ? Number(scale ?? 1) * (findUnit(quantity, own) ?? 1) : 1;
  return { factor, doubt: others.join(" ") || undefined };
}

/** The unit in which a total field of this size would be the Earth's (15,000 to 130,000 nT), if there is one. */
export function likelyFieldUnit(magnitude: number): string | undefined {
  return UNITS.field.find(([, factor]) => magnitude * factor >= 15_000 && magnitude * factor < 130_000)?.[0][0];
}
