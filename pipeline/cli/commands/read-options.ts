import { InputError, quote } from "../../../data/errors.js";
import { plainSource, type Source } from "../../../data/source.js";
import type { TimeUnit } from "../../../data/time.js";
import { type DateOrder, parseInstant } from "../../../data/time-text.js";

/** The flags that say how to read a table given on the command line. */
export interface ReadFlags {
  readonly time?: string;
  readonly timeUnit?: TimeUnit;
  readonly timeOrigin?: string;
  readonly timeScale?: "utc" | "gps";
  readonly utcOffset?: number;
  readonly dateOrder?: DateOrder;
  readonly encoding?: string;
}

export function instantFlag(flag: string, text: string): number {
  const time = parseInstant(text);
  if (Number.isNaN(time))
    throw new InputError(`${flag} ${quote(text)} is not a date and time such as 2024-06-20T14:25:01Z.`);
  return time;
}

export function sourceFromFlags(files: readonly string[], flags: ReadFlags): Source {
  const origin = flags.timeOrigin === undefined ? undefined : instantFlag("--time-origin", flags.timeOrigin);
  return {
    ...plainSource("", files, {
      columns: flags.time?.split(","),
      unit: flags.timeUnit,
      origin,
      scale: flags.timeScale,
      utcOffset: flags.utcOffset,
      dateOrder: flags.dateOrder,
    }),
    encoding: flags.encoding,
  };
}
