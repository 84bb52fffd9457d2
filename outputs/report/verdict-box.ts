import type { Finding } from "../../stages/finding.js";
import type { Verdict } from "../../stages/verdict.js";
import { headlineOf, uncheckedOf } from "../../stages/verdict.js";
import { type Markup, markup } from "../markup.js";
import { whole } from "./page.js";

/** Findings beyond this many are folded away. */
const SHOWN = 12;

function findingItem({ level, code, message, action, paste }: Finding): Markup {
  return markup`<li><span class="level ${level}">${level}</span> ${message} <em>${action}</em> <code>${code}</code>${paste !== undefined && markup`<pre>${paste}</pre>`}</li>`;
}

/** The report's first box. */
export function verdictBox(verdict: Verdict): Markup {
  const { level, findings, checked } = verdict;
  const list = (shown: readonly Finding[], start: number): Markup =>
    markup`<ol start="${String(start)}">${shown.map(findingItem)}</ol>`;
  const rest =
    findings.length > SHOWN &&
    markup`<details><summary>${whole(findings.length - SHOWN)} more</summary>${list(findings.slice(SHOWN), SHOWN + 1)}</details>`;
  const unchecked = uncheckedOf(verdict);
  const style = { good: "verdict", check: "verdict doubtful", bad: "verdict doubtful wrong" }[level];
  return markup`<div class="${style}"><p><strong>${headlineOf(verdict)}</strong></p>${findings.length > 0 && list(findings.slice(0, SHOWN), 1)}${rest}<p class="scope">Checked: ${checked.join(", ")}.</p>${unchecked.length > 0 && markup`<p class="scope">Not checked: ${unchecked.join("; ")}.</p>`}</div>`;
}
