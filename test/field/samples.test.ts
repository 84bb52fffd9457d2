import { readdirSync } from "node:fs";
import { parse, stringify } from "smol-toml";
import { expect, test } from "vitest";
import { audit } from "../support/channels.js";
import { reduced } from "../support/files.js";
import { data, figure, variant } from "./support.js";

/** Every survey file among the samples, but for those of the joint adjustment. */
const SURVEYS = readdirSync(data(), { recursive: true }).filter(
  (name) => /^[^/]+\/[^/]+\.toml$/.test(name) && !name.includes("joint"),
);

test.each(SURVEYS.sort())("the channels of %s add up, and its samples average to averages.csv", (survey) => {
  const withSamples = (text) => {
    const settings = parse(text);
    return stringify({ ...settings, output: { samples: true }, map: { ...settings.map, enabled: false } });
  };
  const { out, summary } = reduced(variant(survey, withSamples));
  const found = audit(out);
  const flights = summary.flights.filter(({ system }) => system !== "calibration");
  expect([found.rows, found.used]).toEqual([
    flights.reduce((total, { samples }) => total + samples, 0),
    summary.counts.used,
  ]);
  expect(found.compared).toBeGreaterThanOrEqual(summary.counts.averages);
  expect(figure(`${survey}: channels' sum`, found.sum)).toBeLessThan(0.01);
  expect(figure(`${survey}: samples' mean`, found.mean)).toBeLessThan(0.01);
});
