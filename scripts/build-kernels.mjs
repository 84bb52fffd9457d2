// Compiles each AssemblyScript source, NAME.as.ts, to dist/kernels/NAME.wasm. lanes.as.ts and waves.as.ts are only imported.
import { basename } from "node:path";
import asc from "assemblyscript/asc";
import { globSync } from "tinyglobby";

// Warning 112 is of passing v128 to JavaScript. Those functions are exported only to other kernels.
const OPTIONS = "-O3 --noAssert --enable simd --runtime stub --importMemory --disableWarning 112".split(" ");

for (const source of globSync("{data,igrf,stages}/**/*.as.ts", { ignore: "**/{lanes,waves}.as.ts" })) {
  const target = `dist/kernels/${basename(source, ".as.ts")}.wasm`;
  const { error } = await asc.main([source, "--outFile", target, ...OPTIONS], { stderr: process.stderr });
  if (error) process.exit(1);
}
