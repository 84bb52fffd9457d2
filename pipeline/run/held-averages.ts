import { deserialize, serialize } from "node:v8";
import { mapColumns } from "../../data/columns.js";
import { stackKept } from "../../data/kept-columns.js";
import { projectAll, projectionOf } from "../../data/projection.js";
import type { Averages } from "../../data/records.js";
import type { Scratch } from "../../data/scratch.js";
import { readScratch, writeScratch } from "../../data/scratch.js";
import { present } from "../../data/table/named-columns.js";
import type { OutTable, TableParts } from "../../outputs/tables/columns.js";
import { hasFractions } from "../../outputs/tables/columns.js";
import { averagesTable } from "../../outputs/tables/survey-tables.js";
import type { AverageCorrection } from "../../stages/averaging/channels.js";
import type { ReducedFlight } from "../../stages/averaging/join.js";
import { joinFlights } from "../../stages/averaging/join.js";
import type { FlightAverages } from "../../stages/averaging/means.js";
import { correctAverages, withValues } from "../../stages/averaging/residuals.js";
import { atEveryRow, thinAverages, withAddedVariance } from "../../stages/averaging/thinning.js";
import type { Totals } from "../../stages/averaging/totals.js";
import { sumTotals, totalsOf } from "../../stages/averaging/totals.js";
import type { Sharing } from "../../stages/sharing.js";
import type { SurveyRun } from "./survey-runner.js";
import { correctionsOf } from "./survey-runner.js";

/** With `average.seconds = 0`, each flight's rows wait in a scratch file, and only as many as fit are held for the survey stages. */

export interface ShelvedAverages {
  readonly scratch: Scratch;
  readonly bytes: number;
  readonly hasFractions: boolean;
}

export function shelveAverages(file: string | undefined, averages: FlightAverages): ShelvedAverages {
  const bytes = serialize(averages);
  return {
    scratch: writeScratch(file, (append) => append(bytes)),
    bytes: bytes.length,
    hasFractions: hasFractions(averages.time),
  };
}

function unshelve({ scratch, bytes }: ShelvedAverages): FlightAverages {
  return deserialize(readScratch(scratch, 0, Buffer.allocUnsafeSlow(bytes)));
}

/** A flight after its stages. Its averages may be on the shelf. */
export type ArrivedFlight = Omit<ReducedFlight, "averages"> & { readonly averages: FlightAverages | ShelvedAverages };

export function loadAverages(step: number, own: FlightAverages | ShelvedAverages): FlightAverages {
  const all = "scratch" in own ? unshelve(own) : own;
  return step > 1 ? thinAverages(all, step) : all;
}

/** The flights for the survey stages, with one row in `step`. */
export async function holdFlights(
  flights: readonly ArrivedFlight[],
  step: number,
  threads: Sharing,
): Promise<ReducedFlight[]> {
  const given = flights.map(({ averages }) => averages);
  const held = step > 1 ? await threads.callEach(loadAverages, step, given) : given.map((own) => loadAverages(1, own));
  return flights.map((flight, k) => ({ ...flight, averages: held[k] }));
}

type Corrected = Pick<SurveyRun, "state" | "corrections">;

/** Every row of the flights, with what the survey stages found. */
export class EveryRow {
  /** Each flight's, once its table has been made. */
  private readonly counted: Totals[] = [];

  constructor(
    private readonly flights: readonly ArrivedFlight[],
    readonly step: number,
  ) {}

  /** A flight's averages as its own stages left them, and the survey's corrections of them. */
  ofFlight(run: Corrected, k: number): { averages: FlightAverages; corrections: AverageCorrection[] } {
    const [held, corrections] = [run.state.flights[k].averages, correctionsOf(run, k)];
    if (this.step === 1) return { averages: held, corrections };
    const averages = loadAverages(1, this.flights[k].averages);
    const spread = (column: Float64Array): Float64Array => atEveryRow(column, held, averages);
    return {
      averages,
      corrections: corrections.map((own) => ({ ...own, correction: mapColumns(own.correction, spread) })),
    };
  }

  /** The finished averages: all at once or, if they were thinned, a flight at a time. */
  private *finished(run: Corrected): Generator<Averages> {
    const survey = run.state.averages;
    if (this.step === 1) yield survey;
    for (const [k, flight] of this.step === 1 ? [] : run.state.flights.entries()) {
      const { averages: own, corrections } = this.ofFlight(run, k);
      const raised = mapColumns(survey.errors, (column) =>
        column.subarray(flight.firstRow, flight.firstRow + flight.averages.count),
      );
      const joined = joinFlights([{ ...flight, averages: own }]).averages;
      // Stacked below the survey's, its kept columns come out in the same order and of the same kinds.
      const kept = stackKept([survey.kept, own.kept], [survey.count, own.count]).map((column) => ({
        ...column,
        values: column.values.subarray(survey.count),
      }));
      const start = {
        ...joined,
        kept,
        reference: survey.reference && joined.reference,
        errors: withAddedVariance(own, flight.averages, raised),
      };
      yield withValues(
        corrections.reduce<Averages>((sofar, { correction }) => correctAverages(sofar, correction), start),
      );
    }
  }

  totals(run: SurveyRun): Totals {
    const parts = this.counted.length > 0 ? this.counted : Array.from(this.finished(run), totalsOf);
    return parts.length === 1 ? parts[0] : sumTotals(parts);
  }

  private *tablesOf(run: Corrected): Generator<OutTable> {
    const layout = present(run.state.layout);
    const ties = run.state.flights.flatMap(({ ties: own = [] }) => own);
    const milliseconds =
      this.step === 1
        ? undefined
        : this.flights.some(({ averages }) =>
            "scratch" in averages ? averages.hasFractions : hasFractions(averages.time),
          );
    let part = 0;
    for (const averages of this.finished(run)) {
      if (this.step > 1) this.counted[part++] ??= totalsOf(averages);
      const points = this.step === 1 ? layout.points : projectAll(projectionOf(layout.crs), averages);
      const table = averagesTable(averages, { points, crs: layout.crs });
      yield {
        ...table,
        ties,
        columns: table.columns.map((column) => (column.name === "time" ? { ...column, milliseconds } : column)),
      };
    }
  }

  tables(run: Corrected): TableParts {
    return { [Symbol.iterator]: () => this.tablesOf(run) };
  }
}
