import { readFileSync } from "node:fs";
import { listed } from "../../data/errors.js";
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
  const quoted = listed(
    spoilt.map((text) => JSON.stringify(text)),
    MOST_QUOTED,
  );
  return [
    `The sheets' font lacks letters of ${quoted}, and prints boxes for them. Write them in Latin, Greek or Cyrillic letters.`,
  ];
}
