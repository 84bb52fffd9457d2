#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { InputError, messageOf } from "../data/errors.js";
import { blameLimit, runWithinLimit } from "./cli/limited.js";
import { printable } from "./cli/terminal.js";
import { addGroundCommands } from "./cli/usage/ground-commands.js";
import { addFileCommands, addSurveyCommands } from "./cli/usage/survey-commands.js";
import { expandWildcards } from "./cli/wildcards.js";
import { VERSION } from "./version.js";

/** Tells what went wrong, and returns the exit status: 1 for bad input, 2 for bad usage, 70 for a fault of our own. */
function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const status = error instanceof InputError ? 1 : (error as { status?: number } | undefined)?.status;
  for (const line of printable(messageOf(error)).split("\n")) process.stderr.write(`error: ${line}\n`);
  if (status !== undefined) return status;
  process.stderr.write(
    process.env.VECMAG_DEBUG
      ? `${(error as Error).stack}\n`
      : "This is a fault in vecmag. Please report it, with the output of a run with VECMAG_DEBUG=1 set.\n",
  );
  return 70;
}

const program = new Command("vecmag")
  .description("Reduces airborne three-component magnetic surveys.")
  .version(VERSION)
  .exitOverride()
  .hook("preAction", (_, command) => expandWildcards(command))
  .showHelpAfterError("Add --help for the options and an example.")
  .addHelpText("after", "\nExample:\n  vecmag demo\n  vecmag init flights/*.csv && vecmag reduce survey.toml");
addSurveyCommands(program);
addGroundCommands(program);
addFileCommands(program);

// A reader that has had enough, such as `head`, is no fault.
process.stdout.on("error", (error: NodeJS.ErrnoException) =>
  process.exit(
    error.code === "EPIPE" ? 0 : report(new InputError(`standard output cannot be written: ${error.message}`)),
  ),
);
try {
  const status = await runWithinLimit();
  if (status === undefined) await program.parseAsync();
  else process.exitCode = status;
} catch (error) {
  process.exitCode = report(blameLimit(error));
}
