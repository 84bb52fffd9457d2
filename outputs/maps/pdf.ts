import { loadPackage } from "../../data/packages.js";
import { fontFile } from "./lettering.js";
import { drawPaperPage, type PaperPage } from "./paper-page.js";
import type { MapLayers } from "./sheet.js";

const POINTS_PER_MILLIMETRE = 72 / 25.4;

type DrawSvg = (document: PDFKit.PDFDocument, svg: string, x: number, y: number, options: object) => void;

/** One sheet as a PDF. Its lines and lettering are vectors, and the letters that it uses are embedded. */
export async function renderPdf(page: PaperPage, layers: MapLayers): Promise<Buffer> {
  const { default: Document } = await import("pdfkit");
  const drawSvg: DrawSvg = loadPackage("svg-to-pdfkit");
  const { width, height, millimetresPerUnit } = page.paper;
  const points = POINTS_PER_MILLIMETRE * millimetresPerUnit;
  // Under any second name, pdfkit would parse the font again for every word.
  const font = fontFile();
  const document = new Document({
    size: [width * points, height * points],
    margin: 0,
    pdfVersion: "1.4",
    font,
    // A fixed date keeps the file the same from run to run.
    info: {
      Title: `${page.title}: ${layers.subtitle}`,
      Creator: "vecmag",
      CreationDate: new Date(Date.UTC(2000, 0, 1)),
    },
  });
  const { inside, outside, frame } = drawPaperPage(page, layers, (text) => document.font(font, 1).widthOfString(text));
  const draw = (svg: string): void =>
    drawSvg(document, svg, 0, 0, {
      width,
      height,
      assumePt: true,
      precision: 6,
      fontCallback: () => font,
      warningCallback(message: string): never {
        throw new Error(`A sheet could not be drawn: ${message}`);
      },
    });
  document.save().scale(points);
  document
    .save()
    .rect(...frame)
    .clip();
  draw(inside);
  document.restore();
  draw(outside);
  document.restore().end();
  const chunks: Buffer[] = [];
  for await (const chunk of document) chunks.push(chunk as Buffer);
  return Buffer.concat(chunks);
}
