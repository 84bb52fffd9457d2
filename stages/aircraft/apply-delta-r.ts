import { extent } from "../../data/columns.js";
import { describeAt, plural } from "../../data/errors.js";
import { implausible } from "../finding.js";
import type { Spread } from "../numerics/statistics.js";
import { mean, pooled, rms, spreadOf } from "../numerics/statistics.js";
import type { FlightStage } from "../stage.js";
import type { ConsistencyFindings } from "./consistency.js";
import { combineSensors, FAR } from "./consistency.js";

export interface ConsistencySummary {
  readonly flight: string;
  /** nT. */
  readonly deltaR: { readonly mean: number; readonly least: number; readonly greatest: number };
  /** Fp − Ff once δR is applied. */
  readonly misfit: { readonly mean: number; readonly scatter: number };
  /** The rms of half the change in Fp − Ff across turns of 180°: the size of the neglected terms. */
  readonly neglected: number;
  readonly turns: number;
}

function summarizeFlight({ flight, deltaR, mean: misfit, scatter, turns }: FlightConsistency): ConsistencySummary {
  const [least, greatest] = extent(deltaR.values);
  return {
    flight,
    deltaR: { mean: mean(deltaR.values), least, greatest },
    misfit: { mean: misfit, scatter },
    neglected: rms(turns),
    turns: turns.length,
  };
}

export interface FlightConsistency extends ConsistencyFindings {
  readonly flight: string;
}

/** Over the whole survey, nT: Fp − Ff at each sample, δR in each block, and the neglected terms at each turn. */
export type ConsistencyTotals = Record<"misfit" | "deltaR" | "turns", Spread>;

function totalsOf(flights: readonly FlightConsistency[]): ConsistencyTotals {
  return {
    misfit: pooled(flights.map((flight) => ({ count: flight.count, mean: flight.mean, deviation: flight.scatter }))),
    deltaR: spreadOf(flights.flatMap(({ deltaR }) => [...deltaR.values])),
    turns: spreadOf(flights.flatMap(({ turns }) => turns)),
  };
}

const ONE_SENSOR = "it needs both a vector and a scalar sensor";

/** Takes F from the scalar sensor, and with it removes the drift of the fluxgate's Z. */
export const applyDeltaR: FlightStage<
  { consistency: { seconds: number } },
  FlightConsistency,
  { consistency: readonly ConsistencySummary[]; consistencyTotals?: ConsistencyTotals }
> = {
  name: "δR",
  channel: "consistency",
  profile: "δR applied",
  settings: ({ z, positive }) => ({ consistency: z.strictObject({ seconds: positive.default(120) }).prefault({}) }),

  run({ log, system, track, field, reference }, { settings, memory }) {
    if (!field.h || !field.z || !reference || system === "reduced") return { skipped: ONE_SENSOR };
    const measured = { h: field.h, z: field.z, f: field.f };
    const { z, f, findings, ...sensors } = combineSensors(
      track,
      measured,
      reference,
      settings.consistency.seconds,
      memory,
    );
    const changes = { field: { ...field, z, f }, sensors };
    if (!findings) return { skipped: ONE_SENSOR, changes };
    const far = `${plural(findings.carriedFar, "sample")} of flight ${log.name} use a δR that was measured over ${FAR / 60} minutes away.`;
    return {
      skipped: findings.deltaR.time.length === 0 ? "|Z| is less than H" : undefined,
      changes,
      findings: { ...findings, flight: log.name },
      warnings: findings.carriedFar > 0 ? [describeAt(far, { file: log.file })] : [],
    };
  },

  review: (flights) => [
    {
      concerns: implausible(
        flights.map(({ flight, deltaR }) => ({
          what: `The δR of flight ${flight}`,
          value: mean(deltaR.values),
          limit: 1000,
          unit: "nT",
          flight,
          action: "Look at the units and the calibration of the fluxgate, and at the column of f.",
        })),
      ),
    },
  ],

  summarize: (flights) => ({
    consistency: flights.map(summarizeFlight),
    consistencyTotals: flights.length > 0 ? totalsOf(flights) : undefined,
  }),
};
