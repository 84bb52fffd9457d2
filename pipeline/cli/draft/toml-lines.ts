import { tomlText } from "../../../stages/finding.js";

/** The lines of a draft. */

export const text: (value: string) => string = tomlText;
export const comment = (words: string): string => `# ${words.replace(/\p{Cc}/gu, " ")}`;
export const guess = (line: string, why: string): string => `${line} ${comment(`GUESS: ${why}`)}`;
export const needed = (line: string, why: string): string => `${comment(`NEEDED: ${why}`)}\n# ${line}`;
export const section = (name: string, ...lines: (string | false | undefined)[]): string[] =>
  lines.some(Boolean) ? ["", `[${name}]`, ...lines.filter((line) => typeof line === "string")] : [];

export const listOf = (names: readonly string[]): string => `[${names.map(text).join(", ")}]`;
