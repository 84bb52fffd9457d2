import type { Finding } from "../../stages/finding.js";
import type { Verdict } from "../../stages/verdict.js";
import { headlineOf, uncheckedOf } from "../../stages/verdict.js";
import { type Content, type Markup, markup } from "../markup.js";
import { placeLink, type Section, whole } from "./page.js";

/** Findings beyond this many are folded away. */
const SHOWN = 12;

/** The section that shows the evidence for a finding, by its code. */
const HOMES: readonly (readonly [RegExp, string])[] = [
  [/station|variation/, "station"],
  [/calibrat|aircraft/, "calibration"],
  [/joint|plain-levelling/, "joint"],
  [/tie|level|lag/, "crossovers"],
  [/^limit-|window/, "quality"],
  [/δR/, "consistency"],
  [/navigate|orient/, "navigation"],
  [/polynomial/, "polynomial"],
  [/grid|map|curvature/, "maps"],
  [/^input/, "settings"],
];

function linkTo(finding: Finding, sections: readonly Section[]): Content {
  const sectionOf = (id: string | undefined): Section | undefined => sections.find((section) => section.id === id);
  const home = sectionOf(HOMES.find(([pattern]) => pattern.test(finding.code))?.[1]);
  const isPlaced = finding.flight !== undefined && (finding.line ?? finding.start) !== undefined;
  if (sectionOf("profiles") && (isPlaced || !home)) return placeLink(finding, "Show on the map");
  const { id, title } = home ?? sections[sections.length - 1];
  return markup`<a href="#${id}">See ${title}</a>`;
}

function findingItem(finding: Finding, sections: readonly Section[]): Markup {
  const { level, code, message, action, paste } = finding;
  return markup`<li><span class="level ${level}">${level}</span> ${message} <em>${action}</em> ${linkTo(finding, sections)} <code>${code}</code>${paste !== undefined && markup`<pre>${paste}</pre>`}</li>`;
}

/** The report's first box. */
export function verdictBox(verdict: Verdict, sections: readonly Section[]): Markup {
  const { level, findings, checked } = verdict;
  const list = (shown: readonly Finding[], start: number): Markup =>
    markup`<ol start="${String(start)}">${shown.map((finding) => findingItem(finding, sections))}</ol>`;
  const rest =
    findings.length > SHOWN &&
    markup`<details><summary>${whole(findings.length - SHOWN)} more</summary>${list(findings.slice(SHOWN), SHOWN + 1)}</details>`;
  const unchecked = uncheckedOf(verdict);
  const style = { good: "verdict", check: "verdict doubtful", bad: "verdict doubtful wrong" }[level];
  return markup`<div class="${style}"><p><strong>${headlineOf(verdict)}</strong></p>${findings.length > 0 && list(findings.slice(0, SHOWN), 1)}${rest}<p class="scope">Checked: ${checked.join(", ")}.</p>${unchecked.length > 0 && markup`<p class="scope">Not checked: ${unchecked.join("; ")}.</p>`}</div>`;
}
