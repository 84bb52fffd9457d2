import type { Verdict } from "../../stages/verdict.js";
import { headlineOf, uncheckedOf } from "../../stages/verdict.js";
import type { Progress } from "../run/messages.js";

/** Text from users' files, with no control character that a terminal would obey. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, " ");
}

/** One line on a terminal, rewritten in place. Undefined clears it. */
export function showProgress(progress: Progress | undefined): void {
  if (!process.stderr.isTTY) return;
  process.stderr.write(
    `\r\x1b[K${progress ? `${progress.stage}${progress.total ? ` ${progress.done}/${progress.total}` : ""}…` : ""}`,
  );
}

const MOST_WARNINGS = 25;

/** Warnings go to standard error, and results to standard output. */
export function tell({
  lines,
  warnings = [],
}: {
  readonly lines: readonly string[];
  readonly warnings?: readonly string[];
}): void {
  // On one screen, a warning that the verdict repeats is shown once.
  const isOneScreen = process.stdout.isTTY && process.stderr.isTTY;
  const distinct = [...new Set(warnings)].filter(
    (warning) => !(isOneScreen && lines.some((line) => line.endsWith(warning))),
  );
  for (const warning of distinct.slice(0, MOST_WARNINGS)) process.stderr.write(`warning: ${printable(warning)}\n`);
  if (distinct.length > MOST_WARNINGS) process.stderr.write(`warning: and ${distinct.length - MOST_WARNINGS} more.\n`);
  for (const line of lines) process.stdout.write(`${printable(line)}\n`);
}

const MOST_FINDINGS = 12;

/** The verdict as closing lines. What is to be pasted is indented, which TOML allows. */
export function verdictLines(verdict: Verdict): string[] {
  const { findings, checked } = verdict;
  const unchecked = uncheckedOf(verdict);
  return [
    headlineOf(verdict),
    ...findings
      .slice(0, MOST_FINDINGS)
      .flatMap(({ level, code, message, action, paste }, k) => [
        `  ${k + 1}. [${level}: ${code}] ${message}`,
        `     ${action}`,
        ...(paste?.split("\n").map((line) => `       ${line}`) ?? []),
      ]),
    ...(findings.length > MOST_FINDINGS
      ? [`  And ${findings.length - MOST_FINDINGS} more, which the report lists.`]
      : []),
    `  Checked: ${checked.join(", ")}.`,
    ...(unchecked.length > 0 ? [`  Not checked: ${unchecked.join("; ")}.`] : []),
  ];
}
