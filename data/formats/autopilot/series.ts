/** What is taken from an autopilot's log, whichever wrote it. */

/** A message's place in the file, in bytes, and its time in seconds since the autopilot started. */
export interface Stamp {
  readonly at: number;
  readonly boot: number;
}

/** Messages of one kind, in the order of the file. */
export class Series {
  readonly at: number[] = [];
  readonly boot: number[] = [];
  readonly columns: number[][] = [];

  add({ at, boot }: Stamp, values: readonly number[]): void {
    if (!Number.isFinite(boot)) return;
    this.at.push(at);
    this.boot.push(boot);
    for (let k = 0; k < values.length; k++) {
      this.columns[k] ??= [];
      this.columns[k].push(Number.isFinite(values[k]) ? values[k] : Number.NaN);
    }
  }

  get length(): number {
    return this.boot.length;
  }

  where(isKept: (row: number) => boolean): Series {
    const kept = new Series();
    for (let row = 0; row < this.length; row++) {
      if (!isKept(row)) continue;
      const values = this.columns.map((column) => column[row]);
      kept.add({ at: this.at[row], boot: this.boot[row] }, values);
    }
    return kept;
  }
}

export function seriesOf<Key>(all: Map<Key, Series>, key: Key): Series {
  const series = all.get(key) ?? new Series();
  all.set(key, series);
  return series;
}

/** The columns of the fixes. `utc` is NaN if the receiver gave none, and so is either height. */
export const FIX = { utc: 0, latitude: 1, longitude: 2, aboveSea: 3, aboveEllipsoid: 4, receiver: 5 } as const;

/**
 * The columns of a compass. The field is forward, starboard and down, in nT, and so are the offsets that the autopilot
 * had added to it. `calibrations` counts the autopilot's changes to them. What the log does not say is NaN.
 */
export const COMPASS = { field: [0, 1, 2], offsets: [3, 4, 5], device: 6, calibrations: 7 } as const;

export interface Messages {
  /** Of the receiver that the autopilot used. `boot` is when each was measured, if the log states the receiver's delay. */
  readonly fixes: Series;
  /** Roll, pitch and yaw, degrees. */
  readonly attitude: Series;
  /** By the compass's number from 0. */
  readonly compasses: ReadonlyMap<number, Series>;
  /** Amperes, from the first battery. */
  readonly current: Series;
}

export interface AutopilotLog extends Messages {
  readonly format: string;
  /** Its settings, as they last were. */
  readonly parameters: ReadonlyMap<string, number>;
  /** Whether the log says how late its fixes arrive. */
  readonly statesDelay: boolean;
  /** The bytes that are no whole messages, each stretch from its first to beyond its last. */
  readonly damaged: readonly (readonly [number, number])[];
  /** What is doubtful about the compasses, and what is only worth knowing. */
  readonly compassWarnings: readonly string[];
  readonly compassNotes: readonly string[];
  /** The `sensor` that would give the compass at a higher rate. */
  readonly fasterSensor?: string;
}

/** Whether a message that ends at `end` is whole although a card's blank bytes, all 0 or all 255, follow it. */
export function endsBeforeBlank(bytes: Buffer, end: number): boolean {
  const blank = bytes[end];
  const isBlank = (blank === 0 || blank === 255) && bytes.subarray(end, end + 4).every((byte) => byte === blank);
  // One that ends in the blank byte may have been torn there.
  return isBlank && bytes[end - 1] !== blank;
}

/** Adds a stretch of damage, unless it is only the card's unused end. */
export function noteDamage(damaged: [number, number][], bytes: Buffer, first: number, end: number): void {
  const blank = bytes[first];
  if (end === bytes.length && (blank === 0 || blank === 255) && bytes.subarray(first).every((byte) => byte === blank))
    return;
  const last = damaged.at(-1);
  if (last?.[1] === first) last[1] = end;
  else damaged.push([first, end]);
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
