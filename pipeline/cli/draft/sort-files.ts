import { rolesIn, withDefaults } from "../../../data/formats/flight-log.js";
import { GSM_19 } from "../../../data/formats/gsm19.js";
import { IAGA_2002 } from "../../../data/formats/iaga2002.js";
import { LEMI } from "../../../data/formats/lemi.js";
import { stationRoles } from "../../../data/formats/station.js";
import { holdsTheodoliteReadings } from "../../../data/formats/theodolite.js";
import type { PlainColumn } from "../../../data/records.js";
import { plainSource } from "../../../data/source.js";
import { peekTables } from "../../../data/table/open.js";
import { nameKey, splitUnit, type Table } from "../../../data/table/table.js";
import { readWhole } from "../../../data/table/whole.js";
import { rms } from "../../../stages/numerics/statistics.js";
import { type Found, recogniseRoles } from "./recognise.js";

/** Tells what each of a survey's files is, by what it holds. */

/** "navigation" is an inertial system's table, and "positions" a receiver's log. */
export type Kind =
  "flights" | "ground" | "absolutes" | "navigation" | "sextant" | "swings" | "positions" | "attitude" | "autopilot";

export interface SortedFile {
  readonly file: string;
  /** Its top alone. */
  readonly table: Table;
  readonly roles: Found;
  readonly kind: Kind;
}

export function rolesOf(table: Table, columns: readonly PlainColumn[] = readWhole(table, []).columns): Found {
  return recogniseRoles(
    columns,
    rolesIn(table, withDefaults(table, plainSource("flights", []))),
    table.defaults?.columns,
  );
}

export const hasPositions = (roles: Found): boolean => Boolean(roles.latitude ?? roles.easting);

function kindOf(table: Table, roles: Found): Kind {
  const keys = table.names.map((name) => nameKey(splitUnit(name).name));
  const has = (...names: string[]): boolean => names.every((name) => keys.includes(name));
  if ([IAGA_2002, GSM_19, LEMI].includes(table.format)) return "ground";
  if (table.autopilot) return "autopilot";
  if (holdsTheodoliteReadings(table)) return "absolutes";
  if (has("start", "end", "d", "h", "z")) return "swings";
  if (has("kind", "latitude")) return "navigation";
  if (has("flight") && (has("epsilon") || has("body", "bearing"))) return "sextant";
  const isStation = stationRoles(table, plainSource("ground", [])).length > 0;
  const hasField = isStation || Object.keys(roles).some((role) => /^(f|bx|h|gyro.*|\w_residual)$/.test(role));
  if (!hasField) return roles.yaw ? "attitude" : hasPositions(roles) ? "positions" : "flights";
  if (hasPositions(roles) || roles.bx || roles.line || keys.some((key) => /lat|north|gyro|^roll$/.test(key)))
    return "flights";
  return has("d", "i", "f") ? "absolutes" : "ground";
}

/** How much a log's total field changes from row to row. */
function roughness({ roles }: SortedFile): number {
  const values = roles.f?.column.values ?? new Float64Array(0);
  return rms(values.subarray(1).map((value, row) => value - values[row])) || 0;
}

/** With no log that is plainly a flight's, the likeliest are taken for that. */
function findFlights(sorted: readonly SortedFile[]): SortedFile[] {
  const ofKind = (...kinds: Kind[]): SortedFile[] => sorted.filter(({ kind }) => kinds.includes(kind));
  if (ofKind("flights").length > 0) return [];
  // A magnetometer that was flown logs only times and readings, as a base station does, but its readings change faster.
  const bare = ofKind("ground").filter(({ roles, table }) => roles.f && table.format !== IAGA_2002);
  const roughest = Math.max(...bare.map(roughness));
  const isPlaced = ofKind("positions", "attitude", "autopilot").some(({ roles }) => hasPositions(roles));
  const flown = isPlaced ? bare.filter((entry) => roughness(entry) >= roughest / 5) : [];
  return [flown, ofKind("autopilot"), ofKind("positions", "attitude")].find((files) => files.length > 0) ?? [];
}

export async function sortFiles(files: readonly string[], encoding: string | undefined): Promise<SortedFile[]> {
  const sorted: SortedFile[] = [];
  for (const file of files) {
    const [table] = await peekTables(file, encoding);
    const roles = rolesOf(table);
    sorted.push({ file, table, roles, kind: kindOf(table, roles) });
  }
  const flights = findFlights(sorted);
  return sorted.map((entry) => (flights.includes(entry) ? { ...entry, kind: "flights" } : entry));
}
