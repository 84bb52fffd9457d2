import { spawn } from "node:child_process";
import { constants } from "node:os";
import { addressLimit, beyondAddressLimit, SMALL_RESERVATIONS } from "../../data/address-space.js";

/** Running under a limit on address space. */

/** V8 ends with one of these when it cannot reserve memory. */
const OUT_OF_MEMORY: readonly string[] = ["SIGABRT", "SIGTRAP", "SIGILL", "SIGSEGV", "SIGBUS"];

/**
 * Under a limit, runs the command again in a Node that reserves less, and returns its status. Otherwise, or if this is
 * that Node, it returns undefined.
 */
export async function runWithinLimit(): Promise<number | undefined> {
  const limit = addressLimit();
  const canHelp =
    process.allowedNodeEnvironmentFlags.has(SMALL_RESERVATIONS) && !process.execArgv.includes(SMALL_RESERVATIONS);
  if (limit === undefined || !canHelp) return undefined;
  // The C library reserves 64 MB for each of its arenas, and has one for each thread unless it is told otherwise.
  const child = spawn(process.execPath, [...process.execArgv, SMALL_RESERVATIONS, ...process.argv.slice(1)], {
    stdio: "inherit",
    env: { MALLOC_ARENA_MAX: "2", ...process.env },
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => child.kill(signal));
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("exit", (status, signal) => {
      if (signal && OUT_OF_MEMORY.includes(signal)) reject(beyondAddressLimit(limit, ", or use --threads 1"));
      else resolve(status ?? 128 + constants.signals[signal ?? "SIGTERM"]);
    });
  });
}

/** An error that comes of the limit, reworded to say so. Any other is returned as it is. */
export function blameLimit(error: unknown): unknown {
  const limit = addressLimit();
  const isOfMemory =
    error instanceof Error && /allocat|out of memory|EAGAIN|ENOMEM|failed to map|ERR_WORKER/i.test(error.message);
  return limit !== undefined && isOfMemory ? beyondAddressLimit(limit, ", or use --threads 1") : error;
}
