import type { Tools, ViewerData } from "./data.js";
import type { ShownLine, Span } from "./shown-line.js";

/** Shows the edit that leaves out a span of a line, or hides the box if there is no span. */
export function makeEditBox(data: ViewerData, { byId, valueAt }: Tools): (shown: ShownLine, span?: Span) => void {
  const quoted = (text: string): string => JSON.stringify(text).replaceAll("\x7f", "\\u007f");
  const stamp = (milliseconds: number): string => new Date(milliseconds).toISOString();

  function selectionsOf({ line, time }: ShownLine, span: Span): Record<string, string>[] {
    const names = (line.firstNames ?? [line.name]).map((name) => ({ line: name }));
    if (line.start === null) return names;
    const [from, to] = span.map((place) => valueAt(time, place));
    const times = { start: stamp(Math.floor(1000 * from)), end: stamp(Math.ceil(1000 * to)) };
    // A line that was taken up again has others between its parts, and those are not marked.
    const holdsOthers = data.lines.some(
      (other) => other !== line && other.flight === line.flight && (other.start ?? 0) > from && (other.start ?? 0) < to,
    );
    return holdsOthers && names.length > 0 ? names.map((name) => ({ ...name, ...times })) : [times];
  }

  return (shown, span) => {
    byId("edit-box").hidden = !span;
    if (!span) return;
    const edits = selectionsOf(shown, span).map((keys) => {
      const entries = Object.entries({ flight: shown.flight.name, ...keys }).map(
        ([key, value]) => `${key} = ${quoted(value)}`,
      );
      return ["[[edits]]", ...entries, "exclude = true", 'reason = "bad span"', ""].join("\n");
    });
    byId("edit-text").textContent = edits.join("");
    byId("edit-untimed").hidden = shown.line.start !== null;
    byId("edit-copy").textContent = "Copy";
  };
}
