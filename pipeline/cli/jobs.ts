/** The commands that fill a folder. Each is loaded only when it runs. */
export const JOBS = {
  reduce: async () => (await import("./commands/reduce.js")).reduceJob,
  demo: async () => (await import("./commands/demo.js")).demoJob,
  "ground adjust": async () => (await import("./commands/ground-adjust.js")).adjustJob,
} as const;

export type JobName = keyof typeof JOBS;
export type RequestOf<Name extends JobName> = Parameters<Awaited<ReturnType<(typeof JOBS)[Name]>>>[0];
