import type { Table } from "../../../data/table/table.js";
import { guess, section } from "./toml-lines.js";

/** Whether an autopilot's heading followed a compass, by its parameters. */

interface Aid {
  readonly aid: "compass" | "none";
  /** The parameter that says so. */
  readonly name: string;
}

type Parameters = ReadonlyMap<string, number>;

const EKF3 = 3;
/** EK3_SRC1_YAW. The others are none, two antennas with or without a compass in reserve, an outside source, and the motion. */
const YAW_FROM_COMPASS = 1;

function ofArduPilot(parameters: Parameters): Aid | undefined {
  const off = ["COMPASS_ENABLE", "MAG_ENABLE"].find((name) => parameters.get(name) === 0);
  if (off) return { aid: "none", name: off };
  const uses = ["COMPASS_USE", "COMPASS_USE2", "COMPASS_USE3"].filter((name) => parameters.has(name));
  const used = uses.find((name) => parameters.get(name) !== 0);
  if (uses.length > 0 && !used) return { aid: "none", name: uses[0] };
  const source = parameters.get("EK3_SRC1_YAW");
  if (source !== undefined && (parameters.get("AHRS_EKF_TYPE") ?? EKF3) === EKF3)
    return { aid: source === YAW_FROM_COMPASS ? "compass" : "none", name: "EK3_SRC1_YAW" };
  return used === undefined ? undefined : { aid: "compass", name: used };
}

/** The bit that takes the heading from two antennas, in later versions and in earlier ones. */
const TWO_ANTENNAS = { EKF2_GPS_CTRL: 1 << 3, EKF2_AID_MASK: 1 << 7 };
/** EKF2_MAG_TYPE: from this up the compass is not used, or only at the start. */
const NO_COMPASS = 5;

function ofPx4(parameters: Parameters): Aid | undefined {
  if (parameters.get("SYS_HAS_MAG") === 0) return { aid: "none", name: "SYS_HAS_MAG" };
  for (const [name, bit] of Object.entries(TWO_ANTENNAS))
    if ((parameters.get(name) ?? 0) & bit) return { aid: "none", name };
  const type = parameters.get("EKF2_MAG_TYPE");
  return type === undefined ? undefined : { aid: type < NO_COMPASS ? "compass" : "none", name: "EKF2_MAG_TYPE" };
}

/** `tables` are the logs that give the attitude. Nothing is drafted unless all that say anything agree. */
export function aidLines(tables: readonly Table[]): string[] {
  const said = tables.flatMap(({ autopilot }) => {
    const parameters = autopilot?.parameters;
    const found = parameters && (ofArduPilot(parameters) ?? ofPx4(parameters));
    return found ? [{ ...found, value: parameters.get(found.name) }] : [];
  });
  if (said.length === 0 || said.some(({ aid }) => aid !== said[0].aid)) return [];
  const [{ aid, name, value }] = said;
  const meaning = aid === "compass" ? "follows a compass" : "follows no compass";
  return section(
    "attitude_error",
    guess(`aid = "${aid}"`, `the autopilot's ${name} is ${value}, so its heading ${meaning}.`),
  );
}
