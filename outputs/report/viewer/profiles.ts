import type UPlot from "uplot";
import type { Tools, ViewerData } from "./data.js";

/** One line's profiles: its residual, each correction, and its altitude. */

export interface ShownLine {
  /** For each point. Times are seconds since 1970, or NaN. */
  readonly time: Float64Array;
  readonly east: Float32Array;
  readonly north: Float32Array;
}

export interface Profiles {
  show(line: number, element: string, byTime: boolean): ShownLine;
  /** These take points' numbers. */
  moveCursor(point: number): void;
  mark(first: number, last: number): void;
  zoomTo(first: number, last: number): void;
}

export interface ProfileEvents {
  cursor(point: number | undefined): void;
  /** Places along the points, with fractions. */
  select(first: number, last: number): void;
}

export function makeProfiles(
  Plot: typeof UPlot,
  data: ViewerData,
  { byId, unpack, format, nearest }: Tools,
  events: ProfileEvents,
): Profiles {
  const holder = byId("profile-plots");
  let [plots, along, shaded]: [UPlot[], number[], { from: number; to: number; reason: string }[]] = [[], [], []];
  let marked: number[] = [];
  const between = (values: ArrayLike<number>, place: number): number => {
    const k = Math.max(0, Math.min(values.length - 2, Math.floor(place)));
    return values[k] + (place - k) * (values[k + 1] - values[k]) || values[k];
  };
  /** The place, with its fraction, at which rising values reach one. */
  const placeOf = (values: ArrayLike<number>, value: number): number => {
    let k = 0;
    while (k < values.length - 2 && values[k + 1] < value) k++;
    return k + Math.max(0, Math.min(1, (value - values[k]) / (values[k + 1] - values[k]) || 0));
  };

  /** The range of what is shown. A running median leaves the spikes out, and a peak is added back unless it is far beyond the rest. */
  function rangeOf(plot: UPlot): [number, number] {
    const [first = 0, last = 0] = plot.series[0].idxs ?? [];
    const columns = plot.data
      .filter((_, k) => k > 0 && plot.series[k].show)
      .map((column) =>
        Array.from(column as number[])
          .slice(first, last + 1)
          .filter((value) => value !== null),
      );
    const middles = columns.flatMap((values) =>
      values.length < 9 ? values : values.slice(4).map((_, k) => values.slice(k, k + 5).sort((a, b) => a - b)[2]),
    );
    const limits = (values: number[]): number[] =>
      [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), values[0] ?? 0));
    const [low, high] = limits(middles);
    const [least, greatest] = limits([
      low,
      high,
      ...columns.flat().filter((value) => value > 1.5 * low - high / 2 && value < 1.5 * high - low / 2),
    ]);
    const margin = 0.08 * (greatest - least) || 1;
    return [least - margin, greatest + margin];
  }

  function shade(plot: UPlot, withReasons: boolean): void {
    const { ctx, bbox } = plot;
    const band = (from: number, to: number, colour: string): number[] => {
      const [left, right] = [from, to].map((value) =>
        Math.max(bbox.left, Math.min(bbox.left + bbox.width, plot.valToPos(value, "x", true))),
      );
      ctx.fillStyle = colour;
      if (right > bbox.left && left < bbox.left + bbox.width)
        ctx.fillRect(left - 1, bbox.top, right - left + 2, bbox.height);
      return [left, right];
    };
    ctx.save();
    Object.assign(ctx, {
      font: `${11 * devicePixelRatio}px system-ui, sans-serif`,
      textAlign: "left",
      textBaseline: "top",
    });
    let free = 0;
    for (const { from, to, reason } of shaded) {
      const [left, right] = band(from, to, "#c800c830");
      const width = ctx.measureText(reason).width;
      ctx.fillStyle = "#800080";
      const start = Math.min(left + 3, bbox.left + bbox.width - width);
      if (!withReasons || start < free || right <= bbox.left || left >= bbox.left + bbox.width) continue;
      ctx.fillText(reason, start, bbox.top + 2);
      free = start + width + 8;
    }
    if (marked.length > 0) band(marked[0], marked[1], "#ffd40060");
    ctx.restore();
  }

  const redraw = (): void => {
    for (const plot of plots) plot.redraw(false);
  };

  /** uPlot's own dragging is for a mouse alone. */
  function listenForDrags(plot: UPlot): void {
    let from: number | undefined;
    const valueAt = ({ clientX }: PointerEvent): number =>
      plot.posToVal(clientX - plot.over.getBoundingClientRect().left, "x");
    plot.over.addEventListener("pointerdown", (event) => {
      from = valueAt(event);
      plot.over.setPointerCapture(event.pointerId);
    });
    plot.over.addEventListener("pointermove", (event) => {
      if (from === undefined) return;
      marked = [from, valueAt(event)].sort((a, b) => a - b);
      redraw();
    });
    plot.over.addEventListener("pointerup", (event) => {
      const [first, last] = [from ?? Number.NaN, valueAt(event)].sort((a, b) => a - b);
      from = undefined;
      if (plot.valToPos(last, "x") - plot.valToPos(first, "x") > 3)
        events.select(placeOf(along, first), placeOf(along, last));
    });
    plot.over.addEventListener("pointercancel", () => {
      from = undefined;
    });
  }

  type Curve = { label: string; values: ArrayLike<number>; stroke: string; show?: boolean };

  function addPlot(
    title: string,
    unit: string,
    height: number,
    curves: readonly Curve[],
    byTime: boolean,
    breaks: ReadonlySet<number>,
  ): void {
    const isFirst = plots.length === 0;
    const clock = (time: number, digits: number): string =>
      new Date(Math.round(1000 * time)).toISOString().slice(11, digits);
    const options: UPlot.Options = {
      title,
      width: holder.clientWidth,
      height,
      tzDate: (time) => Plot.tzDate(new Date(1000 * time), "Etc/UTC"),
      scales: { x: { time: byTime }, y: { range: rangeOf } },
      cursor: { sync: { key: "profiles" }, drag: { x: false, y: false }, y: false },
      axes: [
        {
          size: 28,
          space: 70,
          values: (_, ticks) =>
            ticks.map((value) => (byTime ? clock(value, ticks[1] - ticks[0] < 1 ? 21 : 19) : format(value, 3))),
        },
        {
          label: unit,
          labelSize: 16,
          size: 62,
          ticks: { size: 4 },
          space: 20,
          values: (_, ticks) => ticks.map((value) => format(value, 4)),
        },
      ],
      series: [
        {
          label: byTime ? "UTC" : "km",
          value: (_, value) => (value === null ? "" : byTime ? clock(value, 21) : format(value, 3)),
        },
        ...curves.map(
          ({ label, stroke, show = true }): UPlot.Series => ({
            label,
            stroke,
            show,
            width: 1.2,
            points: { show: false },
            value: (_, value) => (value === null ? "" : format(value, unit === "degrees" ? 4 : 2)),
          }),
        ),
      ],
      hooks: {
        drawAxes: [(plot) => shade(plot, isFirst)],
        setCursor: isFirst ? [(plot) => events.cursor(plot.cursor.idx ?? undefined)] : [],
      },
    };
    const columns = curves.map(({ values }) =>
      Array.from(values, (value, k) => (Number.isNaN(value) || breaks.has(k) ? null : value)),
    );
    plots.push(new Plot(options, [along, ...columns], holder));
    listenForDrags(plots[plots.length - 1]);
  }

  new ResizeObserver(() => {
    for (const plot of plots)
      if (plot.width !== holder.clientWidth) plot.setSize({ width: holder.clientWidth, height: plot.height });
  }).observe(holder);

  return {
    show(number, element, wantsTime) {
      for (const plot of plots) plot.destroy();
      [plots, marked] = [[], []];
      const line = data.lines[number];
      const flight = data.flights[line.flight];
      const read = (text: string): Float32Array => unpack(text).subarray(line.first, line.end);
      const [distance, east, north] = [flight.distance, flight.east, flight.north].map(read);
      const time = Float64Array.from(distance, (_, k) => (line.start ?? Number.NaN) + read(flight.seconds)[k]);
      const byTime = wantsTime && line.start !== null;
      along = Array.from(byTime ? time : distance);
      shaded = data.spans
        .filter(
          ({ flight: name, line: own, start, end }) =>
            name === flight.name &&
            (start === null || end === null ? own === line.name : end >= time[0] && start <= time[time.length - 1]),
        )
        .map(({ start, end, reason, points: packed }) => {
          const points = unpack(packed);
          const places =
            start === null || end === null
              ? [0, points.length - 2].map((k) => nearest(east, north, points[k], points[k + 1])[0])
              : [start, end].map((at) => placeOf(time, at));
          const [from, to] = places.map((place) => between(along, place)).sort((a, b) => a - b);
          return { from, to, reason };
        })
        .sort((a, b) => a.from - b.from);
      // A curve is broken where samples are missing.
      const steps = along.map((value, k) => value - along[k - 1] || 0);
      const usual = steps.toSorted((a, b) => a - b)[steps.length >> 1];
      const breaks = new Set(
        [...steps.keys()].filter(
          (k) => steps[k] > 5 * usual && shaded.some(({ from, to }) => to > along[k - 1] && from < along[k]),
        ),
      );
      const stages = flight.stages
        .filter(({ columns }) => columns[element])
        .map(({ name, columns }) => ({ name, values: read(columns[element]) }));
      const colour = (k: number): string => data.seriesColours[k % data.seriesColours.length];
      const [letter, unit, final] = [
        element.toUpperCase(),
        element === "d" ? "degrees" : "nT",
        stages[stages.length - 1],
      ];
      const residuals: Curve[] = [
        ...(stages.length > 1
          ? [{ label: stages[0].name, values: stages[0].values, stroke: "#999", show: false }]
          : []),
        { label: "result", values: final?.values ?? distance.map(() => Number.NaN), stroke: "#111" },
      ];
      const corrections = stages.slice(1).map(({ name, values }, k) => ({
        label: name,
        values: values.map((value, row) => stages[k].values[row] - value),
        stroke: colour(k),
      }));
      addPlot(
        `${letter} residual, line ${line.name} of ${flight.name}`,
        unit,
        corrections.length > 0 ? 190 : 300,
        residuals,
        byTime,
        breaks,
      );
      if (corrections.length > 0)
        addPlot(`What each step subtracted from ${letter}`, unit, 130, corrections, byTime, breaks);
      addPlot(
        "Altitude",
        "m",
        125,
        [{ label: "altitude", values: read(flight.altitude), stroke: "#7a5c00" }],
        byTime,
        breaks,
      );
      return { time, east, north };
    },
    moveCursor(point) {
      for (const plot of plots) plot.setCursor({ left: plot.valToPos(along[point], "x"), top: 0 });
    },
    mark(first, last) {
      marked = [first, last].map((place) => between(along, place));
      redraw();
    },
    zoomTo(first, last) {
      const [from, to] = [first, last].map((place) => between(along, place));
      for (const plot of plots) plot.setScale("x", { min: from - (to - from) / 2, max: to + (to - from) / 2 });
    },
  };
}
