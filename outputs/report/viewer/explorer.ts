import type UPlot from "uplot";
import type { makeTools, ViewedScale, ViewerData } from "./data.js";
import type { MapState, makeLayers } from "./map-layers.js";
import type { makeView } from "./map-view.js";
import type { makeProfiles, ShownLine } from "./profiles.js";

/** Ties the map, the profiles and the links of the findings together. */

export interface Parts {
  readonly makeTools: typeof makeTools;
  readonly makeView: typeof makeView;
  readonly makeLayers: typeof makeLayers;
  readonly makeProfiles: typeof makeProfiles;
}

export function runExplorer(Plot: typeof UPlot, parts: Parts): void {
  const tools = parts.makeTools();
  const { byId, unpack, format, nearest } = tools;
  if (!byId("explorer-data")) return;
  const data: ViewerData = JSON.parse(byId("explorer-data").textContent ?? "");
  const [lineChoice, elementChoice, axisChoice] = ["profile-line", "explorer-element", "profile-axis"].map((id) =>
    byId<HTMLSelectElement>(id),
  );
  const [canvas, dot, readout] = [
    byId<HTMLCanvasElement>("explorer-map"),
    byId("explorer-cursor"),
    byId("explorer-readout"),
  ];
  const isOn = (layer: string): boolean => byId<HTMLInputElement>(`layer-${layer}`)?.checked ?? false;
  const shownGrid = (): number => {
    const kind = isOn("error")
      ? "error"
      : isOn("grid") && (byId<HTMLSelectElement>("explorer-grid")?.value ?? "residual");
    return data.grids.findIndex((grid) => grid.kind === kind && (grid.element ?? state.element) === state.element);
  };
  const state: MapState = { element: elementChoice.value, line: 0, marked: [], isOn, grid: shownGrid };
  let shown: ShownLine;
  let selection: number[] = [];

  const view = parts.makeView(canvas, { draw: (...frame) => draw(...frame), click, hover });
  const draw = parts.makeLayers(data, tools, state, view);
  const profiles = parts.makeProfiles(Plot, data, tools, { cursor: showCursor, select });

  function showCursor(point: number | undefined): void {
    const [x, y] = point === undefined || !shown ? [-1, -1] : view.toScreen(shown.east[point], shown.north[point]);
    dot.hidden = !(x >= 0 && y >= 0 && x <= canvas.clientWidth && y <= canvas.clientHeight);
    Object.assign(dot.style, { left: `${x}px`, top: `${y}px` });
  }

  function showLine(line: number): void {
    Object.assign(state, { line, element: elementChoice.value, marked: [] });
    lineChoice.selectedIndex = line;
    shown = profiles.show(line, state.element, axisChoice.value === "time");
    byId("edit-box").hidden = true;
    showLegends();
    view.refresh();
  }

  function showLegends(): void {
    const grid = data.grids[shownGrid()];
    const unit = state.element === "d" ? "°" : "nT";
    const scales: [string, ViewedScale | false | undefined][] = [
      [grid?.legend, grid?.scale],
      [`Crossovers (${unit})`, isOn("crossovers") && data.differences[state.element]?.scale],
    ];
    const element = (className: string, ...children: (Node | string)[]): HTMLElement => {
      const made = Object.assign(document.createElement("div"), { className });
      made.append(...children);
      return made;
    };
    const legends = scales.flatMap(([name, scale]) => {
      if (!scale) return [];
      const { colours, labels } = scale;
      const bar = element("bar");
      bar.style.background = `linear-gradient(to right, ${colours.map((colour, k) => `${colour} ${(100 * k) / colours.length}% ${(100 * (k + 1)) / colours.length}%`).join()})`;
      const count = [4, 5, 3, 2].find((share) => colours.length % share === 0) ?? 1;
      const ticks = labels.filter((_, k) => k % (colours.length / count) === 0).map((label) => element("", label));
      return [element("legend", name, bar, element("ticks", ...ticks))];
    });
    byId("explorer-legends").replaceChildren(...legends);
  }

  /** The line that passes nearest to a place, within a finger's width; or −1. */
  function lineNear(east: number, north: number): number {
    let [best, least] = [-1, 14 / view.scale()];
    for (const { line, points: packed } of data.paths) {
      const points = unpack(packed);
      for (let k = 0; line >= 0 && k < points.length; k += 2) {
        const [x, y] = [points[k] - east, points[k + 1] - north];
        const [dx, dy] = [points[k + 2] - points[k] || 0, points[k + 3] - points[k + 1] || 0];
        const share = Math.max(0, Math.min(1, -(x * dx + y * dy) / (dx * dx + dy * dy) || 0));
        const distance = Math.hypot(x + share * dx, y + share * dy);
        if (distance < least) [best, least] = [line, distance];
      }
    }
    return best;
  }

  function click(east: number, north: number): void {
    const line = lineNear(east, north);
    if (line >= 0) showLine(line);
    // A new plot can place its cursor only once it is laid out.
    requestAnimationFrame(() => hover(east, north));
  }

  function hover(east: number, north: number): void {
    const nearOf = (packed: string): [number, number] =>
      nearest(unpack(packed), unpack(packed).subarray(1), east, north, 2);
    const reach = 8 / view.scale();
    const [line, [crossing, apart]] = [data.lines[lineNear(east, north)], nearOf(data.crossings)];
    const span = isOn("left-out") && data.spans.find(({ points }) => nearOf(points)[1] < reach);
    const differences = isOn("crossovers") && apart < reach && data.differences[state.element];
    const said = [
      line && `Line ${line.name} of ${data.flights[line.flight].name}`,
      differences && `crossover ${format(unpack(differences.values)[crossing], state.element === "d" ? 4 : 2)}`,
      span && `${format(span.samples, 0)} left out: ${span.reason}`,
    ];
    readout.textContent = said.filter(Boolean).join(" · ") || "Click a line for its profile.";
    canvas.style.cursor = line ? "pointer" : "grab";
    const [point, distance] = nearest(shown.east, shown.north, east, north);
    if (line !== data.lines[state.line] && distance > 4 * reach) return;
    profiles.moveCursor(point);
    showCursor(point);
  }

  function mark(first: number, last: number): void {
    selection = [first, last];
    const points = [...shown.east.keys()].filter((k) => k >= Math.round(first) && k <= Math.round(last));
    state.marked = points.flatMap((k) => [shown.east[k], shown.north[k]]);
    profiles.mark(first, last);
    view.refresh();
  }

  /** Marks a span, and gives the edit that leaves it out. */
  function select(first: number, last: number): void {
    mark(first, last);
    const line = data.lines[state.line];
    const timeAt = (place: number): number => {
      const k = Math.floor(place);
      return shown.time[k] + ((place - k) * (shown.time[k + 1] - shown.time[k]) || 0);
    };
    const stamp = (milliseconds: number): string => new Date(milliseconds).toISOString();
    const selections =
      line.start === null
        ? (line.firstNames ?? [line.name]).map((name) => ({ line: name }))
        : [{ start: stamp(Math.floor(1000 * timeAt(first))), end: stamp(Math.ceil(1000 * timeAt(last))) }];
    const edits = selections.map((keys) => {
      const entries = Object.entries({ flight: data.flights[line.flight].name, ...keys }).map(
        ([key, value]) => `${key} = ${JSON.stringify(value)}`,
      );
      return ["[[edits]]", ...entries, "exclude = true", 'reason = "bad span"', ""].join("\n");
    });
    byId("edit-text").textContent = edits.join("");
    byId("edit-untimed").hidden = line.start !== null;
    byId("edit-copy").textContent = "Copy";
    byId("edit-box").hidden = false;
  }

  /** Shows the place of a finding: its line, or the one nearest in time, with its span marked. */
  function showPlace({ flight, line, start, end = start }: DOMStringMap): void {
    const [from, to] = [start, end].map((text) => Date.parse(text ?? "") / 1000);
    const own = data.lines.filter((each) => flight === undefined || data.flights[each.flight].name === flight);
    const named = own.filter(({ name }) => name === line);
    const begun = own
      .filter((each) => (each.start ?? Number.NaN) <= from)
      .sort((a, b) => (b.start ?? 0) - (a.start ?? 0));
    const chosen = named[0] ?? begun[0] ?? own[0];
    if (chosen) showLine(data.lines.indexOf(chosen));
    const places = [from, to].map(
      (time) =>
        nearest(
          shown.time,
          shown.time.map(() => 0),
          time,
          0,
        )[0],
    );
    const span = data.spans.find(
      (each) => each.flight === flight && (each.end ?? Number.NaN) >= from && (each.start ?? Number.NaN) <= to,
    );
    const isOnLine = to >= shown.time[0] && from <= shown.time[shown.time.length - 1];
    if (isOnLine) mark(places[0], places[1]);
    else if (span) state.marked = unpack(span.points);
    const points = [...Array.from(shown.east, (east, k) => [east, shown.north[k]]).flat(), ...Array.from(state.marked)];
    const limit = (pick: (a: number, b: number) => number, axis: number): number =>
      points.filter((value, k) => k % 2 === axis && !Number.isNaN(value)).reduce((a, b) => pick(a, b));
    view.fit([limit(Math.min, 0), limit(Math.min, 1), limit(Math.max, 0), limit(Math.max, 1)]);
  }

  const showAll = (): void => view.fit([0, 0, ...data.size]);
  const actions: Record<string, () => void> = {
    "profile-previous": () => showLine((state.line + data.lines.length - 1) % data.lines.length),
    "profile-next": () => showLine((state.line + 1) % data.lines.length),
    "profile-reset": () => showLine(state.line),
    "edit-zoom": () => profiles.zoomTo(selection[0], selection[1]),
    "edit-copy": () => {
      getSelection()?.selectAllChildren(byId("edit-text"));
      // The clipboard's own interface is not offered to every page that is opened as a file.
      byId("edit-copy").textContent = document.execCommand("copy") ? "Copied" : "Now press Ctrl-C";
    },
    "map-in": () => view.zoom(1.6),
    "map-out": () => view.zoom(1 / 1.6),
    "map-all": showAll,
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  for (const choice of [lineChoice, elementChoice, axisChoice])
    choice.addEventListener("change", () => showLine(lineChoice.selectedIndex));
  byId("explorer-layers").addEventListener("change", () => {
    showLegends();
    view.refresh();
  });
  for (const link of document.querySelectorAll<HTMLElement>("a.place"))
    link.addEventListener("click", () => showPlace(link.dataset));
  showLine(0);
  showAll();
}
