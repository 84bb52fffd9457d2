import { plural, present } from "../../data/errors.js";
import { describeKilometres } from "../../stages/specification/reflights.js";
import { RULE_WORDS, rulesIn } from "../../stages/specification/rules.js";
import { formatNumber, formatRound, significant } from "../markup.js";
import type { Summary } from "../summary.js";
import { byName, paragraph, type Section, sideBySide, table } from "./page.js";
import type { Linker } from "./places.js";

export function reflightsSection({ reflights }: Summary, link: Linker): Section | undefined {
  if (!reflights) return undefined;
  const { limits, km, stretches, cleared, lines } = reflights;
  const inKm = (value: number | undefined): string => formatNumber(value, 2);
  const rows = stretches.map((own) => [
    own.flight,
    link({ ...own, sensor: undefined }, own.line) ?? own.line,
    own.rule,
    own.start ?? "–",
    formatNumber(own.metres, 0),
    `${significant(own.worst)} ${own.unit}`,
    inKm(own.again.metres / 1000),
  ]);
  const rules = rulesIn(limits).map((rule) => {
    const { over, for: metres } = present(limits[rule]);
    return [
      RULE_WORDS[rule].title,
      `${formatRound(over)} ${RULE_WORDS[rule].unit}`,
      formatRound(metres),
      inKm(km.unchecked[rule]),
    ];
  });
  const left = lines.filter(({ toFly }) => toFly > 0).sort((a, b) => byName(a.name, b.name));
  const remarks = [
    describeKilometres(reflights),
    km.planned === undefined && "There is no plan.lines, so the lines as flown stand in for it.",
    cleared > 0 && `Other passes have cleared ${cleared} more.`,
    km.unplanned > 0 && `${inKm(km.unplanned)} km follow no planned line, and are not judged.`,
    `What is to be flown runs from tie to tie. ${lines.length - left.length} of ${plural(lines.length, "line")} are complete.`,
  ];
  return {
    id: "reflights",
    title: "Reflights",
    body: [
      paragraph(remarks.filter(Boolean).join(" ")),
      table(
        "Stretches that break a rule",
        ["Flight", "Line", "Rule", "Start", "Metres", "Worst", "To fly (km)"],
        rows,
        4,
      ),
      sideBySide(
        table("The specification", ["Rule", "Over", "For (m)", "Could not be applied (km)"], rules),
        table(
          "Lines that are not complete, km",
          ["Line", "Planned", "Flown", "Accepted", "To fly"],
          left.map(({ name, planned, flown, accepted, toFly }) => [
            name,
            ...[planned, flown, accepted, toFly].map(inKm),
          ]),
        ),
      ),
    ],
  };
}
