import { extname } from "node:path";
import { InputError } from "../../../data/errors.js";
import { crsOfGrid } from "../../../data/grids/placed.js";
import { projectionOf } from "../../../data/projection.js";
import { IGRF14 } from "../../../igrf/model.js";
import type { GridFile } from "../../../outputs/grids/grid-file.js";
import { encodeKmz } from "../../../outputs/kmz.js";
import type { ScaleChoice } from "../../../outputs/maps/colours.js";
import { drawContourMap } from "../../../outputs/maps/contour-map.js";
import { type Look, spreadOfValues, styled, styleOf } from "../../../outputs/maps/grid-style.js";
import { middleOfBox } from "../../../outputs/maps/norths.js";
import { makePaperPage } from "../../../outputs/maps/paper-page.js";
import { renderPdf } from "../../../outputs/maps/pdf.js";
import { renderPng } from "../../../outputs/maps/png.js";
import { drawScreenPage, makeScreenPage } from "../../../outputs/maps/screen-page.js";
import { requireFewLevels } from "../../../stages/gridding/contours.js";
import { mainDirectionAt } from "../../../stages/gridding/main-direction.js";
import { boxOfNodes } from "../../../stages/gridding/outline.js";
import { fitPaper } from "../../../stages/gridding/paper.js";
import { onSquareCells } from "../../../stages/gridding/square-cells.js";
import type { Derivative } from "../../../stages/gridding/transforms.js";

/** `vecmag grid` as a map: for Google Earth, for a screen, or on paper. */

export interface PictureFlags extends ScaleChoice {
  readonly derivative?: Derivative;
  /** Its azimuth and elevation. */
  readonly sun?: readonly number[] | false;
  readonly contours?: number;
  readonly paper?: string;
  readonly scale?: number;
}

/** `source` is the name of the file that the grid came from. */
export async function pictureOf(
  file: GridFile,
  flags: PictureFlags & { readonly out: string; readonly source: string },
): Promise<string | Uint8Array> {
  const { unit, description, metadata = {} } = file;
  const kind = extname(flags.out).toLowerCase();
  const own = crsOfGrid(file);
  if (!own)
    throw new InputError(
      `a ${kind === ".kmz" ? "KMZ" : "map"} needs to know where the grid lies, but its coordinate system is not known.`,
    );
  const placed = { ...file, placement: file.georeference, crs: own };
  const look: Look = {
    colours: flags.colours,
    range: flags.range,
    spread: spreadOfValues(file.values),
    interval: flags.contours === 0 ? false : flags.contours,
    sun: flags.sun && { azimuth: flags.sun[0], elevation: flags.sun[1] },
    isGradient: unit.endsWith("/m"),
    isTilt: flags.derivative === "tilt" || metadata.ELEMENT === "tilt",
  };
  const [title, simulated] = [metadata.SURVEY ?? flags.source, Boolean(metadata.SIMULATED)];
  if (kind === ".kmz")
    return encodeKmz({
      name: `${title}: ${description}${simulated ? " (simulated data)" : ""}`,
      unit,
      grid: placed,
      ...styleOf(file, look),
    });
  const { grid, crs } = onSquareCells(placed);
  if (flags.contours) requireFewLevels(grid, flags.contours, "the grid", "--contours");
  const [projection, area] = [projectionOf(crs), boxOfNodes(grid)];
  const map = { ...styled(grid, look), subtitle: description[0].toUpperCase() + description.slice(1), unit };
  if (kind !== ".pdf") {
    const page = makeScreenPage({ title, simulated, caption: [`From ${flags.source}`] }, projection, area);
    const svg = drawScreenPage(page, drawContourMap(page.sheet, map));
    return kind === ".svg" ? svg : renderPng(svg);
  }
  const paper = fitPaper(area, { paper: flags.paper ?? "A3", scale: flags.scale }, ["--scale", "--paper"]);
  const epoch = Number(metadata.EPOCH);
  const isDated = epoch >= IGRF14.epochs[0] && epoch <= IGRF14.epochs[IGRF14.epochs.length - 1];
  const declination = isDated
    ? mainDirectionAt(middleOfBox(projection, area), { model: IGRF14, epoch }).declination
    : undefined;
  const page = makePaperPage(
    { title, simulated, declination, block: [["Grid", flags.source]], overlays: [] },
    paper,
    projection,
    area,
  );
  return renderPdf(page, drawContourMap(page.sheet, map));
}
