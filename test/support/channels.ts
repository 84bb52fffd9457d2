import { readdirSync } from "node:fs";
import { join } from "node:path";
import { jsonOf, rowsOf } from "./files.js";
import { greatest, known, mean, seconds } from "./numbers.js";

const CORRECTIONS = ["aircraft", "filter", "consistency", "variation", "reference", "sensor", "levelling"];

/** A `Date` holds only milliseconds. */
export const exactSeconds = (stamp) => seconds(stamp.replace(/\.\d+/, "")) + Number(/\.\d+/.exec(stamp)?.[0] ?? 0);

/** The samples of each average, in its order: all that were used if there are no windows. */
function windowsOf(used, averages, length) {
  if (length === 0 || typeof averages[0]?.time !== "string") return used.map((row) => [row]);
  const keyOf = (row) => Math.floor((exactSeconds(row.time) + 1e-6) / length);
  let at = 0;
  return averages.map((average) => {
    const own = used.slice(at, at + average.samples);
    at += average.samples;
    if (!own.every((row) => keyOf(row) === keyOf(average))) throw new Error(`A sample lies outside ${average.time}.`);
    return own;
  });
}

/**
 * Audits a results folder from its files alone. `sum` is the worst of raw − corrections − residual, and `mean` the worst of
 * a window's mean minus its average; either is infinite if a channel is missing. `rejected` counts the rows by reason.
 */
export function audit(out) {
  const { settings } = jsonOf(out, "summary.json");
  const averages = rowsOf(out, "averages.csv");
  const found = { rows: 0, used: 0, sum: 0, mean: 0, compared: 0, rejected: {} };
  const note = (key, error) => {
    found[key] = Math.max(found[key], Number.isNaN(error) ? Number.POSITIVE_INFINITY : Math.abs(error));
  };
  for (const file of readdirSync(join(out, "samples")).filter((name) => name.endsWith(".csv"))) {
    const rows = rowsOf(out, "samples", file);
    const used = rows.filter(({ rejected }) => Number.isNaN(rejected));
    found.rows += rows.length;
    found.used += used.length;
    for (const { rejected } of rows)
      if (!Number.isNaN(rejected)) found.rejected[rejected] = (found.rejected[rejected] ?? 0) + 1;
    const own = averages.filter(({ flight }) => flight === rows[0].flight);
    const windows = windowsOf(used, own, settings.average.seconds);
    for (const element of [..."xyzf"].filter((name) => `${name}_raw` in rows[0])) {
      const residual = `${element}_residual`;
      const channels = CORRECTIONS.map((name) => `${element}_${name}`).filter((name) => name in rows[0]);
      for (const row of rows.filter((one) => !Number.isNaN(one[residual])))
        note("sum", channels.reduce((left, name) => left - row[name], row[`${element}_raw`]) - row[residual]);
      const errors = own.flatMap((average, k) =>
        Number.isNaN(average[residual]) ? [] : [mean(windows[k].map((row) => row[residual])) - average[residual]],
      );
      if (errors.length > 0) note("mean", known(errors).length === errors.length ? greatest(errors) : Number.NaN);
      found.compared += errors.length;
    }
  }
  return found;
}
