import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const PROJECT = fileURLToPath(new URL("../..", import.meta.url));
/** The commit of the last release. */
export const RELEASE = "55ef7fe";
const RUNS = Number(process.env.BENCH_RUNS ?? 3);

/** A folder of inputs that is made once, and kept for later runs. */
export function inputs(name, make) {
  const folder = join(process.env.BENCH_DATA ?? join(tmpdir(), "vecmag-bench"), name);
  if (!existsSync(join(folder, "made"))) {
    mkdirSync(folder, { recursive: true });
    make(folder);
    writeFileSync(join(folder, "made"), "");
  }
  return folder;
}

const command = (project, args) => `"${process.execPath}" "${join(project, "dist/pipeline/cli.js")}" ${args}`;

export const vecmag = (args) => command(PROJECT, args);

/** The same command of the last release, which is built from the history with its own dependencies. */
export function released(args) {
  const project = inputs(`release-${RELEASE}`, (folder) =>
    shell(
      `git -C "${PROJECT}" archive ${RELEASE} | tar -x; npm ci --include=dev --ignore-scripts; npm run build`,
      folder,
    ),
  );
  return command(project, args);
}

export function shell(command, cwd) {
  const { status, stderr } = spawnSync("bash", ["-eo", "pipefail", "-c", command], {
    cwd,
    encoding: "utf8",
    stdio: ["ignore", "ignore", "pipe"],
    maxBuffer: 1 << 28,
  });
  if (status !== 0) throw new Error(`${command}\n${stderr}`);
  return stderr;
}

/** Runs whole processes in turn, and gives each one's median seconds and peak megabytes. It needs GNU time. */
export function race(commands, cwd, runs = RUNS) {
  const rounds = Array.from({ length: runs }, () =>
    commands.map((command) => {
      const start = performance.now();
      const kilobytes = Number(shell(`/usr/bin/time -f %M ${command}`, cwd).trim().split("\n").at(-1));
      return { seconds: (performance.now() - start) / 1000, megabytes: kilobytes / 1024 };
    }),
  );
  const median = (k, key) => rounds.map((round) => round[k][key]).sort((a, b) => a - b)[runs >> 1];
  return commands.map((_, k) => ({ seconds: median(k, "seconds"), megabytes: median(k, "megabytes") }));
}

export function report(work, ours, theirs, target, unit = "s") {
  const [a, b, ratio] = [ours, theirs, ours / theirs].map((value) => Number(value.toPrecision(3)));
  console.log(
    `| ${work} | ${a} ${unit} | ${b} ${unit} | ${ratio} | ${target ?? "none"}${ratio > target ? ", missed" : ""} |`,
  );
}
