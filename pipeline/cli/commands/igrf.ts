import { writeSync } from "node:fs";
import { rowsWhere } from "../../../data/columns.js";
import { blaming, describeAt, InputError, plural, present } from "../../../data/errors.js";
import { accessing } from "../../../data/files.js";
import { LATITUDE, LONGITUDE } from "../../../data/formats/platform-tables.js";
import { timeOptionsOf } from "../../../data/source.js";
import { readNamedColumns } from "../../../data/table/named-columns.js";
import { openTable } from "../../../data/table/open.js";
import { findColumn, nameKey } from "../../../data/table/table.js";
import { findTimeColumns } from "../../../data/table/time-header.js";
import { readWhole } from "../../../data/table/whole.js";
import { toDecimalYear } from "../../../data/time.js";
import { readFieldModel } from "../../../igrf/coefficient-file.js";
import { ALTITUDE_RANGE, evaluateColumns, FIELD_NAMES } from "../../../igrf/field.js";
import { IGRF14, requireValidYear } from "../../../igrf/model.js";
import { ByteWriter } from "../../../outputs/byte-writer.js";
import { numberColumn, timeDecimalsOf } from "../../../outputs/tables/columns.js";
import { writeCsv } from "../../../outputs/tables/delimited.js";
import { tell } from "../terminal.js";
import { type ReadFlags, sourceFromFlags } from "./read-options.js";

const ADDED: readonly string[] = FIELD_NAMES;

/** Rows that are evaluated and printed at a time, so that the results stay in the processor's cache. */
const BLOCK = 4096;

/** Writes without waiting for the event loop. A reader that has had enough, such as `head`, ends the command quietly. */
function toStandardOutput(bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(1, bytes, done);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EPIPE") process.exit(0);
      if (code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

export async function igrfCommand(file: string, flags: ReadFlags & { readonly model?: string }): Promise<void> {
  const model = flags.model === undefined ? IGRF14 : readFieldModel(flags.model);
  const warnings: string[] = [];
  const { rows, columns, table } = readWhole(await openTable(file, flags), warnings);
  const timed = flags.time !== undefined || findTimeColumns(table).length > 0;
  if (!timed && findColumn(table, "year") < 0)
    throw new InputError('the points need a column "time", or "year" for a decimal year.', {
      file,
      line: table.headerLine,
    });
  const numbers = {
    latitude: LATITUDE,
    longitude: LONGITUDE,
    altitude: { quantity: "length", range: ALTITUDE_RANGE },
    ...(!timed && { year: {} }),
  } as const;
  const read = readNamedColumns(
    table,
    { numbers, time: timed ? timeOptionsOf(sourceFromFlags([file], flags)) : undefined },
    warnings,
  );
  const [latitude, longitude, altitude] = [read.numbers.latitude, read.numbers.longitude, read.numbers.altitude].map(
    present,
  );
  const years = read.time?.map(toDecimalYear) ?? present(read.numbers.year);
  const outside = years.findIndex((year) => year < model.epochs[0] || year > model.epochs[model.epochs.length - 1]);
  if (outside >= 0) blaming(read.place(outside), () => requireValidYear(model, years[outside]));

  const incomplete = rowsWhere(rows, (row) =>
    Number.isNaN(latitude[row] + longitude[row] + altitude[row] + years[row]),
  );
  if (incomplete.length > 0)
    warnings.push(
      describeAt(
        `the field is left empty in ${plural(incomplete.length, "row")} lacking a position or a date, beginning with this one.`,
        read.place(incomplete[0]),
      ),
    );
  const clashing = columns.filter(({ name }) => ADDED.includes(nameKey(name)));
  if (clashing.length > 0)
    warnings.push(
      describeAt(
        `the table's own ${clashing.map(({ name }) => name).join(", ")} are kept with "_input" added to their names.`,
        { file },
      ),
    );
  const kept = columns.map((column) => ({
    ...column,
    name: clashing.includes(column) ? `${column.name}_input` : column.name,
    timeDecimals: column.kind === "time" ? timeDecimalsOf(column.values) : undefined,
  }));
  tell({ lines: [], warnings });
  accessing("standard output", "written", () => {
    const writer = new ByteWriter(toStandardOutput);
    const added = ADDED.map((name) =>
      numberColumn(name, new Float64Array(BLOCK), name === "d" || name === "i" ? 5 : 3),
    );

    for (let first = 0; first < rows; first += BLOCK) {
      const cut = (column: Float64Array): Float64Array => column.subarray(first, first + BLOCK);
      evaluateColumns(
        model,
        [latitude, longitude, altitude, years].map(cut),
        added.map(({ values }) => present(values)),
      );
      const own = kept.map((column) => ({ ...column, values: cut(column.values) }));
      writeCsv(writer, { rows: Math.min(BLOCK, rows - first), columns: [...own, ...added] }, { header: first === 0 });
    }
    writer.flush();
  });
}
