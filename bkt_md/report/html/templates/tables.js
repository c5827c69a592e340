// Sorts a table by a click on a heading, and filters it by typed words and by kind of row.
const cellText = cell => (cell?.textContent ?? "").replace(/\s+/g, " ").trim();
const plainText = text => text.replaceAll("−", "-").toLowerCase();

// A cell sorts by its rank or its first value, or else by the number that it starts with, or else
// as text. Residues' names are dropped from the text, so that they sort by chain and number.
function sortKey(cell) {
  const text = cell?.dataset.rank ?? cell?.dataset.values?.split(",")[0] ?? cellText(cell);
  const number = parseFloat(plainText(text).replace(/^[<>≈~] ?/, "").replace(/,(?=\d{3})/g, ""));
  return Number.isNaN(number) ? text.replace(/^–$|\b[A-Z]{1,4}(?=-?\d)/g, "") : number;
}

// Whether a word is in a text. Numbers must be whole: "-6" is not in "-63°", nor "ala2" in "ala21".
function holds(text, word) {
  const start = /^\d/.test(word) ? "(?<![\\d.])" : "", end = /^[^.]*\d$/.test(word) ? "(?!\\d)" : "";
  return new RegExp(start + word.replace(/\W/g, "\\$&") + end).test(text);
}

// Whether a row's name holds these numbers in this order, as a residue or a pair of states does.
function isNamed(row, numbers) {
  const own = cellText(row.cells[0]).match(/\d+/g) ?? [];
  let place = 0;
  return numbers.every(number => (place = own.indexOf(number, place) + 1));
}

// The rows that hold every word. Whole numbers are looked for in the rows' names first.
function matching(rows, query) {
  let words = plainText(query).replace(/->|→|(?<=\d)-(?=\d)/g, " ").split(/\s+/).filter(Boolean);
  const numbers = words.filter(word => /^\d+$/.test(word)), named = rows.filter(row => isNamed(row, numbers));
  if (named.length) [rows, words] = [named, words.filter(word => !numbers.includes(word))];
  return new Set(rows.filter(row => {
    const text = plainText([...row.cells].map(cellText).join(" "));
    return words.every(word => holds(text, word));
  }));
}

// The card that shows a row's residue as a map, if the table has such cards.
const cardOf = row => row.closest(".listing")?.querySelector(`.card[data-block="${row.dataset.block}"]`);

document.addEventListener("click", ({ target }) => {
  const heading = target.closest("thead th:has(button)");
  if (!heading) return;
  const body = heading.closest("table").tBodies[0], sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const each of heading.parentNode.cells) each.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const order = new Intl.Collator("en", { numeric: true }).compare;
  const rank = value => typeof value === "number" ? 0 : value ? 1 : 2;  // Blanks always go last.
  const keyed = [...body.rows].map(row => [sortKey(row.cells[heading.cellIndex]), row]);
  keyed.sort(([a], [b]) => rank(a) - rank(b) || sign * (rank(a) ? order(a, b) : a - b));
  for (const [, row] of keyed) {
    const card = cardOf(row);
    body.append(row);
    card?.parentNode.append(card);
  }
});

for (const listing of document.querySelectorAll(".listing")) {
  const rows = [...listing.querySelector("tbody").rows], search = listing.querySelector("input[type=search]");
  const filter = () => {
    const found = matching(rows, search.value), kind = listing.querySelector(".kinds :checked")?.value;
    for (const row of rows) {
      row.hidden = !found.has(row) || Boolean(kind) && row.dataset.kind !== kind;
      cardOf(row)?.toggleAttribute("hidden", row.hidden);
    }
    const shown = rows.filter(row => !row.hidden).length;
    listing.querySelector("output").textContent = shown < rows.length ? `${shown} of ${rows.length}` : "";
  };
  listing.addEventListener("input", filter);
  // After Back, a browser restores what was typed, and sends no input event.
  window.addEventListener("pageshow", () => setTimeout(filter));
}
