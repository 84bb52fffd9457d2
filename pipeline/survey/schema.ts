import * as z from "zod";
import { ANGLES, ATTITUDE_FRAMES } from "../../data/attitude-frames.js";
import { STATION_ROLES } from "../../data/formats/station.js";
import { ROLE_QUANTITIES, type ROLES } from "../../data/records.js";
import { PACKED_UNITS } from "../../data/table/degrees.js";
import { formatTime, TIME_UNITS } from "../../data/time.js";
import { parseInstant } from "../../data/time-text.js";
import { findUnit, type Quantity, unitNames } from "../../data/units.js";
import { CALIBRATION_MODELS } from "../../stages/aircraft/calibration.js";
import { PROTON_MODELS } from "../../stages/aircraft/proton-swings.js";
import { ADJUSTMENT_METHODS } from "../../stages/ground/methods.js";
import type { SchemaKit } from "../../stages/stage.js";
import type { StageSettings } from "../stage-types.js";
import { FLIGHT_STAGES, SURVEY_STAGES } from "../stages.js";

/** The survey file, format 1. docs/survey-file.md describes each key. A stage's table is in the stage's file. */

const text = z.string().trim().min(1, "must not be empty");
const name = z.union([text, z.number().transform(String)], "must be a name in quotes");
const positive = z.number().positive("must be more than 0");
const atLeastZero = z.number().min(0, "must be at least 0");
const files = z.union(
  [z.array(text).min(1, "must name at least one file"), text.transform((file) => [file])],
  'must be a list of files, such as ["flights/*.csv"]',
);
const NOT_AN_INSTANT = 'must be a date and time such as "2024-06-20T14:25:01Z"';
/** A TOML date prints itself as it was written, so one with no zone stays UTC on any machine. */
const instant = z
  .union([z.string(), z.date().transform((date) => date.toISOString())], NOT_AN_INSTANT)
  .transform((given) => formatTime(parseInstant(given.trim())))
  .refine((iso) => iso !== "", NOT_AN_INSTANT);

function unitOf(role: string, quantity: Quantity): z.ZodOptional<z.ZodString> {
  const packed = role === "latitude" || role === "longitude" ? PACKED_UNITS : [];
  return text
    .refine(
      (unit) => findUnit(quantity, unit) !== undefined || packed.includes(unit),
      `must be a unit of ${quantity}: ${[...unitNames(quantity), ...packed].join(", ")}`,
    )
    .optional();
}

const dateOrder = z.enum(["dmy", "mdy", "ymd"]).optional();

/** A column called altitude may be the height above the ground or the sea bed, and false sets it aside. */
const columnOf = (role: string): z.ZodType<string | false | undefined> =>
  role === "altitude"
    ? z.union([text, z.literal(false)], "must be a column in quotes, or false").optional()
    : text.optional();

/** The keys that every set of files shares. */
function sourceKeys(roles: Readonly<Record<string, Quantity | "text">>) {
  const numeric = Object.entries(roles).filter((entry): entry is [string, Quantity] => entry[1] !== "text");
  const time = z
    .union(
      [text.transform((column) => [column]), z.array(text).min(1).max(6)],
      "must be a column, or a list of up to six",
    )
    .optional();
  return {
    files,
    columns: z
      .strictObject({ time, ...Object.fromEntries(Object.keys(roles).map((role) => [role, columnOf(role)])) })
      .prefault({}),
    units: z
      .strictObject({
        time: z.enum(TIME_UNITS).optional(),
        ...Object.fromEntries(numeric.map(([role, quantity]) => [role, unitOf(role, quantity)])),
      })
      .prefault({}),
    missing: z
      .union([z.array(z.number()), z.number().transform((value) => [value])], "must be a list of numbers")
      .default([]),
    time_origin: instant.optional(),
    date_order: dateOrder,
    time_scale: z.enum(["utc", "gps"]).optional(),
    utc_offset: z.number().min(-14).max(14).optional(),
    encoding: text.optional(),
  };
}

const only = (...roles: (typeof ROLES)[number][]): Record<string, Quantity> =>
  Object.fromEntries(roles.map((role) => [role, ROLE_QUANTITIES[role]]));
const components = z.strictObject({ x: z.number().optional(), y: z.number().optional(), z: z.number().optional() });
const crs = z
  .union(
    [text, z.int().transform((code) => `EPSG:${code}`)],
    'must be an EPSG code or a PROJ string, such as "EPSG:32618"',
  )
  .optional();

export const EXTRA_FORMATS = { xyz: ".xyz", "aseg-gdf2": ".dat", parquet: ".parquet", geojson: ".geojson" } as const;

export const EXTRA_GRIDS = { netcdf: ".nc", ers: ".ers", grd: ".grd" } as const;

const positions = z.strictObject({
  ...sourceKeys(only("latitude", "longitude", "easting", "northing", "altitude")),
  crs,
});
const attitude = z.strictObject(sourceKeys(only("roll", "pitch", "yaw")));

const navigation = z.strictObject({
  positions: text.optional(),
  sextant: text.optional(),
  max_gap_minutes: positive.default(60),
  date_order: dateOrder,
});

const lag = z.union([z.literal("auto"), z.number().min(-60).max(60)], 'must be "auto" or seconds');

/** Metres. The longest tow cables are 150 m. */
const leverArm = z.number().min(-300).max(300).default(0);

const offset = z.strictObject({ forward: leverArm, starboard: leverArm, down: leverArm }).optional();

const calibration = z.strictObject({
  swings: text.optional(),
  flights: z.array(name).default([]),
  windows: z
    .array(
      z
        .strictObject({ start: instant, end: instant })
        .refine(({ start, end }) => !(parseInstant(end) <= parseInstant(start)), "must end after it starts"),
    )
    .default([]),
  file: text.optional(),
  from_lines: z.boolean().default(false),
  model: z.enum(CALIBRATION_MODELS).default("auto"),
  proton_model: z.enum(["auto", ...PROTON_MODELS]).default("auto"),
  tolles_lawson: z.boolean().default(true),
  lag: lag.default("auto"),
  channels: z.array(text).max(6).default([]),
  eddy: z.union([z.literal("auto"), z.boolean()], 'must be "auto", true or false').default("auto"),
  site_anomaly: components.optional(),
  band: z
    .tuple([positive, positive])
    .refine(([low, high]) => high >= 1.5 * low, "must be two frequencies, the second at least 1.5 times the first")
    .default([0.1, 0.9]),
  heading_errors: z
    .array(z.strictObject({ heading: z.number().min(0).max(360), error: z.number() }))
    .min(2)
    .optional(),
  date_order: dateOrder,
});

const sensorColumns = { f: text.optional(), bx: text.optional(), by: text.optional(), bz: text.optional() };

/** A further sensor of a set's logs. Its columns may stand in a table `columns`, as the main sensor's do. */
const sensor = z
  .strictObject({
    name,
    ...sensorColumns,
    columns: z.strictObject(sensorColumns).optional(),
    offset,
    calibration: calibration.optional(),
  })
  .transform(({ f, bx, by, bz, columns, ...rest }) => ({
    ...rest,
    columns: { f: f ?? columns?.f, bx: bx ?? columns?.bx, by: by ?? columns?.by, bz: bz ?? columns?.bz },
  }));

const flights = z.strictObject({
  ...sourceKeys({ flight: "text", line: "text", valid: "text", ...ROLE_QUANTITIES }),
  name: name.optional(),
  crs,
  altitude: z.number().min(-12_000).max(100_000).optional(),
  altitude_offset: z.number().min(-12_000).max(12_000).default(0),
  lag: lag.default(0),
  clock: lag.default("auto"),
  attitude_frame: z.enum(ATTITUDE_FRAMES).default("ned"),
  attitude_reversed: z.array(z.enum(ANGLES)).default([]),
  yaw_from: z.enum(["true", "magnetic"]).default("true"),
  offset,
  sensors: z.array(sensor, "must be written as [[flights.sensors]], once for each").default([]),
  filter: z
    .strictObject({
      low_pass: positive.optional(),
      notch: z
        .union(
          [z.array(positive).max(12), positive.transform((one) => [one])],
          "must be a frequency in Hz, or a list of them",
        )
        .default([]),
    })
    .optional(),
  check_positions: z.boolean().default(true),
  keep: z.union([z.array(text), text.transform((column) => [column])], "must be a list of columns").default([]),
  corrected: z.boolean().optional(),
  sensor: name.optional(),
  // A set of logs may have its own of these, in place of the survey's.
  positions: positions.optional(),
  attitude: attitude.optional(),
  navigation: navigation.optional(),
  calibration: calibration.optional(),
});

const ground = z.strictObject({
  ...sourceKeys(
    Object.fromEntries(STATION_ROLES.map((role) => [role, role === "d" || role === "i" ? "angle" : "field"])),
  ),
  name: name.optional(),
  latitude: z.number().min(-90).max(90).optional(),
  longitude: z.number().min(-360).max(360).optional(),
  absolutes: text.optional(),
  method: z.enum(ADJUSTMENT_METHODS).default("affine"),
  epochs: z.array(instant).default([]),
  matrix: text.optional(),
  station: text.optional(),
  azimuth: z.number().min(-360).max(360).optional(),
  datum: components.extend({ f: z.number().optional() }).optional(),
  disturbed: z.strictObject({ range: positive, minutes: positive }).optional(),
  max_gap_minutes: atLeastZero.default(5),
  despike: z.boolean().default(true),
  datum_time: instant.optional(),
  secular_variation: z.boolean().default(true),
});

const kit: SchemaKit = { z, text, name, positive, atLeastZero, instant, crs };

/** The tables that say what is read and written. */
const fileTables = z.strictObject({
  format: z.literal(1, "must be 1; a later format needs a later vecmag").default(1),
  name: name.optional(),
  simulated: z.boolean().default(false),
  flights,
  positions: positions.optional(),
  attitude: attitude.optional(),
  navigation: navigation.prefault({}),
  calibration: calibration.prefault({}),
  ground: ground.optional(),
  reference: z.strictObject({ model: text.optional(), epoch: z.number().optional() }).prefault({}),
  output: z
    .strictObject({
      formats: z.array(z.enum([...(Object.keys(EXTRA_FORMATS) as (keyof typeof EXTRA_FORMATS)[]), "ubc"])).default([]),
      grids: z.array(z.enum(Object.keys(EXTRA_GRIDS) as (keyof typeof EXTRA_GRIDS)[])).default([]),
      samples: z.boolean().default(false),
    })
    .prefault({}),
});

/** Those, and the tables that the stages bring. */
export const surveySchema: z.ZodObject = fileTables.extend(
  Object.assign({}, ...[...FLIGHT_STAGES, ...SURVEY_STAGES].map((stage) => stage.settings?.(kit))),
);

/** `flights` and `ground` may each be one table or a list. A union of the two would blur the messages about either. */
export function schemaFor(raw: Readonly<Record<string, unknown>>): z.ZodType<Settings> {
  return surveySchema.extend({
    ...(Array.isArray(raw.flights) && { flights: z.array(flights).min(1) }),
    ...(Array.isArray(raw.ground) && { ground: z.array(ground) }),
  }) as z.ZodType as z.ZodType<Settings>;
}

export type SourceSettings = z.output<typeof attitude> & { readonly crs?: string };
export type SetSettings = z.output<typeof flights>;
export type SensorSettings = z.output<typeof sensor>;
export type GroundSettings = z.output<typeof ground>;
export type NavigationSettings = z.output<typeof navigation>;
export type CalibrationSettings = z.output<typeof calibration>;

export type Settings = Omit<z.output<typeof fileTables>, "flights" | "ground"> &
  StageSettings & {
    readonly flights: SetSettings | SetSettings[];
    readonly ground?: GroundSettings | GroundSettings[];
  };
