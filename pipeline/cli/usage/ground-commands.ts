import { type Command, InvalidArgumentError } from "commander";
import { tell } from "../terminal.js";
import { choice, define, numberIn, numbers, repeated, STRICT, withEncoding, withReadFlags } from "./flags.js";

function position(text: string): { latitude: number; longitude: number } {
  const [latitude, longitude] = numbers(2, -360, 360)(text);
  if (Math.abs(latitude) > 90) throw new InvalidArgumentError("The latitude comes first, and runs from -90 to 90.");
  return { latitude, longitude };
}

const STATION = ["--station <file>", "the station file to add the result to", "station.json"] as const;
const REPORT = ["--report <file.html>", "write a page of plots"] as const;
const REPLACE = ["--force", "replace that page if it exists"] as const;
const JSON_FLAG = ["--json", "print the figures as JSON"] as const;
const setup = (): Promise<typeof import("../commands/ground-setup.js")> => import("../commands/ground-setup.js");

export function addGroundCommands(program: Command): void {
  const ground = define(
    program,
    "ground",
    "Prepare and check a ground station's record.",
    "vecmag ground adjust --absolutes absolutes.csv variometer/*.min",
  );

  const adjust = define(
    ground,
    "adjust",
    "Adjust a variometer's record to absolute observations, or with saved matrices.",
    "vecmag ground adjust --absolutes absolutes.csv --method ar1 variometer/*.min",
    "vecmag ground adjust --matrix adjbou_state.json bou20160101vmin.min",
  )
    .argument("<variometer...>", "IAGA-2002, or tables of time, h, e, z and perhaps f")
    .option("--absolutes <file>", "time, d, i, f, and perhaps variometer_h, variometer_e, variometer_z")
    .option("--matrix <file>", "instead: a USGS matrix file or an INTERMAGNET baseline file")
    .addOption(
      choice("--method <method>", "how baselines are fitted", ["affine", "ar1", "spline", "constant"]).default(
        "affine",
      ),
    )
    .option("--out <folder>", "where to write", "vecmag-ground")
    .option("--station <file>", "a station file to apply to the record first")
    .option("--epoch <instant>", "a time at which the instrument was moved; may be repeated", repeated)
    .option(
      "--pier <nT>",
      "added to the scalar sensor's reading (default: from the absolutes)",
      numberIn(-10_000, 10_000),
    )
    .addOption(
      choice("--form <form>", "affine: the first fit's form", ["rigid", "scaled", "free", "offsets"]).default("rigid"),
    )
    .option("--memory <days>", "affine: the first fit's memory (its weights' decay time), or inf", numberIn(0.01), 100)
    .option("--offset-memory <days>", "affine: that of a second fit of offsets; 0 for none", numberIn(0), 10)
    .option("--keyframe-days <days>", "affine: between keyframes", numberIn(0.04, 100_000), 7)
    .option("--first-keyframe <instant>", "affine: the time of any one keyframe (default: the record's first midnight)")
    .option("--causal", "affine: use only earlier absolutes, and hold each keyframe")
    .option("--decay <days>", "ar1: the prior's decay time (default: 50)", numberIn(1, 1e6))
    .option("--prior <x,y,z,f>", "ar1: the prior's standard deviations, nT (default: 1,1,1,0.5)", numbers(4, 1e-4, 1e5))
    .option(
      "--absolute-errors <d,i,f>",
      "ar1: degrees, degrees, nT (default: 0.0014,0.0006,0.3)",
      numbers(3, 1e-7, 1e3),
    )
    .option("--variometer-errors <vector,scalar>", "ar1: nT (default: 0.2,0.06)", numbers(2, 1e-4, 1e3))
    .option(...STRICT);
  withReadFlags(adjust).action(async (files, { strict, ...flags }, command: Command) => {
    if (!flags.absolutes === !flags.matrix) command.error("error: give either --absolutes or --matrix");
    const { supervise } = await import("../supervise.js");
    const expected = ["adjusted.csv", "summary.json", "report.html"];
    const result = await supervise("ground adjust", { files, flags }, flags.out, expected);
    tell(result);
    if (strict && !result.isGood) process.exitCode = 1;
  });

  withEncoding(
    define(
      ground,
      "calibrate",
      "Fit a fluxgate's gains, skews and offsets to readings taken in many directions.",
      "vecmag ground calibrate rotations.csv --field 55046.65",
    ),
  )
    .argument("<rotations.csv>", "x, y, z, and perhaps f")
    .option("--field <nT>", "the site's total field", numberIn(10_000, 200_000))
    .option(...STATION)
    .option(...REPORT)
    .option(...REPLACE)
    .action(async (file, flags) => (await setup()).calibrateStation(file, flags));

  withEncoding(
    define(
      ground,
      "align",
      "Find the fluxgate's misalignment to its theodolite from turns about two axes.",
      "vecmag ground align --about-y pitch.csv --about-z azimuth.csv",
    ),
  )
    .option("--about-x <file>", "readings while turning about the telescope")
    .option("--about-y <file>", "readings while turning about the horizontal axis")
    .option("--about-z <file>", "readings while turning about the vertical axis")
    .option("--by-turns", "for a sensor at any angle: each turn was clockwise, looking along its axis")
    .option(...STATION)
    .option(...REPORT)
    .option(...REPLACE)
    .action(async (flags, command: Command) => {
      if ([flags.aboutX, flags.aboutY, flags.aboutZ].filter(Boolean).length < 2)
        command.error("error: give at least two of --about-x, --about-y and --about-z");
      await (await setup()).alignStation(flags);
    });

  define(
    ground,
    "azimuth",
    "Find true north from two surveyed points, and the turn to make.",
    "vecmag ground azimuth --from 44.08735,124.90305 --to 44.08652,124.90190",
  )
    .requiredOption("--from <lat,lon>", "the theodolite", position)
    .requiredOption("--to <lat,lon>", "the mark", position)
    .option("--unturned", "the theodolite will be left facing the mark")
    .option(...STATION)
    .action(async (flags) => (await setup()).azimuthStation(flags));

  withReadFlags(
    define(
      ground,
      "compare",
      "Give the correlation and mean error of a record's variation against an observatory's.",
      "vecmag ground compare field.csv observatory.min --station station.json",
      "vecmag ground compare main/adjusted.csv spare/adjusted.csv --report errors.html",
    ),
  )
    .argument("<record>")
    .argument("<observatory...>")
    .option("--station <file>", "a station file to apply to the record, and to save the result in")
    .option(...REPORT)
    .option(...REPLACE)
    .option(...JSON_FLAG)
    .action(async (file, references, flags) => (await setup()).compareStation(file, references, flags));

  withReadFlags(
    define(
      ground,
      "errors",
      "Estimate errors from absolutes repeated within a day, or from two instruments.",
      "vecmag ground errors --absolutes absolutes.csv variometer.min",
      "vecmag ground errors main.min --against spare.min",
    ),
  )
    .argument("[variometer...]")
    .option("--absolutes <file>", "repeated absolutes")
    .option("--against <file...>", "a second instrument's record")
    .option(...REPORT)
    .option(...REPLACE)
    .option(...JSON_FLAG)
    .action(async (files, flags, command: Command) => {
      if (flags.against ? files.length === 0 : !flags.absolutes)
        command.error("error: give --absolutes, or a record and --against");
      await (await setup()).errorsCommand(files, flags);
    });
}
