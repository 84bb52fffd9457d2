import type { SurveyStage } from "../survey.js";

/** Finds where the lines cross, and their full-rate values there. */
export const findCrossovers: SurveyStage = {
  name: "find crossovers",

  async run({ flights }, { crossingsOf }) {
    return { changes: { crossovers: await crossingsOf(flights) }, sections: {} };
  },
};
