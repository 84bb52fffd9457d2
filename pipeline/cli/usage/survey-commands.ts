import { extname, join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { tell } from "../terminal.js";
import { choice, define, numberIn, numbers, PICTURE, STRICT, withEncoding, withReadFlags } from "./flags.js";

function threadCount(text: string): number {
  const count = numberIn(1, 256)(text);
  if (!Number.isInteger(count)) throw new InvalidArgumentError("It must be a whole number.");
  return count;
}

async function reduce(
  surveyFile: string,
  { out, threads, strict }: { out: string; threads?: number; strict?: boolean },
): Promise<void> {
  const { supervise } = await import("../supervise.js");
  const expected = ["averages.csv", "summary.json", "polynomial.json", "crossovers.csv", "report.html"];
  const result = await supervise("reduce", { surveyFile, out, threads }, out, expected);
  tell(result);
  if (strict && !result.isGood) process.exitCode = 1;
}

const THREADS = ["--threads <n>", "how many threads to use (default: the machine's, up to 8)", threadCount] as const;
const FORCE = ["--force", "replace the file if it exists"] as const;

export function addSurveyCommands(program: Command): void {
  define(
    program,
    "reduce",
    "Reduce a survey to residual profiles, a regional field, grids, maps and a report.",
    "vecmag reduce survey.toml --out results",
  )
    .argument("<survey.toml>")
    .option("--out <folder>", "where to write", "vecmag-results")
    .option(...THREADS)
    .option(...STRICT)
    .action(reduce);

  define(
    program,
    "demo",
    "Simulate a survey like the one of 1976, write its input files, and reduce it.",
    "vecmag demo",
    "vecmag demo --strapdown --out helicopter",
  )
    .option("--out <folder>", "where to write", "vecmag-demo")
    .option("--strapdown", "simulate a helicopter with a fixed fluxgate instead")
    .addOption(
      new Option("--drone", "simulate a drone with an ordinary attitude system, and adjust it jointly").conflicts(
        "strapdown",
      ),
    )
    .addOption(
      new Option("--logs", "write only a drone's raw logs, with a bad span, to practise on").conflicts(["strapdown"]),
    )
    .addOption(
      new Option("--ground", "write only an observatory's records and absolutes").conflicts([
        "strapdown",
        "drone",
        "logs",
      ]),
    )
    .option(...THREADS)
    .action(async (flags) => {
      const { supervise } = await import("../supervise.js");
      const { strapdown, drone, logs, ground, out } = flags;
      const marks = ground ? ["main.csv"] : logs ? ["inputs/station.min"] : ["survey.toml"];
      tell(await supervise("demo", { strapdown, drone, logs, ground }, out, marks));
      if (logs || ground) tell({ lines: [`Wrote simulated files in ${out}`], warnings: [] });
      else await reduce(join(out, "survey.toml"), flags);
    });

  withEncoding(
    define(
      program,
      "init",
      "Draft a commented survey file from logs, and any station or navigation files.",
      "vecmag init flights/*.csv station.min",
    ),
  )
    .argument("<file...>")
    .option("--out <file>", "where to save the draft; - only shows it", "survey.toml")
    .option(...FORCE)
    .action(async (files, flags) => (await import("../commands/init.js")).initCommand(files, flags));

  define(
    program,
    "check",
    "List all the problems of a survey file and its inputs, and give the verdict. It writes nothing.",
    "vecmag check survey.toml",
  )
    .argument("<survey.toml>")
    .option(...STRICT)
    .action(async (file, flags) => (await import("../commands/check.js")).checkCommand(file, flags));

  define(
    program,
    "calibrate",
    "Fit a survey's calibration and save it, so that other surveys can name it.",
    "vecmag calibrate survey.toml --out aircraft.json",
  )
    .argument("<survey.toml>")
    .option("--out <file>", "where to save it", "calibration.json")
    .option("--set <name>", "the set of flights to calibrate, if several have their own")
    .option("--sensor <name>", "one of flights.sensors, in place of the main sensor")
    .option(...FORCE)
    .action(async (file, flags) => (await import("../commands/calibrate.js")).calibrateCommand(file, flags));
}

export function addFileCommands(program: Command): void {
  define(
    program,
    "grid",
    "Transform a grid: to the pole, upward, by wavelength, then a derivative. It writes a grid, or draws a map.",
    "vecmag grid f_residual.tif --upward 500 --out up.tif",
    "vecmag grid f_residual.tif --rtp --derivative tilt",
    "vecmag grid f_residual.tif --high-pass 5000 --colours equalised --out shallow.kmz",
    "vecmag grid f_residual.tif --rtp --colours continuous --out rtp.pdf --paper A2 --scale 50000",
  )
    .argument("<grid>", "GeoTIFF, Geosoft .grd, ER Mapper, Surfer or netCDF")
    .option(
      "--out <file>",
      "a grid: .tif, .nc, .ers or .grd; or a map: .png, .svg, .pdf or .kmz (default: a .tif here, named for the steps)",
    )
    .option("--upward <metres>", "continue upward", numberIn(0, 1e7))
    .option("--low-pass <metres>", "keep wavelengths longer than this", numberIn(0, 1e8))
    .option("--high-pass <metres>", "keep wavelengths shorter than this", numberIn(0, 1e8))
    .addOption(
      choice("--derivative <kind>", "dz is downward, dx east, dy north", [
        "dz",
        "dx",
        "dy",
        "horizontal",
        "analytic-signal",
        "tilt",
      ]),
    )
    .option("--rtp", "reduce a total field to the pole")
    .option("--inclination <degrees>", "of the main field (default: the IGRF's)", numberIn(-90, 90))
    .option("--declination <degrees>", "of the main field, from true north (default: the IGRF's)", numberIn(-360, 360))
    .option("--date <date>", "the survey's date or decimal year, for the IGRF (default: the grid's own)")
    .option("--guard <degrees>", "the least inclination used for amplitudes (default: 20)", numberIn(0, 90))
    .addOption(
      choice(
        "--colours <scale>",
        "for a map: equalised gives each colour the same area; continuous is the sun-shaded image",
        ["linear", "equalised", "continuous"],
      ),
    )
    .option("--range <least,greatest>", "for a map: the values that the colours span", numbers(2, -1e9, 1e9))
    .option(
      "--sun <azimuth,elevation>",
      "for a map: degrees from which it is lit (default: 45,45 for a large grid)",
      numbers(2, -360, 360),
    )
    .option("--no-sun", "for a map: do not shade it")
    .option(
      "--contours <interval>",
      "for a map: in the grid's unit, or 0 for none (default: what suits it)",
      numberIn(0, 1e9),
    )
    .option("--paper <size>", "for a PDF: A4 to A0, B4 to B0, or ANSI-A to ANSI-E (default: A3)")
    .option(
      "--scale <number>",
      "for a PDF: 1 to this number (default: the largest usual scale that fits)",
      numberIn(1, 1e9),
    )
    .option(...FORCE)
    .action(async (file, flags, command: Command) => {
      const ending = extname(flags.out ?? "");
      const given = (...names: string[]): boolean => names.some((name) => name in flags);
      const isGeoTiff = /^(\.((g|geo)?tiff?|gtf|\d+))?$/i.test(ending);
      if (!isGeoTiff && !PICTURE.test(ending) && !/^\.(nc|ers|grd)$/i.test(ending))
        command.error(
          `error: --out must end in .tif, .nc, .ers, .grd, .png, .svg, .pdf or .kmz: vecmag grid does not write ${ending}`,
        );
      const isCopy = isGeoTiff && (flags.out === undefined || /\.tiff?$/i.test(file));
      if (isCopy && !given("upward", "derivative", "rtp", "lowPass", "highPass"))
        command.error(
          "error: give at least one of --upward, --derivative, --rtp, --low-pass and --high-pass, or an --out of another kind, such as .nc, .png or .kmz",
        );
      if (!PICTURE.test(ending) && given("colours", "range", "sun"))
        command.error("error: --colours, --range and --sun need an --out that ends in .kmz, .png, .svg or .pdf");
      if (!/^\.(png|svg|pdf)$/i.test(ending) && given("contours"))
        command.error("error: --contours needs an --out that ends in .png, .svg or .pdf");
      if (!/^\.pdf$/i.test(ending) && given("paper", "scale"))
        command.error("error: --paper and --scale need an --out that ends in .pdf");
      if (flags.sun && !(flags.sun[1] >= 1 && flags.sun[1] <= 90))
        command.error("error: --sun is the azimuth, then an elevation from 1 to 90");
      if (flags.range?.[0] >= flags.range?.[1]) command.error("error: --range is the least value, then the greatest");
      if (!flags.rtp && ["inclination", "declination", "date", "guard"].some((name) => name in flags))
        command.error("error: --inclination, --declination, --date and --guard need --rtp");
      await (await import("../commands/grid.js")).gridCommand(file, flags);
    });

  withReadFlags(
    define(
      program,
      "igrf",
      "Print points (latitude, longitude, altitude, and time or year) as CSV with the field added.",
      "vecmag igrf points.csv > field.csv",
    ),
  )
    .argument("<points.csv>")
    .option("--model <file>", "a coefficient file in place of IGRF-14")
    .action(async (file, flags) => (await import("../commands/igrf.js")).igrfCommand(file, flags));

  withReadFlags(
    define(
      program,
      "convert",
      "Write any table that vecmag reads in the format that OUT's extension names.",
      "vecmag convert bou20141101vmin.min station.csv",
      "vecmag convert results/averages.csv averages.parquet",
    ),
  )
    .argument("<in>")
    .argument("<out>", ".csv, .tsv, .xyz, .dat, .parquet, .geojson, .blv, or for IAGA-2002 .sec, .min, .hor or .iaga")
    .option("--sensor <topic>", "the topic of a PX4 log that its compass is taken from, such as sensor_mag")
    .option(...FORCE)
    .action(async (input, output, flags, command: Command) => {
      const { convertCommand, OUTPUT_EXTENSIONS } = await import("../commands/convert.js");
      if (!OUTPUT_EXTENSIONS.includes(extname(output).toLowerCase()))
        command.error(`error: OUT must end in one of ${OUTPUT_EXTENSIONS.join(", ")}`);
      await convertCommand(input, output, flags);
    });
}
