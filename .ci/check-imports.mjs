// Fails on an import that goes against the layers, and on files that import each other in a circle, if only for types.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";

const MAY_IMPORT = {
  pipeline: ["outputs", "stages", "igrf", "data"],
  outputs: ["stages", "data"],
  stages: ["igrf", "data"],
  igrf: ["data"],
  data: [],
};

const layerOf = (file) => file.split(sep)[0];

/** What each source file imports: other files by their paths, and packages by their names. */
const imports = new Map(
  Object.keys(MAY_IMPORT)
    .flatMap((layer) => readdirSync(layer, { recursive: true }).map((name) => join(layer, name)))
    .filter((file) => file.endsWith(".ts"))
    .map((file) => {
      const paths = [...readFileSync(file, "utf8").matchAll(/(?:from|import)\s*\(?\s*"([^"]+)"/g)].map(
        ([, path]) => path,
      );
      const own = paths.filter((path) => path.startsWith("."));
      const files = own.map((path) => join(dirname(file), path.replace(/\.js$/, ".ts")));
      return [file, { files, packages: paths.filter((path) => !own.includes(path)) }];
    }),
);

const faults = [...imports].flatMap(([file, { files, packages }]) => {
  const layer = layerOf(file);
  const againstLayers = files.filter((other) => ![layer, ...MAY_IMPORT[layer]].includes(layerOf(other)));
  // A stage is a pure function, and touches no file.
  const impure = packages.filter((name) => layer === "stages" && name.startsWith("node:"));
  return [...againstLayers, ...impure].map((path) => `${file} may not import ${path}`);
});

const cleared = new Set();
function findCircles(file, trail) {
  if (trail.includes(file)) faults.push(`a circle: ${[...trail.slice(trail.indexOf(file)), file].join(" → ")}`);
  else if (!cleared.has(file)) {
    for (const other of new Set(imports.get(file)?.files)) findCircles(other, [...trail, file]);
    cleared.add(file);
  }
}
for (const file of imports.keys()) findCircles(file, []);

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
