import { type Element, type Grid, unitOf } from "../data/records.js";
import { PRODUCT_UNITS, type ProductGrid } from "../stages/gridding/products.js";
import { SIZES } from "../stages/gridding/settings.js";
import type { Spread } from "./maps/colours.js";
import { formatNumber } from "./markup.js";
import { type Publication, residualName } from "./publication.js";
import { MAP_KINDS, type MapPicture } from "./report/content.js";

/** What each of a reduction's grids is called, and how it is shown. */

export interface GridProduct extends Pick<MapPicture, "kind" | "element"> {
  readonly name: string;
  readonly description: string;
  readonly unit: string;
  readonly grid: Grid;
  readonly spread: Spread;
  /** Whether it shows the geology, and so takes the user's colours, sun and contours. */
  readonly isField: boolean;
  /** For `vecmag grid`, which reads it back. */
  readonly metadata: Readonly<Record<string, string>>;
}

/** Metres above the ellipsoid, or above the terrain, where the grid has one height. */
export interface GridHeight {
  readonly height?: number;
  readonly drape?: number;
}

function levelOf({ height, drape }: GridHeight): { text: string; metadata: Record<string, string> } {
  if (drape !== undefined)
    return { text: `, ${formatNumber(drape, 0)} m above the ground`, metadata: { DRAPE: String(drape) } };
  return height === undefined
    ? { text: "", metadata: {} }
    : { text: ` at ${Math.round(height)} m`, metadata: { HEIGHT: String(height) } };
}

export function elementProduct(
  publication: Publication,
  kind: "residual" | "polynomial_minus_igrf" | "error" | "microlevelling",
  element: Element,
  grid: Grid,
  height: GridHeight = {},
): GridProduct {
  const { model, epoch } = publication;
  const [letter, level] = [element.toUpperCase(), levelOf(height)];
  const description = {
    residual: `${residualName(element, publication)}${level.text}`,
    microlevelling: `${letter}, what microlevelling subtracted`,
    error: `${letter}, standard error about the survey's common level${level.text}`,
    polynomial_minus_igrf: model
      ? `${letter}, polynomial minus ${model}, at sea level for ${epoch?.toFixed(1)}`
      : `${letter}, polynomial fitted to the residual`,
  }[kind];
  return {
    kind,
    element,
    name: `${element}_${kind}`,
    description,
    unit: unitOf(element),
    grid,
    spread: kind === "error" ? "size" : "signed",
    isField: kind === "residual",
    metadata: { ELEMENT: element, ...level.metadata },
  };
}

const OF_TOTAL: readonly ProductGrid[] = ["tmi", "rtp", "rtp_dz", "dz"];

export function derivedProduct(name: ProductGrid, grid: Grid, height: GridHeight): GridProduct {
  const level = levelOf(height);
  return {
    kind: name,
    element: undefined,
    name,
    description: `${MAP_KINDS[name]}${level.text}`,
    unit: PRODUCT_UNITS[name],
    grid,
    spread: name === "tmi" ? "level" : SIZES.includes(name) ? "size" : "signed",
    isField: true,
    metadata: {
      ELEMENT: OF_TOTAL.includes(name) ? "f" : name,
      ...(name.startsWith("rtp") && { REDUCED_TO_POLE: "yes" }),
      ...level.metadata,
    },
  };
}
