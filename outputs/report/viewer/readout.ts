import type { Tools, ViewedGrid, ViewerData } from "./data.js";
import type { ShownLine } from "./shown-line.js";

/** What lies under the cursor, as numbers. Each gives phrases, of which the empty ones are dropped. */

export interface Readout {
  position(east: number, north: number): string[];
  /** The nearest node of a grid, and of its error's. */
  grid(east: number, north: number, shown: ViewedGrid | undefined): string[];
  sample(shown: ShownLine, point: number, element: string): string[];
  /** The nearest crossover or span within `reach` metres. */
  crossover(east: number, north: number, element: string, reach: number): string[];
  span(east: number, north: number, reach: number, kinds: (rule: string | undefined) => boolean): string[];
}

export function makeReadout(data: ViewerData, { unpack, format, distanceTo }: Tools): Readout {
  const inElement = (value: number, element: string): string =>
    element === "d" ? `${format(value, 4)}°` : `${format(value, 2)} nT`;

  /** The polynomial through the frame's nodes (Lagrange), which holds only between them. */
  function geographic(place: readonly number[]): number[] | undefined {
    const { nodes, directions } = data.frame;
    if (nodes.some((own, axis) => place[axis] < own[0] || place[axis] > own[own.length - 1])) return undefined;
    const [across, up] = nodes.map((own, axis) =>
      own.map((node) =>
        own.reduce((weight, other) => (other === node ? weight : (weight * (place[axis] - other)) / (node - other)), 1),
      ),
    );
    const [x, y, z] = [0, 1, 2].map((axis) =>
      directions.reduce(
        (total, column, i) => total + across[i] * column.reduce((sum, own, j) => sum + up[j] * own[axis], 0),
        0,
      ),
    );
    return [Math.atan2(z, Math.hypot(x, y)), Math.atan2(y, x)].map((radians) => (radians * 180) / Math.PI);
  }

  function nodeOf({ box, cell, columns, values }: ViewedGrid, east: number, north: number): number {
    const [column, row] = [east - box[0], north - box[1]].map((metres) => Math.round(metres / cell));
    return (column >= 0 && column < columns ? unpack(values)[row * columns + column] : undefined) ?? Number.NaN;
  }

  return {
    position(east, north) {
      const { origin, unit } = data.frame;
      const [easting, northing] = [east, north].map((metres, axis) => format((origin[axis] + metres) / unit, 1));
      // With a plain minus sign, so that it can be pasted into a map.
      const [latitude, longitude] = geographic([east, north])?.map((degrees) => degrees.toFixed(6)) ?? [];
      return [latitude ? `Latitude ${latitude}°, longitude ${longitude}°` : "", `E ${easting}, N ${northing}`];
    },
    grid(east, north, shown) {
      const own = data.grids.filter(
        (grid) => grid === shown || (shown?.element !== undefined && grid.element === shown.element),
      );
      return own.map((grid) => {
        const value = nodeOf(grid, east, north);
        if (Number.isNaN(value)) return grid === shown ? `${grid.name}: blank` : "";
        return `${grid.name}: ${format(value, grid.decimals)}${grid.unit === "degree" ? "°" : ` ${grid.unit}`}`;
      });
    },
    sample(shown, point, element) {
      const { values, errors } = shown.resultOf(element);
      const value = Number.isNaN(values[point]) ? "no value" : inElement(values[point], element);
      const error = Number(errors[point].toPrecision(2));
      const isKnown = !Number.isNaN(values[point] + error);
      return [
        `Line ${shown.line.name} of ${shown.flight.name}: ${element.toUpperCase()} ${value}`,
        isKnown ? `standard error ${format(error, 4)}${element === "d" ? "°" : " nT"}` : "",
      ];
    },
    crossover(east, north, element, reach) {
      const [places, values] = [unpack(data.crossings), unpack(data.differences[element]?.values ?? "")];
      const apart = (k: number): number => Math.hypot(places[2 * k] - east, places[2 * k + 1] - north);
      const near = [...values.keys()].filter((k) => !Number.isNaN(values[k]) && apart(k) < reach);
      return near
        .sort((a, b) => apart(a) - apart(b))
        .slice(0, 1)
        .map((k) => {
          const names = [...unpack(data.crossed).subarray(2 * k, 2 * k + 2)].map((line) => data.lines[line]?.name);
          return `Crossover, ${names.join(" minus ")}: ${inElement(values[k], element)}`;
        });
    },
    span(east, north, reach, kinds) {
      const near = data.spans.filter(
        ({ rule, points }) => kinds(rule) && distanceTo(unpack(points), east, north) < reach,
      );
      // A spike beside a long gap must not speak for it.
      return near
        .sort((a, b) => (b.samples ?? 1e9) - (a.samples ?? 1e9))
        .slice(0, 1)
        .map(({ samples, reason }) =>
          samples ? `${format(samples, 0)} left out: ${reason}` : `To fly again: ${reason}`,
        );
    },
  };
}
