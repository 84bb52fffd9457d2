import { existsSync } from "node:fs";
import type { Command } from "commander";
import { InputError, listed, quote } from "../../data/errors.js";

/** Windows shells pass wildcards on as they are, so the commands expand them. */

const isPattern = (word: unknown): word is string => typeof word === "string" && /[*?]/.test(word) && !existsSync(word);

/** Replaces the patterns among a command's input files. Its other arguments name what it writes. */
export async function expandWildcards(command: Command): Promise<void> {
  const [given] = command.processedArgs;
  const words: unknown[] = [given].flat();
  if (!words.some(isPattern)) return;
  const { expand, NOTHING_GIVEN } = await import("../survey/paths.js");
  const files = words.flatMap((word) => {
    if (!isPattern(word)) return [String(word)];
    const { files: found } = expand({ file: undefined, folder: ".", given: NOTHING_GIVEN }, [word], undefined);
    if (found.length === 0) throw new InputError(`no file matches ${quote(word)}.`);
    return found;
  });
  if (!Array.isArray(given) && files.length > 1)
    throw new InputError(`${quote(given)} matches ${listed(files)}, but this command takes one file.`);
  command.processedArgs[0] = Array.isArray(given) ? files : files[0];
}
