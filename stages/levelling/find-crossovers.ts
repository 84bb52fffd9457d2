import type { SurveyStage } from "../survey.js";
import { storedCrossovers } from "./sample-store.js";

/** Finds where the lines cross, and their full-rate values there. */
export const findCrossovers: SurveyStage = {
  name: "find crossovers",
  tasks: [storedCrossovers],

  async run({ flights }, { threads }) {
    const stored = flights.map((flight) => ({ firstLine: flight.firstLine, stored: flight.stored }));
    return { changes: { crossovers: await threads.call(storedCrossovers, stored) }, sections: {} };
  },
};
