const { times, paths } = JSON.parse(document.getElementById("snapshots").textContent);
const slider = document.getElementById("slider");
const chooser = document.getElementById("shown-block");
const stage = document.getElementById("stage");

function showSnapshot() {
  const block = chooser ? chooser.selectedIndex : 0;
  stage.querySelector(".samples").setAttribute("d", paths[block][slider.value]);
  document.getElementById("time").textContent = `s = ${Number(times[slider.value].toPrecision(3))}`;
}

function showBlock() {
  const plot = document.querySelector(`#block-${chooser.selectedIndex} .samples`).closest(".plot");
  stage.replaceChildren(plot.cloneNode(true));
  showSnapshot();
}

slider.addEventListener("input", showSnapshot);
chooser?.addEventListener("change", showBlock);
// A browser may restore the controls' positions when the page is loaded again.
window.addEventListener("pageshow", chooser ? showBlock : showSnapshot);
