import { toTextColumn } from "../../data/columns.js";
import type { Crs } from "../../data/crs/resolve.js";
import { positionsOf } from "../../data/earth.js";
import { projectAll, projectionOf } from "../../data/projection.js";
import type { Source } from "../../stages/sources/source.js";
import { numberColumn, type OutColumn, type OutTable, textColumn } from "./columns.js";
import { mapColumnsOf } from "./survey-tables.js";

export const fitOf = ({ isDipole }: Source): string => (isDipole ? "dipole" : "not a dipole");

export function sourcesTable(sources: readonly Source[], crs: Crs): OutTable {
  const column = (name: string, key: Exclude<keyof Source, "isDipole">, decimals: number): OutColumn =>
    numberColumn(
      name,
      Float64Array.from(sources, (source) => source[key]),
      decimals,
    );
  return {
    rows: sources.length,
    columns: [
      numberColumn(
        "source",
        Float64Array.from(sources, (_, k) => k + 1),
        0,
      ),
      column("latitude", "latitude", 7),
      column("longitude", "longitude", 7),
      ...mapColumnsOf(projectAll(projectionOf(crs), positionsOf(sources)), crs),
      column("altitude", "altitude", 2),
      column("depth", "depth", 2),
      column("depth_below_ground", "depthBelowGround", 2),
      column("moment", "moment", 3),
      column("inclination", "inclination", 2),
      column("declination", "declination", 2),
      column("angle_from_field", "angle", 2),
      column("easting_error", "eastError", 3),
      column("northing_error", "northError", 3),
      column("altitude_error", "altitudeError", 3),
      column("moment_error", "momentError", 3),
      column("inclination_error", "inclinationError", 2),
      column("declination_error", "declinationError", 2),
      column("direction_error", "directionError", 2),
      column("misfit", "misfit", 4),
      textColumn("fit", toTextColumn(sources.map(fitOf))),
    ],
  };
}
