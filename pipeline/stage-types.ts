import type { FlightStage } from "../stages/stage.js";
import type { SurveyStage } from "../stages/survey.js";
import type { FLIGHT_STAGES, SURVEY_STAGES } from "./stages.js";

/** The types that follow from the lists of stages. */

/** One type that is all the members of a union at once. */
type AllOf<Union> = (Union extends unknown ? (member: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

type OfFlightStage<Listed> =
  Listed extends FlightStage<infer Settings, infer _Findings, infer Sections> ? [Settings, Sections] : never;
type OfSurveyStage<Listed> = Listed extends SurveyStage<infer Settings, infer Sections> ? [Settings, Sections] : never;
type OfFlights = OfFlightStage<(typeof FLIGHT_STAGES)[number]>;
type OfSurvey = OfSurveyStage<(typeof SURVEY_STAGES)[number]>;

/** The stages' tables of the survey file, and their keys of the summary. */
export type StageSettings = AllOf<OfFlights[0] | OfSurvey[0]>;
export type FlightSections = AllOf<OfFlights[1]>;
export type SurveySections = AllOf<OfSurvey[1]>;

export type AnyFlightStage = FlightStage<StageSettings, unknown>;
export type AnySurveyStage = SurveyStage<StageSettings>;
