import { deserialize, serialize } from "node:v8";
import { extent, mapColumns } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import { projectAll, projectionOf } from "../../data/projection.js";
import type { Averages } from "../../data/records.js";
import type { Scratch } from "../../data/scratch.js";
import { readScratch, writeScratch } from "../../data/scratch.js";
import type { OutTable, TableParts } from "../../outputs/tables/columns.js";
import { timeDecimalsOf } from "../../outputs/tables/columns.js";
import { averagesTable } from "../../outputs/tables/survey-tables.js";
import type { AverageSettings } from "../../stages/averaging/average.js";
import type { AverageCorrection } from "../../stages/averaging/channels.js";
import type { JoinedFlights, ReducedFlight } from "../../stages/averaging/join.js";
import { joinFlights } from "../../stages/averaging/join.js";
import type { FlightAverages } from "../../stages/averaging/means.js";
import { atEveryRow, finishEveryRow, thinAverages, thinningStep } from "../../stages/averaging/thinning.js";
import type { Totals } from "../../stages/averaging/totals.js";
import { sumTotals, totalsOf } from "../../stages/averaging/totals.js";
import { sum } from "../../stages/numerics/statistics.js";
import type { Sharing } from "../../stages/sharing.js";
import type { SurveyRun } from "./survey-runner.js";
import { correctionsOf } from "./survey-runner.js";

/** With `average.seconds = 0`, each flight's rows wait in a scratch file, and only as many as fit are held for the survey stages. */

export interface ShelvedAverages {
  readonly scratch: Scratch;
  readonly bytes: number;
  readonly count: number;
  readonly timeDecimals: number;
}

export function shelveAverages(file: string | undefined, averages: FlightAverages): ShelvedAverages {
  const bytes = serialize(averages);
  return {
    scratch: writeScratch(file, (append) => append(bytes)),
    bytes: bytes.length,
    count: averages.count,
    timeDecimals: timeDecimalsOf(averages.time),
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
      const { averages, corrections } = this.ofFlight(run, k);
      yield finishEveryRow(survey, flight, averages, corrections);
    }
  }

  totals(run: SurveyRun): Totals {
    const parts = this.counted.length > 0 ? this.counted : Array.from(this.finished(run), totalsOf);
    return parts.length === 1 ? parts[0] : sumTotals(parts);
  }

  private *tablesOf(run: Corrected): Generator<OutTable> {
    const layout = present(run.state.layout);
    const ties = run.state.flights.flatMap(({ ties: own = [] }) => own);
    const timeDecimals = extent(
      this.flights.map(({ averages }) =>
        "scratch" in averages ? averages.timeDecimals : timeDecimalsOf(averages.time),
      ),
    )[1];
    let part = 0;
    for (const averages of this.finished(run)) {
      if (this.step > 1) this.counted[part++] ??= totalsOf(averages);
      const points = this.step === 1 ? layout.points : projectAll(projectionOf(layout.crs), averages);
      const table = averagesTable(averages, { points, crs: layout.crs });
      yield {
        ...table,
        ties,
        columns: table.columns.map((column) => (column.name === "time" ? { ...column, timeDecimals } : column)),
      };
    }
  }

  tables(run: Corrected): TableParts {
    return { [Symbol.iterator]: () => this.tablesOf(run) };
  }
}

/** The flights as the survey stages take them, thinned if they are too many rows to hold; and the way back to every row. */
export async function holdFlights(
  flights: readonly ArrivedFlight[],
  { seconds, most_held: most }: AverageSettings["average"],
  threads: Sharing,
): Promise<{ joined: JoinedFlights; everyRow: EveryRow }> {
  const given = flights.map(({ averages }) => averages);
  const step = seconds === 0 ? thinningStep(sum(given.map(({ count }) => count)), most) : 1;
  const held = step > 1 ? await threads.callEach(loadAverages, step, given) : given.map((own) => loadAverages(1, own));
  return {
    joined: joinFlights(flights.map((flight, k) => ({ ...flight, averages: held[k] }))),
    everyRow: new EveryRow(flights, step),
  };
}
