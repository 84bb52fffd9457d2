import type { StationRecord } from "../../data/formats/station.js";
import { IDENTITY } from "../numerics/rotation.js";
import { savedAdjustment } from "./adjustment.js";
import type { Affine } from "./affine.js";
import { compose, rotationAbout, UNCHANGED } from "./affine.js";
import { applyAdjustment } from "./apply-adjustment.js";
import type { EllipsoidFit } from "./ellipsoid.js";
import type { MarkAzimuth } from "./mark-azimuth.js";
import type { Misalignment } from "./misalignment.js";

/** What setting up a fluxgate on a theodolite finds. */
export interface StationSetup {
  readonly calibration?: EllipsoidFit;
  readonly alignment?: Misalignment;
  /** `facing` is the true azimuth of the theodolite's x axis while the station records. */
  readonly azimuth?: MarkAzimuth & { readonly facing: number };
}

/** A raw field station's record, calibrated, aligned and turned to true north as far as its set-up allows. */
export function applySetup(record: StationRecord, { calibration, alignment, azimuth }: StationSetup): StationRecord {
  const turns = [alignment?.matrix, azimuth && rotationAbout([0, 0, 1], azimuth.facing)].map(
    (matrix): Affine => ({ matrix: matrix ?? IDENTITY, offset: [0, 0, 0] }),
  );
  const { x, y, z } = applyAdjustment(
    record,
    savedAdjustment([{ ...turns.reduce(compose, calibration ?? UNCHANGED), pier: 0 }]),
  );
  return { ...record, vector: { x, y, z }, azimuth: azimuth ? 0 : undefined, isHez: !azimuth };
}
