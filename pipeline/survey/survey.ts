import { basename, dirname, resolve } from "node:path";
import { groupBy } from "../../data/columns.js";
import { InputError, joinProblems, quote } from "../../data/errors.js";
import type { ReadLog } from "../../data/files.js";
import { readText } from "../../data/files.js";
import { distinctNames } from "../../data/flights.js";
import { ROLES } from "../../data/records.js";
import type { Source } from "../../data/source.js";
import { parseInstant } from "../../data/time-text.js";
import type { SetInputs } from "../../stages/flight.js";
import { conflictsIn, eachOf } from "./conflicts.js";
import type { ParsedSettings } from "./parse.js";
import { parseSettings } from "./parse.js";
import type { SurveyOrigin } from "./paths.js";
import { expand, NOTHING_GIVEN } from "./paths.js";
import type {
  CalibrationSettings,
  GroundSettings,
  NavigationSettings,
  SensorSettings,
  Settings,
  SourceSettings,
} from "./schema.js";

/** Logs that are read alike, and what goes with them. Each further sensor makes a set of the same logs, after all the others. */
export interface FlightSet {
  readonly name: string;
  /** The place of the main sensor's set, which is its own unless `source.further` names a sensor. */
  readonly main: number;
  readonly source: Source;
  readonly logs: SetInputs["logs"];
  readonly positions: Source | undefined;
  readonly attitude: Source | undefined;
  readonly navigation: NavigationSettings;
  /** Its place among the survey's calibrations. */
  readonly calibration: number;
}

export interface StationSource {
  readonly source: Source;
  readonly settings: GroundSettings;
}

/** A survey's settings with their paths resolved. Plain data, so that it can be sent to a thread. */
export interface Survey extends SurveyOrigin {
  readonly name: string;
  readonly simulated: boolean;
  readonly settings: Settings;
  readonly tableLines: Readonly<Record<string, number>>;
  readonly sets: readonly FlightSet[];
  readonly calibrations: readonly CalibrationSettings[];
  readonly stations: readonly StationSource[];
}

/** A survey, if its settings could be read at all, and everything that is wrong with it. */
export interface Inspected {
  readonly survey: Survey | undefined;
  readonly problems: InputError[];
}

function toSource(section: string, keys: SourceSettings, files: readonly string[], { given }: SurveyOrigin): Source {
  const [{ time: timeColumns, ...mapped }, { time: unit, ...units }] = [keys.columns, keys.units];
  const roles = Object.entries<string | false | undefined>(mapped);
  const time = {
    columns: timeColumns,
    unit,
    origin: keys.time_origin === undefined ? undefined : parseInstant(keys.time_origin),
    dateOrder: keys.date_order,
    scale: keys.time_scale,
    utcOffset: keys.utc_offset,
  };
  return {
    section,
    files,
    columns: Object.fromEntries(roles.map(([role, column]) => [role, column || undefined])),
    without: roles.flatMap(([role, column]) => (column === false ? [role] : [])),
    units,
    missing: keys.missing,
    time,
    encoding: keys.encoding,
    crs: keys.crs,
    tables: given.tables,
  };
}

/** A file in two sets would be reduced twice. */
function sharedFiles(sets: readonly FlightSet[]): string[] {
  const uses = groupBy(
    sets.flatMap(({ name, source }) => source.files.map((file) => ({ name, file }))),
    ({ file }) => resolve(file),
  );
  const twice = [...uses.values()].find((found) => found.length > 1);
  return twice
    ? [
        `${twice[0].file} is among the files of both ${twice[0].name} and ${twice[1].name}. A log can be in only one set.`,
      ]
    : [];
}

/** A separate log is searched for the channels of its flights, and its angles follow their convention. */
function withChannels(side: Source | undefined, { channels, angles }: Source): Source | undefined {
  return side && { ...side, channels, angles, sharesChannels: true };
}

/** The set of a further sensor. A scalar one keeps the main fluxgate, which gives its calibration the field's direction. */
function setOfSensor(
  set: FlightSet,
  { name, columns, offset }: SensorSettings,
  { channels }: CalibrationSettings,
): FlightSet {
  const own = Object.fromEntries(Object.entries(columns).filter(([, column]) => column !== undefined));
  const without = ROLES.filter((role) => /_(residual|error)$/.test(role) || (role === "f" && !columns.f));
  const source = {
    ...set.source,
    columns: { ...set.source.columns, ...own },
    further: { name },
    without: [...(set.source.without ?? []), ...without],
    channels,
  };
  return {
    ...set,
    source,
    logs: { ...set.logs, offset, isScalarAlone: !columns.bx },
    positions: withChannels(set.positions, source),
    attitude: withChannels(set.attitude, source),
  };
}

/** Adds a set for each further sensor, and a calibration: its own, or one that is fitted as the main sensor's is. */
function withSensors(
  sets: readonly FlightSet[],
  calibrations: readonly CalibrationSettings[],
  sensors: readonly (readonly SensorSettings[])[],
): Pick<Survey, "sets" | "calibrations"> {
  const further = sets.flatMap((set, k) =>
    sensors[k].map((sensor) => {
      const settings = sensor.calibration ?? calibrations[set.calibration];
      return { set: setOfSensor(set, sensor, settings), settings };
    }),
  );
  return {
    sets: [...sets, ...further.map(({ set }, k) => ({ ...set, calibration: calibrations.length + k }))],
    calibrations: [...calibrations, ...further.map(({ settings }) => settings)],
  };
}

/** The sets as the survey file has them. */
export function mainSets({ sets }: Survey): FlightSet[] {
  return sets.filter(({ source }) => !source.further);
}

function nameOf({ name }: Settings, file: string | undefined): string {
  if (name !== undefined) return name;
  return file === undefined || basename(file) === "survey.toml"
    ? "Magnetic survey"
    : basename(file).replace(/\.toml$/i, "");
}

/** Resolves checked settings. Globs pass over the folder `out`. */
export function resolveSurvey(
  { settings, problems, lines }: ParsedSettings,
  origin: SurveyOrigin,
  out?: string,
): Inspected {
  if (!settings) return { survey: undefined, problems };
  const causes = conflictsIn(settings);
  const sourceOf = (section: string, keys: SourceSettings, key: string = section): Source => {
    const { files, unmatched } = expand(origin, keys.files, out);
    const base = origin.file === undefined ? "the working folder" : "the survey file";
    causes.push(
      ...unmatched.map((pattern) => `${key}.files: no file matches ${quote(pattern)}. Paths are relative to ${base}.`),
    );
    return toSource(section, keys, files, origin);
  };
  const tables = eachOf(settings.flights, "flights");
  const sources = tables.map(([set, key]) => {
    const source = sourceOf("flights", set, key);
    const files = source.files.filter((file) => !Object.hasOwn(origin.given.tables, file));
    const names = Object.fromEntries(distinctNames(files).map((name, k) => [files[k], name]));
    const { channels } = set.calibration ?? settings.calibration;
    return {
      ...source,
      // A column of this name is read only when a rule needs it, for it may hold anything.
      without: [...(source.without ?? []), ...(settings.specification.clearance ? [] : ["clearance"])],
      names,
      channels,
      sharesChannels: Boolean(set.positions ?? set.attitude ?? settings.positions ?? settings.attitude),
      angles: { frame: set.attitude_frame, reversed: set.attitude_reversed },
      keep: set.keep,
      corrected: set.corrected,
      sensor: set.sensor,
      ofSensors: set.sensors.flatMap(({ columns }) => Object.values(columns).flatMap((column) => column ?? [])),
      dropsRepeats: settings.screen.repeats,
    };
  });
  const positions = settings.positions && sourceOf("positions", settings.positions);
  const attitude = settings.attitude && sourceOf("attitude", settings.attitude);
  const calibrations = [...new Set(tables.map(([set]) => set.calibration ?? settings.calibration))];
  const sets = tables.map(
    ([set, key], k): FlightSet => ({
      name: set.name ?? `set${k + 1}`,
      main: k,
      source: sources[k],
      logs: {
        altitude: set.altitude,
        altitudeOffset: set.altitude_offset,
        lag: set.lag === "auto" ? 0 : set.lag,
        lagsCorrected: set.corrected === true,
        clock: set.clock,
        convention: { frame: set.attitude_frame, reversed: set.attitude_reversed, north: set.yaw_from },
        offset: set.offset,
        filter: set.filter,
        check_positions: set.check_positions,
      },
      positions: withChannels(
        set.positions ? sourceOf("positions", set.positions, `${key}.positions`) : positions,
        sources[k],
      ),
      attitude: withChannels(
        set.attitude ? sourceOf("attitude", set.attitude, `${key}.attitude`) : attitude,
        sources[k],
      ),
      navigation: set.navigation ?? settings.navigation,
      calibration: calibrations.indexOf(set.calibration ?? settings.calibration),
    }),
  );
  const stations = eachOf(settings.ground, "ground").map(([ground, key]) => ({
    source: sourceOf("ground", ground, key),
    settings: ground,
  }));
  const { file } = origin;
  return {
    survey: {
      ...origin,
      name: nameOf(settings, file),
      simulated: settings.simulated,
      settings,
      tableLines: Object.fromEntries(lines),
      ...withSensors(
        sets,
        calibrations,
        tables.map(([set]) => set.sensors),
      ),
      stations,
    },
    problems: [...problems, ...[...causes, ...sharedFiles(sets)].map((cause) => new InputError(cause, { file }))],
  };
}

/** Reads a survey file, and lists everything wrong with it. */
export function inspectSurvey(file: string, log: ReadLog, out?: string): Inspected {
  return resolveSurvey(
    parseSettings(readText(file, log), file),
    { file, folder: dirname(file), given: NOTHING_GIVEN },
    out,
  );
}

export function requireSound({ survey, problems }: Inspected): Survey {
  if (!survey || problems.length > 0) throw joinProblems(problems);
  return survey;
}

export function loadSurvey(file: string, log: ReadLog, out?: string): Survey {
  return requireSound(inspectSurvey(file, log, out));
}

/** The further sensor that one of the survey's calibrations is for. */
export function sensorOf({ sets }: Survey, calibration: number): string | undefined {
  return sets.find((set) => set.calibration === calibration)?.source.further?.name;
}
