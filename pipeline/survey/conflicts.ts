import { resolveAnyCrs, resolveCrs } from "../../data/crs/resolve.js";
import { InputError, quote } from "../../data/errors.js";
import { geoKeysOf } from "../../data/grids/geokeys.js";
import { nameKey } from "../../data/table/table.js";
import type { CalibrationSettings, GroundSettings, SensorSettings, SetSettings, Settings } from "./schema.js";

/** Settings that are each valid, but cannot hold together or cannot be used. */

function inCalibration(calibration: CalibrationSettings, key: string): (string | false | undefined)[] {
  const { model, file, swings, heading_errors: table, site_anomaly: site } = calibration;
  const hasSource = calibration.flights.length + calibration.windows.length > 0 || swings || file || table;
  return [
    calibration.from_lines &&
      (hasSource || model !== "auto") &&
      `${key}.from_lines is for a sensor with no other calibration. Remove it, or the ${hasSource ? "flights, windows, swings, file or heading_errors" : "model"} beside it.`,
    file && table && `${key}.file and ${key}.heading_errors both give a calibration. Keep one.`,
    !["auto", "none"].includes(model) &&
      !hasSource &&
      `${key}.model is "${model}", but no swings, flights or windows are given to fit it to.`,
    calibration.channels.length > 0 &&
      !file &&
      model !== "none" &&
      calibration.flights.length + calibration.windows.length === 0 &&
      `${key}.channels are fitted to manoeuvres, so they need ${key}.flights or ${key}.windows.`,
    new Set(calibration.channels.map(nameKey)).size < calibration.channels.length &&
      `${key}.channels names a column twice.`,
    site && (site.x === undefined) !== (site.y === undefined) && `${key}.site_anomaly needs both x and y, or neither.`,
  ];
}

function inSensors(
  { sensors, columns }: SetSettings,
  shared: CalibrationSettings,
  set: string,
): (string | false | undefined)[] {
  const mapped: Readonly<Record<string, unknown>> = columns;
  const ownColumn = ({ columns: { f, bx } }: SensorSettings): string => nameKey(f ?? bx ?? "");
  return sensors.flatMap((sensor, k) => {
    const key = `${set}.sensors[${k + 1}]`;
    const { f, bx, by, bz } = sensor.columns;
    const axes = [bx, by, bz].filter((column) => column !== undefined).length;
    const role = f === undefined ? "bx" : "f";
    const earlier = sensors.slice(0, k);
    const saved = (["file", "heading_errors"] as const).find((name) => shared[name] !== undefined);
    return [
      (axes === 0 ? f === undefined : axes < 3) && `${key} needs its columns: f, or bx, by and bz.`,
      earlier.some(({ name }) => name === sensor.name) && `two sensors of ${set} are called ${quote(sensor.name)}.`,
      [nameKey(String(mapped[role] ?? role)), ...earlier.map(ownColumn)].includes(ownColumn(sensor)) &&
        `${key}.${role} is another sensor's column too.`,
      saved &&
        !sensor.calibration &&
        shared.model !== "none" &&
        `calibration.${saved} holds the main sensor's calibration, so ${key} needs a calibration of its own.`,
      ...(sensor.calibration ? inCalibration(sensor.calibration, `${key}.calibration`) : []),
    ];
  });
}

function inStation(ground: GroundSettings, key: string): (string | false)[] {
  const ties = (["absolutes", "matrix", "azimuth"] as const).filter((name) => ground[name] !== undefined);
  return [
    ties.length > 1 && `${key}.${ties[0]} and ${key}.${ties[1]} both tie the station to true north. Keep one.`,
    (ground.latitude === undefined) !== (ground.longitude === undefined) &&
      `${key} needs both latitude and longitude, or neither.`,
  ];
}

function inCrs(given: string | undefined, key: string): string | undefined {
  try {
    const crs = given === undefined ? undefined : (key === "map.crs" ? resolveCrs : resolveAnyCrs)(given);
    if (crs && key === "map.crs") geoKeysOf(crs);
    return undefined;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return `${key}: ${error.reason}`;
  }
}

function inPlan({ plan, specification }: Settings): (string | false | undefined)[] {
  const measuredFrom = [
    ["off_line", "lines"],
    ["clearance", "clearance"],
    ["speed", "speed"],
  ] as const;
  return [
    ...measuredFrom.map(
      ([rule, key]) =>
        specification[rule] &&
        plan[key] === undefined &&
        `specification.${rule} limits a departure from the plan, so it needs plan.${key}.`,
    ),
    plan.crs !== undefined && plan.lines === undefined && "plan.crs is the system of plan.lines, which is not given.",
    inCrs(plan.crs, "plan.crs"),
  ];
}

/** One table or a list of them, each with its name for messages: "ground", or "ground[2]". */
export function eachOf<Table>(tables: Table | Table[] | undefined, key: string): [Table, string][] {
  if (Array.isArray(tables)) return tables.map((table, k) => [table, `${key}[${k + 1}]`]);
  return tables === undefined ? [] : [[tables, key]];
}

export function conflictsIn(settings: Settings): string[] {
  const sets = eachOf(settings.flights, "flights");
  const names = sets.flatMap(([{ name }]) => name ?? []);
  const { calibration } = settings;
  const { drape, height } = settings.map;
  const hasShared =
    calibration.flights.length + calibration.windows.length > 0 ||
    calibration.swings ||
    calibration.file ||
    calibration.from_lines ||
    calibration.heading_errors;
  return [
    ...eachOf(settings.ground, "ground").flatMap(([ground, key]) => inStation(ground, key)),
    ...inCalibration(calibration, "calibration"),
    hasShared &&
      sets.every(([set]) => set.calibration) &&
      "calibration would serve no flight, since every set of flights has its own. Remove it.",
    inCrs(settings.map.crs, "map.crs"),
    drape !== undefined && height !== undefined && "map.drape and map.height both give the grids' height. Keep one.",
    drape !== undefined &&
      settings.plan.terrain === undefined &&
      "map.drape is a height above the ground, so it needs plan.terrain.",
    ...inPlan(settings),
    ...sets.flatMap(([set, key]) => [
      ...(set.calibration ? inCalibration(set.calibration, `${key}.calibration`) : []),
      ...inSensors(set, set.calibration ?? calibration, key),
      inCrs(set.crs, `${key}.crs`),
      inCrs(set.positions?.crs, `${key}.positions.crs`),
    ]),
    inCrs(settings.positions?.crs, "positions.crs"),
    ...names.map((name, k) => names.indexOf(name) < k && `two sets of flights are called ${quote(name)}.`),
  ].filter((cause) => typeof cause === "string");
}
