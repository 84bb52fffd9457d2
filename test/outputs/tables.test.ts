import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { toTextColumn } from "../../data/columns.js";
import { openTable } from "../../data/table/open.js";
import { readWhole } from "../../data/table/whole.js";
import { ByteWriter } from "../../outputs/byte-writer.js";
import { numberColumn, textColumn, timeColumn } from "../../outputs/tables/columns.js";
import { writeTable } from "../../outputs/tables/write-table.js";
import { folderWith, textOf } from "../support/files.js";
import { iso } from "../support/numbers.js";
import { between, fixed, holds } from "../support/properties.js";

function printed(write) {
  let text = "";
  const writer = new ByteWriter((bytes) => {
    text += Buffer.from(bytes);
  });
  write(writer);
  writer.flush();
  return text;
}

test("numbers and times print as the plain functions print them", () => {
  holds(
    fc.property(between(-1e7, 1e7), fc.nat(7), fc.integer({ min: -2e9, max: 2e9 }), (value, decimals, time) => {
      expect(Math.abs(Number(printed((writer) => writer.number(value, decimals))) - value)).toBeLessThanOrEqual(
        0.5 * 10 ** -decimals + 2e-9,
      );
      expect(Number(printed((writer) => writer.number(value))) + 0).toBe(value + 0);
      for (const own of [value, value / 1e9, Math.round(value) / 1000])
        expect(printed((writer) => writer.fixed(own, 10, 2))).toBe(own.toFixed(2).padStart(10));
      expect(printed((writer) => writer.time(time + 0.125, 3))).toBe(iso(time + 0.125));
      expect(printed((writer) => writer.time(time + 0.125_009, 6))).toBe(iso(time + 0.125).replace("Z", "009Z"));
    }),
    300,
  );
});

test("numbers of every length keep each digit", () => {
  const [whole, part] = [fc.nat(9), fc.nat(6)].map((digits) => digits.chain((count) => fc.nat(10 ** count - 1)));
  holds(
    fc.property(whole, part, fc.integer({ min: 6, max: 9 }), (units, millionths, decimals) => {
      const text = `${units}.${String(millionths).padStart(6, "0")}`.replace(/\.?0*$/, "");
      expect(printed((writer) => writer.number(Number(text), units < 1e5 ? decimals : 6))).toBe(text);
    }),
    300,
  );
});

const names = fc.constantFrom("L10", "007", "a b", 'say "x"', "a,b;c", "=1+1", "-x", "#3", "Côte", "'=q", "/");
const row = fc.record({
  line: names,
  time: fc.integer({ min: 0, max: 2e9 }).map((whole) => whole + (whole % 4) / 4),
  latitude: fixed(89, 7),
  longitude: fixed(179, 7),
  f: fc.oneof(fixed(9000, 3), fc.constant(Number.NaN)),
});

test.each(["csv", "tsv", "xyz", "dat", "parquet", "geojson"])(
  "a table reads back the same from .%s",
  async (ending) => {
    await holds(
      fc.asyncProperty(fc.array(row, { minLength: 1, maxLength: 12 }), async (rows) => {
        const [file, values] = [
          join(folderWith(), `t.${ending}`),
          (name) => Float64Array.from(rows, (own) => own[name]),
        ];
        const columns = [
          textColumn("line", toTextColumn(rows.map(({ line }) => line))),
          timeColumn("time", values("time")),
          ...["latitude", "longitude", "f"].map((name) => numberColumn(name, values(name), 7)),
        ];
        await writeTable(file, { rows: rows.length, columns });
        const read = readWhole(await openTable(file), []).columns;
        expect(
          Array.from(read[0].values, (_, k) =>
            Object.fromEntries(
              read.map(({ name, kind, labels, values: own }) => [name, kind === "text" ? labels[own[k]] : own[k]]),
            ),
          ),
        ).toEqual(rows);
      }),
      ending === "parquet" ? 15 : 60,
    );
  },
);

test("a name that a spreadsheet would run stays text", async () => {
  const file = join(folderWith(), "t.csv");
  await writeTable(file, { rows: 4, columns: [textColumn("=name", toTextColumn(["=SUM(A1)", "@x", "+cmd", "-12"]))] });
  expect(textOf(file)).toBe("'=name\n'=SUM(A1)\n'@x\n'+cmd\n-12\n");
});
