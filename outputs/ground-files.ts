import { join } from "node:path";
import { missingColumn, toTextColumn } from "../data/columns.js";
import type { StationRecord } from "../data/formats/station.js";
import { usgsLayout } from "../data/formats/usgs-matrix.js";
import { COMPONENTS, MAIN_ELEMENTS } from "../data/records.js";
import { formatTime } from "../data/time.js";
import type { Adjustment, CheckedAbsolute } from "../stages/ground/adjustment.js";
import { decompose } from "../stages/ground/affine.js";
import type { BaselineYear, DailyTable } from "../stages/ground/daily.js";
import { observedBaselines } from "../stages/ground/daily.js";
import type { AdjustedPart } from "../stages/ground/delta-f.js";
import { sampleInterval } from "../stages/numerics/series.js";
import { jsonText, writeWhole, writeWith } from "./byte-writer.js";
import { numberColumn, type OutColumn, textColumn, timeColumn, timeDecimalsOf } from "./tables/columns.js";
import { writeCsv } from "./tables/delimited.js";
import { stationCode, writeBaselineFile, writeIagaHeader, writeIagaRows } from "./tables/observatory.js";

/** The files of `vecmag ground adjust`. */

/** Writes the parts of an adjusted record into adjusted.csv and its IAGA-2002 twin, and returns their ΔF. */
export function writeAdjusted(
  folder: string,
  record: StationRecord,
  parts: Iterable<AdjustedPart>,
  method: string,
): Float64Array {
  const interval = sampleInterval(record.time);
  const timeDecimals = timeDecimalsOf(record.time);
  const differences = new Float64Array(record.time.length);
  writeWith(join(folder, "adjusted.csv"), (csv) =>
    writeWith(join(folder, interval < 60 ? "adjusted.sec" : "adjusted.min"), (iaga) => {
      writeIagaHeader(iaga, {
        info: record.info,
        reported: "XYZF",
        dataType: "provisional",
        interval,
        comments: [`Adjusted by vecmag, method ${method}.`],
      });
      let first = 0;
      for (const part of parts) {
        differences.set(part.deltaF, first);
        const deviations =
          method === "ar1"
            ? MAIN_ELEMENTS.map((name) => numberColumn(`${name}_error`, part.deviations?.[name], 3))
            : [];
        const columns = [
          { ...timeColumn("time", part.time), timeDecimals },
          ...MAIN_ELEMENTS.map((name) => numberColumn(name, part[name], 3)),
          numberColumn("delta_f", part.deltaF, 3),
          ...deviations,
        ];
        writeCsv(csv, { rows: part.time.length, columns }, { header: first === 0 });
        writeIagaRows(iaga, part.time, [
          part.x,
          part.y,
          part.z,
          record.f && (part.f ?? missingColumn(part.time.length)),
        ]);
        first += part.time.length;
      }
    }),
  );
  return differences;
}

const BASELINES = ["h", "d", "z", "scalar"] as const;
const baselineColumns = (columns: readonly (Float64Array | undefined)[], suffix: string = ""): OutColumn[] =>
  BASELINES.map((name, k) => numberColumn(name + suffix, columns[k], name === "d" ? 7 : 3));

/** baselines.csv and observed-baselines.csv. */
export function writeBaselines(folder: string, daily: DailyTable, absolutes: readonly CheckedAbsolute[]): void {
  const writeTo = (name: string, columns: OutColumn[]): void =>
    writeWith(join(folder, name), (writer) => writeCsv(writer, { rows: columns[0].values?.length ?? 0, columns }));
  writeTo("baselines.csv", [
    timeColumn("time", daily.time),
    ...baselineColumns(daily.baselines),
    numberColumn("delta_f", daily.deltaF, 3),
    ...baselineColumns(daily.deviations, "_error"),
  ]);
  const ofAbsolutes = (pick: (absolute: CheckedAbsolute) => number): Float64Array => Float64Array.from(absolutes, pick);
  const misfits = COMPONENTS.map((axis, k) =>
    numberColumn(
      `${axis}_misfit`,
      ofAbsolutes(({ misfit }) => misfit[k]),
      3,
    ),
  );
  if (absolutes.length > 0)
    writeTo("observed-baselines.csv", [
      timeColumn(
        "time",
        ofAbsolutes(({ time }) => time),
      ),
      ...baselineColumns(observedBaselines(absolutes)),
      ...misfits,
      numberColumn(
        "rejected",
        ofAbsolutes(({ rejected }) => Number(rejected)),
        0,
      ),
      textColumn("reason", toTextColumn(absolutes.map(({ reason }) => reason ?? ""))),
    ]);
}

/** A year's baseline file for INTERMAGNET. */
export function writeBaselineYear(
  folder: string,
  year: BaselineYear,
  about: { readonly code: string | undefined; readonly method: string },
): void {
  const { time, firstAdopted, moved } = year;
  const columns = [
    timeColumn("time", time),
    textColumn("section", toTextColumn(Array.from(time, (_, row) => (row < firstAdopted ? "observed" : "adopted")))),
    ...(year.isXyz ? [...COMPONENTS, "scalar"] : BASELINES).map((name, k) => numberColumn(name, year.baselines[k])),
    numberColumn("delta_f", year.deltaF),
    textColumn("marker", toTextColumn(moved.map((jumps) => (jumps ? "d" : "c")))),
    textColumn("station", toTextColumn([stationCode(about.code)])),
    numberColumn("mean_h", Float64Array.of(year.meanH)),
    numberColumn("mean_f", Float64Array.of(year.meanF)),
  ];
  writeWith(join(folder, `${stationCode(about.code)}${year.year}.blv`), (writer) =>
    writeBaselineFile(writer, { rows: time.length, columns }, [
      `Adopted by vecmag, method ${about.method}.`,
      "The means of H and F are over the days recorded.",
    ]),
  );
}

/** The keyframes in the USGS's layout with their decompositions, and the last by itself in both of its layouts. */
export function writeMatrices(folder: string, { keyframes }: Adjustment): void {
  const last = keyframes.at(-1);
  if (!last) return;
  const all = keyframes.map((keyframe, k) => ({
    time: formatTime(keyframe.time),
    ...usgsLayout({ ...keyframe, start: keyframe.time, end: keyframes[k + 1]?.time }),
    decomposition: decompose(keyframe),
  }));
  writeWhole(join(folder, "matrices.json"), jsonText(all));
  writeWhole(join(folder, "matrix.json"), jsonText(usgsLayout(last)));
  writeWhole(join(folder, "matrix-flat.json"), jsonText(usgsLayout(last, "flat")));
}
