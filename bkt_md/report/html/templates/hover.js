// Shows the lines that `describe(x, y)` gives for the pointer's place in `area`, y pointing up.
function onHover(area, describe) {
  const tip = document.getElementById("tip");
  area.addEventListener("pointerleave", () => tip.hidden = true);
  area.addEventListener("pointermove", ({ clientX, clientY }) => {
    const box = area.getBoundingClientRect(), inside = share => Math.min(Math.max(share, 0), 0.999999);
    const lines = describe(inside((clientX - box.left) / box.width), inside((box.bottom - clientY) / box.height));
    tip.replaceChildren(...lines.map(textContent => Object.assign(document.createElement("div"), { textContent })));
    (area.closest("dialog") ?? document.body).append(tip);  // An open dialog covers all else.
    tip.hidden = false;
    const beside = (at, size, room) => `${Math.max(at + size + 30 < room ? at + 14 : at - size - 14, 0)}px`;
    tip.style.left = beside(clientX, tip.offsetWidth, innerWidth);
    tip.style.top = beside(clientY, tip.offsetHeight, innerHeight);
  });
}
