/** What every report does: tables that sort and show that they scroll, edits that are copied whole, and the choice of a finished map. */
export function runPage(): void {
  const order = new Intl.Collator("en", { numeric: true });
  const numberIn = (text: string): number =>
    /^[−<\s]*[\d,.]+( |$)/.test(text) ? Number.parseFloat(text.replace("−", "-").replace(/[,<]/g, "")) : Number.NaN;
  for (const table of document.querySelectorAll<HTMLTableElement>("table.sorts")) {
    const heads = [...(table.tHead?.rows[0].cells ?? [])];
    for (const [column, head] of heads.entries()) {
      head.querySelector("button")?.addEventListener("click", () => {
        const sign = head.ariaSort === "ascending" ? -1 : 1;
        const rows = [...table.tBodies[0].rows].map((row) => ({ row, text: row.cells[column].textContent ?? "" }));
        // Cells with no value come last either way.
        const isEmpty = (text: string): number => Number(text === "–" || text === "");
        rows.sort(
          (a, b) =>
            isEmpty(a.text) - isEmpty(b.text) ||
            sign * (numberIn(a.text) - numberIn(b.text) || order.compare(a.text, b.text)),
        );
        table.tBodies[0].append(...rows.map(({ row }) => row));
        for (const other of heads) other.ariaSort = other === head ? (sign > 0 ? "ascending" : "descending") : null;
      });
    }
  }
  const watcher = new ResizeObserver((entries) => {
    for (const { target } of entries)
      target.parentElement?.classList.toggle("scrolls", target.scrollWidth > target.clientWidth + 2);
  });
  for (const box of document.querySelectorAll(".scroll")) watcher.observe(box);

  // A browser drops a selection's last line break, and two edits would then run together.
  document.addEventListener("copy", (event) => {
    const selection = getSelection();
    const within = (node: Node | null | undefined): Element | null | undefined =>
      (node instanceof Element ? node : node?.parentElement)?.closest("pre.paste");
    const paste = within(selection?.anchorNode) ?? within(selection?.focusNode);
    if (!paste || selection?.toString().trim() !== paste.textContent?.trim()) return;
    event.clipboardData?.setData("text/plain", `\n${paste.textContent}`);
    event.preventDefault();
  });
  for (const button of document.querySelectorAll("button.copy"))
    button.addEventListener("click", () => {
      getSelection()?.selectAllChildren(button.previousElementSibling ?? button);
      // The clipboard's own interface is not offered to every page that is opened as a file.
      button.textContent = document.execCommand("copy") ? "Copied" : "Now press Ctrl-C";
    });
  addEventListener("beforeprint", () => {
    for (const folded of document.querySelectorAll("details")) folded.open = true;
  });

  const maps = [...document.querySelectorAll<HTMLElement>(".map")];
  const [kindChoice, elementChoice] = ["map-kind", "map-element"].map(
    (id) => document.getElementById(id) as HTMLSelectElement,
  );
  const showMap = (): void => {
    const ofKind = maps.filter((map) => map.dataset.kind === kindChoice.value);
    const shown = ofKind.find((map) => map.dataset.element === elementChoice.value) ?? ofKind[0];
    for (const option of elementChoice.options)
      option.disabled = !ofKind.some((map) => map.dataset.element === option.value);
    elementChoice.value = shown.dataset.element || elementChoice.value;
    for (const map of maps) map.hidden = map !== shown;
  };
  if (maps.length === 0) return;
  for (const choice of [kindChoice, elementChoice]) choice.addEventListener("change", showMap);
  showMap();
}
