import { InputError, present, quote, suggestion } from "../../data/errors.js";
import type { JoinedFlights } from "../averaging/join.js";
import { tieLines } from "../gridding/ties.js";
import type { SurveyState } from "../survey.js";
import type { LineNetwork } from "./network.js";
import { networkOf } from "./network.js";

/** A survey's network of lines, with those that are held in place. */

/** For each line, whether `levelling.hold` names it. */
function heldLines({ lines, flights }: JoinedFlights, isTie: readonly boolean[], hold: readonly string[]): boolean[] {
  const sets = flights.flatMap(({ lines: own, setName }) => own.map(() => setName));
  const namesOf = (k: number): string[] => [isTie[k] ? "ties" : "lines", sets[k], lines[k].line];
  const known = new Set(lines.flatMap((_, k) => namesOf(k)));
  const unknown = hold.find((name) => !known.has(name));
  if (unknown === "ties") throw new InputError('levelling.hold is "ties", but the survey has no tie lines.');
  if (unknown !== undefined)
    throw new InputError(
      `levelling.hold names ${quote(unknown)}, which is no line and no set of flights.${suggestion(unknown, [...known])}`,
    );
  return lines.map((_, k) => namesOf(k).some((name) => hold.includes(name)));
}

export function networkOfSurvey(survey: SurveyState, hold: readonly string[]): LineNetwork {
  const { points, geometry, sets } = present(survey.layout);
  const isTie = tieLines(survey);
  const isHeld = heldLines(survey, isTie, hold);
  const lines = survey.flights.flatMap(({ firstLine, lines: own, set }, flight) =>
    own.map((_, code) => {
      const k = firstLine + code;
      return { ...survey.lines[k], set, flight, isTie: isTie[k], isHeld: isHeld[k] };
    }),
  );
  return networkOf({ ...survey, points, runs: geometry.runs, sets, lines });
}
