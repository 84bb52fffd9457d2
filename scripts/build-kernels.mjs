// Compiles each AssemblyScript source, NAME.as.ts, to dist/kernels/NAME.wasm.
import { basename } from "node:path";
import asc from "assemblyscript/asc";
import { globSync } from "tinyglobby";

const OPTIONS = "-O3 --noAssert --enable simd --runtime stub --importMemory".split(" ");

for (const source of globSync("{data,igrf,stages}/**/*.as.ts")) {
  const target = `dist/kernels/${basename(source, ".as.ts")}.wasm`;
  const { error } = await asc.main([source, "--outFile", target, ...OPTIONS], { stderr: process.stderr });
  if (error) process.exit(1);
}
