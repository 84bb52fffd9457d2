import type { Dataset } from "h5wasm";
import { InputError, quote } from "../errors.js";
import { binaryNumbers, type NumberKind } from "./raster.js";

/** The variables of a netCDF file, whether it is classic or netCDF-4, which is HDF5. */

export interface Variable {
  readonly name: string;
  readonly dimensions: readonly { readonly name: string; readonly size: number }[];
  /** Undefined if it does not hold numbers. */
  readonly type: readonly [kind: NumberKind, size: number] | undefined;
  /** Numbers are joined by commas. */
  readonly attributes: Readonly<Record<string, string | undefined>>;
  /** Gives the stored number at an index. */
  stored(): (index: number) => number;
}

const CLASSIC_TYPES: Readonly<Record<string, Variable["type"]>> = {
  byte: ["int", 1],
  short: ["int", 2],
  int: ["int", 4],
  float: ["float", 4],
  double: ["float", 8],
};

export const isClassic = (bytes: Buffer): boolean =>
  bytes.toString("latin1", 0, 3) === "CDF" && (bytes[3] === 1 || bytes[3] === 2);
export const isHdf5 = (bytes: Buffer): boolean => bytes.toString("latin1", 0, 4) === "\x89HDF";

const notNumbers = (name: string): InputError =>
  new InputError(`the variable ${quote(name)} is not a plain array of numbers.`);

async function classicVariables(bytes: Buffer): Promise<Variable[]> {
  const { variables, dimensions, recordDimension } = new (await import("netcdfjs")).NetCDFReader(bytes);
  return variables.map(({ name, type, offset, record, ...rest }): Variable => {
    const own = rest.dimensions.map((k) => ({ ...dimensions[k], size: dimensions[k].size || recordDimension.length }));
    const attributes = rest.attributes as { name: string; value: unknown }[];
    return {
      name,
      dimensions: own,
      type: CLASSIC_TYPES[type],
      attributes: Object.fromEntries(attributes.map((attribute) => [attribute.name, String(attribute.value)])),
      stored(): (index: number) => number {
        const numbers = CLASSIC_TYPES[type];
        if (!numbers || (record && own[0].size > 1)) throw notNumbers(name);
        const count = own.reduce((product, { size }) => product * size, 1);
        return binaryNumbers(bytes.subarray(offset), ...numbers, false, count);
      },
    };
  });
}

/** HDF5's classes of whole and of real numbers. */
const [WHOLE, REAL] = [0, 1];

function variableOf(name: string, dataset: Dataset): Variable {
  const { type, size, signed, shape } = dataset.metadata;
  const kind = type === REAL ? "float" : signed ? "int" : "uint";
  // The library's own lists hold references, and no values.
  const attributes = Object.entries(dataset.attrs).filter(([key]) => !/_LIST$/.test(key));
  return {
    name,
    dimensions: (shape ?? []).map((own, k) => ({
      name: dataset.get_attached_scales(k)[0]?.replace(/^.*\//, "") ?? name,
      size: own,
    })),
    type: type === WHOLE || type === REAL ? [kind, size] : undefined,
    attributes: Object.fromEntries(attributes.map(([key, { value }]) => [key, String(value)])),
    stored(): (index: number) => number {
      if (type !== WHOLE && type !== REAL) throw notNumbers(name);
      const values = dataset.value as ArrayLike<number | bigint>;
      return (index) => Number(values[index]);
    },
  };
}

/** Runs `use` on a file's variables, which can be read only until it returns. */
export async function withVariables<T>(bytes: Buffer, use: (variables: readonly Variable[]) => T): Promise<T> {
  if (isClassic(bytes)) return use(await classicVariables(bytes));
  const hdf5 = await import("h5wasm");
  const library = await hdf5.ready;
  library.activate_throwing_error_handler();
  // It reads from a file system of its own, in memory.
  const NAME = "grid.nc";
  library.FS.writeFile(NAME, bytes);
  let file: InstanceType<typeof hdf5.File> | undefined;
  try {
    file = new hdf5.File(NAME, "r");
    const entries = file.keys().map((name) => [name, file?.get(name)] as const);
    return use(entries.flatMap(([name, entry]) => (entry instanceof hdf5.Dataset ? [variableOf(name, entry)] : [])));
  } finally {
    file?.close();
    library.FS.unlink(NAME);
  }
}
