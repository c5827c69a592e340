// Thumbnails are drawn when they come near the window. A click opens a block's panel.
const dialog = document.getElementById("panel");

async function drawPanel(place, index) {
  const data = await blockData(index);
  place.innerHTML = data.text;  // from panel.html, with users' text escaped
  place.querySelector(".sketches").append(...sketches(data));
}

async function drawThumbnail(place, index) {
  const data = await blockData(index);
  place.append(svg("svg", { viewBox: `0 0 ${SIZE} ${SIZE}` }, ...surface(data, 2 * place.clientWidth || 200)));
}

const nearWindow = new IntersectionObserver(entries => {
  for (const { target } of entries.filter(entry => entry.isIntersecting)) {
    nearWindow.unobserve(target);
    drawThumbnail(target, target.closest("[data-block]").dataset.block);
  }
}, { rootMargin: "400px", scrollMargin: "400px" });
document.querySelectorAll(".thumbnail").forEach(place => nearWindow.observe(place));
document.querySelectorAll(".inline-panel").forEach(place => drawPanel(place, place.id.split("-")[1]));

let openBlock = 0;
async function openPanel(index) {
  openBlock = (index + packed.length) % packed.length;
  await drawPanel(dialog.querySelector(".content"), openBlock);
  if (!dialog.open) dialog.showModal();
}

document.addEventListener("click", ({ target }) => {
  const opener = target.closest("[data-block]"), step = target.closest("[data-step]");
  if (opener) openPanel(Number(opener.dataset.block));
  if (step) openPanel(openBlock + Number(step.dataset.step));
  if (target === dialog) dialog.close();
});
dialog.addEventListener("keydown", ({ key }) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (step) openPanel(openBlock + step);
});
