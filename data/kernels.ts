import { readFileSync } from "node:fs";
import { addressLimit, beyondAddressLimit, SMALL_RESERVATIONS } from "./address-space.js";
import { loadPackage } from "./packages.js";

/** Runs the WebAssembly that the build makes from the `.as.ts` sources. */

const PAGE = 1 << 16;
/** The first bytes of a kernel's memory hold its own constants. */
export const KERNEL_DATA_START: number = 4096;

export interface Kernel<Exports> {
  readonly exports: Exports;
  readonly memory: ArrayBuffer;
}

const modules: Map<string, WebAssembly.Module> = new Map();

function newMemory(pages: number): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch (error) {
    const limit = addressLimit();
    const advice = process.execArgv.includes(SMALL_RESERVATIONS)
      ? ""
      : `, or start Node 20.15 or later with ${SMALL_RESERVATIONS}`;
    throw limit === undefined ? error : beyondAddressLimit(limit, advice);
  }
}

/** Starts a kernel on at least `bytes` of zeroed memory. That never grows, so views of it stay valid. */
export function startKernel<Exports>(
  name: string,
  bytes: number,
  callbacks: WebAssembly.ModuleImports = {},
): Kernel<Exports> {
  const module = modules.get(name) ?? new WebAssembly.Module(readFileSync(loadPackage.resolve(`#kernels/${name}`)));
  modules.set(name, module);
  const memory = newMemory(Math.ceil(bytes / PAGE));
  const { exports } = new WebAssembly.Instance(module, { env: { memory }, [`${name}.as`]: callbacks });
  return { exports: exports as Exports, memory: memory.buffer };
}

type Numbers = Float64Array | Float32Array | Int32Array;
type Loop = (...args: number[]) => number;

/** A loop may look one number past an array's end. */
function roomFor({ byteLength }: Numbers): number {
  return 16 * Math.ceil(byteLength / 16 + 1);
}

function viewLike(array: Numbers, memory: ArrayBuffer, place: number): Numbers {
  return new (array.constructor as Float64ArrayConstructor)(memory, place, array.length);
}

/** A kernel lends slots of its memory. Those before this one are equal, and it grows as it is asked to. */
const LAST_SLOT = 3;

/** A kernel whose loops take arrays. They are copied in and out, except those that it lent, which are already there. */
export class ArrayKernel<Name extends string> {
  private kernel: Kernel<Record<Name, Loop>> | undefined;
  private slotsEnd: number;

  /** `slotBytes` is a multiple of 16. */
  constructor(
    private readonly name: string,
    private readonly slotBytes: number = 1 << 21,
  ) {
    this.slotsEnd = KERNEL_DATA_START + (LAST_SLOT + 1) * slotBytes;
  }

  private withRoom(bytes: number): Kernel<Record<Name, Loop>> {
    const wanted = this.slotsEnd + bytes;
    if (!this.kernel || this.kernel.memory.byteLength < wanted)
      this.kernel = startKernel(this.name, wanted + Math.max(1 << 22, bytes / 4));
    return this.kernel;
  }

  /** An array that holds old values, and lasts until this slot is lent again. */
  lend(slot: 0 | 1 | 2 | 3, length: number): Float64Array {
    if (slot < LAST_SLOT && 8 * length > this.slotBytes) return new Float64Array(length);
    const start = KERNEL_DATA_START + slot * this.slotBytes;
    this.slotsEnd = Math.max(this.slotsEnd, start + 16 * Math.ceil(length / 2));
    return new Float64Array(this.withRoom(0).memory, start, length);
  }

  /** The loop is given the places of the arrays that it changes, those of the arrays that it only reads, and then the numbers. */
  run(loop: Name, changed: readonly Numbers[], read: readonly Numbers[], ...numbers: number[]): number {
    const arrays = changed.concat(read);
    let bytes = 0;
    for (const array of arrays) bytes += roomFor(array);
    const { exports, memory } = this.withRoom(bytes);
    const places: number[] = [];
    let free = this.slotsEnd;
    for (const array of arrays) {
      const isLent = array.buffer === memory;
      places.push(isLent ? array.byteOffset : free);
      if (isLent) continue;
      viewLike(array, memory, free).set(array);
      free += roomFor(array);
    }
    const result = exports[loop](...places, ...numbers);
    for (let k = 0; k < changed.length; k++)
      if (changed[k].buffer !== memory) changed[k].set(viewLike(changed[k], memory, places[k]));
    return result;
  }
}
