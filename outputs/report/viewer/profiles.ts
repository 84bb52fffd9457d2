import type UPlot from "uplot";
import type { Tools } from "./data.js";
import type { Plotting } from "./plots.js";
import type { ShownLine, Span } from "./shown-line.js";

/** Working the profiles by mouse, finger and keys. It holds no state but a drag: it asks for changes, and shows them. */

export interface ProfileState {
  readonly shown: ShownLine;
  readonly element: string;
  readonly byTime: boolean;
  /** The point under the cursor, the span that is marked, and the span that is in view. */
  readonly point?: number;
  readonly marked?: Span;
  readonly zoom?: Span;
  /** The marked span was chosen to be left out. */
  readonly isEdit?: boolean;
}

export interface Profiles {
  show(state: ProfileState): void;
  /** About the cursor. */
  zoomBy(factor: number): void;
  /** Puts the cursor on the highest value in view, or with −1 on the lowest. */
  findPeak(sign: number): void;
}

export function makeProfiles(
  { byId, valueAt, placeOf }: Tools,
  plotsOf: (plotting: Plotting) => UPlot[],
  ask: (change: Partial<ProfileState>) => void,
): Profiles {
  const holder = byId("profile-plots");
  let [state, plots, along]: [ProfileState, UPlot[], number[]] = [undefined as never, [], []];
  let dragged: Span | undefined;
  const inView = (): Span => state.zoom ?? [0, along.length - 1];
  const ordered = (a: number, b: number): Span => [Math.min(a, b), Math.max(a, b)];
  const pointsIn = ([first, last]: Span): number[] => [...along.keys()].filter((k) => k >= first && k <= last);
  const values = (): Float64Array => state.shown.resultOf(state.element).values;

  function showCursor(): void {
    const left = (plot: UPlot): number => (state.point === undefined ? -10 : plot.valToPos(along[state.point], "x"));
    for (const plot of plots) plot.setCursor({ left: left(plot), top: 0 });
  }

  function redraw(): void {
    for (const plot of plots) plot.redraw(false);
  }

  /** A view of this width, in points, that holds a place where it now is on the screen. */
  function viewAbout(place: number, width: number, share: number): Span | undefined {
    const last = along.length - 1;
    const first = Math.max(0, Math.min(last - width, place - share * width));
    return width >= last ? undefined : [first, first + width];
  }

  function zoomBy(factor: number): void {
    const [first, last] = inView();
    const place = Math.max(first, Math.min(last, state.point ?? (first + last) / 2));
    ask({ zoom: viewAbout(place, Math.max(4, (last - first) / factor), (place - first) / (last - first)) });
  }

  function findPeak(sign: number): void {
    const own = values();
    const known = pointsIn(inView()).filter((k) => !Number.isNaN(own[k]));
    if (known.length > 0) ask({ point: known.reduce((best, k) => (sign * own[k] > sign * own[best] ? k : best)) });
  }

  /** Many points share a pixel, so the cursor takes a peak or a trough within two pixels, or else the nearest. */
  function pointNear(placeAt: (pixels: number) => number): number {
    const own = values();
    const near = pointsIn([Math.floor(placeAt(-2)), Math.ceil(placeAt(2))]).filter((k) => !Number.isNaN(own[k]));
    const ends = [own[near[0]], own[near[near.length - 1]]];
    const prominence = (k: number): number => Math.max(own[k] - Math.max(...ends), Math.min(...ends) - own[k]);
    const peak = near.reduce((best, k) => (prominence(k) > prominence(best) ? k : best), near[0]);
    return prominence(peak) > 0 ? peak : Math.round(placeAt(0));
  }

  /** A mouse marks a span by dragging, or with Shift zooms to it. A finger reads, unless it was asked to mark. */
  function listenTo(plot: UPlot): void {
    let from: { place: number; x: number } | undefined;
    const placeAt = (x: number): number =>
      placeOf(along, plot.posToVal(x - plot.over.getBoundingClientRect().left, "x"));
    const follow = ({ clientX }: PointerEvent): void => {
      if (from && (dragged || Math.abs(clientX - from.x) > 3)) {
        dragged = ordered(from.place, placeAt(clientX));
        redraw();
      }
      ask({ point: pointNear((pixels) => placeAt(clientX + pixels)) });
    };
    const finish = ({ type, shiftKey }: PointerEvent): void => {
      const span = type === "pointerup" && dragged && dragged[1] > dragged[0] ? dragged : undefined;
      [from, dragged] = [undefined, undefined];
      if (span) ask(shiftKey ? { zoom: span } : { marked: span, isEdit: true });
      redraw();
    };
    plot.over.addEventListener("pointerdown", (event) => {
      if (event.button === 0 && (event.pointerType === "mouse" || byId<HTMLInputElement>("profile-marks").checked))
        from = { place: placeAt(event.clientX), x: event.clientX };
      plot.over.setPointerCapture(event.pointerId);
      follow(event);
    });
    plot.over.addEventListener("pointermove", follow);
    plot.over.addEventListener("pointerup", finish);
    plot.over.addEventListener("pointercancel", finish);
    plot.over.addEventListener("dblclick", () => ask({ zoom: undefined }));
    plot.over.addEventListener("wheel", (event) => {
      // The plain wheel scrolls the page. A touchpad's pinch comes with Ctrl.
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoomBy(event.deltaY < 0 ? 1.25 : 0.8);
    });
  }

  /** Moves the cursor, and the view with it. With Shift it marks the way from where it was. */
  function step(points: number, marks: boolean): void {
    const [first, last] = inView();
    const from = state.point ?? Math.ceil(first) - Math.sign(points);
    const point = Math.max(0, Math.min(along.length - 1, from + points));
    const zoom = point < first || point > last ? viewAbout(point, last - first, 0.5) : state.zoom;
    const held = state.isEdit && state.marked?.includes(from) ? state.marked.find((end) => end !== from) : undefined;
    const anchor = Math.max(0, held ?? from);
    const edit =
      anchor === point ? { marked: undefined, isEdit: false } : { marked: ordered(anchor, point), isEdit: true };
    ask({ point, zoom, ...(marks && edit) });
  }

  holder.addEventListener("keydown", (event) => {
    const page = Math.ceil((inView()[1] - inView()[0]) / 20);
    const points = {
      ArrowLeft: -1,
      ArrowRight: 1,
      PageUp: -page,
      PageDown: page,
      Home: -along.length,
      End: along.length,
    }[event.key];
    const action = {
      ArrowUp: () => findPeak(1),
      ArrowDown: () => findPeak(-1),
      "+": () => zoomBy(2),
      "=": () => zoomBy(2),
      "-": () => zoomBy(0.5),
      Escape: () => ask({ zoom: undefined, marked: undefined, isEdit: false }),
    }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(points || action)) return;
    event.preventDefault();
    if (points) step(points, event.shiftKey);
    action?.();
  });

  new ResizeObserver(() => {
    for (const plot of plots)
      if (plot.width !== holder.clientWidth) plot.setSize({ width: holder.clientWidth, height: plot.height });
    requestAnimationFrame(showCursor);
  }).observe(holder);

  function show(next: ProfileState): void {
    const before: Partial<ProfileState> = state ?? {};
    state = next;
    const { shown, element, byTime } = next;
    const isNew = before.shown !== shown || before.element !== element || before.byTime !== byTime;
    if (isNew) {
      // The page would jump if it were shorter for a moment.
      holder.style.minHeight = `${holder.offsetHeight}px`;
      for (const plot of plots) plot.destroy();
      const isTimed = byTime && shown.line.start !== null;
      along = Array.from(isTimed ? shown.time : shown.distance);
      plots = plotsOf({
        shown,
        element,
        byTime: isTimed,
        along,
        point: () => state.point,
        marked: () => dragged ?? state.marked,
      });
      for (const plot of plots) listenTo(plot);
      requestAnimationFrame(() => holder.style.removeProperty("min-height"));
    }
    if (isNew ? next.zoom : before.zoom !== next.zoom) {
      const [min, max] = inView().map((place) => valueAt(along, place));
      for (const plot of plots) plot.setScale("x", { min, max });
    } else if (!isNew && before.marked !== next.marked) redraw();
    // A plot can place its cursor only once it is laid out.
    if (isNew || before.zoom !== next.zoom) requestAnimationFrame(showCursor);
    else showCursor();
  }

  return { show, zoomBy, findPeak };
}
