import { present } from "../../data/errors.js";
import type { ByElement, ElementColumns } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { cannotAct } from "../finding.js";
import { NO_AREA } from "../gridding/layout.js";
import { rms } from "../numerics/statistics.js";
import { independentElements } from "../residuals.js";
import type { SurveyStage } from "../survey.js";
import type { LevellingSettings } from "./settings.js";
import { stripeCorrections, whyNoStripes } from "./stripes.js";

/** Removes the stripes that levelling leaves. */
export const microlevel: SurveyStage<LevellingSettings, { microlevelling: ByElement<number> | undefined }> = {
  name: "microlevel",
  channel: "levelling",
  part: "microlevelling",
  profile: "microlevelled",

  run({ averages, layout, network, lineNumber }, { settings: { levelling } }) {
    const { points, geometry } = present(layout);
    const sections = { microlevelling: undefined };
    if (!levelling.microlevel) {
      const given = (["microlevel_limit", "microlevel_wavelength"] as const).filter((key) => levelling[key]);
      const skipped = "levelling.microlevel is false";
      return { skipped, sections, warnings: given.map((key) => cannotAct(`levelling.${key}`, skipped)) };
    }
    const skipped = geometry.coversArea ? whyNoStripes(points, geometry) : NO_AREA;
    if (skipped) return { skipped, sections, warnings: [cannotAct("levelling.microlevel", skipped)] };
    const options = { limit: levelling.microlevel_limit, wavelength: levelling.microlevel_wavelength };
    const { lines } = present(network);
    const unlessHeld = (value: number, row: number): number => (lines[lineNumber[row]]?.isHeld ? 0 : value);
    const correction: ElementColumns = Object.fromEntries(
      independentElements(averages)
        .filter((element) => element !== "d")
        .map((element) => [
          element,
          stripeCorrections(points, present(averages.residuals[element]), geometry, options).map(unlessHeld),
        ]),
    );
    return {
      correction,
      sections: { microlevelling: mapElements(correction, (column) => rms(column)) },
    };
  },
};
