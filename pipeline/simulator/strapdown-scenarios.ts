import type { Position } from "../../data/earth.js";
import type { Matrix3 } from "../../stages/numerics/rotation.js";

/** The simulated surveys with a fixed fluxgate. */

/** The errors of an ordinary system. */
export interface Flaws {
  /** The attitude's, in degrees, and their memory in seconds. */
  readonly tilt: number;
  readonly heading: number;
  readonly memory: number;
  /** Seconds by which the field is logged after the position. */
  readonly lag: number;
  /** The scalar sensor's drift, nT. */
  readonly drift: number;
}

/** The further errors of an autopilot. */
export interface Autopilot {
  /** The standard deviation of its clock from flight to flight, s. */
  readonly clock: number;
  /** Metres from its antenna to the sensors: forward, to starboard and down. */
  readonly offset: readonly number[];
  /** Seconds in which its heading follows its compass. */
  readonly following: number;
}

export interface StrapdownScenario {
  readonly centre: Position;
  readonly start: string;
  readonly bearing: number;
  /** Flights of lines; one more flies the ties. */
  readonly flights: number;
  readonly linesPerFlight: number;
  readonly ties: number;
  /** Metres. */
  readonly length: number;
  readonly spacing: number;
  readonly dipoles: number;
  /** Takes aircraft axes to the fluxgate's. */
  readonly mounting: Matrix3;
  /** Seconds by which the fluxgate is behind the attitude. */
  readonly lag: number;
  /** The headings of the calibration's legs. */
  readonly box: readonly number[];
  /** m/s; the mean altitude; and the metres by which that sways. */
  readonly speed: number;
  readonly height: number;
  readonly sway: number;
  /** Where the calibration begins: metres along the lines from the survey's centre, and its altitude. */
  readonly boxPlace: { readonly along: number; readonly height: number };
  /** With these it also has a motor current, and its survey file asks for the joint adjustment. */
  readonly flaws?: Flaws;
  readonly autopilot?: Autopilot;
  /** It is delivered as the logs of its autopilot and its magnetometer, with a bad span and no survey file. */
  readonly asLogs?: boolean;
  readonly seed: number;
}

export const STRAPDOWN_DEMO: StrapdownScenario = {
  centre: { latitude: -30.8, longitude: 121.4 },
  start: "2025-03-11T01:00:00Z",
  bearing: 0,
  flights: 2,
  linesPerFlight: 9,
  ties: 3,
  length: 6000,
  spacing: 300,
  dipoles: 160,
  mounting: [
    [0.02, 0.999, 0.03],
    [-0.999, 0.021, -0.02],
    [-0.021, -0.03, 0.999],
  ],
  lag: 0.035,
  box: [0, 90, 180, 270],
  speed: 35,
  height: 450,
  sway: 9,
  boxPlace: { along: -33_000, height: 3400 },
  seed: 2025,
};

/** A drone with an ordinary autopilot, which calibrates low over the geology that it surveys. */
export const DRONE_DEMO: StrapdownScenario = {
  ...STRAPDOWN_DEMO,
  centre: { latitude: 46.6, longitude: -81.2 },
  start: "2025-06-17T14:00:00Z",
  bearing: 25,
  linesPerFlight: 8,
  ties: 4,
  length: 900,
  spacing: 50,
  dipoles: 260,
  speed: 10,
  height: 340,
  sway: 3,
  boxPlace: { along: 0, height: 400 },
  flaws: { tilt: 0.05, heading: 0.2, memory: 90, lag: 0.25, drift: 0.6 },
  autopilot: { clock: 0.06, offset: [1.2, 0, 0.6], following: 30 },
  seed: 12,
};
