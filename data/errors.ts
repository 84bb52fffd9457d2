/** Where in the user's files a fault lies. */
export interface Place {
  readonly file?: string;
  /** Counted from 1. */
  readonly line?: number;
}

/** Prefixes a cause with its place: "log.csv, line 12: cause". */
export function describeAt(cause: string, place: Place = {}): string {
  if (place.file === undefined) return cause;
  return place.line ? `${place.file}, line ${place.line}: ${cause}` : `${place.file}: ${cause}`;
}

/** The place that `describeAt` put before a cause, if it is in one of these files. */
export function placeIn(described: string, files: readonly string[]): Place {
  const file = files.find((name) => described.startsWith(`${name}: `) || described.startsWith(`${name}, line `));
  const line = file && /^, line (\d+)/.exec(described.slice(file.length))?.[1];
  return { file, line: line ? Number(line) : undefined };
}

/** A fault in the user's files or settings, as opposed to a fault in vecmag. */
export class InputError extends Error {
  override readonly name: string = "InputError";
  readonly file: string | undefined;
  readonly line: number | undefined;
  /** The message without its place. */
  readonly reason: string;

  constructor(cause: string, place: Place = {}) {
    super(describeAt(cause, place));
    this.reason = cause;
    this.file = place.file;
    this.line = place.line;
  }
}

/** Gives a complaint that names no file this place. Any other error is returned as it is. */
export function placed(error: unknown, place: Place): unknown {
  return error instanceof InputError && error.file === undefined ? new InputError(error.message, place) : error;
}

/** Runs a stage, which knows nothing of files, and names the file in any complaint that it raises. */
export function blaming<T>(place: Place, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw placed(error, place);
  }
}

/** The text of anything thrown; some packages throw plain strings. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A user's text made safe and short enough for a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
}

/** "12,345.6". `toLocaleString` is not used, because loading its tables slows every command. */
export function withCommas(number: number | string): string {
  return String(number).replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** "3 samples", "1 sample". */
export function plural(count: number, noun: string): string {
  const many = noun.endsWith("s") ? `${noun}es` : `${noun}s`;
  return `${withCommas(count)} ${count === 1 ? noun : many}`;
}

/** Joins names for a message, cutting a long list short. */
export function listed(names: readonly string[], most: number = 12): string {
  return names.length <= most ? names.join(", ") : `${names.slice(0, most).join(", ")} and ${names.length - most} more`;
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
    }
    previous = row;
  }
  return previous[b.length];
}

/** ` Did you mean "x"?` for the choice spelled most like `word`. */
export function suggestion(word: string, choices: readonly string[]): string {
  const short = (text: string): string => text.toLowerCase().slice(0, 80);
  const ranked = choices
    .map((choice) => ({ choice, distance: editDistance(short(word), short(choice)) }))
    .sort((a, b) => a.distance - b.distance);
  return ranked.length > 0 ? ` Did you mean ${quote(ranked[0].choice)}?` : "";
}

/** One error that tells all the problems, a line each. */
export function joinProblems([first, ...rest]: readonly InputError[]): InputError {
  return new InputError([first.reason, ...rest.map(({ message }) => message)].join("\n"), first);
}

/** Asserts that a value which the caller has made sure of is there. Its failure is a fault of the program, not of the input. */
export function present<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new Error("A value that was required is missing.");
  return value;
}
