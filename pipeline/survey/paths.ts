import { existsSync } from "node:fs";
import { basename, isAbsolute, join, resolve, sep } from "node:path";
import { globSync, isDynamicPattern } from "tinyglobby";
import type { ReadLog } from "../../data/files.js";
import { readJson } from "../../data/formats/json-file.js";
import type { StoredTable } from "../../data/table/stored.js";

/** What a program gave in place of files, by the names that stand for it in the settings. */
export interface Given {
  readonly tables: Readonly<Record<string, StoredTable>>;
  /** The content of JSON files. */
  readonly documents: Readonly<Record<string, unknown>>;
}

export const NOTHING_GIVEN: Given = { tables: {}, documents: {} };

/** Where a survey's settings came from. */
export interface SurveyOrigin {
  /** Undefined if they were given as an object. */
  readonly file: string | undefined;
  /** What their paths are relative to. */
  readonly folder: string;
  readonly given: Given;
}

function isGiven({ given }: SurveyOrigin, name: string): boolean {
  return Object.hasOwn(given.tables, name) || Object.hasOwn(given.documents, name);
}

/** A path in the settings, as seen from the working folder. */
export function pathOf(origin: SurveyOrigin, path: string): string {
  return isAbsolute(path) || isGiven(origin, path) ? path : join(origin.folder, path);
}

/** The content of a JSON file that the settings name. */
export function documentOf(origin: SurveyOrigin, path: string, log: ReadLog): unknown {
  return Object.hasOwn(origin.given.documents, path)
    ? origin.given.documents[path]
    : readJson(pathOf(origin, path), log);
}

/** Whether a glob passes over a file: the survey file itself, the results in `out`, and a spreadsheet's lock. */
function isPassedOver(path: string, { file, folder }: SurveyOrigin, out: string | undefined): boolean {
  const within = (inner: string, outer: string): boolean =>
    `${resolve(inner)}${sep}`.startsWith(`${resolve(outer)}${sep}`);
  const isResult = out !== undefined && !within(folder, out) && within(path, out);
  return isResult || (file !== undefined && resolve(path) === resolve(file)) || basename(path).startsWith("~$");
}

/** A pattern's leading folders, as far as they exist as they are written, and the rest. Their names may hold brackets. */
function splitAtFolder(origin: SurveyOrigin, pattern: string): [string, string] {
  const cuts = [...pattern.matchAll(/\//g)].map(({ index }) => index + 1);
  const cut = cuts.findLast((at) => existsSync(pathOf(origin, pattern.slice(0, at)))) ?? 0;
  return [pattern.slice(0, cut) || ".", pattern.slice(cut)];
}

/** Round brackets are part of a name, unless they hold a choice; and cards and Windows write endings in capitals. */
function asGlob(pattern: string): string {
  return pattern
    .replace(/(?<![@!+])\(([^()|]*)\)/g, "\\($1\\)")
    .replace(/(\.\w+)+$/, (ending) =>
      ending.replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`),
    );
}

function matchesOf(origin: SurveyOrigin, given: string, out: string | undefined): string[] {
  if (isGiven(origin, given)) return [given];
  const pattern = given.replaceAll("\\", "/");
  const literal = [given, pattern].map((path) => pathOf(origin, path)).find((path) => existsSync(path));
  if (literal) return [literal];
  if (!isDynamicPattern(pattern)) return [];
  const padded = (path: string): string => path.replace(/\d+/g, (digits) => digits.padStart(12, "0"));
  const [folder, rest] = splitAtFolder(origin, pattern);
  return globSync(asGlob(rest), { cwd: resolve(pathOf(origin, folder)), expandDirectories: false })
    .map((path) => pathOf(origin, join(folder, path)))
    .filter((path) => !isPassedOver(path, origin, out))
    .sort((a, b) => (padded(a) < padded(b) || (padded(a) === padded(b) && a < b) ? -1 : 1));
}

/** The files that patterns match, in natural order and each once, and the patterns that match none. */
export function expand(
  origin: SurveyOrigin,
  patterns: readonly string[],
  out: string | undefined,
): { files: string[]; unmatched: string[] } {
  const matches = patterns.map((pattern) => matchesOf(origin, pattern, out));
  const distinct = [
    ...new Map(matches.flat().map((path) => [isGiven(origin, path) ? path : resolve(path), path])).values(),
  ];
  // The two files of an ASEG-GDF2 pair are one table.
  const hasData = (definitions: string): boolean =>
    distinct.some((other) => other.toLowerCase() === definitions.toLowerCase().replace(/dfn$/, "dat"));
  return {
    files: distinct.filter((path) => !(/\.dfn$/i.test(path) && hasData(path))),
    unmatched: patterns.filter((_, k) => matches[k].length === 0),
  };
}
