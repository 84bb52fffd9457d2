import { extname } from "node:path";
import { describeAt, InputError, placed, plural } from "../../../data/errors.js";
import { newReadLog } from "../../../data/files.js";
import type { Absolute } from "../../../data/formats/absolutes.js";
import { GSM_19 } from "../../../data/formats/gsm19.js";
import { IAGA_2002 } from "../../../data/formats/iaga2002.js";
import { stationFromTables } from "../../../data/formats/station.js";
import { holdsTheodoliteReadings } from "../../../data/formats/theodolite.js";
import { timeOptionsOf } from "../../../data/source.js";
import { readNamedColumns } from "../../../data/table/named-columns.js";
import { openTables } from "../../../data/table/open.js";
import type { Table } from "../../../data/table/table.js";
import type { TimeOptions } from "../../../data/table/time-header.js";
import { readWhole } from "../../../data/table/whole.js";
import { fieldAtStation } from "../../../igrf/field.js";
import { writeWith } from "../../../outputs/byte-writer.js";
import { writeBeside } from "../../../outputs/output-folder.js";
import { numberColumn, type OutTable, stackParts, timeColumn } from "../../../outputs/tables/columns.js";
import { TABLE_EXTENSIONS, writeTable } from "../../../outputs/tables/write-table.js";
import { allAbsolutesIn } from "../../survey/absolutes.js";
import { tell } from "../terminal.js";
import { convertLarge } from "./convert-large.js";
import { IAGA_EXTENSIONS, iagaFile, stationColumns } from "./convert-station.js";
import { type ReadFlags, sourceFromFlags } from "./read-options.js";

export const OUTPUT_EXTENSIONS: readonly string[] = [...TABLE_EXTENSIONS, ...IAGA_EXTENSIONS];

function notesOf({ notes = [], setUp, file }: Table): string[] {
  const datum = "its altitudes are above sea level, and not above the ellipsoid.";
  return [...notes, ...(setUp?.heights === "sea level" ? [describeAt(datum, { file })] : [])];
}

/** A table's columns. Where its format leaves the time open, the flags give the column `time` in UTC. */
function readDated(table: Table, options: TimeOptions, warnings: string[]): OutTable {
  const whole = readWhole(table, warnings);
  const isOpen = table.needsTimeScale || (options.origin !== undefined && (table.autopilot || table.format === "SBET"));
  const time = isOpen && readNamedColumns(table, { numbers: {}, time: options }, []).time;
  if (!time) return whole;
  return {
    rows: whole.rows,
    columns: [timeColumn("time", time), ...whole.columns.filter(({ name }) => name !== "time")],
  };
}

/** The rows of several tables of the same columns, as an archive may hold. */
function stackTables(tables: readonly Table[], time: TimeOptions, warnings: string[]): OutTable {
  const parts = tables.map((table) => readDated(table, time, warnings));
  const other = tables.find(
    (_, k) =>
      parts[k].columns.length !== parts[0].columns.length ||
      parts[k].columns.some(
        ({ name, kind }, j) => name !== parts[0].columns[j].name || kind !== parts[0].columns[j].kind,
      ),
  );
  if (other)
    throw new InputError(
      `its columns differ from those of ${tables[0].file}. Unpack the archive, and convert each file.`,
      { file: other.file },
    );
  return stackParts(parts);
}

/** The absolutes that a theodolite's readings give; undefined for any other tables. */
function absolutesTable(tables: readonly Table[], time: TimeOptions, warnings: string[]): OutTable | undefined {
  if (!tables.every(holdsTheodoliteReadings)) return undefined;
  const absolutes = tables.flatMap((table) => allAbsolutesIn(table, time, warnings));
  const column = (pick: (absolute: Absolute) => number): Float64Array => Float64Array.from(absolutes, pick);
  const columns = [
    timeColumn(
      "time",
      column((absolute) => absolute.time),
    ),
    ...(["d", "i", "f"] as const).map((name) =>
      numberColumn(
        name,
        column((absolute) => absolute[name]),
        name === "f" ? 3 : 7,
      ),
    ),
    ...[..."hez"].map((axis, k) =>
      numberColumn(
        `variometer_${axis}`,
        column(({ reading }) => reading?.[k] ?? Number.NaN),
        3,
      ),
    ),
    numberColumn(
      "valid",
      column(({ isValid }) => Number(isValid)),
      0,
    ),
  ];
  return { rows: absolutes.length, columns };
}

export async function convertCommand(
  input: string,
  output: string,
  flags: ReadFlags & { readonly force?: boolean; readonly sensor?: string },
): Promise<void> {
  if (await convertLarge(input, output, flags)) return;
  const log = newReadLog();
  const tables = await openTables(input, { log, encoding: flags.encoding, sensor: flags.sensor });
  if (flags.sensor !== undefined && !tables.every(({ format }) => format === "PX4 log"))
    throw new InputError("--sensor chooses the compass of a PX4 log, and this is none.", { file: input });
  const time = timeOptionsOf(sourceFromFlags([input], flags));
  log.warnings.push(...tables.flatMap(notesOf));
  const toIaga = IAGA_EXTENSIONS.includes(extname(output).toLowerCase());
  const station =
    toIaga || tables.every(({ format }) => format === IAGA_2002 || format === GSM_19)
      ? stationFromTables(tables, sourceFromFlags([input], flags), log.warnings, fieldAtStation)
      : undefined;
  const fields = station ? stationColumns(station) : [];
  const table = station
    ? {
        rows: station.time.length,
        columns: [
          timeColumn("time", station.time),
          ...fields.map(([name, values]) => numberColumn(name, values, 3, "nT")),
        ],
      }
    : (absolutesTable(tables, time, log.warnings) ?? stackTables(tables, time, log.warnings));
  if (table.rows === 0) throw new InputError("there are no rows of data below the header.", { file: input });
  const iaga = station && toIaga ? iagaFile(station, tables[0], output, log.warnings) : undefined;
  await writeBeside(output, { replace: flags.force, inputs: log.inputs.map(({ file }) => file) }, async (path) =>
    iaga
      ? writeWith(path, iaga.write)
      : writeTable(path, table).catch((error) => Promise.reject(placed(error, { file: input }))),
  );
  const lines = [`Wrote ${plural((iaga ?? table).rows, "row")} from ${tables[0].format} to ${output}`];
  tell({ lines, warnings: log.warnings });
}
