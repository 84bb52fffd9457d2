import { join } from "node:path";
import { present } from "../../data/errors.js";
import { MAIN_ELEMENTS } from "../../data/records.js";
import { type InversionPlan, type Observed, observationsOf } from "../../stages/gridding/inversion.js";
import { writeWith } from "../byte-writer.js";
import type { OutTable, TableParts } from "./columns.js";

/** UBC-GIF's file of magnetic observations, as MAG3D and SimPEG read it. It has no comments, since SimPEG's reader takes none. */

/** The inclination and the declination along which each component is measured. */
const PROJECTIONS: Readonly<Record<Exclude<Observed, "tmi">, readonly number[]>> = {
  east: [0, 90],
  north: [0, 0],
  up: [-90, 0],
};

/** nT. An error must not be rounded to nothing. */
const LEAST_ERROR = 0.001;

function averagesIn({ columns }: OutTable): Parameters<typeof observationsOf>[0] {
  const column = (name: string): Float64Array | undefined => columns.find((own) => own.name === name)?.values;
  const [latitude, longitude, altitude] = ["latitude", "longitude", "altitude"].map((name) => present(column(name)));
  const [residuals, errors] = ["residual", "error"].map((kind) =>
    Object.fromEntries(MAIN_ELEMENTS.map((element) => [element, column(`${element}_${kind}`)])),
  );
  return { latitude, longitude, altitude, residuals, errors };
}

/** Writes ubc/tmi.obs, and a file for each component. */
export function writeUbc(folder: string, averages: TableParts, plan: InversionPlan): void {
  const { strength, inclination, declination } = plan.inducing;
  for (const name of plan.observed) {
    let count = 0;
    for (const part of averages) count += observationsOf(averagesIn(part), name, plan).value.length;
    const along = name === "tmi" ? [inclination, declination] : PROJECTIONS[name];
    const angles = (pair: readonly number[]): string => pair.map((angle) => angle.toFixed(3)).join(" ");
    writeWith(join(folder, "ubc", `${name}.obs`), (writer) => {
      writer.text(`${angles([inclination, declination])} ${strength.toFixed(1)}\n${angles(along)} 1\n${count}\n`);
      for (const part of averages) {
        const { east, north, altitude, value, error } = observationsOf(averagesIn(part), name, plan);
        for (let row = 0; row < value.length; row++) {
          const cells = [east[row], north[row], altitude[row], value[row], Math.max(LEAST_ERROR, error[row])].filter(
            Number.isFinite,
          );
          writer.text(`${cells.map((cell, k) => cell.toFixed(k < 3 ? 2 : 3)).join(" ")}\n`);
        }
      }
    });
  }
}
