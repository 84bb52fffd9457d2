import { createHash } from "node:crypto";
import { appendFileSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { stageFolder } from "../../outputs/output-folder.js";
import { folderWith, jsonOf } from "../support/files.js";

/** Runs as a command does, and lets something happen between the early hashing and the move into place. */
function deliver(folder, text, meanwhile = () => {}) {
  const staging = stageFolder(folder, "reduce");
  writeFileSync(join(staging.path, "a.csv"), text);
  staging.prepare();
  meanwhile(staging.path);
  const warnings = staging.commit();
  staging.discard();
  return warnings;
}

describe("files that were hashed ahead", () => {
  test("one that grew since has the hash of its whole in the manifest", () => {
    const folder = folderWith({});
    deliver(folder, "first", (path) => appendFileSync(join(path, "a.csv"), " and last"));
    expect(jsonOf(folder, ".vecmag-manifest.json").files["a.csv"].sha256).toBe(
      createHash("sha256").update("first and last").digest("hex"),
    );
  });

  test("an earlier result that was edited since is kept, though its size is the same", () => {
    const folder = folderWith({});
    const file = join(folder, "a.csv");
    deliver(folder, "old");
    utimesSync(file, 1e9, 1e9);
    const warnings = deliver(folder, "new", () => writeFileSync(file, "own"));
    expect(warnings).toEqual([expect.stringContaining("a.edited-1.csv")]);
    expect(["a.csv", "a.edited-1.csv"].map((name) => readFileSync(join(folder, name), "utf8"))).toEqual(["new", "own"]);
  });

  test("one that was removed since does not stop the run", () => {
    const folder = folderWith({});
    deliver(folder, "old");
    deliver(folder, "new", () => rmSync(join(folder, "a.csv")));
    expect(readFileSync(join(folder, "a.csv"), "utf8")).toBe("new");
  });
});
