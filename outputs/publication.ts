import { join } from "node:path";
import type { Crs } from "../data/crs/resolve.js";
import type { Element } from "../data/records.js";
import type { MapSettings } from "../stages/gridding/settings.js";
import { writeWhole } from "./byte-writer.js";
import type { PaperPage } from "./maps/paper-page.js";
import { renderPdf } from "./maps/pdf.js";
import { renderPng } from "./maps/png.js";
import { drawScreenPage, type ScreenPage } from "./maps/screen-page.js";
import type { MapLayers, Sheet } from "./maps/sheet.js";
import type { MapPicture } from "./report/content.js";

/** What all of a reduction's grids and maps share. Plain data. */
export interface Publication {
  readonly folder: string;
  readonly name: string;
  readonly simulated: boolean;
  readonly crs: Crs;
  readonly screen: ScreenPage;
  /** With `map.sheet`. */
  readonly paper: PaperPage | undefined;
  /** The reference model's name and the survey's date, if they are known. */
  readonly model: string | undefined;
  readonly epoch: number | undefined;
  /** Some logs held residuals already, so they may be from another model. */
  readonly areResidualsLogged: boolean;
  readonly look: Pick<MapSettings, "colours" | "range" | "sun" | "contour_interval">;
  /** Those of the grids' formats. */
  readonly gridEndings: readonly string[];
}

/** Writes a map as SVG and PNG, and as a PDF if sheets are wanted. It returns the smaller of the first two for the report. */
export async function saveMap(
  { folder, screen, paper }: Publication,
  name: string,
  about: Pick<MapPicture, "kind" | "element" | "bar">,
  draw: (sheet: Sheet) => MapLayers,
): Promise<MapPicture> {
  const layers = draw(screen.sheet);
  const svg = drawScreenPage(screen, layers);
  const vector = Buffer.from(svg);
  const png = renderPng(svg);
  writeWhole(join(folder, "maps", `${name}.svg`), vector);
  writeWhole(join(folder, "maps", `${name}.png`), png);
  if (paper) writeWhole(join(folder, "maps", `${name}.pdf`), await renderPdf(paper, draw(paper.sheet)));
  const own = { ...about, name, title: layers.subtitle.split("; ")[0], width: Number(/width="(\d+)"/.exec(svg)?.[1]) };
  return vector.length <= png.length
    ? { ...own, type: "image/svg+xml", bytes: vector }
    : { ...own, type: "image/png", bytes: png };
}

export function residualName(element: Element, { model, areResidualsLogged }: Publication): string {
  return `${element.toUpperCase()} residual${element === "f" ? " (RMI)" : ""}${model && !areResidualsLogged ? ` from ${model}` : ""}`;
}
