import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
} from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { InputError } from "../data/errors.js";
import { accessing, hashFile } from "../data/files.js";
import { isRecord, readJson } from "../data/formats/json-file.js";
import { isRunning } from "../data/scratch.js";
import { jsonText, writeWhole } from "./byte-writer.js";

/**
 * Results are written to a hidden folder inside their destination, and moved into place only when all are whole. A
 * manifest there lists the files that vecmag wrote, which are the only ones that it will replace or remove.
 */

const MANIFEST = ".vecmag-manifest.json";
const STAGING = /^\.vecmag-staging-(\d+)-\w{6}$/;

type Manifest = Map<string, { readonly by: string; readonly sha256: string }>;

/** Returns a function that gives a file's hash, and reads the file again only if it has changed. */
function rememberingHashes(): (file: string) => string {
  const known = new Map<string, { stamp: string; sha256: string }>();
  return (file) => {
    // The stamp is taken first, so a file that grows while it is read is read again.
    const { ino, size, mtimeNs, ctimeNs } = accessing(file, "read", () => statSync(file, { bigint: true }));
    const stamp = [ino, size, mtimeNs, ctimeNs].join();
    const before = known.get(file);
    if (before?.stamp === stamp) return before.sha256;
    const { sha256 } = hashFile(file);
    known.set(file, { stamp, sha256 });
    return sha256;
  };
}

function readManifest(folder: string): Manifest {
  const content = existsSync(join(folder, MANIFEST)) ? readJson(join(folder, MANIFEST)) : {};
  const entries = Object.entries(isRecord(content) && isRecord(content.files) ? content.files : {});
  const inside = (name: string): boolean =>
    !name.split(/[/\\]/).some((part) => part === ".." || part === "" || part.includes(":"));
  return new Map(
    entries.flatMap(([name, entry]) =>
      inside(name) && isRecord(entry) ? [[name, { by: String(entry.by), sha256: String(entry.sha256) }]] : [],
    ),
  );
}

export function filesUnder(folder: string, prefix: string = ""): string[] {
  return readdirSync(join(folder, prefix), { withFileTypes: true })
    .filter(({ name }) => !name.startsWith("."))
    .flatMap((entry) =>
      entry.isDirectory() ? filesUnder(folder, `${prefix}${entry.name}/`) : [`${prefix}${entry.name}`],
    )
    .sort();
}

const occupied = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

function removeIfEmpty(folder: string): void {
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() && readdirSync(folder).length === 0) rmdirSync(folder);
}

export interface Staging {
  /** Where to write. Names that begin with a dot are scratch, and are not kept. */
  readonly path: string;
  /** Hashes the earlier results and the files written so far, so that `commit` has less to do. */
  prepare(): void;
  /** Moves the files into place, and returns warnings. None may replace one of `inputs`. */
  commit(inputs?: readonly string[]): string[];
  /** Removes what was written and not committed. */
  discard(): void;
  /** An error with any path in the hidden folder changed to the one that the user knows. */
  reword(error: unknown): unknown;
}

function makeStaging(folder: string): Omit<Staging, "prepare" | "commit"> {
  return accessing(folder, "written", () => {
    const created = mkdirSync(folder, { recursive: true });
    for (const name of readdirSync(folder)) {
      const pid = STAGING.exec(name)?.[1];
      if (pid && !isRunning(Number(pid))) rmSync(join(folder, name), { recursive: true, force: true });
    }
    const path = mkdtempSync(join(folder, `.vecmag-staging-${process.pid}-`));
    return {
      path,
      discard(): void {
        rmSync(path, { recursive: true, force: true, maxRetries: 5 });
        for (let at = resolve(folder); created && at.length >= resolve(created).length; at = dirname(at))
          removeIfEmpty(at);
      },
      reword(error: unknown): unknown {
        if (!(error instanceof InputError && error.file?.startsWith(path))) return error;
        const scratch = relative(path, error.file).startsWith(".");
        return new InputError(error.reason, { file: scratch ? folder : join(folder, relative(path, error.file)) });
      },
    };
  });
}

/** Makes all the moves, or none. */
function moveAll(moves: readonly (readonly [from: string, to: string])[]): void {
  const done: (readonly [string, string])[] = [];
  try {
    for (const [from, to] of moves) {
      accessing(to, "written", () => {
        mkdirSync(dirname(to), { recursive: true });
        renameSync(from, to);
      });
      done.unshift([from, to]);
    }
  } catch (error) {
    for (const [from, to] of done) renameSync(to, from);
    throw error;
  }
}

function refuseInputs(targets: readonly string[], inputs: readonly string[]): void {
  const read = new Set(inputs.filter((file) => existsSync(file)).map((file) => realpathSync(file)));
  const file = targets.find((target) => existsSync(target) && read.has(realpathSync(target)));
  if (file)
    throw new InputError(
      "this file is an input of the run, and would be replaced by a result. Choose another place for the results.",
      { file },
    );
}

/**
 * Prepares to write one command's results into `folder`. `by` names the command: its earlier files that it does not write
 * again are removed. `expected` are checked at once, so that a long run does not fail at its end.
 */
export function stageFolder(folder: string, by: string, expected: readonly string[] = []): Staging {
  const refuseForeign = (names: readonly string[], manifest: Manifest): void => {
    const name = names.find(
      (candidate) =>
        accessing(join(folder, candidate), "written", () => occupied(join(folder, candidate))) &&
        manifest.get(candidate)?.by !== by,
    );
    if (name)
      throw new InputError(
        `this file was not written by vecmag ${by}, so it is not replaced. Move it, or choose another folder with --out.`,
        { file: join(folder, name) },
      );
  };
  refuseForeign(expected, readManifest(folder));
  const staging = makeStaging(folder);
  const hashOf = rememberingHashes();
  return {
    ...staging,
    prepare(): void {
      try {
        for (const name of filesUnder(staging.path)) hashOf(join(staging.path, name));
        for (const [name, entry] of readManifest(folder)) {
          const file = join(folder, name);
          if (entry.by === by && lstatSync(file, { throwIfNoEntry: false })?.isFile()) hashOf(file);
        }
      } catch {
        // `commit` meets the same trouble, if it lasts, and reports it.
      }
    },
    commit(inputs: readonly string[] = []): string[] {
      const manifest = readManifest(folder);
      const names = filesUnder(staging.path);
      refuseForeign(names, manifest);
      const earlier = [...manifest].filter(([name, entry]) => entry.by === by && occupied(join(folder, name)));
      refuseInputs(
        earlier.map(([name]) => join(folder, name)),
        inputs,
      );
      const [moves, warnings]: [[string, string][], string[]] = [[], []];
      for (const [k, [name, entry]] of earlier.entries()) {
        const file = join(folder, name);
        if (lstatSync(file).isFile() && hashOf(file) === entry.sha256)
          moves.push([file, join(staging.path, `.old-${k}`)]);
        else if (names.includes(name)) {
          let kept = file;
          for (let n = 1; occupied(kept); n++) kept = file.replace(/(\.[^./\\]*)?$/, `.edited-${n}$1`);
          moves.push([file, kept]);
          warnings.push(`${file} was changed after vecmag wrote it, so it is kept as ${kept}.`);
        }
      }
      const others = [...manifest].filter(([, entry]) => entry.by !== by);
      const files = Object.fromEntries([
        ...others,
        ...names.map((name) => [name, { by, sha256: hashOf(join(staging.path, name)) }]),
      ]);
      writeWhole(join(staging.path, MANIFEST), jsonText({ format: 1, files }));
      moveAll([
        ...moves,
        ...[...names, MANIFEST].map((name) => [join(staging.path, name), join(folder, name)] as const),
      ]);
      for (const [name] of earlier) if (name.includes("/")) removeIfEmpty(dirname(join(folder, name)));
      return warnings;
    },
  };
}

/** Writes single files beside each other, each whole or not at all. Files in the way are refused unless `replace`. */
export async function writeBeside(
  file: string,
  options: { readonly replace?: boolean; readonly inputs?: readonly string[] },
  write: (path: string) => void | Promise<void>,
): Promise<void> {
  const folder = dirname(file);
  const refuseExisting = (targets: readonly string[]): void => {
    refuseInputs(targets, options.inputs ?? []);
    const target = targets.find((path) => occupied(path) && !(options.replace && statSync(path).isFile()));
    if (target)
      throw new InputError("this file exists, and is not replaced. Choose another name, or add --force.", {
        file: target,
      });
  };
  accessing(file, "written", () => refuseExisting([file]));
  const staging = makeStaging(folder);
  try {
    await write(join(staging.path, resolve(file).split(sep).at(-1) ?? ""));
    const names = readdirSync(staging.path);
    refuseExisting(names.map((name) => join(folder, name)));
    moveAll(names.map((name) => [join(staging.path, name), join(folder, name)]));
  } catch (error) {
    throw staging.reword(error);
  } finally {
    staging.discard();
  }
}
