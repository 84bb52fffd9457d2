import { InputError } from "../../data/errors.js";
import { isRecord } from "../../data/formats/json-file.js";
import type { TableLike } from "../../data/table/given.js";
import { isArquero, isColumn, storeTable } from "../../data/table/given.js";
import type { StoredTable } from "../../data/table/stored.js";
import { checkSettings } from "../survey/parse.js";
import type { Survey } from "../survey/survey.js";
import { requireSound, resolveSurvey } from "../survey/survey.js";

/** Settings as an object, in which a table or a document may stand where a survey file would name a file. */

/** The keys of a survey file, with `data` in place of `files` wherever the caller wishes. docs/api.md describes them. */
export interface SurveySettings {
  readonly flights: SourceData | readonly SourceData[];
  readonly ground?: SourceData | readonly SourceData[];
  readonly [table: string]: unknown;
}

export interface SourceData {
  readonly files?: string | readonly string[];
  /** One table; or several, under the names of their flights. */
  readonly data?: TableLike | Readonly<Record<string, TableLike>>;
  readonly [key: string]: unknown;
}

const SOURCES_OF_DATA: readonly string[] = ["flights", "ground", "positions", "attitude"];
/** The keys that name one file, by what it holds. */
const TABLE_KEYS: readonly string[] = [
  "navigation.positions",
  "navigation.sextant",
  "calibration.swings",
  "ground.absolutes",
];
const DOCUMENT_KEYS: readonly string[] = ["calibration.file", "map.boundary", "plan.lines"];

/** Settings that are nested deeper than this hold themselves. */
const DEEPEST = 8;

/** Copies settings, and takes their tables and documents out under names that say where they stood. */
class Unpacker {
  readonly tables: Record<string, StoredTable> = {};
  readonly documents: Record<string, unknown> = {};

  private store(table: unknown, what: string, name?: string): string {
    this.tables[what] = storeTable(table, what, name);
    return what;
  }

  private storeData(data: unknown, what: string): string[] {
    const parts = isRecord(data) && !isArquero(data) && !isColumn(data) ? Object.entries(data) : [];
    const areTables = parts.length > 0 && parts.every(([, part]) => isRecord(part) && !isColumn(part));
    return areTables
      ? parts.map(([name, part]) => this.store(part, `${what}.${name}`, name))
      : [this.store(data, what, "flight")];
  }

  /** `table` is the key under which `value` stands, and `what` its whole path. */
  copy(value: unknown, table: string, what: string, depth: number): unknown {
    if (depth > DEEPEST || !(Array.isArray(value) || isRecord(value)) || value instanceof Date) return value;
    if (Array.isArray(value)) return value.map((item, k) => this.copy(item, table, `${what}[${k + 1}]`, depth + 1));
    const entries = Object.entries(value).filter(([, item]) => item !== undefined);
    return Object.fromEntries(
      entries.map(([key, item]) => {
        const path = what ? `${what}.${key}` : key;
        if (key === "data" && SOURCES_OF_DATA.includes(table)) {
          if (value.files !== undefined) throw new InputError(`${what} has both files and data. Keep one.`);
          return ["files", this.storeData(item, path)];
        }
        // A plan is a table, unless it has the type that GeoJSON does.
        const isGeojson = isRecord(item) && typeof item.type === "string";
        if (path === "plan.lines" && typeof item === "object" && !isGeojson) return [key, this.store(item, path)];
        if (isRecord(item) && TABLE_KEYS.includes(`${table}.${key}`)) return [key, this.store(item, path)];
        if (isRecord(item) && DOCUMENT_KEYS.includes(`${table}.${key}`)) {
          this.documents[path] = item;
          return [key, path];
        }
        return [key, this.copy(item, key, path, depth + 1)];
      }),
    );
  }
}

/** The survey that settings describe. Their paths are relative to the working folder, and their globs pass over `out`. */
export function surveyFrom(settings: object, out?: string): Survey {
  const unpacker = new Unpacker();
  const raw = unpacker.copy(settings, "", "", 0) as Record<string, unknown>;
  const given = { tables: unpacker.tables, documents: unpacker.documents };
  return requireSound(resolveSurvey(checkSettings(raw), { file: undefined, folder: ".", given }, out));
}
