import type { ColumnTable } from "arquero";
import { missingColumn } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import type { ByElement, Grid } from "../../data/records.js";
import { stageFolder } from "../../outputs/output-folder.js";
import type { Summary } from "../../outputs/summary.js";
import type { OutColumn, OutTable } from "../../outputs/tables/columns.js";
import type { Progress } from "../run/messages.js";
import type { Reduced } from "../run/reduce.js";
import type { Survey } from "../survey/survey.js";
import { loadSurvey } from "../survey/survey.js";
import { requireNumber, requireObject, wrong } from "./arguments.js";
import type { SurveySettings } from "./settings.js";
import { surveyFrom } from "./settings.js";

export interface ReduceOptions {
  /** The folder for the results, or false for none. Default: "vecmag-results" for a survey file, and none for settings. */
  readonly out?: string | false;
  /** Default: the machine's, up to eight. The calling thread is one of them. */
  readonly threads?: number;
  readonly onProgress?: (progress: Progress) => void;
}

/** Its tables are Arquero's, with the columns of the files, unrounded. Times are `Date`s; what is missing is NaN or null. */
export interface Reduction {
  /** What summary.json holds. A number that is not known is NaN here. */
  readonly summary: Summary;
  readonly averages: ColumnTable;
  readonly crossovers: ColumnTable;
  /** By the names of their files: "f_residual", "z_polynomial_minus_igrf". They are in metres of `summary.map.crs`. */
  readonly grids: Readonly<Record<string, Grid>>;
  /** By flight, if `output.samples` asks for them and there is no folder to write them into. */
  readonly samples: Readonly<Record<string, ColumnTable>>;
}

function cellsOf({ kind, values, labels = [] }: OutColumn, rows: number): ArrayLike<unknown> {
  const filled = values ?? missingColumn(rows);
  if (kind === "number") return filled;
  const cellOf = (value: number): unknown => (kind === "text" ? labels[value] : new Date(Math.round(value * 1000)));
  return Array.from(filled, (value) => (Number.isNaN(value) ? null : cellOf(value)));
}

async function toReduction({ summary, state, averages, crossovers, samples }: Reduced): Promise<Reduction> {
  const { table } = await import("arquero");
  const toArquero = ({ rows, columns }: OutTable): ColumnTable =>
    table(
      Object.fromEntries(columns.map((column) => [column.name, cellsOf(column, rows)])),
      columns.map(({ name }) => name),
    );
  const named = (grids: ByElement<Grid> | undefined, kind: string): [string, Grid][] =>
    Object.entries(grids ?? {}).map(([element, grid]) => [`${element}_${kind}`, grid]);
  return {
    summary,
    averages: toArquero(present(averages)),
    crossovers: toArquero(crossovers),
    grids: Object.fromEntries([
      ...named(state.residualGrids?.grids, "residual"),
      ...named(state.errorGrids, "error"),
      ...named(state.polynomialGrids, "polynomial_minus_igrf"),
      ...Object.entries(state.productGrids ?? {}),
    ]),
    samples: Object.fromEntries([...samples].map(([flight, own]) => [flight, toArquero(own)])),
  };
}

/** Does what `vecmag reduce` does. Bad input rejects with an `InputError`, and leaves earlier results whole. */
export async function reduce(survey: string | SurveySettings, options: ReduceOptions = {}): Promise<Reduction> {
  const isFile = typeof survey === "string";
  if (!isFile) requireObject(survey, "the survey", "the path of a survey file, or an object of its settings");
  requireObject(options, "options");
  const { out = isFile && "vecmag-results", threads, onProgress: progress = (): void => {} } = options;
  if (out !== false && typeof out !== "string") throw wrong("out", "the path of a folder, or false", out);
  if (typeof progress !== "function") throw wrong("onProgress", "a function", progress);
  requireNumber(threads, "threads", { least: 1, whole: true, optional: true });
  const { runReduction } = await import("../run/reduce.js");
  const results = out === false ? undefined : out;
  const load = (log: ReadLog): Survey => (isFile ? loadSurvey(survey, log, results) : surveyFrom(survey, results));
  if (results === undefined)
    return toReduction(await runReduction({ load, folder: undefined, threads, progress, keepsAverages: true }));
  const staging = stageFolder(results, "reduce", ["averages.csv", "summary.json", "report.html"]);
  try {
    const reduced = await runReduction({ load, folder: staging.path, threads, progress, keepsAverages: true });
    const warnings = [...reduced.summary.warnings, ...staging.commit(reduced.inputs)];
    return await toReduction({ ...reduced, summary: { ...reduced.summary, warnings } });
  } catch (error) {
    throw staging.reword(error);
  } finally {
    staging.discard();
  }
}
