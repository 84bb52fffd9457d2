/** A compact source, as `sources.csv` gives it. Lengths are in metres, angles in degrees, and each `…Error` is a standard error. */
export interface Source {
  readonly latitude: number;
  readonly longitude: number;
  /** Of its centre, on the altitudes' datum. */
  readonly altitude: number;
  /** Below the lines over it, and below `plan.terrain`. */
  readonly depth: number;
  readonly depthBelowGround: number;
  /** If a dipole does not fit it, its direction is NaN, and the rest is only that of the nearest dipole. */
  readonly isDipole: boolean;
  /** A m². */
  readonly moment: number;
  /** Of the magnetisation: positive down, and east of true north. */
  readonly inclination: number;
  readonly declination: number;
  /** From the main field. Magnetisation that is only induced has 0. */
  readonly angle: number;
  readonly eastError: number;
  readonly northError: number;
  readonly altitudeError: number;
  readonly momentError: number;
  readonly inclinationError: number;
  readonly declinationError: number;
  /** The rms angle by which the direction may be off, whichever way. */
  readonly directionError: number;
  /** What the dipole leaves beyond the noise, as a share of the anomaly; both rms. */
  readonly misfit: number;
}
