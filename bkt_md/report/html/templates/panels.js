// Draws the thumbnails and the panels. A click on a row, a card or a chart opens a block's panel.
const dialog = document.getElementById("panel");

async function drawPanel(place, packedData) {
  const data = await unpack(packedData);
  place.innerHTML = data.text;  // from a template, with users' text escaped
  place.querySelector(".sketches").append(...sketches(data));
}

// A thumbnail is drawn when it comes near the window, or before printing, which waits for nothing.
const unpacked = packed?.map(unpack);
document.querySelectorAll(".thumbnail").forEach(async place => {
  const data = await unpacked[place.closest("[data-block]").dataset.block];
  const draw = () => {
    if (place.firstChild) return;
    place.append(svg("svg", { viewBox: `0 0 ${SIZE} ${SIZE}` }, ...surface(data, place.closest("tr") ? 76 : 220)));
  };
  const margins = { rootMargin: "400px", scrollMargin: "400px" };
  new IntersectionObserver(entries => entries.some(entry => entry.isIntersecting) && draw(), margins).observe(place);
  window.addEventListener("beforeprint", () => place.getClientRects().length && draw());
});
document.querySelectorAll(".inline-panel").forEach(place => drawPanel(place, packed[place.id.split("-")[1]]));

// Previous and Next go through the rows or cards beside the one clicked, as sorted and filtered.
let tour = [], stop = 0;
async function openPanel(place) {
  stop = (place + tour.length) % tour.length;
  await drawPanel(dialog.querySelector(".content"), tour[stop]);
  if (!dialog.open) dialog.showModal();
}

document.addEventListener("click", ({ target }) => {
  const opener = target.closest("[data-block]"), step = target.closest("[data-step]");
  if (opener?.closest(".track")) {
    tour = packed;
    openPanel(Number(opener.dataset.block));
  } else if (opener) {
    const shown = [...opener.parentNode.children].filter(each => !each.hidden);
    tour = shown.map(({ dataset }) => dataset.panel ?? packed[dataset.block]);
    openPanel(shown.indexOf(opener));
  }
  if (step) openPanel(stop + Number(step.dataset.step));
  if (target === dialog) dialog.close();
});
dialog.addEventListener("keydown", ({ key }) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (step) openPanel(stop + step);
});
