import type { AngleConvention } from "./attitude-frames.js";
import { packedUnit } from "./table/degrees.js";
import type { NumberColumn } from "./table/named-columns.js";
import type { StoredTable } from "./table/stored.js";
import type { TimeOptions } from "./table/time-header.js";
import { type Quantity, unitFactor } from "./units.js";

/** A set of files and how to read them: one table of the survey file, such as [flights] or [ground]. */
export interface Source {
  /** The table's name in the survey file, for messages. */
  readonly section: string;
  readonly files: readonly string[];
  readonly columns: Readonly<Record<string, string | undefined>>;
  readonly units: Readonly<Record<string, string | undefined>>;
  readonly missing: readonly number[];
  readonly time: Omit<TimeOptions, "settingName">;
  readonly encoding?: string;
  /** For a station: where the survey file says that it is. */
  readonly site?: { readonly latitude: number; readonly longitude: number };
  /** The coordinate system of `easting` and `northing`, or the datum of `latitude` and `longitude`. */
  readonly crs?: string;
  /** For flights and their attitude: how the angles differ from vecmag's. */
  readonly angles?: AngleConvention;
  /** For flights: the columns to carry along, and whether the field is already corrected. */
  readonly keep?: readonly string[];
  /** For flights: the columns of `calibration.channels`. */
  readonly channels?: readonly string[];
  /** A channel that this log lacks may be in a separate log of positions or attitude. */
  readonly sharesChannels?: boolean;
  readonly corrected?: boolean;
  /** For flights: the rows to use, where a column tells several sensors' rows apart. */
  readonly sensor?: string;
  /** For flights: the name of the further sensor that `columns` maps. */
  readonly further?: { readonly name: string };
  /** Roles that are not read, though a column has their name: those set aside, and those of the main sensor alone. */
  readonly without?: readonly string[];
  /** For flights: the columns of their further sensors. */
  readonly ofSensors?: readonly string[];
  /** For flights: false keeps rows that repeat another. */
  readonly dropsRepeats?: boolean;
  /** For files that share their stem with another: the names that tell their flights apart. */
  readonly names?: Readonly<Record<string, string>>;
  /** Tables that a program gave, by the names that stand for them in `files`. */
  readonly tables?: Readonly<Record<string, StoredTable>>;
}

/** Files to be read with nothing mapped. */
export function plainSource(section: string, files: readonly string[], time: Source["time"] = {}): Source {
  return { section, files, columns: {}, units: {}, missing: [], time };
}

export function timeOptionsOf(source: Source): TimeOptions {
  const asFlag = (setting: string): string =>
    ({ "columns.time": "--time", "units.time": "--time-unit" })[setting] ?? `--${setting.replace("_", "-")}`;
  return {
    ...source.time,
    settingName: (setting) => (source.section ? `${source.section}.${setting}` : asFlag(setting)),
  };
}

/** How to read a role: from its mapped column, which must exist, or else from the column of its own name, if any. */
export function columnFor(source: Source, role: string, quantity: Quantity): NumberColumn {
  const name = source.columns[role];
  const unit = source.units[role];
  return {
    name,
    optional: name === undefined,
    quantity,
    factor: unit === undefined || packedUnit(unit) ? undefined : unitFactor(quantity, unit),
    packed: packedUnit(unit),
    unitSetting: source.section ? `${source.section}.units.${role}` : undefined,
    missing: source.missing,
  };
}
