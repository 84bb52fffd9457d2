import { basename } from "node:path";
import { blaming, describeAt, InputError } from "../../../data/errors.js";
import { groundScale } from "../../../data/grids/ground-scale.js";
import { type ReadGrid, readGrid } from "../../../data/grids/read-grid.js";
import { toDecimalYear } from "../../../data/time.js";
import { igrf } from "../../../igrf/field.js";
import { writeWhole } from "../../../outputs/byte-writer.js";
import { encodeGeoTiff } from "../../../outputs/geotiff.js";
import { encodeKmz, placeOnEarth } from "../../../outputs/kmz.js";
import { colourScale, type ScaleChoice } from "../../../outputs/maps/colours.js";
import { writeBeside } from "../../../outputs/output-folder.js";
import {
  type Derivative,
  type DirectionAt,
  POLE_GUARD,
  type PoleOptions,
  transformGrid,
} from "../../../stages/gridding/transforms.js";
import { tell } from "../terminal.js";
import { instantFlag } from "./read-options.js";

export interface GridFlags extends ScaleChoice {
  readonly out?: string;
  readonly force?: boolean;
  readonly upward?: number;
  readonly lowPass?: number;
  readonly highPass?: number;
  readonly derivative?: Derivative;
  readonly rtp?: boolean;
  readonly inclination?: number;
  readonly declination?: number;
  readonly date?: string;
  readonly guard?: number;
}

const DERIVATIVE_NAMES: Readonly<Record<Derivative, string>> = {
  dz: "vertical derivative (down)",
  dx: "derivative toward grid east",
  dy: "derivative toward grid north",
  horizontal: "horizontal gradient",
  "analytic-signal": "analytic signal",
  tilt: "tilt",
};

function yearFlag(date: string): number {
  return /^\d{4}(\.\d*)?$/.test(date) ? Number(date) : toDecimalYear(instantFlag("--date", date));
}

/** The main field's direction at the grid's centre and elsewhere: as given, or the IGRF's. */
function poleOptions(
  grid: ReadGrid,
  flags: GridFlags,
): { pole: PoleOptions; directionAt?: DirectionAt; warnings: string[] } {
  const { centre, metadata } = grid;
  if ((metadata.ELEMENT ?? "f") !== "f")
    throw new InputError(
      `a reduction to the pole is for the total field, but this is a grid of ${metadata.ELEMENT.toUpperCase()}.`,
    );
  if (metadata.REDUCED_TO_POLE) throw new InputError("this grid is already reduced to the pole.");
  const year = flags.date === undefined ? Number(metadata.EPOCH) : yearFlag(flags.date);
  const needsModel = flags.inclination === undefined || flags.declination === undefined;
  const field = needsModel && centre && !Number.isNaN(year) ? igrf({ ...centre, altitude: 0, year }) : undefined;
  const inclination = flags.inclination ?? field?.i;
  const declination = flags.declination ?? field?.d;
  if (inclination === undefined || declination === undefined)
    throw new InputError(
      `a reduction to the pole needs --inclination and --declination${centre ? ", or the survey's --date" : ", since the grid's place is not known"}.`,
    );
  const warnings: string[] = [];
  if (!centre) warnings.push("The grid's coordinate system is not known, so its north is taken as true north.");
  const guard = flags.guard ?? POLE_GUARD;
  if (Math.abs(inclination) < guard)
    warnings.push(
      `The inclination is only ${inclination.toFixed(1)}°, so amplitudes are those for ${guard}°. Bodies that run along the field are too weak in the result.`,
    );
  const pole = { inclination, declination: declination + (centre?.northBearing ?? 0), guard };
  if (flags.inclination !== undefined || flags.declination !== undefined) return { pole, warnings };
  const directionAt = (...shares: number[]): PoleOptions => {
    const place = groundScale({ ...grid, placement: grid.georeference }, shares).centre;
    const own = place && igrf({ ...place, altitude: 0, year });
    return own ? { inclination: own.i, declination: own.d + place.northBearing, guard } : pole;
  };
  return { pole, directionAt, warnings };
}

export async function gridCommand(file: string, flags: GridFlags): Promise<void> {
  const grid = await readGrid(file);
  const { upward, lowPass, highPass, derivative } = flags;
  const isChanged = [upward, lowPass, highPass, derivative, flags.rtp].some((step) => step !== undefined);
  if (grid.unit === "degree" && isChanged)
    throw new InputError("this is a grid of an angle, which is not a potential field. Transform X, Y, Z or F.", {
      file,
    });
  const toPole = flags.rtp ? blaming({ file }, () => poleOptions(grid, flags)) : undefined;
  const pole = toPole?.pole;
  const warnings = [...grid.warnings, ...(toPole?.warnings ?? [])];
  const values = isChanged
    ? blaming({ file }, () => transformGrid(grid, { pole, upward, lowPass, highPass, derivative }, toPole?.directionAt))
    : grid.values;
  const steps =
    [
      pole &&
        `reduced to the pole from I = ${pole.inclination.toFixed(1)}°, D = ${pole.declination.toFixed(1)}° from grid north${toPole?.directionAt ? " at the centre" : ""}`,
      upward !== undefined && `continued ${upward} m up`,
      lowPass && `wavelengths over ${lowPass} m`,
      highPass && `wavelengths under ${highPass} m`,
      derivative && DERIVATIVE_NAMES[derivative],
    ]
      .filter(Boolean)
      .join("; ") || "as it is";
  const out =
    flags.out ??
    `${[basename(file).replace(/\.(tiff?|grd|ers|nc)$/i, ""), pole && "rtp", upward !== undefined && `up${upward}`, lowPass && `low${lowPass}`, highPass && `high${highPass}`, derivative].filter(Boolean).join("_")}.tif`;
  const unit = derivative === "tilt" ? "degree" : `${grid.unit ?? "nT"}${derivative ? "/m" : ""}`;
  const carried = Object.fromEntries(
    ["SURVEY", "ELEMENT", "EPOCH", "SIMULATED", "REDUCED_TO_POLE"].flatMap((key) =>
      grid.metadata[key] ? [[key, grid.metadata[key]]] : [],
    ),
  );
  const metadata = {
    ...carried,
    ...(pole && { REDUCED_TO_POLE: "yes" }),
    ...(grid.metadata.HEIGHT && { HEIGHT: String(Number(grid.metadata.HEIGHT) + (upward ?? 0)) }),
  };
  const name = `${grid.metadata.SURVEY ?? basename(file)}${isChanged ? `: ${steps}` : ""}${grid.metadata.SIMULATED ? " (simulated data)" : ""}`;
  const isKmz = /\.kmz$/i.test(out);
  const bytes = isKmz
    ? encodeKmz({
        name,
        unit,
        grid: { ...grid, values },
        scale: colourScale(values, flags),
        ...blaming({ file }, () => placeOnEarth(grid)),
      })
    : encodeGeoTiff({ ...grid, values, unit, description: steps, metadata });
  await writeBeside(out, { replace: flags.force, inputs: [file] }, (path) => writeWhole(path, bytes));
  tell({
    lines: [`Wrote ${out}: ${steps} (${unit})`],
    warnings: [...warnings, ...(isKmz ? [] : grid.lost)].map((warning) => describeAt(warning, { file })),
  });
}
