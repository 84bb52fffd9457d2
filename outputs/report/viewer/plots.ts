import type UPlot from "uplot";
import type { Tools, ViewerData } from "./data.js";
import type { ShownLine, Span } from "./shown-line.js";

/** Drawing one line's profiles: its residual, each correction, its altitude, and each rule's trace. */

export interface Plotting {
  readonly shown: ShownLine;
  readonly element: string;
  readonly byTime: boolean;
  /** Each point's place on the axis. */
  readonly along: number[];
  /** These change while the plots stand. */
  point(): number | undefined;
  marked(): Span | undefined;
}

export function makePlots(
  Plot: typeof UPlot,
  data: ViewerData,
  { byId, format, valueAt }: Tools,
): (plotting: Plotting) => UPlot[] {
  interface Panel {
    readonly title: string;
    readonly unit: string;
    readonly height: number;
    readonly curves: readonly { label: string; values: ArrayLike<number>; stroke: string; show?: boolean }[];
    /** The curves that may hold the spikes that were taken out, which must not set the axis. */
    readonly spiky?: readonly number[];
    readonly rule?: string;
    readonly limits?: readonly number[];
  }

  function panelsOf({ shown: { line, flight, read, resultOf }, element }: Plotting): Panel[] {
    const stages = flight.stages
      .filter(({ columns }) => columns[element])
      .map(({ name, columns }) => ({ name, values: read(columns[element]) }));
    const [letter, unit] = [element.toUpperCase(), element === "d" ? "degrees" : "nT"];
    const corrections = stages.slice(1).map(({ name, values }, k) => ({
      label: name,
      values: values.map((value, row) => stages[k].values[row] - value),
      stroke: data.seriesColours[k % data.seriesColours.length],
    }));
    const first =
      stages.length > 1 ? [{ label: stages[0].name, values: stages[0].values, stroke: "#999", show: false }] : [];
    const traces = data.rules.flatMap(({ rule, ...words }) => {
      const curves = [{ label: rule, values: read(flight.traces[rule]), stroke: "#0b5590" }];
      return flight.traces[rule] ? { ...words, rule, height: 110, curves } : [];
    });
    return [
      {
        title: `${letter} residual, line ${line.name} of ${flight.name}`,
        unit,
        height: corrections.length > 0 ? 190 : 300,
        curves: [...first, { label: "result", values: resultOf(element).values, stroke: "#111" }],
        spiky: [...first.keys()],
      },
      ...traces,
      {
        title: `What each step subtracted from ${letter}`,
        unit,
        height: 130,
        curves: corrections,
        spiky: [...corrections.keys()],
      },
      {
        title: "Altitude",
        unit: "m",
        height: 125,
        curves: [{ label: "altitude", values: read(flight.altitude), stroke: "#7a5c00" }],
      },
    ].filter(({ curves }) => curves.length > 0);
  }

  /** The range of what is in view. A spiky curve's is that of its running median. */
  function rangeOf(plot: UPlot, { spiky = [], limits = [] }: Panel): [number, number] {
    const [first = 0, last = 0] = plot.series[0].idxs ?? [];
    const values = plot.data.slice(1).flatMap((column, k) => {
      const own = Array.from(column as number[])
        .slice(first, last + 1)
        .filter((value) => value !== null && plot.series[k + 1].show);
      if (!spiky.includes(k) || own.length < 9) return own;
      return own.slice(4).map((_, i) => own.slice(i, i + 5).sort((a, b) => a - b)[2]);
    });
    const all = [...values, ...limits];
    const [least, greatest] = [Math.min, Math.max].map((pick) => all.reduce((a, b) => pick(a, b), all[0] ?? 0));
    const margin = 0.08 * (greatest - least) || 1;
    return [least - margin, greatest + margin];
  }

  /** A triangle at the edge shows where a curve runs off the axis. */
  function drawOverflows(plot: UPlot): void {
    const { ctx, bbox } = plot;
    const [{ min = 0, max = 0 }, [first = 0, last = 0], size] = [
      plot.scales.y,
      plot.series[0].idxs ?? [],
      5 * devicePixelRatio,
    ];
    ctx.fillStyle = "#b00020";
    ctx.beginPath();
    for (const column of plot.data.filter((_, k) => k > 0 && plot.series[k].show))
      for (let k = first; k <= last; k++) {
        const value = column[k] ?? Number.NaN;
        if (!(value > (max ?? 0) || value < (min ?? 0))) continue;
        const x = plot.valToPos(plot.data[0][k], "x", true);
        const [y, way] = value > (max ?? 0) ? [bbox.top, 1] : [bbox.top + bbox.height, -1];
        ctx.moveTo(x, y);
        for (const side of [-way, way]) ctx.lineTo(x + side * size, y + 1.5 * way * size);
      }
    ctx.fill();
  }

  function drawMarks(
    plot: UPlot,
    { shown, along, marked }: Plotting,
    { rule, limits = [] }: Panel,
    isFirst: boolean,
  ): void {
    const { ctx, bbox } = plot;
    const pixel = devicePixelRatio;
    const edgesOf = (span: Span): number[] => span.map((place) => plot.valToPos(valueAt(along, place), "x", true));
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    Object.assign(ctx, { font: `${11 * pixel}px system-ui, sans-serif`, textAlign: "center", textBaseline: "top" });
    const bands = shown.spans
      .filter((span) => span.rule === undefined || span.rule === rule || isFirst)
      .map((span) => {
        const [left, right] = edgesOf(span.within);
        return { ...span, left: Math.max(left, bbox.left), right: Math.min(right, bbox.left + bbox.width) };
      })
      .filter(({ left, right }) => right >= left)
      // The widest are named first, so that a spike's name is never put on the gap beside it.
      .sort((a, b) => b.right - b.left - (a.right - a.left));
    const taken: number[][] = [];
    for (const { left, right, reason, rule: broken } of bands) {
      ctx.fillStyle = broken ? "#e0002022" : "#c800c830";
      ctx.fillRect(left - 1, bbox.top, right - left + 2, bbox.height);
      const half = ctx.measureText(reason).width / 2 + 4 * pixel;
      const middle = Math.max(bbox.left + half, Math.min(bbox.left + bbox.width - half, (left + right) / 2));
      if (!isFirst || taken.some(([from, to]) => from < middle + half && to > middle - half)) continue;
      taken.push([Math.min(left, middle - half), Math.max(right, middle + half)]);
      ctx.fillStyle = broken ? "#b00020" : "#800080";
      ctx.fillText(reason, middle, bbox.top + 7 * pixel);
    }
    ctx.fillStyle = "#b00020";
    for (const limit of limits)
      for (let x = bbox.left; x < bbox.left + bbox.width; x += 9 * pixel)
        ctx.fillRect(x, plot.valToPos(limit, "y", true), 5 * pixel, pixel);
    const span = marked();
    if (span) {
      // A frame, which leaves what it marks to be seen.
      const [left, right] = edgesOf(span);
      Object.assign(ctx, { strokeStyle: "#f0b400", lineWidth: 3 * pixel });
      ctx.strokeRect(left - 1.5 * pixel, bbox.top + 1.5 * pixel, right - left + 3 * pixel, bbox.height - 3 * pixel);
    }
    drawOverflows(plot);
    ctx.restore();
  }

  /** The points before which the curves are broken, because samples are missing there. */
  function breaksOf({ along, shown }: Plotting): number[] {
    const steps = along.map((value, k) => value - along[k - 1] || 0);
    const usual = steps.toSorted((a, b) => a - b)[steps.length >> 1];
    return [...steps.keys()].filter(
      (k) => steps[k] > 5 * usual && shown.spans.some(({ within }) => within[1] > k - 1 && within[0] < k),
    );
  }

  const clock = (time: number, digits: number): string =>
    new Date(Math.round(1000 * time)).toISOString().slice(11, digits);

  return (plotting) => {
    const { byTime, along } = plotting;
    const [holder, breaks] = [byId("profile-plots"), breaksOf(plotting)];
    const gaps: UPlot.Series.GapsRefiner = (plot, _series, _first, _last, ofNulls) =>
      [
        ...ofNulls,
        ...breaks.map(
          (k) => [k - 1, k].map((at) => Math.round(plot.valToPos(along[at], "x", true))) as [number, number],
        ),
      ].sort((a, b) => a[0] - b[0]);
    // The page moves the cursor itself, for a mouse, a finger and the keys alike.
    const unbound = Object.fromEntries(
      ["mousedown", "mouseup", "click", "dblclick", "mousemove", "mouseleave", "mouseenter"].map((name) => [
        name,
        () => null,
      ]),
    );
    return panelsOf(plotting).map((panel, k) => {
      const { title, unit, height, curves } = panel;
      const options: UPlot.Options = {
        title,
        width: holder.clientWidth,
        height,
        tzDate: (time) => Plot.tzDate(new Date(1000 * time), "Etc/UTC"),
        scales: { x: { time: byTime }, y: { range: (plot) => rangeOf(plot, panel) } },
        cursor: { y: false, bind: unbound, dataIdx: (_plot, _series, nearest) => plotting.point() ?? nearest },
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
              ...{ label, stroke, show, gaps, width: 1.2, points: { show: false } },
              value: (_, value) =>
                value === null ? "" : format(value, unit === "degrees" || panel.rule === "noise" ? 4 : 2),
            }),
          ),
        ],
        hooks: { draw: [(plot) => drawMarks(plot, plotting, panel, k === 0)] },
      };
      const columns = curves.map(({ values }) => Array.from(values, (value) => (Number.isNaN(value) ? null : value)));
      return new Plot(options, [along, ...columns], holder);
    });
  };
}
