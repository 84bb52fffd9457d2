import type { ByElement, ElementColumns } from "../../data/records.js";
import { mapElements } from "../../data/records.js";
import { present } from "../../data/table/named-columns.js";
import { independentElements } from "../averaging/residuals.js";
import { NO_AREA } from "../gridding/layout.js";
import { rms } from "../numerics/statistics.js";
import type { SurveyStage } from "../survey.js";
import type { LevellingSettings } from "./level.js";
import { stripeCorrections } from "./stripes.js";

/** Removes the stripes that levelling leaves. */
export const microlevel: SurveyStage<LevellingSettings, { microlevelling: ByElement<number> | undefined }> = {
  name: "microlevel",
  channel: "levelling",
  profile: "microlevelled",

  run({ averages, layout }, { settings: { levelling } }) {
    const { points, geometry } = present(layout);
    const sections = { microlevelling: undefined };
    if (!levelling.microlevel) return { skipped: "levelling.microlevel is false", sections };
    if (!geometry.coversArea) return { skipped: NO_AREA, sections };
    const options = { limit: levelling.microlevel_limit, wavelength: levelling.microlevel_wavelength };
    const correction: ElementColumns = Object.fromEntries(
      independentElements(averages)
        .filter((element) => element !== "d")
        .map((element) => [
          element,
          stripeCorrections(points, present(averages.residuals[element]), geometry, options),
        ]),
    );
    return { correction, sections: { microlevelling: mapElements(correction, (column) => rms(column)) } };
  },
};
