import { existsSync } from "node:fs";
import { InputError } from "../errors.js";
import { doubtCodePage, type ReadLog, readBytes, readTop, tooLarge, toUtf8 } from "../files.js";
import { isZip, unzip } from "../formats/archive.js";
import { isArchiveTable, openArchiveTable } from "../formats/archive-tables.js";
import { openAsegGdf2 } from "../formats/aseg-gdf2.js";
import { isArduPilot, readArduPilot } from "../formats/autopilot/ardupilot.js";
import { autopilotTable } from "../formats/autopilot/table.js";
import { isUlog, readUlog } from "../formats/autopilot/ulog.js";
import { isBaselineFile, openBaselineFile } from "../formats/baseline-file.js";
import { openDroneLog } from "../formats/drone-logs.js";
import { refuseForeign } from "../formats/foreign.js";
import { isJson, openGeojson } from "../formats/geojson-points.js";
import { isGeosoftXyz, openGeosoftXyz } from "../formats/geosoft-xyz.js";
import { isGsm19, openGsm19 } from "../formats/gsm19.js";
import { isIaga2002, openIaga2002 } from "../formats/iaga2002.js";
import { parseJson } from "../formats/json-file.js";
import { isLemi, openLemi } from "../formats/lemi.js";
import { isMgd77, openMgd77 } from "../formats/mgd77.js";
import { isNmea, openNmea } from "../formats/nmea.js";
import { isParquet, openParquet } from "../formats/parquet.js";
import { isRtklib, openRtklib } from "../formats/rtklib.js";
import { isSbet, openSbet } from "../formats/sbet.js";
import { hasSplitDegrees, openSplitDegrees } from "../formats/split-degrees.js";
import { isTheodoliteJson, openTheodoliteJson } from "../formats/theodolite.js";
import { isWorkbook, openWorkbook } from "../formats/xlsx.js";
import { LIMITS } from "../limits.js";
import type { Memory } from "../memory.js";
import { openDelimited } from "./delimited.js";
import type { StoredTable } from "./stored.js";
import { openStored } from "./stored.js";
import { type Table, withWarnings } from "./table.js";

export interface OpenOptions {
  /** The code page of text that is neither UTF-8 nor UTF-16. Default windows-1252. */
  readonly encoding?: string;
  /** Where to record the file and its hash. */
  readonly log?: ReadLog;
  readonly memory?: Memory;
  /** What the file is wanted for. An autopilot's log gives "positions" and "attitude" their own rows. */
  readonly section?: string;
  /** For a PX4 log: the topic that its compass is taken from. */
  readonly sensor?: string;
  /** Tables that a program gave, by the names that stand for them in place of files. */
  readonly tables?: Readonly<Record<string, StoredTable>>;
}

function openJson(text: Buffer, file: string): Table {
  if (text.length > LIMITS.jsonSize) throw tooLarge(file, LIMITS.jsonSize);
  const content = parseJson(text.toString(), file);
  return isTheodoliteJson(content) ? openTheodoliteJson(content, file) : openGeojson(content, file);
}

/** How to tell each format of text, and how to open it. */
const TEXT_FORMATS: readonly (readonly [(text: Buffer) => boolean, (text: Buffer, file: string) => Table])[] = [
  [isIaga2002, openIaga2002],
  [isGsm19, openGsm19],
  [isBaselineFile, openBaselineFile],
  [isJson, openJson],
  [isGeosoftXyz, openGeosoftXyz],
  [isRtklib, openRtklib],
  [isNmea, openNmea],
  [isArchiveTable, openArchiveTable],
  [isMgd77, openMgd77],
  [isLemi, openLemi],
  [hasSplitDegrees, openSplitDegrees],
];

/** Opens text of any format but ASEG-GDF2, which it tells by its content. */
export function openText(bytes: Buffer, file: string, encoding?: string, memory?: Memory): Table {
  // A receiver's sentences may lie among its binary frames.
  if (isNmea(bytes)) return openNmea(bytes, file);
  refuseForeign(bytes, file);
  const text = toUtf8(bytes, file, encoding);
  const [, open] = TEXT_FORMATS.find(([isOwn]) => isOwn(text)) ?? [];
  const table = open?.(text, file) ?? openDroneLog(text, file) ?? openDelimited(text, file, { memory });
  return encoding || text.buffer === bytes.buffer ? table : withWarnings(table, doubtCodePage(bytes, file));
}

const ASEG_NAME = /\.(dat|dfn)(\.gz)?$/i;

/** The data and definition files of an ASEG-GDF2 pair, given the name of either. */
export function asegPair(file: string, exists: (name: string) => boolean): [string, string] | undefined {
  const sibling = (...endings: string[]): string | undefined =>
    endings.map((ending) => file.replace(ASEG_NAME, ending)).find(exists);
  if (!ASEG_NAME.test(file)) return undefined;
  const isDefinition = /\.dfn(\.gz)?$/i.test(file);
  const [data, definition] = isDefinition
    ? [sibling(".dat", ".DAT", ".dat.gz"), file]
    : [file, sibling(".dfn", ".DFN")];
  if (!data && exists(file))
    throw new InputError("these are ASEG-GDF2 definitions, but no .dat file of the same name lies beside them.", {
      file,
    });
  return data && definition ? [data, definition] : undefined;
}

async function openOne(
  file: string,
  read: (name: string) => Buffer,
  exists: (name: string) => boolean,
  { encoding, memory, section, sensor }: OpenOptions,
): Promise<Table | Buffer> {
  const pair = asegPair(file, exists);
  if (pair)
    return openAsegGdf2(
      toUtf8(read(pair[0]), pair[0], encoding),
      pair[0],
      toUtf8(read(pair[1]), pair[1], encoding),
      pair[1],
    );
  const bytes = read(file);
  if (isZip(bytes)) return isWorkbook(bytes) ? openWorkbook(bytes, file) : bytes;
  if (isArduPilot(bytes)) return autopilotTable(readArduPilot(bytes), file, section);
  if (isUlog(bytes)) return autopilotTable(readUlog(bytes, file, sensor), file, section);
  if (isSbet(bytes)) return openSbet(bytes, file);
  return isParquet(bytes) ? openParquet(bytes, file) : openText(bytes, file, encoding, memory);
}

/** Opens a file of any format that vecmag reads. An archive gives a table for each file in it. */
export async function openTables(file: string, options: OpenOptions = {}): Promise<Table[]> {
  if (options.tables && Object.hasOwn(options.tables, file)) return [openStored(options.tables[file], file)];
  const read = (name: string): Buffer => readBytes(name, options.log, LIMITS.fileSize, options.memory);
  const opened = await openOne(file, read, existsSync, options);
  if (!Buffer.isBuffer(opened)) return [opened];
  const isData = (name: string): boolean =>
    !/(^|\/)(readme|licen[cs]e|conditions)[^/]*$|\.(pdf|html?|md|png|jpe?g|des|met|prj)$/i.test(name);
  const members = new Map(
    [...unzip(opened, file, LIMITS.fileSize, isData)].map(([name, bytes]) => [`${file}/${name}`, bytes]),
  );
  const tables: Table[] = [];
  for (const member of [...members.keys()].filter((name) => !/\.dfn$/i.test(name))) {
    const table = await openOne(
      member,
      (name) => members.get(name) ?? Buffer.alloc(0),
      (name) => members.has(name),
      options,
    );
    if (Buffer.isBuffer(table))
      throw new InputError("an archive within an archive is not opened. Unpack it first.", { file: member });
    tables.push(table);
  }
  if (tables.length === 0) throw new InputError("the archive holds no tables.", { file });
  return tables;
}

export async function openTable(file: string, options: OpenOptions = {}): Promise<Table> {
  const tables = await openTables(file, options);
  if (tables.length !== 1)
    throw new InputError(`the archive holds ${tables.length} tables, but one is needed here.`, { file });
  return tables[0];
}

/** A file's tables for their names and previews alone. Of a large plain text, only the top is read. */
export async function peekTables(file: string, encoding?: string): Promise<Table[]> {
  const top = readTop(file, 1 << 18);
  const plain = top && !ASEG_NAME.test(file) && !top.subarray(0, 4096).includes(0) && !isJson(top) && top.includes(10);
  return plain ? [openText(top.subarray(0, top.lastIndexOf(10) + 1), file, encoding)] : openTables(file, { encoding });
}
