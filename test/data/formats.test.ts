import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, test } from "vitest";
import { resolveCrs } from "../../data/crs/resolve.js";
import { newReadLog } from "../../data/files.js";
import { readStation } from "../../data/formats/station.js";
import { readUsgsMatrices } from "../../data/formats/usgs-matrix.js";
import { georeferenceOf } from "../../data/grids/raster.js";
import { readGrid } from "../../data/grids/read-grid.js";
import { plainSource } from "../../data/source.js";
import { openTable, openTables } from "../../data/table/open.js";
import { readWhole } from "../../data/table/whole.js";
import { readFieldModel } from "../../igrf/coefficient-file.js";
import { fieldAtStation } from "../../igrf/field.js";
import { encodeGeoTiff } from "../../outputs/geotiff.js";
import { loadSurvey } from "../../pipeline/survey/survey.js";
import { survivesDamage } from "../support/damage.js";
import { fileWith, folderWith } from "../support/files.js";
import { column, cosd, range, seconds, sind } from "../support/numbers.js";
import {
  ASEG_DATA,
  ASEG_DEFINITIONS,
  BASELINES,
  GEOSOFT,
  GSM19,
  iaga,
  MAGDRONE,
  WORKBOOK,
} from "../support/samples.js";

const stationOf = (...texts) =>
  readStation(
    plainSource(
      "ground",
      texts.map((text) => fileWith("station.min", text)),
    ),
    newReadLog(),
    { fieldAt: fieldAtStation },
  );

async function columnsOf(file) {
  const { columns } = readWhole(await openTable(file), []);
  return Object.fromEntries(
    columns.map(({ name, kind, values, labels }) => [
      name,
      [...values].map((value) => (kind === "text" ? labels[value] : value)),
    ]),
  );
}

describe("IAGA-2002", () => {
  const [h, d, z, f] = [20_000, 600, 45_000, 49_245];
  const [x, y] = [h * cosd(10), h * sind(10)];

  test.each([
    ["XYZF", [x, y, z, f], []],
    ["XYZG", [x, y, z, Math.hypot(h, z) - f], []],
    ["HDZF", [h, d, z, f], []],
    ["DHZF", [d, h, z, f], []],
    ["HDZF", [h, 60, z, f], ["DECBAS 5400 (tenths of minutes)"]],
    ["HEZF", [h * cosd(1), h * sind(1), z, f], ["DECBAS 5400"]],
  ])("%s as %j with %j gives the same field", async (letters, values, comments) => {
    const { vector, azimuth, f: total } = await stationOf(iaga(letters, [values, values], { comments }));
    const turned = [
      vector.x[0] * cosd(azimuth) - vector.y[0] * sind(azimuth),
      vector.x[0] * sind(azimuth) + vector.y[0] * cosd(azimuth),
    ];
    expect([...turned, vector.z[0], total[0]]).toEqual([x, y, z, f].map((value) => expect.closeTo(value, 1)));
  });

  test("HEZF with no DECBAS has no known azimuth", async () => {
    expect((await stationOf(iaga("HEZF", [[h, 5, z, f]]))).azimuth).toBeUndefined();
  });

  test("files join in any order, and both markers are missing", async () => {
    const record = await stationOf(
      iaga("XYZF", [[x, y, 3, f]], { day: "2020-01-02" }),
      iaga("XYZF", [
        [x, y, 1, 88_888],
        [x, y, 99_999, f],
      ]),
    );
    expect([[...record.vector.z], [...record.f]]).toEqual([
      [1, Number.NaN, 3],
      [Number.NaN, f, f],
    ]);
  });
});

test("a GSM-19 dump runs over midnight, and has no reading without a signal", async () => {
  const { time, f } = await stationOf(GSM19);
  expect([time[2], [...f]]).toEqual([seconds("2024-01-01T00:00:01Z"), [56001.25, Number.NaN, 56002.5]]);
});

test("a baseline file gives D in degrees", async () => {
  expect(await columnsOf(fileWith("t.blv", BASELINES))).toMatchObject({
    section: ["observed", "adopted"],
    d: [2, 1.975],
    scalar: [1.25, Number.NaN],
  });
});

test("Geosoft's markers become columns", async () => {
  expect(await columnsOf(fileWith("t.xyz", GEOSOFT))).toMatchObject({
    MAG: [Number.NaN, 50_001, 50_002],
    line: ["10", "10", "900"],
    flight: ["7", "7", "7"],
  });
});

test("ASEG-GDF2 fields may touch, or ignore their widths", async () => {
  const folder = folderWith({ "t.dfn": ASEG_DEFINITIONS, "t.dat": ASEG_DATA });
  expect(await columnsOf(join(folder, "t.dat"))).toEqual({
    LINE: ["10010", "10010", "10020"],
    EAST: [540024.2, 540025.5, 540026],
    MAG: [58267.88, Number.NaN, 58268],
  });
});

test("a workbook gives its dates, shared text and sparse cells", async () => {
  expect(await columnsOf(fileWith("t.xlsx", WORKBOOK))).toEqual({
    time: [seconds("2024-01-01T18:00Z"), seconds("2024-01-02T00:00Z")],
    note: [undefined, "a & b"],
    f: [50000.5, 50_000],
  });
});

const asTables = async (file) => (await openTables(file)).map((table) => readWhole(table, []));
const frame = { columns: 6, rows: 5, west: 5e5, south: 5e6, cell: 50 };
test.each([
  [
    "log.csv",
    `time,line,f\n${range(20)
      .map((k) => `2024-01-01T00:00:${10 + k}Z,"L 1",5000${k}.5\n`)
      .join("")}`,
    asTables,
  ],
  [
    "t.min",
    iaga(
      "HDZF",
      range(5).map(() => [2e4, 10, 4e4, 5e4]),
      { comments: ["DECBAS 5400"] },
    ),
    (file) => stationOf(readFileSync(file)),
  ],
  ["t.txt", GSM19, (file) => stationOf(readFileSync(file))],
  ["t.blv", BASELINES, asTables],
  ["t.xyz", GEOSOFT, asTables],
  ["t.dat", ASEG_DATA, asTables],
  ["t.dfn", ASEG_DEFINITIONS, asTables],
  ["drone.csv", MAGDRONE, asTables],
  ["t.xlsx", WORKBOOK, asTables],
  ["t.geojson", '{"features":[{"geometry":{"type":"Point","coordinates":[1,2]},"properties":{"f":5}}]}', asTables],
  [
    "t.parquet",
    new Uint8Array(
      parquetWriteBuffer({ columnData: [{ name: "f", type: "DOUBLE", data: [...column(20, Math.sqrt)] }] }),
    ),
    asTables,
  ],
  [
    "t.tif",
    encodeGeoTiff({
      ...frame,
      values: new Float32Array(30),
      georeference: georeferenceOf(frame, resolveCrs("EPSG:32618")),
      unit: "nT",
      description: "",
    }),
    readGrid,
  ],
  ["t.shc", "1 1 2 2 1\n2000 2010\n1 0 -30000 -29900\n1 1 -2000 -2000\n1 -1 5000 4900\n", readFieldModel],
  [
    "t.json",
    '{"matrix":[[1,0,0,0],[0,1,0,0],[0,0,1,0]],"pier_correction":1,"starttime":"2020-01-01"}',
    readUsgsMatrices,
  ],
  [
    "t.toml",
    'name = "a"\n[flights]\nfiles = ["t.d*"]\nunits = { f = "nT" }\n[map]\ncrs = "+proj=utm +zone=18"\ncell = 50\n',
    (file) => loadSurvey(file, newReadLog()),
  ],
])("a damaged %s is read or refused, and never crashes", async (name, content, read) => {
  const fileOf = (bytes) => join(folderWith({ "t.dat": ASEG_DATA, "t.dfn": ASEG_DEFINITIONS, [name]: bytes }), name);
  await survivesDamage(content, fileOf, read, name === "t.parquet" ? 25 : 150);
});
