import type UPlot from "uplot";
import type { Addressed, makeAddress, Showing } from "./address.js";
import type { makeTools, ViewerData } from "./data.js";
import type { makeEditBox } from "./edit-box.js";
import type { MapState, makeLayers } from "./map-layers.js";
import type { makeView } from "./map-view.js";
import type { makePlots } from "./plots.js";
import type { makeProfiles } from "./profiles.js";
import type { makeReadout } from "./readout.js";
import type { makeLines, Span } from "./shown-line.js";

/** Ties the map, the profiles, the edit and the address together. All of them show one state, so they cannot disagree. */

export interface Parts {
  readonly makeTools: typeof makeTools;
  readonly makeLines: typeof makeLines;
  readonly makeView: typeof makeView;
  readonly makeLayers: typeof makeLayers;
  readonly makePlots: typeof makePlots;
  readonly makeProfiles: typeof makeProfiles;
  readonly makeReadout: typeof makeReadout;
  readonly makeEditBox: typeof makeEditBox;
  readonly makeAddress: typeof makeAddress;
}

export function runExplorer(Plot: typeof UPlot, parts: Parts): void {
  const tools = parts.makeTools();
  const { byId, unpack, nearest, distanceTo } = tools;
  if (!byId("explorer-data")) return;
  const data: ViewerData = JSON.parse(byId("explorer-data").textContent ?? "");
  const [lineChoice, elementChoice, axisChoice, productChoice] = [
    "profile-line",
    "explorer-element",
    "profile-axis",
    "explorer-grid",
  ].map((id) => byId<HTMLSelectElement>(id));
  const [canvas, dot] = [byId<HTMLCanvasElement>("explorer-map"), byId("explorer-cursor")];
  const switches = [...byId("explorer-layers").querySelectorAll("input")];
  const lineOf = parts.makeLines(data, tools);
  const [readout, showEdit, address] = [
    parts.makeReadout(data, tools),
    parts.makeEditBox(data, tools),
    parts.makeAddress(data, tools, lineOf),
  ];
  let state: Showing = {
    number: 0,
    shown: lineOf(0),
    element: elementChoice.value,
    byTime: axisChoice.value === "time",
  };

  const isOn = (layer: string): boolean => byId<HTMLInputElement>(`layer-${layer}`)?.checked ?? false;
  const gridOf = (kind: string): number =>
    data.grids.findIndex((grid) => grid.kind === kind && (grid.element ?? state.element) === state.element);
  const chosenGrid = (): number => gridOf(productChoice?.value ?? "residual");
  const markedPoints = (): readonly number[] => state.aside ?? (state.marked ? state.shown.pointsOf(state.marked) : []);
  const mapState: MapState = {
    element: () => state.element,
    line: () => state.number,
    marked: markedPoints,
    isOn,
    grid: () => (isOn("error") ? gridOf("error") : isOn("grid") ? chosenGrid() : -1),
  };
  const view = parts.makeView(canvas, {
    draw(...frame) {
      draw(...frame);
      showDot();
    },
    moved: keepAddress,
    click,
    hover,
  });
  const draw = parts.makeLayers(data, tools, mapState, view);
  const profiles = parts.makeProfiles(tools, parts.makePlots(Plot, data, tools), change);

  const say = (id: string, phrases: readonly string[]): void => {
    byId(id).textContent = phrases.filter(Boolean).join(" · ");
  };

  function showDot(): void {
    const { shown, point } = state;
    const [x, y] = point === undefined ? [-1, -1] : view.toScreen(shown.east[point], shown.north[point]);
    dot.hidden = !(x >= 0 && y >= 0 && x <= canvas.clientWidth && y <= canvas.clientHeight);
    Object.assign(dot.style, { left: `${x}px`, top: `${y}px` });
  }

  function showLayers(): void {
    const wanted = [`grid-${mapState.grid()}`, isOn("crossovers") && `crossovers-${state.element}`];
    for (const legend of byId("explorer-legends").querySelectorAll<HTMLElement>("[data-of]"))
      legend.hidden = !wanted.includes(legend.dataset.of ?? "");
    view.refresh();
  }

  function show(next: Showing): void {
    const before = state;
    state = next;
    const { shown, point, marked, element, isEdit } = state;
    lineChoice.selectedIndex = state.number;
    elementChoice.value = element;
    axisChoice.value = state.byTime && axisChoice.length > 1 ? "time" : "distance";
    profiles.show(state);
    if (marked !== before.marked || isEdit !== before.isEdit) showEdit(shown, isEdit ? marked : undefined);
    byId("profile-aside").hidden = !state.aside || marked !== undefined;
    // For programs that drive the page.
    canvas.dataset.marked = JSON.stringify([...markedPoints().slice(0, 2), ...markedPoints().slice(-2)]);
    if (point === undefined) say("profile-readout", ["Point at a profile to read it."]);
    else {
      const [east, north] = [shown.east[point], shown.north[point]];
      const reasons = shown.spans.filter(({ within }) => point >= within[0] - 0.5 && point <= within[1] + 0.5);
      say("profile-readout", [
        ...readout.sample(shown, point, element),
        ...readout.position(east, north),
        ...readout.grid(east, north, data.grids[chosenGrid()]),
        ...new Set(reasons.map(({ reason }) => reason)),
      ]);
    }
    showDot();
    if (
      (["number", "element", "marked", "aside"] as const).some((key) => before[key] !== state[key]) ||
      before === next
    )
      showLayers();
  }

  function change(wanted: Partial<Showing>): void {
    const next = { ...state, ...wanted, ...("marked" in wanted && { aside: undefined }) };
    // An edit of a log with no times takes the whole line, so that is what is marked.
    const whole: Span = [0, next.shown.east.length - 1];
    show(wanted.isEdit && next.shown.line.start === null ? { ...next, marked: whole } : next);
    if (wanted.isEdit) byId<HTMLInputElement>("profile-marks").checked = false;
    keepAddress();
  }

  const ofLine = (number: number): Showing => ({
    number,
    shown: lineOf(number),
    element: state.element,
    byTime: state.byTime,
  });

  function showLine(number: number): void {
    show(ofLine((number + data.lines.length) % data.lines.length));
    keepAddress();
  }

  /** A browser refuses a page that rewrites its address too often, so it waits for a pause. */
  let pause: ReturnType<typeof setTimeout> | undefined;
  let lastWritten = 0;
  function keepAddress(): void {
    const write = (): void => {
      const layers = switches.filter(({ checked }) => checked).map(({ id }) => id.replace("layer-", ""));
      history.replaceState(
        null,
        "",
        address.write({ ...state, view: view.showing(), layers, product: productChoice?.value }),
      );
      lastWritten = performance.now();
    };
    clearTimeout(pause);
    if (performance.now() - lastWritten > 400) write();
    else pause = setTimeout(write, 150);
  }

  /** The line that passes nearest to a place, within some pixels; or −1. */
  function lineNear(east: number, north: number, pixels: number): number {
    let [best, least] = [-1, pixels / view.scale()];
    for (const { line, points } of data.paths) {
      const distance = line >= 0 ? distanceTo(unpack(points), east, north) : Number.NaN;
      if (distance < least) [best, least] = [line, distance];
    }
    return best;
  }

  /** Pixels. */
  const FINGER = 14;

  function click(east: number, north: number, isByKey: boolean): void {
    const line = lineNear(east, north, isByKey ? Number.POSITIVE_INFINITY : FINGER);
    if (line >= 0 && line !== state.number) show(ofLine(line));
    if (line >= 0) change({ point: nearest(state.shown.east, state.shown.north, east, north)[0] });
    hover(east, north);
  }

  function hover(east: number, north: number): void {
    const [number, reach] = [lineNear(east, north, FINGER), 8 / view.scale()];
    const near = number < 0 ? undefined : lineOf(number);
    const point = near ? nearest(near.east, near.north, east, north)[0] : 0;
    say("explorer-readout", [
      ...readout.position(east, north),
      ...readout.grid(east, north, data.grids[isOn("error") ? gridOf("error") : chosenGrid()]),
      ...(near ? readout.sample(near, point, state.element) : []),
      ...(isOn("crossovers") ? readout.crossover(east, north, state.element, reach) : []),
      ...readout.span(east, north, reach, (rule) => isOn(rule ? "reflights" : "left-out")),
    ]);
    canvas.style.cursor = near ? "pointer" : "grab";
    if (number === state.number) show({ ...state, point });
  }

  const around = ([first, last]: Span, least: number): Span | undefined => {
    const [margin, end] = [Math.max((last - first) / 2, least), state.shown.east.length - 1];
    return first - margin <= 0 && last + margin >= end
      ? undefined
      : [Math.max(0, first - margin), Math.min(end, last + margin)];
  };

  /** Shows what an address names. A link names no view, so it is given one of its place. */
  function go({ view: seen, layers, product, ...place }: Addressed): void {
    clearTimeout(pause);
    for (const box of switches) box.checked = layers?.includes(box.id.replace("layer-", "")) ?? box.checked;
    if ([...(productChoice?.options ?? [])].some(({ value }) => value === product)) productChoice.value = product ?? "";
    const isKnown = [...elementChoice.options].some(({ value }) => value === place.element);
    show({
      ...state,
      ...place,
      element: (isKnown && place.element) || state.element,
      byTime: place.byTime ?? state.byTime,
    });
    const { shown, point, marked, aside } = state;
    const own: Span | undefined = marked ?? (point === undefined ? undefined : [point, point]);
    if (seen) view.show(seen);
    else {
      const near = own && around(own, 100);
      if (near && marked) show({ ...state, zoom: near });
      view.fit([...shown.pointsOf(near ?? [0, shown.east.length - 1]), ...(aside ?? [])]);
    }
    if (point !== undefined) hover(shown.east[point], shown.north[point]);
    byId("profiles").scrollIntoView();
    byId("profile-plots").focus({ preventScroll: true });
  }

  function follow(): void {
    const place = address.read(location.hash);
    if (place) go(place);
    else if (location.hash.startsWith("#profiles?"))
      say("profile-readout", ["The address names a line that this report does not have."]);
  }

  const showAll = (): void => view.fit([0, 0, ...data.size]);
  const actions: Record<string, () => void> = {
    "profile-previous": () => showLine(state.number - 1),
    "profile-next": () => showLine(state.number + 1),
    "profile-reset": () => showLine(state.number),
    "profile-in": () => profiles.zoomBy(2),
    "profile-out": () => profiles.zoomBy(0.5),
    "profile-highest": () => profiles.findPeak(1),
    "profile-lowest": () => profiles.findPeak(-1),
    "edit-zoom": () => change({ zoom: state.marked && around(state.marked, 2) }),
    "edit-close": () => change({ marked: undefined, isEdit: false }),
    "map-in": () => view.zoom(1.6),
    "map-out": () => view.zoom(1 / 1.6),
    "map-all": () => {
      showAll();
      keepAddress();
    },
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  lineChoice.addEventListener("change", () => showLine(lineChoice.selectedIndex));
  axisChoice.addEventListener("change", () => change({ byTime: axisChoice.value === "time" }));
  byId("explorer-layers").addEventListener("change", () => {
    change({ element: elementChoice.value });
    showLayers();
  });
  addEventListener("hashchange", () => {
    clearTimeout(pause);
    follow();
  });
  // Left to the browser, a link to the address that the page already has would do nothing.
  for (const link of document.querySelectorAll<HTMLAnchorElement>("a.place"))
    link.addEventListener("click", (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      history.pushState(null, "", link.hash);
      follow();
    });
  show(state);
  showAll();
  follow();
}
