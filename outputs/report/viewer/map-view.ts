/** Panning and zooming a canvas, by mouse, touch and keys. */

export interface MapView {
  /** Pixels for each metre. */
  scale(): number;
  toScreen(east: number, north: number): [number, number];
  /** Shows some places: east, north, east, north and so on. */
  fit(points: readonly number[]): void;
  /** The centre, east and north, and the width in metres. */
  showing(): number[];
  show(view: readonly number[]): void;
  zoom(factor: number): void;
  /** Asks for a drawing at the next frame. */
  refresh(): void;
}

export interface ViewEvents {
  draw(context: CanvasRenderingContext2D, width: number, height: number): void;
  /** Places are in metres. */
  click(east: number, north: number, isByKey: boolean): void;
  hover(east: number, north: number): void;
  /** The user has panned or zoomed. */
  moved(): void;
}

export function makeView(canvas: HTMLCanvasElement, events: ViewEvents): MapView {
  let [centre, scale, isDue] = [[0, 0], 1, false];
  const halves = (): number[] => [canvas.clientWidth / 2, canvas.clientHeight / 2];
  const toGround = (x: number, y: number): [number, number] => [
    centre[0] + (x - halves()[0]) / scale,
    centre[1] - (y - halves()[1]) / scale,
  ];
  let half = halves();
  const refresh = (): void => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      half = halves();
      [canvas.width, canvas.height] = half.map((size) => Math.round(2 * size * devicePixelRatio));
      // For programs that drive the page.
      canvas.dataset.view = JSON.stringify({ centre, scale });
      const context = canvas.getContext("2d");
      context?.scale(devicePixelRatio, devicePixelRatio);
      if (context) events.draw(context, 2 * half[0], 2 * half[1]);
    });
  };
  const zoom = (factor: number, [x, y]: readonly number[] = halves()): void => {
    const fixed = toGround(x, y);
    scale = Math.min(50, Math.max(1e-6, scale * factor));
    centre = toGround(x, y).map((value, axis) => centre[axis] + fixed[axis] - value);
    refresh();
    events.moved();
  };
  const pan = (right: number, down: number): void => {
    centre = [centre[0] - right / scale, centre[1] + down / scale];
    refresh();
    events.moved();
  };

  const pressed = new Map<number, number[]>();
  let travelled = 0;
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    travelled = pressed.size > 0 ? Number.POSITIVE_INFINITY : 0;
    pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
  });
  canvas.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
    const before = pressed.get(pointerId);
    if (!before) return events.hover(...toGround(x, y));
    const other = [...pressed].find(([id]) => id !== pointerId)?.[1];
    pressed.set(pointerId, [x, y]);
    travelled += Math.hypot(x - before[0], y - before[1]);
    if (!other) return pan(x - before[0], y - before[1]);
    // The ground stays under the point midway between two fingers.
    pan((x - before[0]) / 2, (y - before[1]) / 2);
    const spread = Math.hypot(x - other[0], y - other[1]) / Math.hypot(before[0] - other[0], before[1] - other[1]);
    zoom(spread || 1, [(x + other[0]) / 2, (y + other[1]) / 2]);
  });
  // One finger that moves up or down scrolls the page. Two are for the map.
  canvas.addEventListener(
    "touchmove",
    (event) => event.touches.length > 1 && event.cancelable && event.preventDefault(),
  );
  canvas.addEventListener("pointerup", ({ pointerId, offsetX, offsetY }) => {
    if (pressed.delete(pointerId) && travelled < 5) events.click(...toGround(offsetX, offsetY), false);
  });
  canvas.addEventListener("pointercancel", ({ pointerId }) => pressed.delete(pointerId));
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.25 : 0.8, [event.offsetX, event.offsetY]);
  });
  canvas.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(step || factor || event.key === "Enter")) return;
    event.preventDefault();
    if (step) pan(...(step.map((pixels) => (event.shiftKey ? pixels / 30 : pixels)) as [number, number]));
    if (factor) zoom(factor);
    if (event.key === "Enter") events.click(centre[0], centre[1], true);
    else events.hover(centre[0], centre[1]);
  });
  new ResizeObserver(refresh).observe(canvas);
  return {
    scale: () => scale,
    toScreen: (east, north) => [half[0] + (east - centre[0]) * scale, half[1] - (north - centre[1]) * scale],
    showing: () => [...centre, canvas.clientWidth / scale],
    show([east, north, width]) {
      [centre, scale] = [[east, north], canvas.clientWidth / Math.max(1, width)];
      refresh();
    },
    fit(points) {
      const [west, south, east, north] = [Math.min, Math.max].flatMap((pick) =>
        [0, 1].map((axis) =>
          points.filter((value, k) => k % 2 === axis && !Number.isNaN(value)).reduce((a, b) => pick(a, b)),
        ),
      );
      centre = [(west + east) / 2, (south + north) / 2];
      scale = 1.75 * Math.min(halves()[0] / Math.max(east - west, 10), halves()[1] / Math.max(north - south, 10));
      refresh();
    },
    zoom,
    refresh,
  };
}
