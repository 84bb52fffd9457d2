import { statSync } from "node:fs";
import { dirname, relative } from "node:path";
import { writeWhole } from "../../../outputs/byte-writer.js";
import { writeBeside } from "../../../outputs/output-folder.js";
import { draftSurvey } from "../draft/draft.js";
import { printable, tell } from "../terminal.js";

/** Drafts a survey file, shows it, and saves it. With `--out -` it is only shown. */
export async function initCommand(
  files: readonly string[],
  { out, force, encoding }: { readonly out: string; readonly force?: boolean; readonly encoding?: string },
): Promise<void> {
  const warnings: string[] = [];
  const draft = await draftSurvey(
    files,
    (file) => relative(dirname(out), file).replaceAll("\\", "/"),
    encoding,
    warnings,
  );
  // An empty file holds nothing to lose; a shell makes one for `vecmag init log.csv > survey.toml`.
  if (out !== "-")
    await writeBeside(
      out,
      { replace: force || statSync(out, { throwIfNoEntry: false })?.size === 0, inputs: files },
      (path) => writeWhole(path, draft),
    );
  tell({ lines: [draft.trimEnd()], warnings });
  const count = (mark: string): number => draft.split(`# ${mark}:`).length - 1;
  if (out !== "-")
    process.stderr.write(
      printable(
        `\nSaved ${out}, with ${count("GUESS")} marked GUESS and ${count("NEEDED")} marked NEEDED. Next: vecmag check ${out}\n`,
      ),
    );
}
