import { type Absolute, onlyValid, readAbsolutes } from "../../data/formats/absolutes.js";
import { holdsTheodoliteReadings, readTheodoliteSets } from "../../data/formats/theodolite.js";
import type { Table } from "../../data/table/table.js";
import type { TimeOptions } from "../../data/table/time-header.js";
import { reduceTheodoliteSets } from "../../stages/ground/theodolite.js";

/** The absolutes of a table of D, I and F, or of a theodolite's raw readings, with those that are marked as not valid. */
export function allAbsolutesIn(table: Table, time: TimeOptions, warnings: string[]): Absolute[] {
  if (!holdsTheodoliteReadings(table)) return readAbsolutes(table, time, warnings);
  const reduced = reduceTheodoliteSets(readTheodoliteSets(table, time, warnings));
  warnings.push(...reduced.warnings);
  return reduced.absolutes;
}

export function absolutesIn(table: Table, time: TimeOptions, warnings: string[]): Absolute[] {
  return onlyValid(allAbsolutesIn(table, time, warnings), warnings);
}
