import { spreadRows, takeColumns } from "../../data/columns.js";
import type { VectorColumns } from "../../data/records.js";
import type { Finding } from "../finding.js";
import { roughly } from "../finding.js";
import type { FlightState } from "../flight.js";
import type { AttitudeConvention } from "../navigation/conventions.js";
import { describeConvention, keysFor, OWN_CONVENTION, reread, USUAL_CONVENTIONS } from "../navigation/conventions.js";
import { leastBy } from "../numerics/minimize.js";
import type { Attitude } from "../numerics/rotation.js";
import { apply, attitudeMatrix, IDENTITY, transpose } from "../numerics/rotation.js";
import { median } from "../numerics/statistics.js";
import { buildFolds, equationsAt, PLAIN, plainRms, SITE, WHITE } from "./vector-equations.js";
import type { CalibrationSegment } from "./vector-samples.js";
import { plainMisfit, selectSamples } from "./vector-samples.js";

/**
 * An attitude in another frame, or a yaw from magnetic north, turns the whole field. A calibration takes that for the site's
 * anomaly, and fits as well as ever. So the usual conventions are tried, to see whether one needs no such anomaly.
 */

export const WRONG_CONVENTION: string = "attitude-convention";

/** nT. A smaller error could be any site's anomaly, and from the second it spoils the results. */
const [NOTABLE, SPOILING] = [150, 500];
/** A convention explains an error if it leaves under this share of it. Geology does that by chance about once in fifty. */
const EXPLAINING = 0.3;
/** Misfits within this factor are alike. */
const ALIKE = 1.2;
const TRIED_SAMPLES = 600;
/** Seconds by which GPS time has been ahead of UTC since 2017. */
const LEAP_SECONDS = 18;

function findingFor(
  change: Readonly<Record<"from" | "to", AttitudeConvention>>,
  size: number,
  evidence: string,
): Finding {
  return {
    code: WRONG_CONVENTION,
    level: size > SPOILING ? "bad" : "check",
    message: `${evidence} if ${describeConvention(change.to)}.`,
    size,
    unit: "nT",
    action: "Look up what the attitude system logs. If it is that, say so.",
    paste: ["[flights]", ...keysFor(change)].join("\n"),
  };
}

/** What a quick fit of the permanent and induced terms leaves, and the horizontal anomaly that it needs; both nT. */
function quickFit(segments: readonly CalibrationSegment[], lag: number): { misfit: number; anomaly: number } {
  const equations = equationsAt(selectSamples(segments, TRIED_SAMPLES), lag, IDENTITY);
  const { coefficients } = buildFolds(equations, undefined, WHITE, []).solve([...PLAIN, ...SITE]);
  const weights = new Float64Array(equations.set.samples.length).fill(1);
  return {
    misfit: plainRms(equations, weights, () => coefficients),
    anomaly: Math.hypot(...SITE.map((j) => coefficients[j])),
  };
}

/** The convention that would explain a calibration's misfit, or the anomaly that it needs. */
export function conventionOfCalibration(
  segments: readonly CalibrationSegment[],
  { from = OWN_CONVENTION, lag }: { readonly from: AttitudeConvention | undefined; readonly lag: number },
): Finding | undefined {
  const given = quickFit(segments, lag);
  if (!(Math.max(given.anomaly, given.misfit) > NOTABLE)) return undefined;
  const trials = USUAL_CONVENTIONS.map((to) => {
    const own = segments.map((segment) => ({
      ...segment,
      attitude: reread(segment.attitude, segment.expected, { from, to }),
    }));
    return { to, ...quickFit(own, lag) };
  });
  const least = leastBy(trials, ({ misfit }) => misfit).misfit;
  const fitting = trials.filter(({ misfit }) => misfit <= ALIKE * least + 1);
  const smallest = leastBy(fitting, ({ anomaly }) => anomaly).anomaly;
  const best = fitting.find(({ anomaly }) => anomaly <= ALIKE * smallest + 1);
  if (!best) return undefined;
  if (given.misfit > NOTABLE && best.misfit < EXPLAINING * given.misfit)
    return findingFor(
      { from, to: best.to },
      given.misfit,
      `The calibration leaves ${roughly(given.misfit)} nT rms in the fluxgate, but only ${roughly(best.misfit)}`,
    );
  if (!(given.anomaly > NOTABLE && best.anomaly < EXPLAINING * given.anomaly)) return undefined;
  return findingFor(
    { from, to: best.to },
    given.anomaly,
    `The calibration needs a horizontal anomaly of ${roughly(given.anomaly)} nT at its site, which puts X and Y about that far off. It needs only ${roughly(best.anomaly)}`,
  );
}

/** A sentence if the fluxgate follows the attitude once one of them is taken for GPS time. */
export function clockConvention(segments: readonly CalibrationSegment[]): string | undefined {
  const set = selectSamples(segments, TRIED_SAMPLES);
  const lag = leastBy([LEAP_SECONDS, -LEAP_SECONDS], (seconds) => plainMisfit(set, seconds));
  return plainMisfit(set, lag) < EXPLAINING ** 2 * plainMisfit(set, 0)
    ? `It does if its times are ${LEAP_SECONDS} s ${lag > 0 ? "earlier" : "later"}, as between GPS time and UTC. Set ${lag > 0 ? "flights" : "attitude"}.time_scale = "gps".`
    : undefined;
}

/** The same for a flight whose calibration is none, or was fitted to other logs: by its field's distance from the main field. */
export function conventionOfFlight(
  { attitude, reference }: FlightState,
  field: VectorColumns,
  from: AttitudeConvention = OWN_CONVENTION,
): Finding | undefined {
  if (!attitude || !reference) return undefined;
  const rows = spreadRows(field.x.length, 99);
  const [angles, main, measured] = [
    takeColumns(attitude, rows),
    takeColumns(reference, rows),
    takeColumns(field, rows),
  ];
  const turnAt = ({ roll, pitch, yaw }: Attitude, k: number): ReturnType<typeof attitudeMatrix> =>
    attitudeMatrix(roll[k], pitch[k], yaw[k]);
  const inAircraft = Array.from(rows, (_, k) =>
    apply(transpose(turnAt(angles, k)), [measured.x[k], measured.y[k], measured.z[k]]),
  );
  const distanceBy = (to: AttitudeConvention): number => {
    const own = reread(angles, main, { from, to });
    const fields = inAircraft.map((vector, k) => apply(turnAt(own, k), vector));
    return median(fields.map(([x, y, z], k) => Math.hypot(x - main.x[k], y - main.y[k], z - main.z[k])));
  };
  const given = distanceBy(from);
  if (!(given > SPOILING)) return undefined;
  const to = leastBy(USUAL_CONVENTIONS, distanceBy);
  // A survey's geology is far larger than a calibration site's, so more is asked here.
  if (!(distanceBy(to) < (EXPLAINING / 2) * given)) return undefined;
  return findingFor(
    { from, to },
    given,
    `The field lies ${roughly(given)} nT from the main field, but only ${roughly(distanceBy(to))}`,
  );
}
