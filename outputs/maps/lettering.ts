import { readFileSync } from "node:fs";
import { assetPath, loadPackage } from "../../data/packages.js";

/** What the font that vecmag carries can print. */

export const fontFile = (): string => assetPath("DejaVuSans.ttf");

interface Font {
  hasGlyphForCodePoint(code: number): boolean;
}

const MOST_QUOTED = 3;

/** A warning of the user's texts that a sheet would show with boxes in place of letters, if there are any. */
export function missingLetters(texts: readonly string[]): string[] {
  const font: Font = loadPackage("fontkit").create(readFileSync(fontFile()));
  const isMissing = (letter: string): boolean =>
    !/[\s\p{C}]/u.test(letter) && !font.hasGlyphForCodePoint(letter.codePointAt(0) ?? 0);
  const spoilt = [...new Set(texts)].filter((text) => [...text].some(isMissing));
  if (spoilt.length === 0) return [];
  const quoted = spoilt.slice(0, MOST_QUOTED).map((text) => JSON.stringify(text));
  const more = spoilt.length > MOST_QUOTED ? ` and ${spoilt.length - MOST_QUOTED} more` : "";
  return [
    `The sheets' font lacks letters of ${quoted.join(", ")}${more}, and prints boxes for them. Write them in Latin, Greek or Cyrillic letters.`,
  ];
}
