import type { TextColumn } from "../data/columns.js";
import { extent, firstAtOrAfter, groupBy, labelAt } from "../data/columns.js";
import type { Position } from "../data/earth.js";
import { withCommas } from "../data/errors.js";
import type { Flight, Track } from "../data/records.js";
import { formatTime } from "../data/time.js";
import { parseInstant } from "../data/time-text.js";

/** What the verdict is made of. */

/** Where a fault lies, as far as that is known. `row` and `lastRow` are lines of the file, counted from 1. */
export interface FindingPlace {
  readonly flight?: string;
  readonly line?: string;
  readonly start?: string;
  readonly end?: string;
  readonly file?: string;
  readonly row?: number;
  readonly lastRow?: number;
  /** Where it begins and ends on the ground, for a log that may have no times. */
  readonly ends?: readonly Position[];
}

/** Something that a reviewer would object to. */
export interface Finding extends FindingPlace {
  /** It keeps its meaning in later releases. docs/verdict.md lists them. */
  readonly code: string;
  /** "bad" if the results are probably wrong; "check" if they may be, or if data were lost. */
  readonly level: "check" | "bad";
  /** What is wrong, where, and how large. */
  readonly message: string;
  readonly size?: number;
  readonly unit?: string;
  /** What to do, and any lines for the survey file that do it. */
  readonly action: string;
  readonly paste?: string;
  /** The stage that found it, as `summary.stages` names it; or "input". */
  readonly stage?: string;
}

/** For each check by its name: true if it ran, or else why it could not. */
export type Checks = Readonly<Record<string, true | string>>;

/** What a stage has to say for the verdict. */
export interface Review {
  /** What a reviewer would object to. */
  readonly concerns?: readonly Finding[];
  readonly checks?: Checks;
}

/** A size for a message, to three figures. */
export function roughly(value: number): string {
  return withCommas(Math.abs(Number(value.toPrecision(3)))).replace(/^/, value < 0 ? "−" : "");
}

/** A TOML string. */
export function tomlText(value: string): string {
  return JSON.stringify(value.toWellFormed()).replaceAll("\x7f", "\\u007f");
}

/** The `[[edits]]` entry that leaves out a selection, or some roles there. */
export function editOf({ flight, line, start, end }: FindingPlace, reason: string, roles?: readonly string[]): string {
  return [
    "[[edits]]",
    ...Object.entries({ flight, line, start, end }).flatMap(([key, value]) =>
      value === undefined ? [] : [`${key} = ${tomlText(value)}`],
    ),
    `exclude = ${roles ? `[${roles.map(tomlText).join(", ")}]` : "true"}`,
    `reason = ${tomlText(reason)}`,
  ].join("\n");
}

/** The same for a span, which may run on past its line: by its times if it has any, else by its line. */
export function editFor(place: FindingPlace, reason: string, roles?: readonly string[]): string {
  return editOf(place.start === undefined ? place : { ...place, line: undefined }, reason, roles);
}

/** The place of a flight's rows from `first` to `last`. */
export function placeOfRows(log: Flight, line: TextColumn | undefined, first: number, last: number): FindingPlace {
  const { files, parts, lines } = log.provenance;
  const file = files[parts?.[first] ?? 0];
  const [row, lastRow] =
    parts?.[first] === parts?.[last] ? extent([lines[first], lines[last]]) : [lines[first], undefined];
  const [start, end] = [first, last].map((at) => formatTime(log.time?.[at] ?? Number.NaN) || undefined);
  return { flight: log.name, line: labelAt(line, first) || undefined, start, end, file, row, lastRow };
}

/** A finding with the positions of its times, if it has any and the track is known there. */
export function withEnds(finding: Finding, { time, latitude, longitude }: Track): Finding {
  const ends = [finding.start, finding.end ?? finding.start].map((text) => {
    const row = Math.min(time.length - 1, firstAtOrAfter(time, parseInstant(text ?? "")));
    return { latitude: latitude[row], longitude: longitude[row] };
  });
  return finding.start !== undefined && ends.every((end) => Number.isFinite(end.latitude))
    ? { ...finding, ends }
    : finding;
}

/** "a.csv, lines 352 to 359 (flight a, line L1030, 2024-06-20T14:33:54Z to 14:34:01Z)". */
export function describePlace({ flight, line, start, end, file, row, lastRow = row }: FindingPlace): string {
  const rows = lastRow === row ? `, line ${row}` : `, lines ${row} to ${lastRow}`;
  const until = end?.slice(0, 11) === start?.slice(0, 11) ? end?.slice(11) : end;
  const times = start && (end === start || end === undefined ? start : `${start} to ${until}`);
  const within = [flight && `flight ${flight}`, line && `line ${line}`, times].filter(Boolean).join(", ");
  return file === undefined ? within : `${file}${row === undefined ? "" : rows}${within && ` (${within})`}`;
}

/** Findings of one kind in one log beyond this many are told as one. */
const MOST_OF_A_KIND = 8;

/** Keeps the largest findings of each code, and sums up the rest. */
export function fewOfEachKind(findings: readonly Finding[]): Finding[] {
  return [...groupBy(findings, ({ code }) => code).values()].flatMap((own) => {
    // Each of these is a flight to be made.
    if (own.length <= MOST_OF_A_KIND + 1 || own[0].code.startsWith("reflight-")) return own;
    const largest = own.toSorted((a, b) => Math.abs(b.size ?? 0) - Math.abs(a.size ?? 0)).slice(0, MOST_OF_A_KIND);
    const rest = own.filter((finding) => !largest.includes(finding));
    const [{ code, flight, file, start, row }, last] = [rest[0], rest[rest.length - 1]];
    const isOneLog = flight === last.flight && file === last.file && start !== undefined;
    const { line, end, ends, stage } = rest[0];
    const place = isOneLog
      ? { flight, file, start, end: last.end, row, lastRow: last.lastRow }
      : { flight, line, start, end, ends };
    const where = isOneLog ? describePlace(place) : "";
    const next = !isOneLog && describePlace(place);
    const level = rest.some((finding) => finding.level === "bad") ? "bad" : "check";
    const message = `${where ? `${where}: there` : "There"} are ${withCommas(rest.length)} more, smaller findings of the kind "${code}".${next ? ` The next is in ${next}.` : ""}`;
    return [
      ...own.filter((finding) => largest.includes(finding)),
      {
        code,
        level,
        message,
        ...place,
        stage,
        size: rest.length,
        unit: "findings",
        action: "Mend those above, and these will be listed.",
      },
    ];
  });
}

/** Another method does better if it leaves less than this share, which a few lines' luck does not; and so many nT less. */
const CLEARLY_LESS = { share: 0.75, least: 0.3 };

export function isClearlyLess(other: number | undefined, own: number | undefined): boolean {
  return (
    other !== undefined && own !== undefined && other < CLEARLY_LESS.share * own && own - other > CLEARLY_LESS.least
  );
}

/** The warning for a setting that was given and cannot act. */
export function cannotAct(key: string, reason: string): string {
  return `${key} has no effect, because ${reason}.`;
}

/** A finding for a command or a function that gives no verdict. */
export function asWarning({ message, action, paste }: Finding): string {
  return [message, action, paste?.replaceAll("\n", " ")].filter(Boolean).join(" ");
}

/** A fitted quantity, and the most that the thing itself could be. */
export interface Fitted extends FindingPlace {
  readonly what: string;
  readonly value: number | undefined;
  readonly limit: number;
  readonly unit: string;
  /** The blunder that it has probably taken up. */
  readonly action: string;
}

/** A fit takes up a blunder as readily as what it is meant for. The finding is `bad` from this many times the limit. */
const FAR_BEYOND = 3;

/** A finding for the quantity that lies farthest beyond its limit, if any does. */
export function implausible(quantities: readonly Fitted[]): Finding[] {
  const excessOf = ({ value = 0, limit }: Fitted): number => Math.abs(value) / limit;
  const [worst] = quantities.filter((own) => excessOf(own) > 1).sort((a, b) => excessOf(b) - excessOf(a));
  if (!worst) return [];
  const { what, value = 0, limit, unit, action, ...place } = worst;
  return [
    {
      code: "implausible-fit",
      level: excessOf(worst) > FAR_BEYOND ? "bad" : "check",
      message: `${what} is ${roughly(value)} ${unit}, where ${roughly(limit)} would be much. The fit has probably taken up a blunder.`,
      ...place,
      size: value,
      unit,
      action,
    },
  ];
}
