import type { ZodType } from "zod";
import type { SchemaKit } from "../stage.js";
import { PAPER_NAMES, type PaperChoice, paperNamed, scaleIn } from "./paper.js";

/** The table `[map]` of the survey file. */

const GRID_METHODS = ["minimum-curvature", "potential"] as const;
export type GridMethod = (typeof GRID_METHODS)[number];

const PRODUCTS = [
  "tmi",
  "rtp",
  "rtp_dz",
  "dz",
  "tilt",
  "analytic_signal",
  "amplitude",
  "tensor",
  "source_strength",
] as const;
export type Product = (typeof PRODUCTS)[number];

/** The products that are lengths. They have no sign, and are not potential fields. */
export const SIZES: readonly string[] = ["analytic_signal", "amplitude", "source_strength"] satisfies Product[];

export interface SheetSettings extends PaperChoice {
  /** For the title block. */
  readonly title?: string;
  readonly client?: string;
  readonly contractor?: string;
  readonly system?: string;
  readonly notes?: string;
  readonly overlays: readonly string[];
}

/** Degrees clockwise from the top of the map, and above the horizon. */
export interface Sun {
  readonly azimuth: number;
  readonly elevation: number;
}

/** From the north-east, as the trade's images are lit. */
export const USUAL_SUN: Sun = { azimuth: 45, elevation: 45 };

export interface MapSettings {
  readonly enabled: boolean;
  readonly crs?: string;
  readonly cell?: number;
  readonly method: GridMethod;
  readonly tension: number;
  readonly blank: number;
  readonly height?: number;
  readonly drape?: number;
  readonly depth?: number;
  readonly damping?: number;
  readonly compare: boolean;
  readonly products: readonly Product[];
  readonly contour_interval?: number;
  readonly colours: "linear" | "equalised" | "continuous";
  readonly range?: readonly number[];
  readonly sun?: Sun | false;
  readonly sheet?: SheetSettings;
  readonly kmz: boolean;
  readonly boundary?: string;
  readonly turns: boolean;
  readonly ties: boolean | "auto";
}

const NO_SCALE = 'must be a number such as 25000, or "1:25,000"';

function sheetSchema({ z, text, name }: SchemaKit): ZodType<SheetSettings> {
  return z.strictObject({
    paper: text.refine(paperNamed, `must be ${PAPER_NAMES}`).default("A3"),
    scale: z
      .union([z.number(), text.transform(scaleIn)], NO_SCALE)
      .refine((scale) => scale >= 1 && Number.isFinite(scale), NO_SCALE)
      .optional(),
    orientation: z.enum(["landscape", "portrait"]).optional(),
    title: name.optional(),
    client: name.optional(),
    contractor: name.optional(),
    system: name.optional(),
    notes: text.optional(),
    overlays: z.union([z.array(text), text.transform((file) => [file])], "must be a list of GeoJSON files").default([]),
  });
}

export function mapSchema(kit: SchemaKit): ZodType<MapSettings> {
  const { z, positive, atLeastZero, crs, text } = kit;
  const sun = z.strictObject({
    azimuth: z.number().min(-360).max(360).default(USUAL_SUN.azimuth),
    elevation: z.number().min(1).max(90).default(USUAL_SUN.elevation),
  });
  return z
    .strictObject({
      enabled: z.boolean().default(true),
      crs,
      cell: positive.optional(),
      method: z.enum(GRID_METHODS).default("minimum-curvature"),
      tension: z.number().min(0).max(1).default(0),
      blank: positive.default(1.5),
      height: z.number().min(-12_000).max(1_000_000).optional(),
      drape: atLeastZero.max(1_000_000).optional(),
      depth: positive.optional(),
      damping: positive.optional(),
      compare: z.boolean().default(false),
      products: z.array(z.enum(PRODUCTS)).default([]),
      contour_interval: positive.optional(),
      colours: z.enum(["linear", "equalised", "continuous"]).default("linear"),
      range: z
        .tuple([z.number(), z.number()])
        .refine(([least, greatest]) => greatest > least, "must be the least value, then the greatest")
        .optional(),
      sun: z
        .union(
          [z.literal(false), sun],
          "must be false, or { azimuth = 45, elevation = 45 } with an elevation from 1 to 90",
        )
        .optional(),
      sheet: sheetSchema(kit).optional(),
      kmz: z.boolean().default(false),
      boundary: text.optional(),
      turns: z.boolean().default(true),
      ties: z.union([z.literal("auto"), z.boolean()], 'must be "auto", true or false').default("auto"),
    })
    .prefault({});
}
