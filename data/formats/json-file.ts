import { InputError, messageOf } from "../errors.js";
import { type ReadLog, readText } from "../files.js";

export function readJson(file: string, log?: ReadLog): unknown {
  return parseJson(readText(file, log), file);
}

export function parseJson(text: string, file: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = position === undefined ? undefined : text.slice(0, Number(position)).split("\n").length;
    throw new InputError(`this is not valid JSON (${messageOf(error).split("\n")[0].slice(0, 100)}).`, { file, line });
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Reads a file that vecmag saved, which names its `kind` and the version of its `format`. */
export function readSaved(file: string, kind: string, format: number, log?: ReadLog): Record<string, unknown> {
  return requireSaved(readJson(file, log), file, kind, format);
}

export function requireSaved(saved: unknown, file: string, kind: string, format: number): Record<string, unknown> {
  if (!isRecord(saved) || saved.kind !== kind)
    throw new InputError(`this is not a file of the kind "${kind}".`, { file });
  if (!(Number.isInteger(saved.format) && Number(saved.format) >= 1 && Number(saved.format) <= format))
    throw new InputError(
      `this file has format ${String(saved.format)}, but this version of vecmag reads ${format > 1 ? "up to " : ""}format ${format}. Update vecmag.`,
      { file },
    );
  return saved;
}
