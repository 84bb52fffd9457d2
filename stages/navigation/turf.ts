import { loadPackage } from "../../data/packages.js";

/** Turf's functions on [longitude, latitude] in degrees and on kilometres. Each is loaded at its first use. */

type Place = number[];

export function distance(from: Place, to: Place): number {
  return (loadPackage("@turf/distance") as typeof import("@turf/distance")).distance(from, to);
}

export function bearing(from: Place, to: Place): number {
  return (loadPackage("@turf/bearing") as typeof import("@turf/bearing")).bearing(from, to);
}

/** Its longitude may lie beyond 180°. */
export function destination(from: Place, kilometres: number, course: number): Place {
  const turf: typeof import("@turf/destination") = loadPackage("@turf/destination");
  return turf.destination(from, kilometres, course).geometry.coordinates;
}
