import { DEGREES_PER_RADIAN } from "../../../data/angles.js";
import { extent } from "../../../data/columns.js";
import { stepLength } from "../../../data/earth.js";
import { InputError } from "../../../data/errors.js";
import { stemOf } from "../../../data/flights.js";
import { rolesIn } from "../../../data/formats/flight-log.js";
import { GSM_19 } from "../../../data/formats/gsm19.js";
import { IAGA_2002 } from "../../../data/formats/iaga2002.js";
import { stationRoles } from "../../../data/formats/station.js";
import { plainSource } from "../../../data/source.js";
import { readNamedColumns } from "../../../data/table/named-columns.js";
import { openTables, peekTables } from "../../../data/table/open.js";
import { findColumn, nameKey, splitUnit, type Table } from "../../../data/table/table.js";
import { findTimeColumns } from "../../../data/table/time-column.js";
import { readWhole } from "../../../data/table/whole.js";
import { formatTime } from "../../../data/time.js";
import { tomlText } from "../../../stages/finding.js";
import { sampleInterval } from "../../../stages/numerics/series.js";
import { roundDownNicely } from "../../../stages/numerics/statistics.js";
import { type DraftRole, type Recognised, recogniseRoles } from "./recognise.js";

type Kind = "flights" | "ground" | "absolutes" | "positions" | "sextant" | "swings";

function kindOf(table: Table): Kind {
  const keys = table.names.map((name) => nameKey(splitUnit(name).name));
  const has = (...names: string[]): boolean => names.every((name) => keys.includes(name));
  if (table.format === IAGA_2002 || table.format === GSM_19) return "ground";
  if (has("start", "end", "d", "h", "z")) return "swings";
  if (has("kind", "latitude")) return "positions";
  if (has("flight") && (has("epsilon") || has("body", "bearing"))) return "sextant";
  if (keys.some((key) => /lat|north|gyro|^(b1?x|roll|line)$/.test(key))) return "flights";
  if (has("d", "i", "f")) return "absolutes";
  return has("nt") || stationRoles(table, plainSource("ground", [])).length > 0 ? "ground" : "flights";
}

const text: (value: string) => string = tomlText;
const comment = (words: string): string => `# ${words.replace(/\p{Cc}/gu, " ")}`;
const guess = (line: string, why: string): string => `${line} ${comment(`GUESS: ${why}`)}`;
const needed = (line: string, why: string): string => `${comment(`NEEDED: ${why}`)}\n# ${line}`;
const section = (name: string, ...lines: (string | false | undefined)[]): string[] =>
  lines.some(Boolean) ? ["", `[${name}]`, ...lines.filter((line) => typeof line === "string")] : [];

/** The table's times if they can be read as they are, and otherwise the setting that they lack. */
function timesOf(table: Table, prefix: string): { time?: Float64Array; line?: string } {
  const read = (options: object): Float64Array | undefined =>
    readNamedColumns(table, { numbers: {}, time: { columns: table.defaults?.time, optional: true, ...options } }, [])
      .time;
  try {
    return findTimeColumns(table).length > 0 || table.defaults ? { time: read({}) } : {};
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (error.reason.includes("time_origin"))
      return {
        time: read({ origin: 0, unit: "s" }),
        line: needed(
          'time_origin = "2024-06-20T00:00:00Z"',
          "the times carry no date. Give the instant that they count from.",
        ),
      };
    if (error.reason.includes("date_order"))
      return { line: needed('date_order = "dmy"', 'day and month could be either way round: "dmy", "mdy" or "ymd".') };
    return { line: comment(`NEEDED: ${error.reason.replaceAll("flights.", `${prefix}.`)}`) };
  }
}

/** Windows of about 100 m for a low survey and 30 s for a high one; none where the samples are that far apart. */
function averagingLines(roles: Partial<Record<DraftRole, Recognised>>, time: Float64Array | undefined): string[] {
  const interval = time ? sampleInterval(time) : Number.NaN;
  if (!(interval < 10))
    return section(
      "average",
      guess(
        "seconds = 0",
        time ? `the samples are ${interval} s apart, so each is kept.` : "without times, each sample is kept.",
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
          Math.max(2 * interval, roundDownNicely(((time?.at(-1) ?? 0) - (time?.[0] ?? 0)) / 20 || 1)),
        );
  return section(
    "average",
    guess(`seconds = ${seconds}`, "a window should be shorter than the flight's height above the ground."),
  );
}

function groundLines(files: string[], absolutes: string | undefined, table: Table | undefined): string[] {
  const origin = table && table.format !== IAGA_2002 ? timesOf(table, "ground").line : undefined;
  const station = [
    `files = [${files.map(text).join(", ")}]`,
    origin,
    absolutes && `absolutes = ${text(absolutes)}`,
    "# disturbed = { range = 50, minutes = 10 } # rejects samples flown in a storm",
  ];
  return files.length > 0
    ? section("ground", ...station)
    : ["", "# [ground]", '# files = ["station/*.min"] # the base station, whose variation is removed'];
}

/** Drafts a survey file for some files. `pathOf` gives each one's path as the survey file should name it. */
export async function draftSurvey(
  files: readonly string[],
  pathOf: (file: string) => string,
  encoding: string | undefined,
  warnings: string[],
): Promise<string> {
  const sorted: { file: string; table: Table; kind: Kind }[] = [];
  for (const file of files) {
    const [table] = await peekTables(file, encoding);
    sorted.push({ file, table, kind: kindOf(table) });
  }
  const ofKind = (kind: Kind): typeof sorted => sorted.filter((entry) => entry.kind === kind);
  const pathsOf = (kind: Kind): string[] => ofKind(kind).map(({ file }) => pathOf(file));
  const logs = ofKind("flights");
  if (logs.length === 0) throw new InputError("none of these files looks like a flight's log.", { file: files[0] });
  for (const { file, table } of logs)
    if (table.names.join() !== logs[0].table.names.join())
      warnings.push(`${file} has other columns than ${logs[0].file}, from which the draft is made.`);

  const { columns, table } = readWhole((await openTables(logs[0].file, { encoding }))[0], warnings);
  const roles = recogniseRoles(columns, rolesIn(table, plainSource("flights", [])), table.defaults?.columns);
  const { time, line: timeLine } = timesOf(table, "flights");
  const entries = Object.entries(roles);
  const timeNames = table.defaults?.time ?? findTimeColumns(table).map((index) => table.names[index]);
  const mapping = entries.map(([role, { column, rivals }]) => {
    const line = `${role} = ${text(column.name)}`;
    return findColumn(table, table.defaults?.columns[role] ?? role) === columns.indexOf(column)
      ? line
      : guess(line, `from its name${rivals.length > 0 ? `; or ${rivals.join(", ")}` : ""}.`);
  });
  const measured = entries.some(([role]) => /^(f|bx|h|\w_residual)$/.test(role));
  const residualOnly = !roles.f && !roles.bx && !roles.h;
  const calibrationFlights = logs
    .map(({ file }) => stemOf(file))
    .filter((name) => /cal|fom|comp|box|clover/i.test(name) && logs.length > 1);
  const example =
    time && !timeLine
      ? [time[0], time[time.length >> 2]].map((at) => formatTime(Math.round(at)))
      : ["2024-06-20T14:00:00Z", "2024-06-20T14:10:00Z"];
  const [[positions], [sextant], [swings], [absolutes]] = (
    ["positions", "sextant", "swings", "absolutes"] as const
  ).map(pathsOf);
  return [
    "# Drafted by vecmag init. Check each line marked GUESS, and complete each one marked NEEDED.",
    `name = ${text(stemOf(logs[0].file))}`,
    ...section(
      "flights",
      `files = [${pathsOf("flights").map(text).join(", ")}]`,
      encoding && `encoding = ${text(encoding)}`,
      timeLine,
      roles.easting && needed('crs = "EPSG:32618"', "the coordinate system of the eastings and northings."),
      !roles.altitude &&
        !residualOnly &&
        needed("altitude = 300", "no column looks like an altitude. Map one below, or give metres above sea level."),
    ),
    ...section(
      "flights.columns",
      timeNames.length > 0
        ? `time = ${timeNames.length > 1 ? `[${timeNames.map(text).join(", ")}]` : text(timeNames[0])}`
        : !residualOnly && needed('time = "..."', "the column of the time."),
      ...mapping,
      !roles.latitude &&
        !roles.easting &&
        !positions &&
        needed('latitude = "..."', "the columns of latitude and longitude."),
      !measured && needed('f = "..."', "the column of the total field."),
      comment(
        `Not used: ${table.names.filter((name, k) => !timeNames.includes(name) && !entries.some(([, { column }]) => column === columns[k])).join(", ") || "nothing"}`,
      ),
    ),
    ...section(
      "flights.units",
      ...entries.map(([role, { unit }]) => unit && guess(`${role} = ${text(unit)}`, "from the size of its values.")),
    ),
    ...section(
      "navigation",
      positions && `positions = ${text(positions)}`,
      sextant && `sextant = ${text(sextant)}`,
      roles.gyro_heading && !sextant && needed('sextant = "sextant.csv"', "the gyro's direction."),
    ),
    ...section(
      "calibration",
      swings
        ? `swings = ${text(swings)}`
        : roles.gyro_heading && needed('swings = "swings.csv"', "the passes of the swings."),
      roles.bx &&
        calibrationFlights.length > 0 &&
        guess(`flights = [${calibrationFlights.map(text).join(", ")}]`, "from the files' names."),
      roles.bx &&
        calibrationFlights.length === 0 &&
        (roles.yaw ? needed : (line: string, why: string): string => `# ${line} # ${why}`)(
          `windows = [{ start = "${example[0]}", end = "${example[1]}" }]`,
          "the times of the calibration's manoeuvres.",
        ),
    ),
    ...(roles.f_variation && pathsOf("ground").length === 0
      ? []
      : groundLines(pathsOf("ground"), absolutes, ofKind("ground")[0]?.table)),
    ...section(
      "despike",
      time &&
        sampleInterval(time) >= 10 &&
        guess("enabled = false", "in so thin a log, real anomalies are one sample wide."),
    ),
    ...averagingLines(roles, time),
    ...section("levelling", 'model = "none" # or "offset" or "drift", if ties were flown'),
    ...section(
      "map",
      'method = "minimum-curvature" # or "potential"',
      "# crs and cell default to what suits the survey",
    ),
    "",
  ].join("\n");
}
