import { atan2Degrees, wrap180 } from "../../data/angles.js";
import { groupBy, rowsWhere } from "../../data/columns.js";
import { plural } from "../../data/errors.js";
import type { MapPoints } from "../../data/projection.js";
import type { FlightPath } from "../../stages/gridding/flight-paths.js";
import { type Markup, markup, pathThrough } from "../markup.js";
import { bandOf, type ColourScale, colourBar, colourScale, cssColour } from "./colours.js";
import { haloed, INK, type MapLayers, type Sheet, toPage } from "./sheet.js";

/** Maps of the survey itself: where it was flown, and how its lines agree. */

export const PATH_COLOURS: Readonly<Record<FlightPath["kind"], string>> = {
  line: INK,
  tie: "#d55e00",
  turn: "#a8adb3",
};

/** Pixels. Shorter gaps in a line are drawn across, or a sparsely digitised survey would be all speckle. */
const LEAST_GAP = 8;

function pathOf(sheet: Sheet, paths: readonly FlightPath[]): string {
  const drawn = paths.map((path) => ({ ...toPage(sheet, path), key: `${path.flight}/${path.name}` }));
  const pieces = drawn.map(({ x, y, key }, k) => {
    const next = drawn[k + 1];
    const isJoined =
      next?.key === key && Math.hypot(next.x[0] - x[x.length - 1], next.y[0] - y[y.length - 1]) < LEAST_GAP;
    return isJoined ? pathThrough([...x, next.x[0]], [...y, next.y[0]]) : `${pathThrough(x, y)}h.01`;
  });
  return pieces.join("");
}

/** Pixels: the height of a name, and the width of a letter. */
const [NAME_HEIGHT, LETTER] = [10, 5.6];

/** Each line's name beyond one of its ends, for as many as have room. Long lines come first. */
function lineNames(sheet: Sheet, paths: readonly FlightPath[]): Markup[] {
  const taken = new Set<number>();
  const named = new Set<string>();
  const squareAt = (x: number, y: number): number => Math.floor(x / NAME_HEIGHT) * 1000 + Math.floor(y / NAME_HEIGHT);
  const lines = paths.map((path) => {
    const { x, y } = toPage(sheet, path);
    const ends = [0, x.length - 1].map((k) => [x[k], y[k]]);
    return { path, ends, length: Math.hypot(ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]) };
  });
  const most = Math.max(20, 1e5 / Math.max(1, lines.length) ** 0.8);
  return lines
    .filter(({ path, length }) => path.kind !== "turn" && length > 25)
    .sort((a, b) => Math.round(b.length / 40) - Math.round(a.length / 40))
    .flatMap(({ path: { flight, name, kind }, ends, length }) => {
      const text = name.slice(0, 14);
      for (const [end, other] of named.has(`${flight}/${name}`) || named.size > most ? [] : [ends, ends.toReversed()]) {
        const [dx, dy] = [0, 1].map((axis) => (end[axis] - other[axis]) / length);
        const along = Array.from({ length: text.length + 1 }, (_, k) => [
          end[0] + dx * (4 + k * LETTER),
          end[1] + dy * (4 + k * LETTER),
        ]);
        const fits = along.every(
          ([x, y]) => x > 3 && y > 3 && x < sheet.width - 3 && y < sheet.height - 3 && !taken.has(squareAt(x, y)),
        );
        if (!fits) continue;
        for (const [x, y] of along)
          for (const side of [-0.8, 0, 0.8])
            taken.add(squareAt(x - side * NAME_HEIGHT * dy, y + side * NAME_HEIGHT * dx));
        named.add(`${flight}/${name}`);
        const [x, y] = [0, 1].map((axis) => (along[0][axis] + along[text.length][axis]) / 2);
        return [
          markup`<text transform="translate(${x} ${y}) rotate(${wrap180(2 * atan2Degrees(dy, dx) - 0.01) / 2})" y="3" fill="${PATH_COLOURS[kind]}">${text}</text>`,
        ];
      }
      return [];
    });
}

export function drawFlightPath(sheet: Sheet, paths: readonly FlightPath[]): MapLayers {
  const byKind = groupBy(paths, ({ kind }) => kind);
  const kinds = (["turn", "line", "tie"] as const).filter((kind) => byKind.has(kind));
  const count = (kind: FlightPath["kind"]): number =>
    new Set(byKind.get(kind)?.map(({ flight, name }) => `${flight}/${name}`)).size;
  const weight = paths.length > 150 ? 0.45 : 1;
  const names = lineNames(sheet, paths);
  const [lines, ties] = [count("line"), count("tie")];
  return {
    subtitle: `Flight path: ${plural(lines, "line")}${ties > 0 ? ` and ${plural(ties, "tie line")}` : ""}${names.length < lines + ties ? ", named where there is room" : ""}`,
    above: markup`<g fill="none" stroke-width="${weight}" stroke-linejoin="round" stroke-linecap="round">${kinds.map((kind) => markup`<path d="${pathOf(sheet, byKind.get(kind) ?? [])}" stroke="${PATH_COLOURS[kind]}"/>`)}</g>
<g font-size="9" text-anchor="middle">${haloed(names)}</g>`,
    legend: () =>
      kinds
        .toReversed()
        .map(
          (kind, k) =>
            markup`<path d="M0 ${8 + 20 * k}h22" stroke="${PATH_COLOURS[kind]}" stroke-width="1.6"/><text x="28" y="${12 + 20 * k}">${kind}</text>`,
        ),
  };
}

/** A few wild crossings would leave the rest white, so the scale holds nine in ten. */
export function crossoverScale(differences: ArrayLike<number>): ColourScale {
  return colourScale(differences, { share: 0.9 });
}

export function drawCrossoverMap(
  sheet: Sheet,
  paths: readonly FlightPath[],
  places: MapPoints,
  differences: ArrayLike<number>,
  { subtitle, unit }: { subtitle: string; unit: string },
): MapLayers {
  const scale = crossoverScale(differences);
  const { x, y } = toPage(sheet, places);
  const rows = rowsWhere(x.length, (row) => !Number.isNaN(differences[row] + x[row]));
  const size = Math.max(2.6, Math.min(12, 260 / Math.sqrt(rows.length)));
  const dots = (own: Iterable<number>): string =>
    Array.from(own, (row) => `M${x[row].toFixed(1)} ${y[row].toFixed(1)}h.01`).join("");
  // The largest are drawn last, on top.
  const middle = (scale.colours.length - 1) / 2;
  const bands = [...groupBy(rows, (row) => bandOf(scale, differences[row]))].sort(
    ([a], [b]) => Math.abs(a - middle) - Math.abs(b - middle),
  );
  return {
    subtitle,
    above: markup`<g fill="none" stroke-linecap="round"><path d="${pathOf(
      sheet,
      paths.filter(({ kind }) => kind !== "turn"),
    )}" stroke="#999" stroke-width="${paths.length > 150 ? 0.25 : 0.6}"/>
${size > 4 && markup`<path d="${dots(rows)}" stroke="#555" stroke-width="${size + 1}"/>`}${bands.map(([band, own]) => markup`<path d="${dots(own)}" stroke="${cssColour(scale.colours[band])}" stroke-width="${size}"/>`)}</g>`,
    legend: (room) => colourBar(scale, unit, room),
  };
}
