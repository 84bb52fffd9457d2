/** Panning and zooming a canvas, by mouse, touch and keys. */

export interface MapView {
  /** Pixels for each metre. */
  scale(): number;
  toScreen(east: number, north: number): [number, number];
  /** Shows a box of west, south, east and north. */
  fit(box: readonly number[]): void;
  zoom(factor: number): void;
  /** Asks for a drawing at the next frame. */
  refresh(): void;
}

export interface ViewEvents {
  draw(context: CanvasRenderingContext2D, width: number, height: number): void;
  /** Places are in metres. */
  click(east: number, north: number): void;
  hover(east: number, north: number): void;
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
  };
  const pan = (right: number, down: number): void => {
    centre = [centre[0] - right / scale, centre[1] + down / scale];
    refresh();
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
    if (other)
      zoom(Math.hypot(x - other[0], y - other[1]) / Math.hypot(before[0] - other[0], before[1] - other[1]) || 1, other);
    else pan(x - before[0], y - before[1]);
  });
  canvas.addEventListener("pointerup", ({ pointerId, offsetX, offsetY }) => {
    if (pressed.delete(pointerId) && travelled < 5) events.click(...toGround(offsetX, offsetY));
  });
  canvas.addEventListener("pointercancel", ({ pointerId }) => pressed.delete(pointerId));
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.25 : 0.8, [event.offsetX, event.offsetY]);
  });
  canvas.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
    if (step) pan(step[0], step[1]);
    if (factor) zoom(factor);
    if (step || factor) event.preventDefault();
  });
  new ResizeObserver(refresh).observe(canvas);
  return {
    scale: () => scale,
    toScreen: (east, north) => [half[0] + (east - centre[0]) * scale, half[1] - (north - centre[1]) * scale],
    fit([west, south, east, north]) {
      centre = [(west + east) / 2, (south + north) / 2];
      scale = 1.75 * Math.min(halves()[0] / Math.max(east - west, 10), halves()[1] / Math.max(north - south, 10));
      refresh();
    },
    zoom,
    refresh,
  };
}
