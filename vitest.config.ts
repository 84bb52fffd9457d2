import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const tier = (name: string, seconds: number, include: string[], exclude: string[] = []) => ({
  test: { name, include, exclude, testTimeout: 1000 * seconds, hookTimeout: 1000 * seconds },
});

export default defineConfig({
  test: {
    // The default leaves one core idle, which is half of a small machine.
    maxWorkers: Math.min(8, availableParallelism()),
    projects: [
      tier("unit", 120, ["test/**/*.test.ts"], ["test/slow/**", "test/field/**"]),
      tier("slow", 900, ["test/slow/**/*.test.ts"]),
      tier("field", 900, ["test/field/**/*.test.ts"]),
    ],
  },
});
