import { parse, TomlError } from "smol-toml";
import * as z from "zod";
import { InputError, quote, suggestion } from "../../data/errors.js";
import { splitLines } from "../../data/files.js";
import { isRecord } from "../../data/formats/json-file.js";
import { midnightOf } from "../../data/time.js";
import { type Settings, schemaFor, surveySchema } from "./schema.js";

type Path = readonly PropertyKey[];

/** The line on which each table begins and each key is set, by its path: "map.cell", "edits.0", "flights.1.calibration". */
function linesOfKeys(text: string): Map<string, number> {
  const lines = new Map<string, number>();
  const lastOfList = new Map<string, number>();
  let table = "";
  for (const [k, line] of splitLines(text).entries()) {
    const plain = line.slice(0, 300).replace(/[\s"']/g, "");
    const [, brackets, header] = /^(\[+)([^\]]+)\]+(?:#|$)/.exec(plain) ?? [];
    if (header) {
      table = "";
      for (const [depth, part] of header.split(".").entries()) {
        table += table ? `.${part}` : part;
        if (brackets === "[[" && depth === header.split(".").length - 1)
          lastOfList.set(table, (lastOfList.get(table) ?? -1) + 1);
        if (lastOfList.has(table)) table += `.${lastOfList.get(table)}`;
      }
    }
    const key = /^([^=#{]+)=/.exec(plain)?.[1];
    const path = header ? table : key && (table ? `${table}.${key}` : key);
    if (path && !lines.has(path)) lines.set(path, k + 1);
  }
  return lines;
}

/** The line on which a key, or failing that the nearest table around it, is set. */
function lineOf(lines: ReadonlyMap<string, number>, path: Path): number | undefined {
  return path.length === 0 ? undefined : (lines.get(path.join(".")) ?? lineOf(lines, path.slice(0, -1)));
}

/** The keys that the table at `path` may have. */
function keysAt(path: Path): string[] {
  const unwrap = (schema: unknown): unknown =>
    schema instanceof z.ZodOptional ||
    schema instanceof z.ZodDefault ||
    schema instanceof z.ZodPrefault ||
    schema instanceof z.ZodArray
      ? unwrap(schema.unwrap())
      : schema;
  const shapeOf = (schema: unknown): Record<PropertyKey, unknown> =>
    (unwrap(schema) as Partial<z.ZodObject> | undefined)?.shape ?? {};
  return Object.keys(
    shapeOf(
      path.reduce<unknown>((schema, part) => (typeof part === "number" ? schema : shapeOf(schema)[part]), surveySchema),
    ),
  );
}

const KINDS: Readonly<Record<string, string>> = {
  string: "text in quotes",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "a table",
};

function wording(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return "is required";
  if (issue.code === "invalid_type") return `must be ${KINDS[issue.expected] ?? issue.expected}`;
  if (issue.code === "invalid_value")
    return `must be one of ${issue.values.map((value) => JSON.stringify(value)).join(", ")}`;
  const items = "origin" in issue && issue.origin === "array" ? " items long" : "";
  if (issue.code === "too_small") return `must be at least ${issue.minimum}${items}`;
  return issue.code === "too_big" ? `must be at most ${issue.maximum}${items}` : undefined;
}

const dotted = (path: Path): string =>
  path
    .map((part) => (typeof part === "number" ? `[${part + 1}]` : `.${String(part)}`))
    .join("")
    .slice(1);

/** The parser would take 31 June, written without quotes, for 1 July. */
function requireRealDates(text: string, file: string): void {
  for (const [k, line] of splitLines(text).entries()) {
    const bare = line.replace(/"(?:[^"\\]|\\.)*"|'[^']*'|#.*/g, "");
    for (const [, date, ...parts] of bare.matchAll(/(?:^|[=,[])\s*((\d{4})-(\d\d)-(\d\d))/g))
      if (Number.isNaN(midnightOf(Number(parts[0]), Number(parts[1]), Number(parts[2]))))
        throw new InputError(`there is no such date as ${date}.`, { file, line: k + 1 });
  }
}

function parseToml(text: string, file: string): Record<string, unknown> {
  requireRealDates(text, file);
  try {
    return parse(text.replace(/\r+\n?/g, "\n"));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const hint = /\\/.test(splitLines(text)[error.line - 1] ?? "") ? " In a path, write / for \\." : "";
    throw new InputError(
      `${error.message.split("\n")[0].replace("Invalid TOML document", "this is not valid TOML")}.${hint}`,
      { file, line: error.line },
    );
  }
}

/** What to do about a key that the table at `path` does not have. */
function hintFor(key: string, path: Path): string {
  const own = keysAt(path);
  const mayBeElsewhere =
    path.filter((part) => typeof part === "string").length < 2 &&
    !own.some((name) => name.startsWith(key) || key === `${name}s`);
  const home = keysAt([]).find((table) => mayBeElsewhere && table !== path[0] && keysAt([table]).includes(key));
  if (home) return ` Did you mean "${home}.${key}"?`;
  return keysAt([]).includes(key) ? " It belongs at the top, above every table." : suggestion(key, own);
}

function faultsOf(issue: z.core.$ZodIssue, raw: Readonly<Record<string, unknown>>): { path: Path; cause: string }[] {
  const { path } = issue;
  if (issue.code === "unrecognized_keys")
    return issue.keys.map((key) => ({
      path: [...path, key],
      cause: `${quote(dotted([...path, key]))} is not a setting.${hintFor(key, path)}`,
    }));
  if (dotted(path) === "edits" && isRecord(raw.edits))
    return [{ path, cause: "edits must be a list. Begin each edit with [[edits]], in double brackets." }];
  return [
    { path, cause: `${dotted(path) === "flights" && !raw.flights ? "flights.files" : dotted(path)} ${issue.message}.` },
  ];
}

/** Removes a faulty key, or the whole list that it is in, unless that is a list of sets or of stations. */
function removeKey(raw: Record<string, unknown>, path: Path): void {
  const list = path.findIndex((part, depth) => typeof part === "number" && (depth > 1 || path[0] === "edits"));
  const keys = list < 0 ? path : path.slice(0, list);
  const parent = keys
    .slice(0, -1)
    .reduce<unknown>((table, key) => (table as Record<PropertyKey, unknown> | undefined)?.[key], raw);
  if (isRecord(parent)) delete parent[String(keys.at(-1))];
}

export interface ParsedSettings {
  readonly settings: Settings | undefined;
  readonly problems: InputError[];
  readonly lines: ReadonlyMap<string, number>;
}

/** Checks settings, which it may change. Faulty keys are reported and then passed over, so that the rest can still be checked. */
export function checkSettings(
  raw: Record<string, unknown>,
  file?: string,
  lines: ReadonlyMap<string, number> = new Map(),
): ParsedSettings {
  const schema = schemaFor(raw);
  const result = schema.safeParse(raw, { error: wording });
  if (result.success) return { settings: result.data, problems: [], lines };
  const faults = result.error.issues.flatMap((issue) => faultsOf(issue, raw));
  for (const { path } of faults) removeKey(raw, path);
  const problems = faults.map(({ path, cause }) => new InputError(cause, { file, line: lineOf(lines, path) }));
  return {
    settings: schema.safeParse(raw).data,
    problems: problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0)),
    lines,
  };
}

/** Reads a survey file's text. */
export function parseSettings(text: string, file: string): ParsedSettings {
  return checkSettings(parseToml(text, file), file, linesOfKeys(text));
}
