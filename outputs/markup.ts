import { withCommas } from "../data/errors.js";

/** HTML and SVG built so that any text put into them stays text. */

const ESCAPES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};

/** Also replaces the control characters that XML forbids. */
export function escapeMarkup(text: string): string {
  return text
    .toWellFormed()
    .replace(/[&<>"'\p{Cc}\ufffe\uffff]/gu, (character) => ESCAPES[character] ?? (character === "\n" ? "\n" : " "));
}

/** Text that is already markup. */
export class Markup {
  constructor(readonly text: string) {}
}

export type Content = Markup | string | number | undefined | false | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === "number") return String(Math.round(content * 100) / 100);
  if (typeof content === "string") return escapeMarkup(content);
  return content ? content.map(render).join("") : "";
}

/** A template whose values are escaped unless they are markup. Numbers are coordinates, kept to two decimals. */
export function markup(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.reduce((text, part, k) => text + render(values[k - 1]) + part));
}

/** A number for people: commas between thousands, a true minus sign, and a dash if there is none. */
export function formatNumber(value: number | undefined, decimals: number): string {
  if (value === undefined || !Number.isFinite(value)) return "–";
  const text = Math.abs(value).toFixed(Math.min(12, Math.max(0, decimals)));
  const grouped = withCommas(text);
  return value < 0 && Number(text) !== 0 ? `−${grouped}` : grouped;
}

/** The decimals that show `digits` significant digits of a number of this size. */
export function decimalsFor(size: number | undefined, digits: number = 3): number {
  return size && Number.isFinite(size) ? Math.max(0, digits - 1 - Math.floor(Math.log10(Math.abs(size)))) : 0;
}

export function significant(value: number | undefined, digits: number = 3): string {
  return formatNumber(value, Math.min(6, decimalsFor(value, digits)));
}

/** A round number, with the decimals that it has. */
export function formatRound(value: number): string {
  return formatNumber(value, Number(value.toPrecision(10)).toFixed(9).replace(/0+$/, "").split(".")[1].length);
}

/** Most steps of a path are short, and printing a fraction is slow. */
const SHORT_STEPS: readonly string[] = Array.from({ length: 401 }, (_, k) => String((k - 200) / 10));

const tenths = (count: number): string => (Math.abs(count) <= 200 ? SHORT_STEPS[count + 200] : String(count / 10));

/** SVG path data through points, in tenths of a pixel and relative steps, which keeps it short. NaN lifts the pen. */
export function pathThrough(x: ArrayLike<number>, y: ArrayLike<number>, rows?: ArrayLike<number>): string {
  let [path, lastX, lastY, down, drawn] = ["", 0, 0, false, false];
  for (let k = 0; k < (rows ?? x).length; k++) {
    const row = rows ? rows[k] : k;
    const px = Math.round(x[row] * 10);
    const py = Math.round(y[row] * 10);
    if (!Number.isFinite(px + py)) {
      down = false;
      continue;
    }
    if (!down) path += `M${tenths(px)} ${tenths(py)}`;
    else if (px !== lastX || py !== lastY) path += `${drawn ? " " : "l"}${tenths(px - lastX)} ${tenths(py - lastY)}`;
    drawn = down && (drawn || px !== lastX || py !== lastY);
    lastX = px;
    lastY = py;
    down = true;
  }
  return path;
}
