import { groupBy } from "../../../data/columns.js";
import { twinSensors } from "../../../data/formats/second-sensors.js";
import type { Table } from "../../../data/table/table.js";
import type { Found } from "./recognise.js";
import { guess, needed, text } from "./toml-lines.js";

/** The tables of a log's further sensors, and the columns that they take. */
export function draftSensors(table: Table, roles: Found): { lines: string[]; columns: string[] } {
  const kinds = [["f"], ["bx", "by", "bz"]] as const;
  const twins = kinds.flatMap((kind) => {
    const own = kind.flatMap((role) => roles[role]?.column.name ?? []);
    const found = own.length === kind.length ? twinSensors(table, own) : [];
    return found.map(({ mark, columns }) => ({
      mark,
      columns,
      keys: columns.map((name, k) => `${kind[k]} = ${text(name)}`),
    }));
  });
  const lines = [...groupBy(twins, ({ mark }) => mark)].flatMap(([mark, own]) => [
    "",
    "[[flights.sensors]]",
    guess(`name = ${text(mark)}`, "its columns are named as the main sensor's are."),
    ...own.flatMap(({ keys }) => keys),
    needed("offset = { forward = 0, starboard = 0, down = 0 }", "the metres from the antenna to this sensor."),
  ]);
  return { lines, columns: twins.flatMap(({ columns }) => columns) };
}
