/** What is taken from an autopilot's log, whichever wrote it. */

/** Messages of one kind. `boot` is seconds since the autopilot started. */
export class Series {
  readonly boot: number[] = [];
  readonly columns: number[][] = [];

  add(boot: number, ...values: number[]): void {
    if (!Number.isFinite(boot)) return;
    this.boot.push(boot);
    for (const [k, value] of values.entries()) {
      this.columns[k] ??= [];
      this.columns[k].push(Number.isFinite(value) ? value : Number.NaN);
    }
  }
}

export interface AutopilotLog {
  readonly format: string;
  /** UTC, latitude, longitude and altitude, for each fix of the first receiver. */
  readonly fixes: Series;
  /** Roll, pitch and yaw, degrees. */
  readonly attitude: Series;
  /** Forward, starboard and down, nT, by the compass's number from 0. */
  readonly compasses: Map<number, Series>;
  /** Amperes, from the first battery. */
  readonly current: Series;
  /** Its settings, as they last were. */
  readonly parameters: Map<string, number>;
  readonly warnings: string[];
}

export function newAutopilotLog(format: string): AutopilotLog {
  return {
    format,
    fixes: new Series(),
    attitude: new Series(),
    compasses: new Map(),
    current: new Series(),
    parameters: new Map(),
    warnings: [],
  };
}

/** Far more than any autopilot has. */
const MOST_COMPASSES = 8;

export function addCompass({ compasses }: AutopilotLog, number: number, boot: number, field: readonly number[]): void {
  if (!(number >= 0 && number < MOST_COMPASSES)) return;
  const series = compasses.get(number) ?? new Series();
  compasses.set(number, series);
  series.add(boot, ...field);
}

/** A binary field's size, and how to read it. */
export type FieldType = readonly [size: number, read: (bytes: Buffer, at: number) => number];

export const BINARY = {
  int8: [1, (bytes, at) => bytes.readInt8(at)],
  uint8: [1, (bytes, at) => bytes.readUInt8(at)],
  int16: [2, (bytes, at) => bytes.readInt16LE(at)],
  uint16: [2, (bytes, at) => bytes.readUInt16LE(at)],
  int32: [4, (bytes, at) => bytes.readInt32LE(at)],
  uint32: [4, (bytes, at) => bytes.readUInt32LE(at)],
  int64: [8, (bytes, at) => Number(bytes.readBigInt64LE(at))],
  uint64: [8, (bytes, at) => Number(bytes.readBigUInt64LE(at))],
  float: [4, (bytes, at) => bytes.readFloatLE(at)],
  double: [8, (bytes, at) => bytes.readDoubleLE(at)],
} as const satisfies Record<string, FieldType>;

/** Where each field lies in a message. */
export type Fields = Map<string, { readonly offset: number; readonly type: FieldType }>;

/** Gives the value of the first of some fields that a message has; NaN if it has none. */
export type FieldReader = (...names: string[]) => number;

export function fieldReader(message: Buffer, fields: Fields): FieldReader {
  return (...names) => {
    const field = fields.get(names.find((name) => fields.has(name)) ?? "");
    return field && field.offset + field.type[0] <= message.length ? field.type[1](message, field.offset) : Number.NaN;
  };
}
