import { knownOr, middleOf } from "../columns.js";
import { describeAt, plural } from "../errors.js";
import type { Table } from "../table/table.js";
import { tableOfRows } from "../table/transcoded.js";
import { formatClock, formatTime, SECONDS_PER_DAY } from "../time.js";
import type { Sentence } from "./nmea-sentences.js";
import { heightsOf, instantOf, isWellFormed, kindOfFix, positionOf, secondsOf, sentencesIn } from "./nmea-sentences.js";

/** A receiver's NMEA log as a row for each fix, from the best sentence of its time. Dates come from RMC or ZDA. */

export const NMEA: string = "NMEA";

/** A sentence alone on its line, or after a logger's stamp and its port's name, or after a block of tags. */
const ON_ITS_LINE =
  /^(\\[^\\]*\\|[\s[(<]*(\d{1,4}[-/.]\d\d?[-/.]\d{1,4},)?[\d\-/:.TZ+ ]*[\])>,;:\s]*([A-Za-z]\w{0,11}[:>\s]\s*)?)\$[A-Z]{4,6},/;

export function isNmea(bytes: Buffer): boolean {
  const top = bytes.subarray(0, 1 << 15);
  const fixes = top.includes("$") ? sentencesIn(top).filter(({ type }) => type !== "ZDA") : [];
  if (fixes.length === 0) return false;
  const lines = top
    .toString("latin1")
    .split(/[\r\n]+/)
    .filter(Boolean);
  // A magnetometer's table may have a column of sentences, and is no receiver's log.
  const isBinary = top.includes(0) && fixes.some(({ isIntact }) => isIntact);
  return isBinary || lines.filter((line) => ON_ITS_LINE.test(line.slice(0, 200))).length >= lines.length / 2;
}

/** The sentences that can be trusted, and warnings of the others. */
function soundSentences(all: readonly Sentence[], file: string): { sound: Sentence[]; warnings: string[] } {
  const failed = all.filter(({ isIntact }) => isIntact === false);
  // Some programs write a checksum without working it out, and some write none.
  const areChecked = failed.length <= all.length / 2;
  const haveSums = areChecked && all.filter(({ isIntact }) => isIntact).length > all.length / 2;
  const isSound = (own: Sentence): boolean =>
    (haveSums ? own.isIntact === true : !(areChecked && own.isIntact === false)) && isWellFormed(own);
  const damaged = all.filter((sentence) => !isSound(sentence));
  const warnings = [
    !areChecked && describeAt("most of the checksums are wrong, so none is used.", { file, line: failed[0].line }),
    damaged.length > 0 &&
      describeAt(
        `left out ${plural(damaged.length, "sentence")} cut short or with a wrong checksum, beginning with this one.`,
        { file, line: damaged[0].line },
      ),
  ];
  return { sound: all.filter(isSound), warnings: warnings.filter((warning) => warning !== false) };
}

/** RMC has no height. */
const BEST_FIRST = ["GGA", "GNS", "RMC"];

interface Epoch {
  sentence: Sentence;
  /** Since midnight, if the log has no dates. */
  readonly time: number;
}

/** The best sentence of each time. A receiver may give GGA less often than RMC. */
function epochsOf(sentences: readonly Sentence[]): { epochs: Epoch[]; isDated: boolean } {
  const instants = sentences.map(instantOf);
  let dated = instants.find((time) => !Number.isNaN(time));
  const epochs: Epoch[] = [];
  for (const [k, sentence] of sentences.entries()) {
    if (!Number.isNaN(instants[k])) dated = instants[k];
    if (sentence.type === "ZDA") continue;
    const seconds = secondsOf(sentence);
    // The day is the one that brings it nearest to the last time that is known.
    const time =
      dated === undefined ? seconds : seconds + Math.round((dated - seconds) / SECONDS_PER_DAY) * SECONDS_PER_DAY;
    if (dated !== undefined) dated = knownOr(time, dated);
    // A slow sentence may come after faster ones of a later time.
    const same = epochs.slice(-20).find((epoch) => Math.abs(epoch.time - time) < 1e-4);
    if (!same) epochs.push({ sentence, time });
    else if (BEST_FIRST.indexOf(sentence.type) < BEST_FIRST.indexOf(same.sentence.type)) same.sentence = sentence;
  }
  return { epochs, isDated: dated !== undefined };
}

const TOLD = {
  none: (count: number): string => `left out ${plural(count, "sentence")} with no fix`,
  "made up": (count: number): string => `left out ${plural(count, "position")} typed in or simulated (quality 7 or 8)`,
  reckoned: (count: number): string =>
    `kept ${plural(count, "position")} from dead reckoning (quality 6), and not measured`,
};

export function openNmea(bytes: Buffer, file: string): Table {
  const { sound, warnings } = soundSentences(sentencesIn(bytes), file);
  const { epochs, isDated } = epochsOf(sound);
  const kinds = epochs.map(({ sentence, time }) => (Number.isNaN(time) ? "none" : kindOfFix(sentence)));
  for (const [kind, words] of Object.entries(TOLD)) {
    const own = epochs.filter((_, k) => kinds[k] === kind);
    if (own.length > 0)
      warnings.push(describeAt(`${words(own.length)}, beginning with this one.`, { file, line: own[0].sentence.line }));
  }
  const fixes = epochs.filter((_, k) => kinds[k] === "measured" || kinds[k] === "reckoned");
  const usualGeoid = middleOf(fixes.map(({ sentence }) => heightsOf(sentence)[1]));
  const rows: string[][] = [];
  for (const { sentence, time } of fixes.sort((a, b) => a.sentence.line - b.sentence.line)) {
    const [altitude, geoid] = heightsOf(sentence);
    const height = Number((altitude + knownOr(geoid, knownOr(usualGeoid, 0))).toFixed(4));
    const { type, fields, line } = sentence;
    // Sentences that share a line take the next rows.
    rows[Math.max(line - 1, rows.length)] = [
      isDated ? formatTime(time) : formatClock(time),
      ...positionOf(sentence).map((degrees) => degrees.toFixed(9)),
      Number.isNaN(height) ? "" : String(height),
      type === "GGA" ? fields[5] : "",
      type === "RMC" ? "" : fields[6],
    ];
  }
  const names = ["time", "latitude", "longitude", "altitude", "quality", "satellites"];
  return {
    ...tableOfRows(
      Array.from(rows, (row) => row ?? []),
      file,
      { format: NMEA, names, warnings },
    ),
    setUp: { heights: Number.isNaN(usualGeoid) ? "sea level" : "the ellipsoid" },
  };
}
