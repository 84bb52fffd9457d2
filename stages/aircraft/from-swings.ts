import { extent } from "../../data/columns.js";
import { blaming, describeAt, InputError } from "../../data/errors.js";
import type { SwingPass } from "../../data/formats/platform-tables.js";
import type { CalibrationFlight } from "../flight.js";
import { compareSwings } from "./agreement.js";
import type { AircraftModels, CalibrationFindings, FitSettings, FittedCalibration } from "./calibration.js";
import type { FluxgateFit, FluxgateModelName } from "./fluxgate-swings.js";
import { FLUXGATE_MODELS, fitFluxgate, horizontalMisfit } from "./fluxgate-swings.js";
import { platformSamples } from "./measured-field.js";
import type { ProtonFit } from "./proton-swings.js";
import { fitProton, protonCorrection } from "./proton-swings.js";
import { swingSites } from "./swing-curves.js";
import { observePass, type PassMeans } from "./swing-passes.js";

/** nT. A fluxgate model that leaves this much has been given the wrong site, times or angles. */
const HOPELESS_SCATTER = 1500;

function observe(
  swings: readonly SwingPass[],
  flights: readonly CalibrationFlight[],
): { passes: PassMeans[]; warnings: string[] } {
  const observed = flights.flatMap((flight) => {
    const samples = platformSamples(flight);
    return swings
      .filter((pass) => pass.flight === flight.log.loggedName)
      .map((pass) => ({ place: pass.place, means: observePass(pass, samples, flight.departures) }));
  });
  const cause = "this pass is not used, because the station was disturbed or silent, or its samples were left out.";
  return {
    passes: observed.map(({ means }) => means).filter(({ P }) => !Number.isNaN(P)),
    warnings: observed.filter(({ means }) => Number.isNaN(means.P)).map(({ place }) => describeAt(cause, place)),
  };
}

function fitPlatform(passes: readonly PassMeans[], choice: FluxgateModelName | "auto"): FluxgateFit {
  const fit = fitFluxgate(passes, choice);
  if (fit.scatter > HOPELESS_SCATTER)
    throw new InputError(
      `the best model leaves ${Math.round(fit.scatter)} nT in the swings. Check their times, the site's d and h, and the sextant sights.`,
    );
  return fit;
}

function fitScalarSensor(passes: readonly PassMeans[], choice: FitSettings["proton_model"]): ProtonFit | undefined {
  const fit = fitProton(passes, choice);
  if (fit && choice !== "auto" && fit.name !== choice)
    throw new InputError(
      `the proton model "${choice}" needs passes on five headings${choice === "general" ? " at sites that differ in Z" : ", seven or more in all"}. Use "auto".`,
    );
  return fit;
}

/** What the models leave of a pass forward, to starboard, down and in F. */
function misfitsOf(pass: PassMeans, { fluxgate, proton }: AircraftModels): number[] {
  const { P, Q, Z } = pass;
  const inF = proton ? pass.fCorrection - protonCorrection(proton.terms, P, Q, Z) : Number.NaN;
  if (!fluxgate) return [Number.NaN, Number.NaN, Number.NaN, inF];
  const { g, h, k, R0 } = fluxgate.vertical;
  return [...horizontalMisfit(pass, fluxgate.horizontal), pass.zCorrection - (g * P + h * Q + k * Z + R0), inF];
}

function findingsOf(fluxgate: FluxgateFit | undefined, proton: ProtonFit | undefined): CalibrationFindings {
  return {
    model: fluxgate?.name ?? proton?.name ?? "none",
    fluxgate: fluxgate?.terms,
    fluxgateFit: fluxgate && {
      model: fluxgate.name,
      passes: fluxgate.passes,
      scatter: fluxgate.scatter,
      tests: fluxgate.tests,
      verticalScatter: fluxgate.verticalScatter,
      verticalHeadingTest: fluxgate.verticalHeadingTest,
      flightMeans: fluxgate.flightMeans,
    },
    proton: proton?.terms,
    protonFit: proton && { model: proton.name, passes: proton.passes, scatter: proton.scatter, tests: proton.tests },
  };
}

/** Fits the fluxgate's and the proton sensor's models to the passes of swings. */
export function calibrateFromSwings(
  swings: readonly SwingPass[],
  flights: readonly CalibrationFlight[],
  settings: FitSettings,
): FittedCalibration {
  const place = { file: swings[0].place?.file };
  if (flights.some(({ system }) => system === "strapdown" || system === "reduced"))
    throw new InputError(
      "swings calibrate a stabilised platform or a scalar sensor. For a strapdown system give calibration.flights or calibration.windows.",
      place,
    );
  const choice = settings.model === "auto" ? "auto" : FLUXGATE_MODELS.find((name) => name === settings.model);
  if (!choice)
    throw new InputError(
      `the model "${settings.model}" is not fitted to swings. Use "auto", or one of ${FLUXGATE_MODELS.join(", ")}.`,
      place,
    );
  const { passes, warnings } = observe(swings, flights);
  const hasPlatform = flights.some(({ system }) => system === "platform");
  const fluxgate = hasPlatform ? blaming(place, () => fitPlatform(passes, choice)) : undefined;
  const proton = blaming(place, () => fitScalarSensor(passes, settings.proton_model));
  if (!proton && !fluxgate)
    throw new InputError("the swings cover too few headings. Fly at least four passes, on headings well apart.", place);
  const doubts = [
    !proton &&
      flights.some(({ readings }) => readings.f) &&
      "the passes with a total field cover too few headings, so the proton sensor is not corrected.",
    fluxgate?.tests.some(({ model, rejected }) => model === fluxgate.name && rejected) &&
      `an F test rejects the model "${fluxgate.name}", which calibration.model asks for.`,
  ].filter((doubt) => typeof doubt === "string");
  const swung = { h: extent(passes.map(({ P, Q }) => Math.hypot(P, Q))), z: extent(passes.map(({ Z }) => Z)) };
  const models = { ...(fluxgate && { fluxgate: fluxgate.model }), ...(proton && { proton: proton.model }), swung };
  const plotted = passes.map((pass) => ({ ...pass, misfits: misfitsOf(pass, models) }));
  return {
    ...compareSwings(plotted),
    models,
    findings: findingsOf(fluxgate, proton),
    plots: { swings: swingSites(passes, fluxgate?.model, proton?.model) },
    warnings: [...warnings, ...doubts.map((doubt) => describeAt(doubt, place))],
  };
}
