import { InputError, quote } from "../errors.js";
import { leadingLines } from "../table/layout.js";
import type { Table } from "../table/table.js";
import { linesOf, tableOfRows } from "../table/transcoded.js";
import { formatTime, GPS_EPOCH, gpsToUtc, SECONDS_PER_WEEK } from "../time.js";
import { parseInstant } from "../time-text.js";

/** RTKLIB's solutions. `time` is in UTC. The file's own column keeps its header, GPST, UTC or JST, and so its scale. */

export const RTKLIB: string = "RTKLIB solution";

const COLUMN_LINE = /^%\s*(GPST|UTC|JST)[\s,;]+(latitude|x-ecef|e-baseline)/;
/** Hours ahead of UTC. */
const JAPAN = 9;

/** Emlid's receivers write the rows alone: a time, a position, the quality, the satellites, six errors, the age and the ratio. */
const BARE_ROW =
  /^(\d{4}\/\d\d\/\d\d +[\d:.]+|\d{4} +\d+\.\d+)( +-?\d{1,3}\.\d{7,}){2} +-?\d+\.\d+ +[0-7] +\d+( +-?\d+\.\d+){8}/m;
const BARE_NAMES = "latitude longitude height Q ns sdn sde sdu sdne sdeu sdun age ratio".split(" ");

export function isRtklib(bytes: Buffer): boolean {
  const top = bytes.toString("latin1", 0, 1 << 13);
  return new RegExp(COLUMN_LINE, "m").test(top) || BARE_ROW.test(top);
}

const cellsOf = (text: string): string[] => text.split(/[\s,;]+/).filter(Boolean);

function stampOf(day: string, clock: string): string {
  const weekTime = GPS_EPOCH + Number(day) * SECONDS_PER_WEEK + Number(clock);
  return Number.isNaN(weekTime) ? `${day} ${clock}` : formatTime(weekTime).slice(0, -1);
}

/** Rows with no header of RTKLIB's, so that nothing gives their time scale. A line of names above them is passed over. */
function openBare(bytes: Buffer, file: string): Table {
  function* rows(): Generator<string[]> {
    for (const { text } of linesOf(bytes, file)) {
      const [day = "", clock, ...cells] = cellsOf(text);
      yield /^\d/.test(day) ? [stampOf(day, clock), ...cells.slice(0, BARE_NAMES.length)] : [];
    }
  }
  return {
    ...tableOfRows(rows(), file, { format: RTKLIB, names: ["time", ...BARE_NAMES] }),
    defaults: { time: ["time"], columns: { altitude: "height" } },
    needsTimeScale: true,
  };
}

export function openRtklib(bytes: Buffer, file: string): Table {
  const top = leadingLines(bytes, file);
  const header = top.find(({ text }) => COLUMN_LINE.test(text));
  if (!header) return openBare(bytes, file);
  const [scale, ...names] = cellsOf(header.text.slice(1));
  const [, datum = "WGS84", height] =
    top.map(({ text }) => /lat\/lon\/height=(\w+)(?:\/(\w+))?/.exec(text)).find(Boolean) ?? [];
  if (!names[0]?.startsWith("latitude") || datum !== "WGS84" || names.length < 3)
    throw new InputError(
      `the positions are ${datum === "WGS84" ? quote(names[0] ?? "") : `on the datum ${datum}`}. Have RTKLIB write latitude, longitude and height on WGS84.`,
      { file, line: header.number },
    );
  const isSexagesimal = !names[0].includes("deg");
  if (isSexagesimal) names.splice(0, 2, "latitude", "longitude");
  function* rows(): Generator<string[]> {
    for (const { text } of linesOf(bytes, file)) {
      const [day = "%", clock, ...cells] = cellsOf(text);
      if (day.startsWith("%")) {
        yield [];
        continue;
      }
      const stamp = stampOf(day, clock);
      if (isSexagesimal) cells.splice(0, 6, cells.slice(0, 3).join(":"), cells.slice(3, 6).join(":"));
      const own = scale === "JST" ? `${stamp}+0${JAPAN}:00` : stamp;
      const utc = scale === "GPST" ? gpsToUtc(parseInstant(own)) : parseInstant(own);
      yield [formatTime(utc), own, ...cells];
    }
  }
  const [latitude, longitude, altitude] = names;
  return {
    ...tableOfRows(rows(), file, { format: RTKLIB, names: ["time", scale, ...names] }),
    defaults: { time: [scale], columns: { latitude, longitude, altitude } },
    // RTKLIB's "geodetic" height is above the geoid.
    setUp: { heights: height === undefined ? undefined : height === "geodetic" ? "sea level" : "the ellipsoid" },
  };
}
