import { basename } from "node:path";
import { blaming, describeAt, InputError, placed } from "../../../data/errors.js";
import { type ReadGrid, readGrid } from "../../../data/grids/read-grid.js";
import { toDecimalYear } from "../../../data/time.js";
import { IGRF14, requireValidYear } from "../../../igrf/model.js";
import { writeWhole } from "../../../outputs/byte-writer.js";
import { isGeoTiffName, writeGrid } from "../../../outputs/grids/write-grid.js";
import { missingLetters } from "../../../outputs/maps/lettering.js";
import { writeBeside } from "../../../outputs/output-folder.js";
import { directionOver, guardWarning } from "../../../stages/gridding/main-direction.js";
import { SIZES } from "../../../stages/gridding/settings.js";
import {
  type Derivative,
  type DirectionAt,
  POLE_GUARD,
  type PoleOptions,
  transformGrid,
} from "../../../stages/gridding/transforms.js";
import { tell } from "../terminal.js";
import { PICTURE } from "../usage/flags.js";
import type { PictureFlags } from "./grid-picture.js";
import { instantFlag } from "./read-options.js";

export interface GridFlags extends PictureFlags {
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
  const guard = flags.guard ?? POLE_GUARD;
  const hasModel = needsModel && centre && !Number.isNaN(year);
  if (hasModel) requireValidYear(IGRF14, year);
  const ofModel = hasModel
    ? directionOver({ ...grid, placement: grid.georeference }, { model: IGRF14, epoch: year }, guard)
    : undefined;
  const middle = ofModel?.(0.5, 0.5);
  const inclination = flags.inclination ?? middle?.inclination;
  const declination =
    flags.declination === undefined ? middle?.declination : flags.declination + (centre?.northBearing ?? 0);
  if (inclination === undefined || declination === undefined)
    throw new InputError(
      `a reduction to the pole needs --inclination and --declination${centre ? ", or the survey's --date" : ", since the grid's place is not known"}.`,
    );
  const pole = { inclination, declination, guard };
  const warnings = [
    !centre && "The grid's coordinate system is not known, so its north is taken as true north.",
    guardWarning(pole),
  ];
  const isGiven = flags.inclination !== undefined || flags.declination !== undefined;
  return {
    pole,
    directionAt: isGiven ? undefined : ofModel,
    warnings: warnings.filter((warning) => typeof warning === "string"),
  };
}

export async function gridCommand(file: string, flags: GridFlags): Promise<void> {
  const grid = await readGrid(file);
  const { upward, lowPass, highPass, derivative } = flags;
  const isChanged = [upward, lowPass, highPass, derivative, flags.rtp].some((step) => step !== undefined);
  const isSize = SIZES.includes(grid.metadata.ELEMENT);
  if (isChanged && (grid.unit === "degree" || (isSize && (flags.rtp || upward || derivative))))
    throw new InputError(
      `this is a grid of ${isSize ? "a size" : "an angle"}, which is not a potential field. Transform X, Y, Z or F.`,
      {
        file,
      },
    );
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
    ["SURVEY", "ELEMENT", "EPOCH", "SIMULATED", "REDUCED_TO_POLE", "DRAPE"].flatMap((key) =>
      grid.metadata[key] ? [[key, grid.metadata[key]]] : [],
    ),
  );
  const metadata = {
    ...carried,
    ...(pole && { REDUCED_TO_POLE: "yes" }),
    ...(grid.metadata.HEIGHT && { HEIGHT: String(Number(grid.metadata.HEIGHT) + (upward ?? 0)) }),
  };
  const description = isChanged ? steps : grid.description || `the values of ${basename(file)}`;
  const result = { ...grid, values, unit, description, metadata };
  await writeBeside(out, { replace: flags.force, inputs: [file] }, async (path) => {
    try {
      if (!PICTURE.test(out)) return await writeGrid(path, result);
      const { pictureOf } = await import("./grid-picture.js");
      const ofWhat = isChanged && grid.description ? `${grid.description}: ` : "";
      writeWhole(
        path,
        await pictureOf({ ...result, description: ofWhat + description }, { ...flags, out, source: basename(file) }),
      );
    } catch (error) {
      throw placed(error, { file });
    }
  });
  if (/\.pdf$/i.test(out)) warnings.push(...missingLetters([carried.SURVEY ?? "", basename(file), description]));
  tell({
    lines: [`Wrote ${out}: ${steps} (${unit})`],
    warnings: [...warnings, ...(!PICTURE.test(out) && isGeoTiffName(out) ? grid.lost : [])].map((warning) =>
      describeAt(warning, { file }),
    ),
  });
}
