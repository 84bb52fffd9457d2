import { deserialize, serialize } from "node:v8";
import { concatenate, extent, groupBy, mapColumns, missingColumn, stackText } from "../../data/columns.js";
import { present } from "../../data/errors.js";
import { projectAll, projectionOf } from "../../data/projection.js";
import type { Averages } from "../../data/records.js";
import type { Scratch } from "../../data/scratch.js";
import { readScratch, writeScratch } from "../../data/scratch.js";
import type { OutTable, TableParts } from "../../outputs/tables/columns.js";
import { timeDecimalsOf } from "../../outputs/tables/columns.js";
import type { SensorColumns } from "../../outputs/tables/survey-tables.js";
import { averagesTable } from "../../outputs/tables/survey-tables.js";
import type { AverageSettings } from "../../stages/averaging/average.js";
import type { AverageCorrection } from "../../stages/averaging/channels.js";
import type { JoinedFlights, ReducedFlight } from "../../stages/averaging/join.js";
import { joinFlights } from "../../stages/averaging/join.js";
import type { FlightAverages } from "../../stages/averaging/means.js";
import type { SensorSeries } from "../../stages/averaging/sensor-pairs.js";
import { measuredGradient, partnersOf, sameInstants, sensorColumn } from "../../stages/averaging/sensor-pairs.js";
import { atEveryRow, finishEveryRow, thinAverages, thinningSteps } from "../../stages/averaging/thinning.js";
import type { Totals } from "../../stages/averaging/totals.js";
import { sumTotals, totalsOf } from "../../stages/averaging/totals.js";
import { tieNames } from "../../stages/gridding/ties.js";
import { median, sum } from "../../stages/numerics/statistics.js";
import { subtractCorrection } from "../../stages/residuals.js";
import type { Sharing } from "../../stages/sharing.js";
import type { SurveyState } from "../../stages/survey.js";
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

const allOf = (own: ArrivedFlight["averages"]): FlightAverages => ("scratch" in own ? unshelve(own) : own);

/** One row in `steps[k]` of the flight k. */
export function loadAverages(steps: readonly number[], own: ArrivedFlight["averages"], k: number): FlightAverages {
  return steps[k] > 1 ? thinAverages(allOf(own), steps[k]) : allOf(own);
}

function stepsFor(flights: readonly ArrivedFlight[], mostHeld: number): number[] {
  const sets = [...groupBy(flights, ({ set }) => set)];
  const sampled = sets.map(([, own]) => ({
    count: sum(own.map(({ averages }) => averages.count)),
    spacing: median(own.flatMap(({ lines }) => lines.map(({ lengthKm, samples }) => (1000 * lengthKm) / samples))),
  }));
  const steps = thinningSteps(sampled, mostHeld);
  return flights.map(({ set }) => steps[sets.findIndex(([own]) => own === set)]);
}

/** Every row of the flights, with what the survey stages found. */
export class EveryRow {
  /** Each flight's, once its table has been made. */
  private readonly counted: Totals[] = [];

  constructor(
    private readonly flights: readonly ArrivedFlight[],
    /** The greatest of the flights'. */
    readonly step: number,
  ) {}

  /** A flight's averages as its own stages left them, and the survey's corrections of them. */
  ofFlight(state: SurveyState, k: number): { averages: FlightAverages; corrections: AverageCorrection[] } {
    const [held, corrections] = [state.flights[k].averages, correctionsOf(state, k)];
    if (this.step === 1) return { averages: held, corrections };
    const averages = allOf(this.flights[k].averages);
    const spread = (column: Float64Array): Float64Array => atEveryRow(column, held, averages);
    return {
      averages,
      corrections: corrections.map((own) => ({ ...own, correction: mapColumns(own.correction, spread) })),
    };
  }

  /** All the rows of one flight, finished. */
  private finishedFlight(state: SurveyState, k: number): Averages {
    const { averages, corrections } = this.ofFlight(state, k);
    return finishEveryRow(state.averages, state.flights[k], averages, corrections);
  }

  /** The finished averages: all at once or, if they were thinned, a flight at a time. */
  private *finished(state: SurveyState): Generator<Averages> {
    if (this.step === 1) yield state.averages;
    else for (const k of state.flights.keys()) yield this.finishedFlight(state, k);
  }

  /** Whose rows some flights' are, and their measured gradients. */
  private sensorsOf(state: SurveyState, flights: readonly number[]): SensorColumns {
    const partners = partnersOf(state.flights);
    const seriesOf = (k: number): SensorSeries & Pick<FlightAverages, "along" | "line"> => {
      const { averages, corrections } = this.ofFlight(state, k);
      const { f } = corrections.reduce(
        (field, { correction }) => subtractCorrection(field, correction),
        averages.residuals,
      );
      return { ...averages, f };
    };
    const gradients = flights.map((k) => {
      if (partners[k] < 0) return missingColumn(this.flights[k].averages.count);
      const [own, other] = [k, partners[k]].map(seriesOf);
      return measuredGradient(own, other, sameInstants(own, other));
    });
    const counts = gradients.map(({ length }) => length);
    const names = flights.map((k, i) => sensorColumn(state.flights[k].sensor, counts[i]));
    return { sensor: stackText(names, counts), gradient: concatenate(gradients) };
  }

  totals(state: SurveyState): Totals {
    const parts = this.counted.length > 0 ? this.counted : Array.from(this.finished(state), totalsOf);
    return parts.length === 1 ? parts[0] : sumTotals(parts);
  }

  private *tablesOf(state: SurveyState): Generator<OutTable> {
    const layout = present(state.layout);
    const ties = tieNames(state);
    const timeDecimals = extent(
      this.flights.map(({ averages }) =>
        "scratch" in averages ? averages.timeDecimals : timeDecimalsOf(averages.time),
      ),
    )[1];
    let part = 0;
    const hasSensors = state.flights.some(({ sensor }) => sensor !== undefined);
    for (const averages of this.finished(state)) {
      const sensors = hasSensors
        ? this.sensorsOf(state, this.step === 1 ? [...state.flights.keys()] : [part])
        : undefined;
      if (this.step > 1) this.counted[part++] ??= totalsOf(averages);
      const points = this.step === 1 ? layout.points : projectAll(projectionOf(layout.crs), averages);
      const table = averagesTable(averages, { points, crs: layout.crs }, sensors);
      yield {
        ...table,
        ties,
        columns: table.columns.map((column) => (column.name === "time" ? { ...column, timeDecimals } : column)),
      };
    }
  }

  tables(state: SurveyState): TableParts {
    return { [Symbol.iterator]: () => this.tablesOf(state) };
  }
}

/** The flights as the survey stages take them, thinned if they are too many rows to hold; and the way back to every row. */
export async function holdFlights(
  flights: readonly ArrivedFlight[],
  { seconds, most_held: most }: AverageSettings["average"],
  threads: Sharing,
): Promise<{ joined: JoinedFlights; everyRow: EveryRow }> {
  const given = flights.map(({ averages }) => averages);
  const steps = seconds === 0 ? stepsFor(flights, most) : [];
  const step = Math.max(1, extent(steps)[1]);
  const held = step > 1 ? await threads.callEach(loadAverages, steps, given) : given.map(allOf);
  return {
    joined: joinFlights(flights.map((flight, k) => ({ ...flight, averages: held[k] }))),
    everyRow: new EveryRow(flights, step),
  };
}
