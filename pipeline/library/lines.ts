import type { TextColumn } from "../../data/columns.js";
import {
  columnOf,
  difference,
  hasValues,
  maskedBy,
  missingColumn,
  rowsWhere,
  take,
  takeColumns,
  withUsedLabels,
} from "../../data/columns.js";
import { centreOf, onTangentPlane } from "../../data/earth.js";
import { InputError, present } from "../../data/errors.js";
import { LATITUDE, LONGITUDE } from "../../data/formats/platform-tables.js";
import type { TableLike } from "../../data/table/given.js";
import { readNamedColumns } from "../../data/table/named-columns.js";
import type { LineExtent } from "../../stages/averaging/join.js";
import { extentsOfLines } from "../../stages/averaging/join.js";
import { coursesOfLines, runsAcross } from "../../stages/gridding/courses.js";
import { findRuns, surveyGeometry } from "../../stages/gridding/survey-geometry.js";
import { tiesAmong } from "../../stages/gridding/ties.js";
import { correctionsAlong } from "../../stages/levelling/along-lines.js";
import { evidenceOf, fitLineCorrections } from "../../stages/levelling/line-corrections.js";
import type { LineNetwork } from "../../stages/levelling/network.js";
import { networkOf } from "../../stages/levelling/network.js";
import type { Crossover } from "../../stages/navigation/crossovers.js";
import { crossingsOf, differenceOf } from "../../stages/navigation/crossovers.js";
import type { LineSamples } from "../../stages/navigation/pieces.js";
import { cutIntoPieces, slicePiece } from "../../stages/navigation/pieces.js";
import { openColumns, requireChoice, requireOptions } from "./arguments.js";

/** The exports that work on lines: a table with `line`, `latitude`, `longitude` and `value`, and perhaps `time` and `altitude`. */

export interface LineCrossing {
  /** The line that comes first in the table comes first here. */
  readonly lines: readonly [string, string];
  readonly latitude: number;
  readonly longitude: number;
  /** Between the lines, 0° to 90°. */
  readonly angle: number;
  /** Each line's value there, and the first minus the second. */
  readonly values: readonly [number, number];
  readonly difference: number;
}

export interface LevelledLines {
  /** For each row: what is subtracted, and the value that is left. */
  readonly correction: Float64Array;
  readonly levelled: Float64Array;
  /** What is added to each line at its centre, and `drift` more at its end. One that meets no other is left as it is. */
  readonly lines: readonly {
    readonly line: string;
    readonly offset: number;
    readonly drift: number;
    readonly crossovers: number;
  }[];
}

interface Lines {
  readonly samples: LineSamples;
  readonly line: TextColumn;
  /** Each row's time or, without times, its number. */
  readonly along: Float64Array;
  readonly crossovers: readonly Crossover[];
}

function readLines(given: unknown): Lines {
  const numbers = {
    latitude: LATITUDE,
    longitude: LONGITUDE,
    altitude: { quantity: "length", optional: true },
    value: {},
  } as const;
  const read = readNamedColumns(
    openColumns(given, "samples"),
    { numbers, texts: { line: {} }, time: { optional: true } },
    [],
  );
  const line = withUsedLabels(present(read.texts.line));
  const { altitude = missingColumn(read.rows) } = read.numbers;
  const [latitude, longitude, f] = [read.numbers.latitude, read.numbers.longitude, read.numbers.value].map(present);
  const time = hasValues(read.time) ? read.time : undefined;
  const backward =
    time?.findIndex((at, row) => Number.isNaN(at) || (line.codes[row] === line.codes[row - 1] && at < time[row - 1])) ??
    -1;
  if (backward >= 0)
    throw new InputError(
      `samples.time must rise along each line, with none missing, but it does not at [${backward}].`,
    );
  const samples = {
    time: time ?? missingColumn(read.rows),
    latitude: maskedBy(latitude, longitude),
    longitude,
    altitude,
    residuals: { f },
  };
  const pieces = cutIntoPieces(samples, line.codes);
  const crossovers = crossingsOf([{ firstLine: 0, pieces, load: (piece) => slicePiece(samples, piece) }]);
  return { samples, line, along: time ?? columnOf(read.rows, (row) => row), crossovers };
}

/** Every place where two lines cross, with their values interpolated between samples. */
export function findCrossovers(samples: TableLike): LineCrossing[] {
  const { line, crossovers } = readLines(samples);
  return crossovers.map((crossover) => {
    const {
      latitude,
      longitude,
      angle,
      passages: [first, second],
    } = crossover;
    return {
      lines: [line.labels[first.line], line.labels[second.line]],
      latitude,
      longitude,
      angle,
      values: [present(first.residuals.f), present(second.residuals.f)],
      difference: differenceOf(crossover, "f"),
    };
  });
}

function networkOfTable({ samples, line, along, crossovers }: Lines, extents: readonly LineExtent[]): LineNetwork {
  const placed = rowsWhere(along.length, (row) => !Number.isNaN(samples.latitude[row]));
  const known = takeColumns(samples, placed);
  const points = onTangentPlane(samples, centreOf(known));
  const names = { flight: { codes: new Float64Array(along.length), labels: [""] }, line };
  const geometry = surveyGeometry(takeColumns(points, placed), {
    flight: names.flight,
    line: { ...line, codes: take(line.codes, placed) },
  });
  const across = Array.from(coursesOfLines(points, maskedBy(line.codes, points.east), extents.length), (course) =>
    runsAcross(course, geometry.direction),
  );
  const isTie = tiesAmong(across, crossovers);
  const lines = extents.map((own, k) => ({ ...own, set: 0, flight: 0, isTie: isTie[k], isHeld: false }));
  const runs = findRuns(points, names, () => geometry.step);
  return networkOf({ points, runs, lineNumber: line.codes, along, lines, sets: [geometry], crossovers });
}

/** Levels lines to their crossovers and their neighbours, as `levelling.model` does. The default model is "offset". */
export function levelLines(samples: TableLike, options: { readonly model?: "offset" | "drift" } = {}): LevelledLines {
  requireOptions(options, ["model"]);
  requireChoice(options.model, "model", ["offset", "drift"]);
  const lines = readLines(samples);
  const { samples: read, line, along } = lines;
  const extents = extentsOfLines(line, along);
  const network = networkOfTable(lines, extents);
  const { corrections: perLine, support } = fitLineCorrections(
    evidenceOf(network, "f", present(read.residuals.f)),
    options.model ?? "offset",
  );
  const correction = correctionsAlong(line.codes, along, perLine, extents).map((added) => -added);
  return {
    correction,
    levelled: difference(present(read.residuals.f), correction),
    lines: perLine.map((own, code) => ({ line: line.labels[code], ...own, crossovers: support[code].crossovers })),
  };
}
