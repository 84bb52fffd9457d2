import { join } from "node:path";
import { atan2Degrees, cosDegrees, sinDegrees, wrap360 } from "../../data/angles.js";
import { missingColumn } from "../../data/columns.js";
import { dot, localAxes, type Vector3 } from "../../data/earth.js";
import { parseInstant } from "../../data/time-text.js";
import { writeWhole } from "../../outputs/byte-writer.js";
import { type Random, seededRandom } from "../../stages/numerics/random.js";
import { apply } from "../../stages/numerics/rotation.js";
import { writeDroneLogs } from "./autopilot.js";
import { writeJoinedLog, writeStation } from "./files.js";
import { byAutopilot, flawed, STEP } from "./flaws.js";
import type { Leg, Plan } from "./motion.js";
import { inAircraft, motionOf, toAndFro } from "./motion.js";
import type { StrapdownScenario } from "./strapdown-scenarios.js";
import { STRAPDOWN_DEMO } from "./strapdown-scenarios.js";
import {
  add,
  type Crust,
  clock,
  quietFieldAt,
  randomCrust,
  type Site,
  siteAt,
  type Truth,
  truthAlong,
  variationAt,
} from "./world.js";

/** A helicopter survey with a fixed fluxgate, an attitude system and a caesium sensor, simulated from their physics. */

/** The motors' field for each ampere, at the fluxgate and at the scalar sensor, nT. */
const PER_AMPERE = { fluxgate: [2.5, -1.5, 4], scalar: [0.2, 0.1, -0.3] };
/** The aircraft's fields: permanent (nT), induced (per unit), and from eddy currents (seconds). */
const AT_FLUXGATE = {
  permanent: [420, -260, 610],
  induced: [
    [0.008, 0.002, -0.003],
    [0.001, -0.005, 0.002],
    [-0.002, 0.003, 0.011],
  ],
  eddy: [
    [0.002, 0.001, 0],
    [0, -0.003, 0.001],
    [0.001, 0, 0.004],
  ],
};
const AT_SCALAR = {
  permanent: [35, -22, 48],
  induced: [
    [6e-4, 1e-4, -2e-4],
    [1e-4, -3e-4, 1e-4],
    [-2e-4, 1e-4, 4e-4],
  ],
  eddy: [
    [1e-4, 5e-5, 0],
    [0, -1e-4, 4e-5],
    [6e-5, 0, 2e-4],
  ],
};

function logFlight(
  folder: string,
  plan: Plan,
  { site, crust, scenario, random }: { site: Site; crust: Crust; scenario: StrapdownScenario; random: Random },
): Truth {
  const time = clock(
    plan.start,
    plan.legs.reduce((total, leg) => total + leg.seconds, 0),
    STEP,
  );
  const motion = motionOf(plan, scenario.speed);
  const [latitude, longitude, line, roll, pitch, yaw, bx, by, bz, f] = Array.from({ length: 10 }, () =>
    missingColumn(time.length),
  );
  let [along, across] = plan.from;
  for (let row = 0; row < time.length; row++) {
    ({ latitude: latitude[row], longitude: longitude[row] } = site(along, across));
    const { course } = motion((row + 0.5) * STEP);
    [along, across] = [
      along + scenario.speed * STEP * cosDegrees(course),
      across + scenario.speed * STEP * sinDegrees(course),
    ];
  }
  const altitude = time.map((at) => plan.height + scenario.sway * (Math.sin(at / 37) + Math.sin(at / 11) / 3));
  const truth = truthAlong(plan.name, { time, latitude, longitude, altitude }, crust);
  const axis = localAxes(scenario.centre.latitude, scenario.centre.longitude);
  const lineDirection = add(
    add([0, 0, 0], axis[0], cosDegrees(scenario.bearing)),
    axis[1],
    sinDegrees(scenario.bearing),
  );
  // The fluxgate's zero wanders with its temperature, differently on each flight.
  const wander = [0, 1, 2].map(() => (plan.name === "calibration" ? 0 : random.normal(6)));
  const { flaws, autopilot } = scenario;
  // The autopilot has a clock of its own, which differs afresh on each flight.
  const ahead = autopilot && plan.name !== "calibration" ? random.normal(autopilot.clock) : 0;
  const current = time.map((at) =>
    flaws ? 24 + 3 * Math.sin(at / 0.9) + 2 * Math.sin(at / 0.37) + 2 * Math.sin(at / 70) : 0,
  );
  for (let row = 0; row < time.length; row++) {
    const [north, east] = localAxes(latitude[row], longitude[row]);
    const lineBearing = atan2Degrees(dot(lineDirection, east), dot(lineDirection, north));
    const anglesAt = (shift: number): Vector3 => add(motion(row * STEP + shift).angles, [0, 0, lineBearing]);
    const before = Math.max(0, row - 1);
    const after = Math.min(time.length - 1, row + 1);
    const earth = add(quietFieldAt(truth, row), variationAt(time[row], undefined));
    const change = add(quietFieldAt(truth, after), quietFieldAt(truth, before), -1);
    const fieldAt = (shift: number): Vector3 =>
      inAircraft(add(earth, change, shift / ((after - before) * STEP)), anglesAt(shift));
    const sensed = (
      shift: number,
      { permanent, induced, eddy }: typeof AT_SCALAR,
      perAmpere: readonly number[],
    ): Vector3 => {
      const field = fieldAt(shift);
      const rate = add(fieldAt(shift + 0.005), fieldAt(shift - 0.005), -1);
      return add(
        add(add(add(field, perAmpere, current[row]), permanent), apply(induced, field)),
        apply(eddy, rate),
        100,
      );
    };
    [bx[row], by[row], bz[row]] = add(
      apply(scenario.mounting, sensed(-scenario.lag, AT_FLUXGATE, PER_AMPERE.fluxgate)),
      wander,
      Math.sin((row * STEP) / 900),
    ).map((value) => value + random.normal(0.3));
    f[row] =
      Math.hypot(...sensed(0, AT_SCALAR, PER_AMPERE.scalar)) +
      random.normal(0.02) +
      (random.uniform() < 3e-4 ? random.between(20, 400) : 0);
    [roll[row], pitch[row], yaw[row]] = anglesAt(ahead).map((angle) => angle + random.normal(0.001));
    const { leg } = motion(row * STEP);
    if (plan.legs[leg].line) line[row] = leg;
  }
  const exact = { latitude, longitude, altitude, roll, pitch, yaw, bx, by, bz, f };
  const ordinary = flaws && flawed(exact, { ...flaws, lag: flaws.lag + ahead }, random);
  const navigated = ordinary && autopilot ? byAutopilot(ordinary, exact, truth, autopilot) : ordinary;
  const logged = navigated ? { ...exact, ...navigated, current } : exact;
  const labels = plan.legs.map((leg) => leg.line ?? "");
  const flight = {
    name: plan.name,
    time,
    line: { codes: line, labels },
    columns: { ...logged, yaw: logged.yaw.map(wrap360) },
  };
  (scenario.asLogs ? writeDroneLogs : writeJoinedLog)(folder, flight);
  return truth;
}

/** Writes survey.toml and its inputs into `folder`. `onTruth` is shown each survey flight's truth. */
export function simulateStrapdownSurvey(
  folder: string,
  changes: Partial<StrapdownScenario> = {},
  onTruth: (truth: Truth) => void = () => {},
): Crust {
  const scenario = { ...STRAPDOWN_DEMO, ...changes };
  const { centre, flights, linesPerFlight, ties, length, spacing, box, boxPlace, height, speed, flaws } = scenario;
  const random = seededRandom(scenario.seed);
  const site = siteAt(centre, scenario.bearing);
  const width = (flights * linesPerFlight - 1) * spacing;
  const crust = randomCrust(
    site,
    {
      count: scenario.dipoles,
      reach: [0.6 * length, 0.6 * width],
      depths: [spacing, 5 * spacing],
      height,
      strength: 110,
    },
    random,
  );
  const names = (prefix: string, first: number, count: number): string[] =>
    Array.from({ length: count }, (_, k) => `${prefix}${first + 10 * k}`);
  const boxLegs = box.flatMap((heading, k): Leg[] => [
    ...(k > 0 ? [{ seconds: 25, turn: heading - box[k - 1] }] : []),
    { seconds: 75, turn: 0, manoeuvres: true },
  ]);
  const plans: Omit<Plan, "start">[] = [
    { name: "calibration", from: [boxPlace.along, 0], heading: box[0], height: boxPlace.height, legs: boxLegs },
    ...Array.from({ length: flights }, (_, k) => ({
      name: `F${String(k + 1).padStart(2, "0")}`,
      from: [-length / 2, k * linesPerFlight * spacing - width / 2] as const,
      heading: 0,
      height,
      legs: toAndFro(names("L", 1010 + 10 * k * linesPerFlight, linesPerFlight), length, spacing, speed),
    })),
    ...(ties > 0
      ? [
          {
            name: "ties",
            from: [length * (0.5 - 0.5 / ties), -width / 2 - spacing] as const,
            heading: 90,
            height,
            legs: toAndFro(names("T", 10, ties), width + 2 * spacing, length / ties, speed),
          },
        ]
      : []),
  ];
  const began = parseInstant(scenario.start);
  let start = began;
  for (const plan of plans) {
    const truth = logFlight(folder, { ...plan, start }, { site, crust, scenario, random });
    if (plan.name !== "calibration") onTruth(truth);
    start = Math.ceil(truth.time[truth.time.length - 1] / 60) * 60 + 600;
  }
  const datum = writeStation(folder, site(-length, 0), { start: began, end: start }, random);
  if (scenario.asLogs) return crust;
  const [forward, starboard, down] = scenario.autopilot?.offset ?? [];
  const offset = scenario.autopilot
    ? `\noffset = { forward = ${forward}, starboard = ${starboard}, down = ${down} }`
    : "";
  const kind = flaws ? "drone" : "strapdown";
  writeWhole(
    join(folder, "survey.toml"),
    `# Simulated by vecmag demo --${kind}. None of these data were measured.
name = "Simulated ${kind} survey"
simulated = true

[flights]
files = ["inputs/flights/*.csv"]${flaws ? '\nlag = "auto"' : ""}${offset}

[calibration]
flights = ["calibration"]${flaws ? '\nchannels = ["current"]' : ""}

[ground]
files = ["inputs/station.min"]
${datum}

[average]
seconds = 1

[levelling]
model = "${flaws ? "joint" : "offset"}"

[polynomial]
degree = 1

[map]
method = "potential"${flaws ? "\nturns = false" : ""}
`,
  );
  return crust;
}
