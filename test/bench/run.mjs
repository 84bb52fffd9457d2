/** `npm run bench [-- NAME...]`. docs/performance.md says what each row measures. */
import { spawnSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join, resolve } from "node:path";
import { gunzipSync } from "node:zlib";
import { simulateStrapdownSurvey } from "../../dist/pipeline/simulator/strapdown.js";
import { DRONE_DEMO } from "../../dist/pipeline/simulator/strapdown-scenarios.js";
import { seededRandom } from "../../dist/stages/numerics/random.js";
import { inputs, RELEASE, race, released, report, shell, vecmag } from "./measure.mjs";

const REDUCE = vecmag("reduce survey.toml");
const reduceByRelease = () => released("reduce survey.toml --out released");
const lines = (count, lineAt) => Array.from({ length: count }, (_, k) => `${lineAt(k)}\n`).join("");

function sample(path) {
  if (!process.env.FIELD_DATA) throw new Error("FIELD_DATA must name the folder of sample surveys.");
  return resolve(process.env.FIELD_DATA, path);
}

const osborne = (name) => sample(`osborne-1990/${name}`);

/** Each row is line, longitude, latitude, height and anomaly. */
const osborneRows = () =>
  gunzipSync(readFileSync(osborne("osborne-magnetic.csv.gz")))
    .toString()
    .trim()
    .split("\n")
    .map((line) => line.split(","));

function simulated(name, scenario, change) {
  return inputs(name, (folder) => {
    simulateStrapdownSurvey(folder, scenario);
    writeFileSync(join(folder, "survey.toml"), change(readFileSync(join(folder, "survey.toml"), "utf8")));
  });
}

function python() {
  const found = ["python3", "/usr/bin/python3"].find(
    (name) => spawnSync(name, ["-c", "import pandas, scipy"]).status === 0,
  );
  if (!found) throw new Error("This benchmark needs pandas and SciPy.");
  return found;
}

/** About 250,000 samples in each flight. The flight of ties makes up the count. */
function manyFiles(flights) {
  const scenario = {
    flights: flights - 1,
    linesPerFlight: 15,
    ties: 3,
    length: flights > 4 ? 58_700 : 73_700,
    spacing: 200,
    dipoles: 20,
  };
  return simulated(`flights-${flights}`, scenario, (text) =>
    text.replace('method = "potential"', "").replace("seconds = 1", "seconds = 30").replace("degree = 1", "degree = 3"),
  );
}

/** The same survey as one file with a column of flights. */
function oneFile(flights) {
  const many = manyFiles(flights);
  return inputs(`one-file-${flights}`, (folder) => {
    shell(
      `awk 'NR == 1 { print "flight," $0 } FNR == 1 { name = FILENAME; sub(/.csv/, ",", name); next } { print name $0 }' *.csv > "${folder}/all.csv"`,
      join(many, "inputs/flights"),
    );
    copyFileSync(join(many, "inputs/station.min"), join(folder, "station.min"));
    writeFileSync(
      join(folder, "survey.toml"),
      readFileSync(join(many, "survey.toml"), "utf8").replace("inputs/flights/*.csv", "all.csv").replace("inputs/", ""),
    );
  });
}

const BENCHMARKS = {
  reduce() {
    const [many, one] = [manyFiles(40), oneFile(40)];
    const [ours, release, asOne] = race(
      [REDUCE, reduceByRelease(), vecmag(`reduce "${one}/survey.toml" --out "${one}/results"`)],
      many,
    );
    report(`Reduce 10 million samples in 40 files; ${RELEASE}`, ours.seconds, release.seconds, 0.75);
    report("Their memory; the limit", ours.megabytes, 800, 1, "MB");
    report("The same as one file; the 40 files", asOne.seconds, ours.seconds, 1.1);
    const [[tenth], [tenthAsOne]] = [manyFiles(4), oneFile(4)].map((folder) => race([REDUCE], folder));
    report("10 million samples in 40 files; 1 million", ours.seconds, tenth.seconds, 11);
    report("Their memory", ours.megabytes, tenth.megabytes, 1.5, "MB");
    report("Their memory as one file", asOne.megabytes, tenthAsOne.megabytes, 1.5, "MB");
  },

  huge() {
    const [[huge], [ten]] = [200, 40].map((flights) => race([REDUCE], oneFile(flights), 1));
    report("Reduce 50 million samples in one file; 10 million", huge.seconds, ten.seconds, 5.5);
    report("Its memory; the limit", huge.megabytes, 1500, 1, "MB");
  },

  "every-sample"() {
    const [ten, one] = [40, 4].map((flights) => {
      const folder = manyFiles(flights);
      const text = readFileSync(join(folder, "survey.toml"), "utf8").replace("seconds = 30", "seconds = 0");
      writeFileSync(join(folder, "every-sample.toml"), text);
      return race([vecmag("reduce every-sample.toml --out every-sample")], folder, 1)[0];
    });
    report("Memory for 10 million samples that are not averaged; 1 million", ten.megabytes, one.megabytes, 1.5, "MB");
  },

  joint() {
    const [survey, script] = [sample("simulated-drone"), sample("../reference/joint.py")];
    const [ours, theirs] = race(
      [vecmag(`reduce "${survey}/survey-joint.toml"`), `${python()} "${script}" "${survey}"`],
      inputs("joint", () => {}),
    );
    report("Reduce the simulated drone jointly; the NumPy script", ours.seconds, theirs.seconds, 0.33);
  },

  "joint-scale"() {
    const [[large, release], [small]] = [
      [10, 10, 10_000, [REDUCE, reduceByRelease()]],
      [4, 8, 3000, [REDUCE]],
    ].map(([flights, linesPerFlight, length, commands]) => {
      const scenario = {
        ...DRONE_DEMO,
        autopilot: undefined,
        flights,
        linesPerFlight,
        length,
        dipoles: 15 * flights * linesPerFlight,
      };
      return race(
        commands,
        simulated(`joint-${flights}`, scenario, (text) => text),
        1,
      );
    });
    report(`The joint adjustment of 100,000 averages; ${RELEASE}`, large.seconds, release.seconds, 0.5);
    report("Its memory; the limit", large.megabytes, 2000, 1, "MB");
    report("The same; 10,000 averages", large.seconds, small.seconds, 12);
  },

  igrf() {
    const folder = inputs("igrf", (path) => {
      const { between } = seededRandom(1);
      const points = Array.from({ length: 1e6 }, () => [
        between(-89, 89).toFixed(5),
        between(-180, 180).toFixed(5),
        between(0, 5000).toFixed(0),
        between(1950, 2020).toFixed(3),
      ]);
      writeFileSync(join(path, "points.csv"), `latitude,longitude,altitude,year\n${points.join("\n")}\n`);
      writeFileSync(
        join(path, "points.txt"),
        lines(1e6, (k) => [points[k][1], points[k][0], points[k][2] / 1000, points[k][3]].join(" ")),
      );
    });
    const [ours, gmt] = race(
      [vecmag("igrf points.csv > ours.csv"), "gmt mgd77magref points.txt -A+y -Frthxyzdi/0 > theirs.txt"],
      folder,
    );
    report("IGRF at 1 million points; `gmt mgd77magref`", ours.seconds, gmt.seconds, 0.33);
  },

  osborne() {
    const folder = inputs("osborne", (path) => {
      writeFileSync(
        join(path, "degrees.txt"),
        osborneRows()
          .slice(1)
          .map(([, longitude, latitude, , value]) => `${longitude} ${latitude} ${value}\n`)
          .join(""),
      );
      shell(
        "gmt mapproject degrees.txt -Ju-54/1:1 -C -F -R138/144/-30/-10 > metres.txt; gmt info -I50 metres.txt > region",
        path,
      );
    });
    const frame = `${readFileSync(join(folder, "region"), "utf8").trim()} -I50`;
    const [ours, gmt] = race(
      [
        vecmag(`reduce "${osborne("survey.toml")}"`),
        `sh -c 'gmt blockmean metres.txt ${frame} | gmt surface ${frame} -T0.25 -Gsurface.nc'`,
      ],
      folder,
    );
    report("Reduce Osborne; `gmt blockmean` and `surface`", ours.seconds, gmt.seconds, 0.45);
  },

  crossovers() {
    const folder = inputs("crossovers", (path) => {
      const [header, ...rows] = osborneRows();
      const part = rows.filter(
        ([, longitude, latitude]) => longitude > 140.65 && latitude > -21.95 && latitude < -21.85,
      );
      writeFileSync(join(path, "osborne-magnetic.csv"), [header, ...part, ""].join("\n"));
      writeFileSync(join(path, "survey.toml"), readFileSync(osborne("survey.toml"), "utf8").replace(".gz", ""));
      for (const line of new Set(part.map((row) => row[0])))
        writeFileSync(
          join(path, `${line}.geoz`),
          part
            .filter((row) => row[0] === line)
            .map((row) => `${row[1]} ${row[2]} ${row[4]}\n`)
            .join(""),
        );
      shell("X2SYS_HOME=. gmt x2sys_init PART -Dgeoz -Egeoz -Gd -F", path);
    });
    writeFileSync(join(folder, "no-maps.toml"), `${readFileSync(join(folder, "survey.toml"))}enabled = false\n`);
    const [ours, whole, gmt] = race(
      [vecmag("reduce no-maps.toml"), REDUCE, "env X2SYS_HOME=. gmt x2sys_cross *.geoz -TPART -Qe -Il"],
      folder,
    );
    report(
      "Crossovers of a sixth of Osborne, by `reduce` without maps; `gmt x2sys_cross`",
      ours.seconds,
      gmt.seconds,
      0.1,
    );
    report("The same with the grids and maps", whole.seconds, gmt.seconds);
  },

  help() {
    const [ours, node] = race([vecmag("--help"), `"${process.execPath}" -e 0`], ".", 21);
    report("`vecmag --help`; `node -e 0`", ours.seconds, node.seconds, 3);
  },

  ground() {
    const [ten, one] = [10, 1].map((years) => {
      const folder = inputs(`ground-${years}`, (path) => {
        const stamp = (minute) => new Date(1.3e12 + 60_000 * minute).toISOString();
        const wave = (minute) => 30 * Math.sin(minute / 229.2);
        const reading = (minute) =>
          [20_000 + wave(minute), 0, 45_000, Math.hypot(20_100 + wave(minute), 45_000)].map((value) =>
            value.toFixed(2),
          );
        for (let year = 0; year < years; year++)
          writeFileSync(
            join(path, `year-${year}.csv`),
            `time,h,e,z,f\n${lines(525_600, (k) => [stamp(525_600 * year + k), ...reading(525_600 * year + k)])}`,
          );
        writeFileSync(
          join(path, "absolutes.csv"),
          `time,d,i,f\n${lines(104 * years, (k) => [stamp(5000 * k), 8, (Math.atan2(45_000, 20_100 + wave(5000 * k)) * 180) / Math.PI, reading(5000 * k)[3]])}`,
        );
      });
      return race(
        ["affine", "ar1"].map((method) =>
          vecmag(`ground adjust --method ${method} --absolutes absolutes.csv year-*.csv`),
        ),
        folder,
        1,
      );
    });
    for (const [k, method] of ["affine", "ar1"].entries())
      report(`Adjust ten years of minutes by \`${method}\`; one year`, ten[k].seconds, one[k].seconds, 11);
    report("The most memory of those; the limit", Math.max(ten[0].megabytes, ten[1].megabytes), 1000, 1, "MB");
  },

  potential() {
    const folder = simulated(
      "potential",
      { flights: 10, linesPerFlight: 10, ties: 0, length: 34_500, spacing: 300, dipoles: 400 },
      (text) => text,
    );
    report(
      "Memory for `potential` on 100,000 averages; the limit",
      race([REDUCE], folder, 1)[0].megabytes,
      2000,
      1,
      "MB",
    );
  },
};

console.log(
  `${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}\n\n| Work; beside | vecmag | Beside | Ratio | Target |\n|---|---|---|---|---|`,
);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS)) {
  if (!Object.hasOwn(BENCHMARKS, name)) throw new Error(`The benchmarks are ${Object.keys(BENCHMARKS).join(", ")}.`);
  BENCHMARKS[name]();
}
