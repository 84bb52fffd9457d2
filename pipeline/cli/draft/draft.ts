import { DEGREES_PER_RADIAN } from "../../../data/angles.js";
import { extent } from "../../../data/columns.js";
import { stepLength } from "../../../data/earth.js";
import { InputError } from "../../../data/errors.js";
import { stemOf } from "../../../data/flights.js";
import { IAGA_2002 } from "../../../data/formats/iaga2002.js";
import { stationRoles } from "../../../data/formats/station.js";
import { peekLarge } from "../../../data/large/large-text.js";
import { plainSource } from "../../../data/source.js";
import { openTables } from "../../../data/table/open.js";
import { findColumn } from "../../../data/table/table.js";
import { readWhole } from "../../../data/table/whole.js";
import { formatTime } from "../../../data/time.js";
import { sampleInterval } from "../../../stages/numerics/series.js";
import { roundDownNicely } from "../../../stages/numerics/statistics.js";
import { aidLines } from "./heading-aid.js";
import {
  CRS_LINE,
  type DraftedTimes,
  loggerStart,
  mappingLines,
  sideLogLines,
  timeLine,
  timesOf,
  unitLines,
} from "./log-lines.js";
import type { Found } from "./recognise.js";
import { draftSensors } from "./sensors.js";
import { hasPositions, type Kind, rolesOf, type SortedFile, sortFiles } from "./sort-files.js";
import { comment, guess, listOf, needed, section, text } from "./toml-lines.js";

/** Windows of about 100 m for a low survey and 30 s for a high one; none where the samples are that far apart. */
function averagingLines(roles: Found, time: Float64Array | undefined): string[] {
  const interval = intervalOf(time);
  if (!(interval < 10))
    return section(
      "average",
      guess(
        "seconds = 0",
        interval > 0 ? `the samples are ${interval} s apart, so each is kept.` : "without times, each sample is kept.",
      ),
    );
  const latitude = roles.latitude?.column.values;
  const longitude = roles.longitude?.column.values;
  const corners = latitude &&
    longitude && {
      latitude: Float64Array.from(extent(latitude.filter((value) => value !== 0))),
      longitude: Float64Array.from(extent(longitude.filter((value) => value !== 0))),
    };
  const size = corners
    ? stepLength(corners, 0, 1) * (roles.latitude?.unit ? DEGREES_PER_RADIAN : 1)
    : Number.POSITIVE_INFINITY;
  const seconds =
    size > 200_000 || interval > 1.5
      ? 30
      : Math.min(
          Math.max(1, 2 * interval),
          Math.max(2 * interval, roundDownNicely(Math.abs((time?.at(-1) ?? 0) - (time?.[0] ?? 0)) / 20 || 1)),
        );
  return section(
    "average",
    guess(`seconds = ${seconds}`, "a window should be shorter than the flight's height above the ground."),
  );
}

/** Some programs export the last reading first. */
function intervalOf(time: Float64Array | undefined): number {
  return time ? Number(sampleInterval(time.filter(Number.isFinite).sort()).toPrecision(6)) : Number.NaN;
}

function groundLines(
  [first]: readonly SortedFile[],
  paths: readonly string[],
  absolutes: string | undefined,
): string[] {
  if (!first) return ["", "# [ground]", '# files = ["station/*.min"] # the base station, whose variation is removed'];
  const { table, roles } = first;
  const isNamed = stationRoles(table, plainSource("ground", [])).length > 0 || findColumn(table, "nT") >= 0;
  return [
    ...section(
      "ground",
      `files = ${listOf(paths)}`,
      table.format !== IAGA_2002 && timesOf(table, "ground").line,
      absolutes && `absolutes = ${text(absolutes)}`,
      "# disturbed = { range = 50, minutes = 10 } # rejects samples flown in a storm",
    ),
    ...section("ground.columns", ...(isNamed ? [] : mappingLines(table, roles.f ? { f: roles.f } : {}))),
  ];
}

/** What the draft is made from. */
interface Evidence {
  readonly roles: Found;
  readonly times: DraftedTimes;
  readonly hasAttitude: boolean;
  readonly flights: readonly string[];
  readonly swings: string | undefined;
  /** The column of a battery's current, in any of the logs. */
  readonly current: string | undefined;
}

function calibrationLines({
  roles,
  times: { time, isDated },
  hasAttitude,
  flights,
  swings,
  current,
}: Evidence): string[] {
  const named = flights.filter((name) => /cal|fom|comp|box|clover/i.test(name) && flights.length > 1);
  const [start, end] =
    time && isDated
      ? [time[0], time[time.length >> 1]].map((at) => formatTime(Math.round(at)))
      : ["2024-06-20T14:00:00Z", "2024-06-20T14:10:00Z"];
  const [windows, why] = [
    `windows = [{ start = "${start}", end = "${end}" }]`,
    "the times of the calibration's manoeuvres.",
  ];
  const channels = current && `channels = [${text(current)}]`;
  return section(
    "calibration",
    swings
      ? `swings = ${text(swings)}`
      : roles.gyro_heading && needed('swings = "swings.csv"', "the passes of the swings."),
    roles.bx && named.length > 0 && guess(`flights = ${listOf(named)}`, "from the files' names."),
    roles.bx && named.length === 0 && (hasAttitude ? needed(windows, why) : `# ${windows} # ${why}`),
    roles.bx &&
      named.length === 0 &&
      !hasAttitude &&
      comment("from_lines = true # with no calibration flight, fits the sensor's heading error to the survey itself."),
    roles.bx &&
      channels &&
      (named.length > 0 ? guess(channels, "a current makes a field of its own.") : `# ${channels}`),
  );
}

function methodLines(isJoint: boolean): string[] {
  return [
    ...section(
      "levelling",
      isJoint
        ? guess('model = "joint"', 'it finds the attitude\'s errors from the field. Or "none", "offset" or "drift".')
        : 'model = "none" # or "offset" or "drift", if ties were flown',
    ),
    ...section(
      "map",
      isJoint
        ? 'method = "potential" # X, Y, Z and F together, at one height'
        : 'method = "minimum-curvature" # or "potential"',
      "# crs and cell default to what suits the survey",
    ),
  ];
}

/** The logs that give the flights what their own lack. An autopilot's serves where there is no other. */
function sideLogsFor(
  roles: Found,
  ofKind: (kind: Kind) => SortedFile[],
): Record<"positions" | "attitude", SortedFile[]> {
  const firstOf = (...choices: SortedFile[][]): SortedFile[] => choices.find((files) => files.length > 0) ?? [];
  const withPositions = [...ofKind("attitude"), ...ofKind("autopilot")].filter((entry) => hasPositions(entry.roles));
  return {
    positions: firstOf(ofKind("positions"), hasPositions(roles) ? [] : withPositions),
    attitude: firstOf(ofKind("attitude"), roles.bx && !roles.yaw ? ofKind("autopilot") : []),
  };
}

/** Drafts a survey file for some files. `pathOf` gives each one's path as the survey file should name it. */
export async function draftSurvey(
  files: readonly string[],
  pathOf: (file: string) => string,
  encoding: string | undefined,
  warnings: string[],
): Promise<string> {
  const sorted = await sortFiles(files, encoding);
  warnings.push(...sorted.flatMap(({ table }) => table.notes ?? []));
  const ofKind = (kind: Kind): SortedFile[] => sorted.filter((entry) => entry.kind === kind);
  const pathsOf = (entries: readonly SortedFile[]): string[] => entries.map(({ file }) => pathOf(file));
  const logs = ofKind("flights");
  if (logs.length === 0) throw new InputError("none of these files looks like a flight's log.", { file: files[0] });
  for (const { file, table } of logs)
    if (table.names.join() !== logs[0].table.names.join())
      warnings.push(`${file} has other columns than ${logs[0].file}, from which the draft is made.`);

  // The top of a large file is enough to draft from.
  const top = (await peekLarge(logs[0].file, encoding))?.top;
  const { columns, table } = readWhole(
    top?.preview.length ? top : (await openTables(logs[0].file, { encoding }))[0],
    warnings,
  );
  const roles = rolesOf(table, columns);
  const { positions, attitude } = sideLogsFor(roles, ofKind);
  for (const { file } of ofKind("autopilot").filter((entry) => !positions.includes(entry) && !attitude.includes(entry)))
    warnings.push(`${file} is not used, since the flights' logs lack nothing that it holds.`);
  const origin = positions[0] && loggerStart(positions[0]);
  const times = timesOf(table, "flights", origin);
  const interval = intervalOf(times.time);
  const [navigation, sextant, swings, absolutes] = (["navigation", "sextant", "swings", "absolutes"] as const).map(
    (kind) => pathsOf(ofKind(kind))[0],
  );
  const hasAttitude = Boolean(roles.yaw) || attitude.length > 0;
  const isResidual = !roles.f && !roles.bx && !roles.h;
  // With every column accounted for, none can be the time.
  const isUntimed = times.names.length === 0 && Object.keys(roles).length === table.names.length && !roles.bx;
  // The joint adjustment needs lines side by side, which one short log seldom has.
  const isJoint = Boolean(roles.bx && hasAttitude && interval < 2 && (logs.length > 1 || roles.line));
  const current = [table, ...[...attitude, ...positions].map((entry) => entry.table)]
    .flatMap(({ names }) => names)
    .find((name) => /curr|amps/i.test(name));
  const sensors = draftSensors(table, roles);
  const used = [current, ...sensors.columns, ...times.names, ...Object.values(roles).map(({ column }) => column.name)];
  return [
    "# Drafted by vecmag init. Check each line marked GUESS, and complete each one marked NEEDED.",
    `name = ${text(stemOf(logs[0].file))}`,
    ...section(
      "flights",
      `files = ${listOf(pathsOf(logs))}`,
      encoding && `encoding = ${text(encoding)}`,
      times.line,
      table.autopilot?.fasterSensor &&
        guess(`sensor = ${text(table.autopilot.fasterSensor)}`, "it holds the compass at a higher rate."),
      isJoint && guess('lag = "auto"', "the lag (parallax) between field and position is found from the lines."),
      !isJoint &&
        table.autopilot?.statesDelay === false &&
        guess('lag = "auto"', "the log does not state its receiver's delay, which is usually 0.1 to 0.2 s."),
      isJoint &&
        comment("offset = { forward = 0, starboard = 0, down = 0 } # the metres from the antenna to the sensor."),
      roles.easting && CRS_LINE,
      !(roles.altitude ?? positions[0]?.roles.altitude) &&
        !isResidual &&
        guess(
          "altitude = 0",
          "no column looks like one. Give metres above sea level: each 100 m is 2 to 3 nT of the IGRF.",
        ),
    ),
    ...section(
      "flights.columns",
      timeLine(times) || (!isResidual && !isUntimed && needed('time = "..."', "the column of the time.")),
      ...mappingLines(table, roles),
      !hasPositions(roles) &&
        !navigation &&
        positions.length === 0 &&
        needed('latitude = "..."', "the columns of latitude and longitude."),
      !Object.keys(roles).some((role) => /^(f|bx|h|[xd]|\w_residual)$/.test(role)) &&
        needed('f = "..."', "the column of the total field."),
      comment(`Not used: ${table.names.filter((name) => !used.includes(name)).join(", ") || "nothing"}`),
    ),
    ...unitLines("flights", roles, times),
    ...sensors.lines,
    ...section(
      "reference",
      isUntimed &&
        !isResidual &&
        needed("epoch = 2024.5", "the log has no times. Give the survey's date as a decimal year."),
    ),
    ...sideLogLines("positions", positions, pathsOf(positions), /itude$|ing$/, origin),
    ...sideLogLines("attitude", attitude, pathsOf(attitude), /^(roll|pitch|yaw)$/, origin),
    ...section(
      "navigation",
      navigation && `positions = ${text(navigation)}`,
      sextant && `sextant = ${text(sextant)}`,
      roles.gyro_heading && !sextant && needed('sextant = "sextant.csv"', "the gyro's direction."),
    ),
    ...calibrationLines({ roles, times, hasAttitude, flights: logs.map(({ file }) => stemOf(file)), swings, current }),
    ...(roles.f_variation && ofKind("ground").length === 0
      ? []
      : groundLines(ofKind("ground"), pathsOf(ofKind("ground")), absolutes)),
    ...section(
      "despike",
      interval >= 10 && guess("enabled = false", "in so thin a log, real anomalies are one sample wide."),
    ),
    ...averagingLines({ ...positions[0]?.roles, ...roles }, times.time),
    ...(roles.bx ? aidLines((attitude.length > 0 ? attitude : logs).map((entry) => entry.table)) : []),
    ...methodLines(isJoint),
    "",
  ].join("\n");
}
