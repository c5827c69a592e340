// Sorts a table by a click on a heading, and filters it by typed words and by kind of row.
for (const listing of document.querySelectorAll(".listing")) {
  const table = listing.querySelector("table"), body = table.tBodies[0], rows = [...body.rows];
  const search = listing.querySelector("input[type=search]"), gallery = listing.querySelector(".cards");
  const cards = new Map(rows.map((row, index) => [row, gallery?.children[index]]));
  const order = new Intl.Collator("en", { numeric: true }).compare;

  // A cell sorts by its data-key, or else by the number that it starts with, or else as text.
  const key = cell => {
    const text = (cell?.dataset.key ?? cell?.textContent ?? "").trim().replaceAll("−", "-");
    const number = parseFloat(text.replace(/^[<>≈~] ?/, "").replace(/,(?=\d{3})/g, ""));
    return Number.isNaN(number) ? text.replace(/^–$/, "") : number;
  };
  const rank = value => typeof value === "number" ? 0 : value ? 1 : 2;  // Blanks always go last.

  table.tHead.addEventListener("click", ({ target }) => {
    const heading = target.closest("th"), sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const each of heading.parentNode.cells) each.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const keyed = rows.map(row => [key(row.cells[heading.cellIndex]), row]);
    keyed.sort(([a], [b]) => rank(a) - rank(b) || sign * (rank(a) ? order(a, b) : a - b));
    body.append(...keyed.map(([, row]) => row));
    gallery?.append(...keyed.map(([, row]) => cards.get(row)));
  });

  const filter = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    const kind = listing.querySelector(".kinds :checked")?.value;
    for (const row of rows) {
      const text = [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every(word => text.includes(word)) || Boolean(kind) && row.dataset.kind !== kind;
      if (gallery) cards.get(row).hidden = row.hidden;
    }
    const shown = rows.filter(row => !row.hidden).length;
    listing.querySelector("output").textContent = shown < rows.length ? `${shown} of ${rows.length}` : "";
  };
  listing.addEventListener("input", filter);
}
