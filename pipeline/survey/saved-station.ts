import { InputError } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import { readAdoptedBaselines } from "../../data/formats/adopted-baselines.js";
import { isRecord, readSaved } from "../../data/formats/json-file.js";
import { readUsgsMatrices, type SavedMatrix } from "../../data/formats/usgs-matrix.js";
import { openTable } from "../../data/table/open.js";
import { matrixOfBaselines } from "../../stages/ground/adjustment.js";
import type { StationSetup } from "../../stages/ground/temporary-station.js";

export const STATION_KIND: string = "vecmag station";

/** What the commands that set up a temporary station save, format 1. */
export interface StationFile extends StationSetup {
  readonly kind: string;
  readonly format: 1;
  readonly comparison?: unknown;
}

export function readStationFile(file: string, log?: ReadLog): StationFile {
  const saved = readSaved(file, STATION_KIND, 1, log);
  const isVector = (value: unknown): boolean =>
    Array.isArray(value) && value.length === 3 && value.every(Number.isFinite);
  const hasMatrix = ({ matrix }: Record<string, unknown>): boolean =>
    Array.isArray(matrix) && matrix.length === 3 && matrix.every(isVector);
  const checks: Record<string, (part: Record<string, unknown>) => boolean> = {
    calibration: (part) => hasMatrix(part) && isVector(part.offset),
    alignment: hasMatrix,
    azimuth: (part) => Number.isFinite(part.facing),
  };
  for (const [key, isWhole] of Object.entries(checks)) {
    const part = saved[key];
    if (part !== undefined && !(isRecord(part) && isWhole(part)))
      throw new InputError(`"${key}" is damaged. Run the command that saved it again.`, { file });
  }
  return saved as unknown as StationFile;
}

/** Reads a USGS matrix file, or the adopted rows of an INTERMAGNET baseline file as a matrix for each day. */
export async function readMatrices(file: string, log: ReadLog): Promise<SavedMatrix[]> {
  if (!/\.blv$/i.test(file)) return readUsgsMatrices(file, log);
  return readAdoptedBaselines(await openTable(file, { log }), log.warnings).map(matrixOfBaselines);
}
