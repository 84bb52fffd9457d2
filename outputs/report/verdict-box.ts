import type { Finding } from "../../stages/finding.js";
import type { Verdict } from "../../stages/verdict.js";
import { headlineOf, uncheckedOf } from "../../stages/verdict.js";
import { type Content, type Markup, markup } from "../markup.js";
import { type Section, whole } from "./page.js";
import type { Linker } from "./places.js";

/** Findings beyond this many are folded away, except on paper. */
const SHOWN = 12;

/** The sections that show the evidence for a finding, the best first: by its code or else by its stage. */
const HOMES: readonly (readonly [RegExp, string])[] = [
  [/absolute/, "absolutes"],
  [/worse-method/, "methods"],
  [/delta-f/, "delta-f"],
  [/^specification|reflight/, "reflights"],
  [/station|variation/, "station"],
  [/calibrat|aircraft/, "calibration"],
  [/joint|plain-levelling/, "joint"],
  [/level|stripes/, "levelling"],
  [/tie|level|lag/, "crossovers"],
  [/^limit-|window|flown-twice/, "quality"],
  [/δR/, "consistency"],
  [/navigate|orient/, "navigation"],
  [/polynomial/, "polynomial"],
  [/sources/, "sources"],
  [/grid|map|curvature/, "maps"],
  [/lost|repeated/, "figures"],
  [/^input/, "settings"],
  [/./, "baselines"],
];

/** What a finding's link needs: the page's sections and, if it has a map, the way to it. */
export interface Links {
  readonly sections: readonly Section[];
  readonly toPlace?: Linker;
}

function linkTo(finding: Finding, { sections, toPlace }: Links): Content {
  const onMap = toPlace?.(finding, "Show on the map");
  if (onMap) return onMap;
  const ids = [finding.code, finding.stage ?? ""].flatMap((name) => HOMES.filter(([pattern]) => pattern.test(name)));
  const [home] = [...ids.map(([, id]) => id), "processing"].flatMap((id) => sections.filter((own) => own.id === id));
  return home && markup`<a class="screen" href="#${home.id}">See ${home.title}</a>`;
}

function findingItem(finding: Finding, links: Links): Markup {
  const { level, code, message, action, paste } = finding;
  return markup`<li><span class="level ${level}">${level}</span> ${message} <em>${action}</em> ${linkTo(finding, links)} <code>${code}</code>${paste !== undefined && markup`<pre class="paste">${paste}\n</pre><button class="copy screen">Copy</button>`}</li>`;
}

/** The report's first box. */
export function verdictBox(verdict: Verdict, links: Links): Markup {
  const { level, findings, checked } = verdict;
  const list = (shown: readonly Finding[], start: number): Markup =>
    markup`<ol start="${String(start)}">${shown.map((finding) => findingItem(finding, links))}</ol>`;
  const rest =
    findings.length > SHOWN &&
    markup`<details><summary>${whole(findings.length - SHOWN)} more</summary>${list(findings.slice(SHOWN), SHOWN + 1)}</details>`;
  const unchecked = uncheckedOf(verdict);
  const style = { good: "verdict", check: "verdict doubtful", bad: "verdict doubtful wrong" }[level];
  return markup`<div class="${style}"><p><strong>${headlineOf(verdict)}</strong></p>${findings.length > 0 && list(findings.slice(0, SHOWN), 1)}${rest}<p class="scope">Checked: ${checked.join(", ")}.</p>${unchecked.length > 0 && markup`<p class="scope">Not checked: ${unchecked.join("; ")}.</p>`}</div>`;
}
