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
  const distinct = [...new Set(warnings)];
  for (const warning of distinct.slice(0, MOST_WARNINGS)) process.stderr.write(`warning: ${printable(warning)}\n`);
  if (distinct.length > MOST_WARNINGS) process.stderr.write(`warning: and ${distinct.length - MOST_WARNINGS} more.\n`);
  for (const line of lines) process.stdout.write(`${printable(line)}\n`);
}
