import { basename } from "node:path";
import { InputError, quote } from "../data/errors.js";
import { type ReadLog, readText, splitLines } from "../data/files.js";
import { parseNumber } from "../data/table/cells.js";
import { coefficientCount, coefficientIndex, type FieldModel } from "./model.js";

const HIGHEST_DEGREE = 200;

interface Line {
  readonly cells: string[];
  readonly line: number;
}

function numbersOf({ cells, line }: Line, file: string): number[] {
  return cells.map((cell) => {
    const value = parseNumber(cell);
    if (value === undefined) throw new InputError(`${quote(cell)} is not a number.`, { file, line });
    return value;
  });
}

/** IAGA's table: "g/h n m", the epochs, and a last column such as "2025-30" of change per year. */
function readTableHeader(header: Line, file: string): { epochs: number[]; endsInChange: boolean } {
  const span = /^(\d{4})-(\d{2}|\d{4})$/.exec(header.cells[header.cells.length - 1]);
  const epochs = numbersOf({ cells: header.cells.slice(3, span ? -1 : undefined), line: header.line }, file);
  if (!span) return { epochs, endsInChange: false };
  const years = (((Number(span[2]) - Number(span[1])) % 100) + 100) % 100;
  return { epochs: [...epochs, epochs[epochs.length - 1] + years], endsInChange: true };
}

/** Years. A model with one epoch holds over all of these. */
const ALL_TIME: readonly number[] = [1000, 3000];
/** Years: a step takes 3 ms. */
const INSTANT = 1e-10;

/** A model that is constant, or constant from each epoch to the next, as one that is linear between epochs. */
function linearInTime(
  epochs: readonly number[],
  coefficients: readonly Float64Array[],
  isStepwise: boolean,
): Pick<FieldModel, "epochs" | "coefficients"> {
  if (epochs.length === 1) return { epochs: ALL_TIME, coefficients: [coefficients[0], coefficients[0]] };
  if (!isStepwise) return { epochs, coefficients };
  return {
    epochs: epochs.flatMap((epoch) => [epoch - INSTANT, epoch]).slice(1),
    coefficients: coefficients.flatMap((own) => [own, own]).slice(0, -1),
  };
}

/** Years for which a World Magnetic Model holds. */
const WMM_LIFE = 5;

/** NOAA's .COF: the epoch and the name, then rows of n, m, g, h and their changes per year, and lines of nines. */
function parseCof([title, ...rest]: readonly Line[], file: string): FieldModel {
  const end = rest.findIndex(({ cells }) => /^9{8}/.test(cells[0]));
  const rows = (end < 0 ? rest : rest.slice(0, end)).map((line) => ({ ...line, numbers: numbersOf(line, file) }));
  const degree = rows.at(-1)?.numbers[0] ?? 0;
  const count = coefficientCount(degree);
  const [first, last] = [new Map<number, number>(), new Map<number, number>()];
  for (const { numbers, line } of rows) {
    const [n, m, g, h, gChange, hChange] = numbers;
    if (
      numbers.length !== 6 ||
      ![n, m].every(Number.isInteger) ||
      n < 1 ||
      n > Math.min(degree, HIGHEST_DEGREE) ||
      m < 0 ||
      m > n
    )
      throw new InputError("this is no row of degree, order, g, h and their changes per year.", { file, line });
    const index = coefficientIndex(n, m);
    first.set(index, g);
    last.set(index, g + WMM_LIFE * gChange);
    if (m === 0) continue;
    first.set(index + 1, h);
    last.set(index + 1, h + WMM_LIFE * hChange);
  }
  if (end < 0 || count === 0 || first.size !== count)
    throw new InputError("the coefficients are not whole, or no line of nines ends them. Is the file cut short?", {
      file,
    });
  const epoch = Number(title.cells[0]);
  const coefficients = [first, last].map((own) =>
    Float64Array.from({ length: count }, (_, index) => own.get(index) ?? 0),
  );
  return { name: basename(file), degree, epochs: [epoch, epoch + WMM_LIFE], coefficients };
}

/**
 * Parses NOAA's .COF, IAGA's table (g and h named), an SHC file (h marked by a negative order) or BGS's SHC (h is the second row
 * of a pair).
 */
export function parseFieldModel(text: string, file: string): FieldModel {
  const lines = splitLines(text)
    .map((line, index): Line => ({ cells: line.split(/[\s,;]+/).filter(Boolean), line: index + 1 }))
    .filter(({ cells }) => cells.length > 0 && !cells[0].startsWith("#"));
  if (/^\d{4}\.\d+ [A-Za-z]/.test(lines[0]?.cells.join(" ") ?? "")) return parseCof(lines, file);
  const named = lines.findIndex(({ cells }) => cells[0].toLowerCase() === "g/h");
  const header = lines[named >= 0 ? named : 1];
  if (!header || (named < 0 && parseNumber(lines[0].cells[0]) === undefined)) {
    throw new InputError("this is neither an SHC file, nor a WMM's .COF, nor IAGA's table of coefficients.", { file });
  }
  const declared = named >= 0 ? [] : numbersOf(lines[0], file);
  if (declared[3] > 2)
    throw new InputError(`the model is a spline of order ${declared[3]}; only models linear in time are read.`, {
      file,
      line: lines[0].line,
    });
  const { epochs, endsInChange } =
    named >= 0 ? readTableHeader(header, file) : { epochs: numbersOf(header, file), endsInChange: false };
  if (epochs.length < 1 || epochs.some((epoch, i) => i > 0 && !(epoch > epochs[i - 1]))) {
    throw new InputError("the epochs must be in rising order.", { file, line: header.line });
  }

  const rows = new Map<number, number[]>();
  let degree = Math.min(declared[1] ?? 1, HIGHEST_DEGREE);
  for (const { cells, line } of lines.slice(lines.indexOf(header) + 1)) {
    const [n, order, ...values] = numbersOf({ cells: cells.slice(named >= 0 ? 1 : 0), line }, file);
    const m = Math.abs(order);
    if (!Number.isInteger(n) || !Number.isInteger(m) || n < 1 || n > HIGHEST_DEGREE || m > n) {
      throw new InputError(`there is no coefficient of degree ${n} and order ${order}.`, { file, line });
    }
    if (values.length !== epochs.length)
      throw new InputError(`the row has ${values.length} values for ${epochs.length} epochs.`, { file, line });
    const isH = named >= 0 ? cells[0].toLowerCase() === "h" : order < 0 || rows.has(coefficientIndex(n, m));
    const index = coefficientIndex(n, m) + (isH ? 1 : 0);
    if (rows.has(index) || (isH && m === 0))
      throw new InputError(`degree ${n}, order ${m} is given too often.`, { file, line });
    const last = epochs.length - 1;
    if (endsInChange) values[last] = values[last - 1] + values[last] * (epochs[last] - epochs[last - 1]);
    rows.set(index, values);
    degree = Math.max(degree, n);
  }
  const count = coefficientCount(degree);
  if (rows.size !== count)
    throw new InputError(
      `a model of degree ${degree} has ${count} coefficients, but the file has ${rows.size}. Is it cut short?`,
      { file },
    );
  const coefficients = epochs.map((_, epoch) =>
    Float64Array.from({ length: count }, (_, index) => rows.get(index)?.[epoch] ?? 0),
  );
  return { name: basename(file), degree, ...linearInTime(epochs, coefficients, declared[3] === 1) };
}

export function readFieldModel(file: string, log?: ReadLog): FieldModel {
  return parseFieldModel(readText(file, log), file);
}
