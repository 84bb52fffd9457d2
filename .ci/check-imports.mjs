// Fails on an import that goes against the layers or the floors of stages/, and on files that import each other in a circle, if only for types.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";

const MAY_IMPORT = {
  pipeline: ["outputs", "stages", "igrf", "data"],
  outputs: ["stages", "data"],
  stages: ["igrf", "data"],
  igrf: ["data"],
  data: [],
};

/** The subjects of stages/, from the ground up. Each may import only those before it, so no two import each other. */
const FLOORS =
  "numerics navigation ground specification aircraft averaging potential gridding sources regional levelling quality".split(
    " ",
  );

/** What touches the user's files, or the scratch files. */
const TOUCH_FILES = [join("data", "files.ts"), join("data", "scratch.ts")];

const layerOf = (file) => file.split(sep)[0];

/** Undefined outside stages/, and for the files beside stage.ts. */
function subjectOf(file) {
  const [layer, subject, within] = file.split(sep);
  return layer === "stages" && within ? subject : undefined;
}

/** What each source file imports: other files by their paths, and packages by their names. */
const imports = new Map(
  Object.keys(MAY_IMPORT)
    .flatMap((layer) => readdirSync(layer, { recursive: true }).map((name) => join(layer, name)))
    .filter((file) => file.endsWith(".ts"))
    .map((file) => {
      const found = [...readFileSync(file, "utf8").matchAll(/(import type [^;]*?)?(?:from|import)\s*\(?\s*"([^"]+)"/g)];
      const isOwn = ([, , path]) => path.startsWith(".");
      const fileOf = ([, , path]) => join(dirname(file), path.replace(/\.js$/, ".ts"));
      const own = found.filter(isOwn);
      const packages = found.filter((match) => !isOwn(match)).map(([, , name]) => name);
      return [file, { files: own.map(fileOf), code: own.filter(([, onlyTypes]) => !onlyTypes).map(fileOf), packages }];
    }),
);

/** What a file of stages/ may not import. */
function againstFloors(file, { files, code, packages }) {
  const floorOf = (path) => FLOORS.indexOf(subjectOf(path));
  // The files beside stage.ts serve every subject, so they may name the subjects' types, and run only numerics.
  const above = subjectOf(file)
    ? files.filter((other) => floorOf(other) > floorOf(file))
    : code.filter((other) => floorOf(other) > 0);
  // A stage is a pure function, and touches no file.
  const impure = [
    ...packages.filter((name) => name.startsWith("node:")),
    ...code.filter((other) => TOUCH_FILES.includes(other)),
  ];
  return [...above, ...impure];
}

const faults = [...imports].flatMap(([file, imported]) => {
  const [layer, subject] = [layerOf(file), subjectOf(file)];
  if (subject && !FLOORS.includes(subject)) return [`${file}: give the subject ${subject} its floor`];
  const againstLayers = imported.files.filter((other) => ![layer, ...MAY_IMPORT[layer]].includes(layerOf(other)));
  const refused = [...againstLayers, ...(layer === "stages" ? againstFloors(file, imported) : [])];
  return refused.map((path) => `${file} may not import ${path}`);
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
