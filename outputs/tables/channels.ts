import { toTextColumn } from "../../data/columns.js";
import { type Crs, systemName, unitName } from "../../data/crs/resolve.js";
import { type OutColumn, type OutTable, textColumn } from "./columns.js";

/** What each channel of the line data holds. */

const PLAIN: Readonly<Record<string, string>> = {
  flight: "Flight",
  line: "Line (empty in a turn)",
  time: "Date and time in UTC",
  latitude: "Latitude of the sensor on WGS 84",
  longitude: "Longitude of the sensor on WGS 84",
  altitude: "Altitude of the sensor on the datum of the logs",
  samples: "Number of samples in this average",
  f_residual: "Residual magnetic intensity (RMI) - the corrected TMI less the reference field",
  z_source: "Sensor from which Z comes",
  f_source: "Sensor from which F comes",
  rejected: "Why the sample is not used (empty if it is)",
  sensor: "Further sensor (empty for the main one)",
  f_gradient: "Measured gradient of F from the sensor before",
};

const ELEMENT_NAMES: Readonly<Record<string, string>> = {
  x: "North component",
  y: "East component",
  z: "Downward component",
  h: "Horizontal intensity",
  d: "Declination east of true north",
  f: "Total magnetic intensity (TMI)",
};

const CORRECTED = "with all corrections and levelling";

/** By the rest of a channel's name. */
const STEPS: Readonly<Record<string, string>> = {
  "": CORRECTED,
  corrected: CORRECTED,
  raw: "as logged",
  residual: "corrected and less the reference field",
  error: "standard error",
  aircraft: "the aircraft's field that is subtracted",
  filter: "what the filter subtracts",
  consistency: "what the delta-R correction subtracts",
  variation: "the diurnal variation that is subtracted",
  reference: "the reference field that is subtracted",
  sensor: "what is subtracted to match the main sensor",
  levelling: "what levelling subtracts",
  microlevelling: "the part of the levelling that is microlevelling",
};

function describe(name: string, crs: Crs): string {
  if (name === "easting" || name === "northing")
    return `${name === "easting" ? "Easting" : "Northing"} in ${crs.name.replace(/[,:;]/g, "")} (${unitName(crs)})`;
  const [element, ...rest] = name.split("_");
  const step = rest.join("_");
  return PLAIN[name] ?? `${ELEMENT_NAMES[element]} - ${STEPS[step] ?? `what the ${step} correction subtracts`}`;
}

/** vecmag's own columns of line data, each with its description. */
export function described(columns: readonly OutColumn[], crs: Crs): OutColumn[] {
  return columns.map((column) => ({ ...column, description: describe(column.name, crs) }));
}

const systemLine = (crs: Crs): string => `Eastings and northings are in ${systemName(crs)}, in ${unitName(crs)}`;

/** The system and the channels, as lines for the head of a file. */
export function notesOf({ crs, columns }: OutTable): string[] {
  const channels = columns.flatMap(({ name, unit, description }) =>
    description ? `${name}${unit ? ` [${unit}]` : ""}: ${description}` : [],
  );
  return [...(crs ? [systemLine(crs)] : []), ...channels].map((line) => line.replace(/\s/g, " "));
}

/** The same as a table, for the formats that cannot hold them. Each kind of line data may come as several tables. */
export function channelsTable(kinds: Readonly<Record<string, readonly OutTable[]>>): OutTable {
  const rows = Object.entries(kinds).flatMap(([kind, tables]) => {
    const onMap = tables[0]?.crs?.id ?? "";
    const systems = new Map([
      ["easting", onMap],
      ["northing", onMap],
      ["latitude", "EPSG:4326"],
      ["longitude", "EPSG:4326"],
    ]);
    const columns = new Map(tables.flatMap((table) => table.columns).map((column) => [column.name, column]));
    return [...columns.values()].map(({ name, unit = "", description = "" }) => [
      kind,
      name,
      unit,
      description,
      systems.get(name) ?? "",
    ]);
  });
  return {
    rows: rows.length,
    columns: ["table", "channel", "unit", "description", "system"].map((name, k) =>
      textColumn(name, toTextColumn(rows.map((row) => row[k]))),
    ),
  };
}
