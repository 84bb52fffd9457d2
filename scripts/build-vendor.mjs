// Bundles into dist/vendor the libraries whose own packages are many times the size of the code that they run.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "rolldown";

const LIBRARIES = ["geotiff", "proj4", "astronomy-engine", "jstat", "fflate"];

const folders = new Set(["node_modules/uplot"]);
for (const name of LIBRARIES) {
  const { output } = await build({
    input: createRequire(import.meta.url).resolve(name),
    platform: "node",
    logLevel: "silent",
    output: {
      file: `dist/vendor/${name}.cjs`,
      format: "cjs",
      codeSplitting: false,
      minify: true,
      comments: { legal: true },
    },
  });
  for (const id of output[0].moduleIds) {
    const folder = /node_modules\/(?:@[^/]+\/)?[^/]+/.exec(id.replaceAll("\\", "/"))?.[0];
    if (folder) folders.add(folder);
  }
}

function noticeOf(folder) {
  const { name, version, license = "see below" } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const file = readdirSync(folder).find((own) => /^licen[cs]e/i.test(own));
  return `${name} ${version}: ${license}\n\n${file ? readFileSync(join(folder, file), "utf8") : ""}`;
}

writeFileSync("dist/vendor/LICENSES.txt", [...folders].sort().map(noticeOf).join("\n\n"));
