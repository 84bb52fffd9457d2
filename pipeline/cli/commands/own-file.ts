import { existsSync } from "node:fs";
import { InputError } from "../../../data/errors.js";
import { isRecord, readJson } from "../../../data/formats/json-file.js";

/** Whether a file is one that vecmag saved, of this kind, and so may be replaced without asking. */
export function isOwnFile(file: string, kind: string): boolean {
  try {
    const content = existsSync(file) ? readJson(file) : undefined;
    return isRecord(content) && content.kind === kind;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}
