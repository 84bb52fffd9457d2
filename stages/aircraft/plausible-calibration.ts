import { extent } from "../../data/columns.js";
import type { Fitted, Review } from "../finding.js";
import { implausible } from "../finding.js";
import { matrices } from "../numerics/least-squares.js";
import type { CalibrationFindings, FittedCalibration } from "./calibration.js";
import { WRONG_CONVENTION } from "./wrong-convention.js";

/** What a calibration's terms can be on a real aircraft, over real ground. */

const ATTITUDE = "Look at the attitude's frame, signs and north, and at its clock.";

function ofVector({ vector }: CalibrationFindings): Fitted[] {
  if (!vector) return [];
  const { SingularValueDecomposition } = matrices();
  const gains = new SingularValueDecomposition(vector.matrix.map((row) => [...row])).diagonal;
  const { siteAnomaly } = vector;
  return [
    {
      what: "The calibration site's horizontal anomaly",
      value: siteAnomaly && Math.hypot(siteAnomaly.north.value, siteAnomaly.east.value),
      limit: 1000,
      unit: "nT",
      action: `${ATTITUDE} If the site has such an anomaly, give it in calibration.site_anomaly.`,
    },
    {
      what: "The error of the fluxgate's gain",
      value: 100 * extent(gains.map((gain) => Math.abs(gain - 1)))[1],
      limit: 30,
      unit: "%",
      action: "Look at the units of bx, by and bz, and at the positions and the date of the calibration.",
    },
    {
      what: "The aircraft's permanent field",
      value: Math.hypot(...vector.offset),
      limit: 60_000,
      unit: "nT",
      action: "Look at the columns of bx, by and bz, and for a magnet beside the fluxgate.",
    },
    // That is an error of half a degree.
    {
      what: "What the calibration leaves in the fluxgate",
      value: vector.leftOutRms,
      limit: 500,
      unit: "nT",
      action: ATTITUDE,
    },
  ];
}

function ofSwings({ fluxgate = {}, proton = {} }: CalibrationFindings): Fitted[] {
  const action =
    "Look at the swings' d, h and z: D is positive east, and Z down. Look too at the sign of the gyro's angles and of the sights.";
  const term = (terms: typeof fluxgate, name: string, limit: number, unit: string): Fitted => ({
    what: `The swings' ${name}`,
    value: terms[name]?.value,
    limit,
    unit,
    action,
  });
  return [
    term(fluxgate, "d0", 5, "degrees"),
    ...["a", "b", "d", "e"].map((name) => term(fluxgate, name, 0.1, "of the field")),
    ...["h0", "P1", "Q1", "R1"].map((name) => term(fluxgate, name, 3000, "nT")),
    ...["P2", "Q2", "R1"].map((name) => term(proton, name, 1000, "nT")),
  ];
}

function ofScalar({ scalar, heading, fromLines }: CalibrationFindings): Fitted[] {
  const action = "Look at the calibration's site, which must be magnetically quiet, and for iron near the sensor.";
  const errors = heading?.pairs ? heading.table.map(({ error }) => Math.abs(error)) : [0];
  return [
    {
      what: "The scalar sensor's heading error",
      value: fromLines?.rms ?? extent(errors)[1],
      limit: 200,
      unit: "nT",
      action,
    },
    { what: "What the compensation takes from the manoeuvres", value: scalar?.before, limit: 1000, unit: "nT", action },
  ];
}

/** A calibration's own concerns and checks, with that of its terms. A saved one is judged as a fresh one is. */
export function reviewCalibration({ findings, concerns = [], checks }: FittedCalibration): Review {
  if (findings.model === "none") return { concerns, checks };
  const isExplained = concerns.some(({ code }) => code === WRONG_CONVENTION || code === "calibrations-disagree");
  const doubts = isExplained ? [] : implausible([ofVector, ofSwings, ofScalar].flatMap((of) => of(findings)));
  return { concerns: [...concerns, ...doubts], checks: { ...checks, "the size of the calibration's terms": true } };
}
