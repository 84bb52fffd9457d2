import type { InputFile } from "../../data/files.js";
import type { Spread } from "../../stages/numerics/statistics.js";
import { type Content, formatNumber, Markup, markup } from "../markup.js";
import { runPage } from "./viewer/page-script.js";

export interface Section {
  readonly id: string;
  readonly title: string;
  readonly body: Content;
}

const STYLE = `
body{font:15px/1.5 system-ui,"DejaVu Sans",sans-serif;color:#1d232a;background:#fff;margin:0}
header,main,nav div,footer{max-width:1200px;margin:0 auto;padding:0 20px}
h1{font-size:26px;margin:24px 0 2px;overflow-wrap:anywhere}
h2{font-size:20px;margin:36px 0 10px;padding-bottom:4px;border-bottom:1px solid #ccd2d8}
h3{font-size:16px;margin:22px 0 6px}
section{scroll-margin-top:44px}
nav{position:sticky;top:0;background:#f3f5f7;border-block:1px solid #ccd2d8;z-index:200}
nav div{overflow-x:auto;white-space:nowrap;scrollbar-width:thin}nav a{display:inline-block;padding:7px 13px 7px 0;font-size:14px;color:#0b5590;text-decoration:none}
p,li{max-width:92ch;overflow-wrap:anywhere}
.muted,footer{color:#59636e}footer{padding-block:30px}
.verdict{padding:10px 16px;border-left:5px solid #00805e;background:#edf8f4;margin:14px 0}
.verdict.doubtful{border-color:#c25400;background:#fdf3ea}.verdict p{margin:4px 0}
.verdict.wrong{border-color:#b00020;background:#fcecee}.verdict li{margin:8px 0;overflow-wrap:anywhere}.verdict ol{padding-left:1.6em}
.verdict pre{margin:4px 0;padding:6px 10px;background:#fff;overflow-x:auto;font-size:13px}.verdict .scope{font-size:13px}
.level{padding:0 6px;border-radius:3px;color:#fff;background:#c25400;font-size:13px}.level.bad{background:#b00020}
.simulated{background:#fff3c4;padding:2px 8px;border-radius:4px;color:#1d232a}
a{color:#0b5590}.table{margin:8px 0;max-width:100%}.scroll{overflow:auto;max-height:480px}.caption{font-size:13px;font-weight:600;padding:4px 0}
.scrolls .caption::after{content:" · scrolls sideways →";font-weight:400;color:#59636e}.scrolls .scroll{border-right:3px solid #9aa4ae}
th button{all:unset;cursor:pointer}th button:focus-visible{outline:2px solid #0b5590}th button::after{content:"\u00a0↕";color:#9aa4ae}
th[aria-sort=ascending] button::after{content:"\u00a0↑";color:#111}th[aria-sort=descending] button::after{content:"\u00a0↓";color:#111}thead td{color:#59636e}
table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums}
th,td{padding:3px 11px;text-align:right;border-bottom:1px solid #e3e7ea}td:not(.text),td a,td mark,td.word{white-space:nowrap}
th{background:#f3f5f7;position:sticky;top:0;vertical-align:bottom}.text{text-align:left;overflow-wrap:break-word}
mark{background:#fde0c8;font-weight:600;padding:0 3px}code,pre{font-size:12px}pre{white-space:pre-wrap;overflow-wrap:anywhere}
.row{display:flex;flex-wrap:wrap;gap:4px 32px;align-items:flex-start}
figure{margin:10px 0;break-inside:avoid}figcaption{font-size:13px;font-weight:600}
.chart{width:min(100%,540px)}.chart.wide{width:100%}.chart svg{width:100%;display:block}.chart svg.narrow{display:none}
.key{font-weight:400;margin-left:10px;white-space:nowrap}.key i{display:inline-block;width:11px;height:11px;margin-right:4px;border-radius:2px}
.map img{max-width:100%;display:block}.controls{display:flex;flex-wrap:wrap;gap:8px 18px;align-items:center;margin:8px 0}
.legend{font-size:12px;padding:0 32px}.map .legend{display:none}.bar{height:10px;position:relative}.ticks{position:relative;height:18px}.ticks span{position:absolute;transform:translateX(-50%);white-space:nowrap}
.bar::before,.bar::after{content:"";position:absolute;border:5px solid transparent}.bar::before{right:100%;border-right:10px solid var(--low)}.bar::after{left:100%;border-left:10px solid var(--high)}
.verdict .copy{font-size:12px;padding:1px 8px}select,button{font:inherit;padding:3px 8px;max-width:100%}
@media screen and (max-width:700px){
header,main,nav div,footer{padding-inline:12px}h1{font-size:21px}th,td{padding:3px 7px}table{width:max-content}th{max-width:110px}td.text{max-width:230px}
.chart svg{display:none}.chart svg.narrow{display:block;max-width:460px}.chart{width:100%}.key{display:inline-block}.map .legend{display:block}}
@page{margin:14mm}
@media print{
body{font-size:11px}nav,.controls,.screen,summary,.verdict a.place{display:none}header,main,footer{padding:0}details::details-content{content-visibility:visible}
.scroll{max-height:none;overflow:visible}th{position:static}table{font-size:9px}th,td{padding:2px 4px}tr,.verdict li{break-inside:avoid}
th button{display:none}th::before{content:attr(data-name)}.scrolls .caption::after{content:none}.scrolls .scroll{border:0}.row{display:block}
.row .table{display:inline-block;vertical-align:top;margin-right:8mm}.table.short{break-inside:avoid}.table.slim .scroll{columns:2}
.verdict pre,.verdict .scope,.level,code{font-size:9px}.caption,figcaption{font-size:11px}
h2,h3,.caption{break-after:avoid}.row .chart{display:inline-block;vertical-align:top}.chart{width:49%}.chart.wide{width:100%}
.map,.map[hidden]{display:block;margin:0 0 4mm}.map img{width:100%;max-height:250mm;object-fit:contain}*{print-color-adjust:exact}}`;

export const base64 = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");

/** Orders names with their numbers as numbers: L2 before L10. */
export function byName(a: string, b: string): number {
  const [first, second] = [a, b].map((name) =>
    name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(12, "0")),
  );
  return first < second ? -1 : Number(first > second);
}

/** Shorter tables are not worth sorting. */
const FEWEST_TO_SORT = 4;

/** A name or a time, which must not be broken at its hyphens. */
const isWord = (cell: Content): boolean => typeof cell === "string" && /^\S*-\S*$/.test(cell) && cell.length < 28;

/** A table whose first `textColumns` columns are words and the rest numbers. `pinned` is a row that stays under the head. */
export function table(
  caption: string,
  head: readonly string[],
  rows: readonly (readonly Content[])[],
  textColumns: number = 1,
  pinned?: readonly Content[],
): Content {
  const kind = (k: number): Markup => new Markup(k < textColumns ? ' class="text"' : "");
  const sorts = rows.length >= FEWEST_TO_SORT;
  // On paper a short table stays on one page, and a long one of few columns takes two side by side.
  const shape = rows.length <= 25 ? " short" : rows.length > 200 && head.length <= 5 && " slim";
  const heads = head.map(
    (name, k) =>
      markup`<th${kind(k)} data-name="${sorts && name}">${sorts ? markup`<button>${name}</button>` : name}</th>`,
  );
  const rowOf = (row: readonly Content[]): Markup =>
    markup`<tr>${row.map((cell, k) => markup`<td${k < textColumns && isWord(cell) ? new Markup(' class="text word"') : kind(k)}>${cell}</td>`)}</tr>\n`;
  return (
    rows.length > 0 &&
    markup`<div class="table${shape}"><div class="caption">${caption}</div><div class="scroll"><table class="${sorts && "sorts"}" aria-label="${caption}"><thead><tr>${heads}</tr>${pinned && rowOf(pinned)}</thead>
<tbody>${rows.map(rowOf)}</tbody></table></div></div>`
  );
}

export function spreadTable(
  caption: string,
  decimals: number,
  spreads: Readonly<Record<string, Spread | undefined>>,
): Content {
  const rows = Object.entries(spreads).flatMap(([name, spread]) =>
    spread?.count
      ? [[name, whole(spread.count), formatNumber(spread.mean, decimals), formatNumber(spread.deviation, decimals)]]
      : [],
  );
  return table(caption, ["Of", "Count", "Mean", "Standard deviation"], rows);
}

export const sideBySide = (...items: Content[]): Markup => markup`<div class="row">${items}</div>`;
export const paragraph = (text: Content): Markup => markup`<p>${text}</p>`;
export const heading = (text: string): Markup => markup`<h3>${text}</h3>`;
export const whole = (count: number | undefined): string => formatNumber(count, 0);

/** The box at the top of a report that has no verdict. */
export function warningsBox(problems: readonly string[]): Markup {
  const list = (items: readonly string[]): Markup => markup`<ul>${items.map((item) => markup`<li>${item}</li>`)}</ul>`;
  const rest =
    problems.length > 12 &&
    markup`<details><summary>${whole(problems.length - 12)} more</summary>${list(problems.slice(12))}</details>`;
  return markup`<div class="verdict doubtful"><p><strong>Warnings</strong></p>${list(problems.slice(0, 12))}${rest}</div>`;
}

export function inputsTable(inputs: readonly InputFile[]): Content {
  return table(
    "Input files",
    ["File", "Bytes", "SHA-256"],
    inputs.map(({ file, bytes, sha256 }) => [file, whole(bytes), markup`<code>${sha256}</code>`]),
  );
}

export interface Page {
  readonly title: string;
  readonly subtitle: Content;
  readonly version: string;
  readonly sections: readonly (Section | undefined)[];
  /** Trusted code. */
  readonly style?: string;
  readonly scripts?: readonly string[];
}

/** One self-contained page. Its policy forbids every request, so it works offline and tells nobody that it was opened. */
export function renderPage({ title, subtitle, version, sections: given, style = "", scripts = [] }: Page): string {
  const sections = given.filter((section) => section !== undefined);
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<link rel="icon" href="data:,"><title>${title}</title><style>${new Markup(style + STYLE)}</style></head>
<body><header><h1>${title}</h1><p class="muted">${subtitle}</p></header>
<nav><div>${sections.map(({ id, title: name }) => markup`<a href="#${id}">${name}</a>`)}</div></nav>
<main>${sections.map(({ id, title: name, body }) => markup`<section id="${id}"><h2>${name}</h2>\n${body}</section>\n`)}</main>
<footer>vecmag ${version}</footer>${[`(${runPage})();`, ...scripts].map((script) => markup`<script>${new Markup(script)}</script>\n`)}</body></html>
`.text;
}
