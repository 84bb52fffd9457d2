import { type Command, InvalidArgumentError, Option } from "commander";
import { TIME_UNITS } from "../../../data/time.js";

/** What the commands' definitions share. Nothing heavy may be imported here, so that --help is quick. */

export function numberIn(least: number, greatest: number = Number.POSITIVE_INFINITY): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? Number.NaN : Number(text.replace(/^inf$/i, "Infinity"));
    if (value >= least && value <= greatest) return value;
    throw new InvalidArgumentError(
      `It must be a number ${Number.isFinite(greatest) ? `from ${least} to ${greatest}` : `of at least ${least}`}.`,
    );
  };
}

export function numbers(count: number, least: number, greatest: number): (text: string) => number[] {
  return (text) => {
    if (text.split(",").length !== count)
      throw new InvalidArgumentError(`It must be ${count} numbers with commas between them.`);
    return text.split(",").map(numberIn(least, greatest));
  };
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function choice(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices);
}

/** A subcommand whose help ends in examples. */
export function define(parent: Command, name: string, description: string, ...examples: string[]): Command {
  return parent
    .command(name)
    .description(description)
    .addHelpText("after", `\nExample:\n${examples.map((example) => `  ${example}`).join("\n")}`);
}

export const withEncoding = (command: Command): Command =>
  command.option("--encoding <name>", "the code page of text that is not Unicode (default: windows-1252)");

/** Adds the flags that say how a table keeps time. */
export function withReadFlags(command: Command): Command {
  return withEncoding(command)
    .option("--time <columns>", "the time's column, or its columns from the largest part down, with commas between")
    .addOption(choice("--time-unit <unit>", "the unit of numeric times", TIME_UNITS))
    .option("--time-origin <instant>", "the instant that numeric times count from")
    .addOption(choice("--time-scale <scale>", "gps if the clock has no leap seconds", ["utc", "gps"]))
    .option("--utc-offset <hours>", "by how much the clock is ahead of UTC", numberIn(-14, 14))
    .addOption(choice("--date-order <order>", "the order of day, month and year", ["dmy", "mdy", "ymd"]));
}

/** The files that `vecmag grid` draws, and does not write as a grid. */
export const PICTURE: RegExp = /\.(kmz|png|svg|pdf)$/i;

export const STRICT = ["--strict", "exit with status 1 unless the verdict is good"] as const;
