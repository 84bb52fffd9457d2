import { readFileSync } from "node:fs";
import { InputError } from "./errors.js";

/** Shared clusters limit a program's address space with `ulimit -v`, and Node reserves far more of it than it uses. */

/** Without this option, each WebAssembly memory reserves 10 GB. Node has it from 20.15. */
export const SMALL_RESERVATIONS: string = "--disable-wasm-trap-handler";

/** In bytes; undefined if there is none, or the system does not say. */
export function addressLimit(): number | undefined {
  try {
    return Number(/^Max address space\s+(\d+)/m.exec(readFileSync("/proc/self/limits", "latin1"))?.[1]) || undefined;
  } catch {
    return undefined;
  }
}

export function beyondAddressLimit(limit: number, advice: string = ""): InputError {
  return new InputError(
    `the limit of ${Math.round(limit / 2 ** 20)} MB on address space (ulimit -v ${limit / 1024}) is too low for this. Raise it${advice}.`,
  );
}
