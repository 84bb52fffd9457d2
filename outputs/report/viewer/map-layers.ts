import type { Tools, ViewerData } from "./data.js";
import type { MapView } from "./map-view.js";

/** Drawing the map's layers. */

export interface MapState {
  element(): string;
  /** The line whose profile is shown, and the places of a span that is marked. */
  line(): number;
  marked(): ArrayLike<number>;
  isOn(layer: string): boolean;
  /** The place among the grids of the one that is shown, or −1. */
  grid(): number;
}

export function makeLayers(
  data: ViewerData,
  { unpack, format }: Tools,
  state: MapState,
  view: MapView,
): (context: CanvasRenderingContext2D, width: number, height: number) => void {
  const images = data.grids.map(({ url }) => Object.assign(new Image(), { onload: view.refresh, src: url }));

  function stroke(
    context: CanvasRenderingContext2D,
    paths: readonly ArrayLike<number>[],
    colour: string,
    width: number,
  ): void {
    context.beginPath();
    for (const points of paths) {
      for (let k = 0; k < points.length; k += 2) {
        const [x, y] = view.toScreen(points[k], points[k + 1]);
        if (k === 0 || Number.isNaN(points[k - 1])) context.moveTo(x - 0.01, y);
        context.lineTo(x, y);
      }
    }
    Object.assign(context, { strokeStyle: colour, lineWidth: width, lineCap: "round", lineJoin: "round" });
    context.stroke();
  }

  function drawGrid(context: CanvasRenderingContext2D): void {
    const index = state.grid();
    if (index < 0 || !images[index].complete) return;
    const [west, south, east, north] = data.grids[index].box;
    context.drawImage(
      images[index],
      ...view.toScreen(west, north),
      (east - west) * view.scale(),
      (north - south) * view.scale(),
    );
  }

  function drawCrossings(context: CanvasRenderingContext2D, width: number, height: number): void {
    const own = data.differences[state.element()];
    if (!own) return;
    const [places, values] = [unpack(data.crossings), unpack(own.values)];
    const seen = [...values.keys()].filter((k) => {
      const [x, y] = view.toScreen(places[2 * k], places[2 * k + 1]);
      return !Number.isNaN(values[k]) && x > 0 && y > 0 && x < width && y < height;
    });
    const size = Math.max(3, Math.min(11, 220 / Math.sqrt(seen.length)));
    const dots = (rows: readonly number[]): Float64Array[] => rows.map((k) => places.subarray(2 * k, 2 * k + 2));
    const { edges, colours } = own.scale;
    if (size > 4) stroke(context, dots(seen), "#222", size + 1.5);
    const outward = [...colours.keys()].sort(
      (a, b) => Math.abs(2 * a + 1 - colours.length) - Math.abs(2 * b + 1 - colours.length),
    );
    for (const band of outward) {
      const isIn = (k: number): boolean =>
        (band === 0 || values[k] >= edges[band]) && (band === colours.length - 1 || values[k] < edges[band + 1]);
      stroke(context, dots(seen.filter(isIn)), colours[band], size);
    }
  }

  /** Names each line once, where it is in view and there is room. The chosen line comes first. */
  function drawNames(context: CanvasRenderingContext2D, width: number, height: number): void {
    const [taken, named]: [number[][], Set<number>] = [[], new Set()];
    Object.assign(context, {
      font: "11px system-ui, sans-serif",
      textAlign: "center",
      lineWidth: 3,
      strokeStyle: "#fff",
      fillStyle: "#111",
    });
    // Stepping by the golden ratio spreads the names over the survey.
    const rank = (line: number): number => (line === state.line() ? -1 : (0.618_034 * line) % 1);
    const paths = data.paths.filter(({ line }) => line >= 0).sort((a, b) => rank(a.line) - rank(b.line));
    for (const { line, points: packed } of paths) {
      const [points, { name }] = [unpack(packed), data.lines[line]];
      const [half, segments] = [3.4 * name.length + 14, points.length / 2 - 1];
      for (let tries = 0; tries <= 40 && !named.has(line) && named.size < 40; tries++) {
        const k = Math.min(segments - 1, Math.floor((tries / 40) * segments));
        const at = [0, 1].map(
          (axis) =>
            points[2 * k + axis] + ((tries / 40) * segments - k) * (points[2 * k + 2 + axis] - points[2 * k + axis]),
        );
        const [x, y] = view.toScreen(at[0], at[1]);
        if (!(x > half && x < width - half && y > 14 && y < height - 34)) continue;
        if (taken.some(([a, b, other]) => Math.abs(a - x) < half + other && Math.abs(b - y) < 26)) continue;
        taken.push([x, y, half]);
        named.add(line);
        context.strokeText(name, x, y + 4);
        context.fillText(name, x, y + 4);
      }
    }
  }

  function drawScaleBar(context: CanvasRenderingContext2D, height: number): void {
    const power = 10 ** Math.floor(Math.log10(110 / view.scale()));
    const metres = power * ([5, 2, 1].find((factor) => factor * power * view.scale() <= 110) ?? 1);
    context.fillStyle = "#fffc";
    context.fillRect(4, height - 24, metres * view.scale() + 66, 20);
    Object.assign(context, { font: "11px system-ui, sans-serif", textAlign: "left", fillStyle: "#111" });
    context.fillRect(10, height - 15, metres * view.scale(), 3);
    context.fillText(
      metres >= 1000 ? `${format(metres / 1000, 0)} km` : `${format(metres, 1)} m`,
      16 + metres * view.scale(),
      height - 10,
    );
  }

  return (context, width, height) => {
    const pathsWhere = (test: (path: ViewerData["paths"][number]) => boolean): Float64Array[] =>
      data.paths.filter(test).map(({ points }) => unpack(points));
    const spansWhere = (isBroken: boolean): Float64Array[] =>
      data.spans.filter(({ rule }) => (rule !== undefined) === isBroken).map(({ points }) => unpack(points));
    drawGrid(context);
    // What is marked lies on a halo under all the rest, so that a gap in it is still seen.
    stroke(context, [state.marked()], "#111", 19);
    stroke(context, [state.marked()], "#ffe55c", 16);
    if (state.isOn("reflights"))
      stroke(
        context,
        pathsWhere(({ kind }) => kind === "to-fly"),
        "#ff9d00",
        7,
      );
    context.setLineDash([6, 5]);
    if (state.isOn("plan"))
      stroke(
        context,
        pathsWhere(({ kind }) => kind === "planned"),
        "#0072b2",
        1.5,
      );
    context.setLineDash([]);
    // Lines that are close together on the screen are drawn finer, so that the grid shows through.
    const weight = Math.min(1, (0.1 * Math.hypot(data.size[0], data.size[1]) * view.scale()) / data.lines.length);
    for (const [kind, colour] of state.isOn("path") ? Object.entries(data.pathColours) : [])
      stroke(
        context,
        pathsWhere((path) => path.kind === kind),
        colour,
        Math.max(0.12, weight),
      );
    if (state.isOn("crossovers")) drawCrossings(context, width, height);
    const chosen = pathsWhere(({ line }) => line === state.line());
    stroke(context, chosen, "#fff", 5);
    stroke(context, chosen, "#007a4d", 2.5);
    if (state.isOn("left-out")) stroke(context, spansWhere(false), "#c800c8b0", 4);
    if (state.isOn("reflights")) stroke(context, spansWhere(true), "#e00020", 4);
    if (state.isOn("path")) drawNames(context, width, height);
    drawScaleBar(context, height);
  };
}
