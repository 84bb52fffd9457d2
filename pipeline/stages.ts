import { applyDeltaR } from "../stages/aircraft/apply-delta-r.js";
import { calibrate } from "../stages/aircraft/calibrate.js";
import { correctAircraft } from "../stages/aircraft/correct-aircraft.js";
import { findClock } from "../stages/aircraft/find-clock.js";
import { average } from "../stages/averaging/average.js";
import { subtractReference } from "../stages/averaging/subtract-reference.js";
import { grid } from "../stages/gridding/grid.js";
import { layOutMap } from "../stages/gridding/lay-out-map.js";
import { removeVariation } from "../stages/ground/remove-variation.js";
import { adjustJointly } from "../stages/levelling/adjust-jointly.js";
import { chooseTies } from "../stages/levelling/choose-ties.js";
import { compareLines } from "../stages/levelling/compare-lines.js";
import { estimateErrors } from "../stages/levelling/estimate-errors.js";
import { findCrossovers } from "../stages/levelling/find-crossovers.js";
import { findLag } from "../stages/levelling/find-lag.js";
import { level } from "../stages/levelling/level.js";
import { levelSets } from "../stages/levelling/level-sets.js";
import { matchSensors } from "../stages/levelling/match-sensors.js";
import { measureStripes } from "../stages/levelling/measure-stripes.js";
import { microlevel } from "../stages/levelling/microlevel.js";
import { findLines } from "../stages/navigation/find-lines.js";
import { leaveStops } from "../stages/navigation/leave-stops.js";
import { navigate } from "../stages/navigation/navigate.js";
import { orient } from "../stages/navigation/orient.js";
import { placeSensor } from "../stages/navigation/place-sensor.js";
import { predictField } from "../stages/navigation/predict-field.js";
import { applyEdits } from "../stages/quality/apply-edits.js";
import { compareSetUps } from "../stages/quality/compare-set-ups.js";
import { despike } from "../stages/quality/despike.js";
import { filterField } from "../stages/quality/filter-field.js";
import { measureQuality } from "../stages/quality/measure-quality.js";
import { measureSpectra } from "../stages/quality/measure-spectra.js";
import { reviewLines } from "../stages/quality/review-lines.js";
import { screenSensors } from "../stages/quality/screen-sensors.js";
import { screenTrack } from "../stages/quality/screen-track.js";
import { fitRegionalField } from "../stages/regional/fit-regional-field.js";
import { findSources } from "../stages/sources/find-sources.js";
import { applySpecification } from "../stages/specification/apply-specification.js";
import { findBursts } from "../stages/specification/find-bursts.js";
import { followPlan } from "../stages/specification/follow-plan.js";
import { listReflights } from "../stages/specification/list-reflights.js";

/** The dataflow. These lists are what runs; docs/development.md shows how to add to them. */

/** Each flight goes through these alone. The flights of a calibration go through those above `calibrate`. */
export const FLIGHT_STAGES = [
  screenTrack,
  findClock,
  navigate,
  findLines,
  followPlan,
  applyEdits,
  leaveStops,
  compareSetUps,
  predictField,
  screenSensors,
  despike,
  orient,
  placeSensor,
  calibrate,
  correctAircraft,
  filterField,
  measureSpectra,
  applyDeltaR,
  removeVariation,
  subtractReference,
  measureQuality,
  applySpecification,
  findBursts,
  average,
] as const;

/** With `flights.lag = "auto"`, a first reduction with no lag goes through these, and the flights then begin again. */
export const LAG_STAGES = [findCrossovers, findLag] as const;

/** Then the averages of all flights go through these. */
export const SURVEY_STAGES = [
  findCrossovers,
  layOutMap,
  listReflights,
  matchSensors,
  level,
  levelSets,
  adjustJointly,
  estimateErrors,
  microlevel,
  measureStripes,
  compareLines,
  chooseTies,
  fitRegionalField,
  grid,
  findSources,
  reviewLines,
] as const;
