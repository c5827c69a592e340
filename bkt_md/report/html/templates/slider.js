// Steps through the transport's snapshots.
if (document.getElementById("stage")) {
  const [slider, chooser, stage] = ["slider", "shown-block", "stage"].map(id => document.getElementById(id));
  const times = JSON.parse(stage.dataset.times);
  let snapshots = [];

  const showSnapshot = () => {
    stage.querySelector(".samples")?.setAttribute("d", snapshots[slider.value]);
    document.getElementById("time").textContent = `s = ${Number(times[slider.value].toPrecision(3))}`;
  };
  const showBlock = async () => {
    const data = await unpacked[chooser?.selectedIndex ?? 0];
    snapshots = data.snapshots;
    stage.replaceChildren(cloud(data, "samples", 800));
    showSnapshot();
  };
  slider.addEventListener("input", showSnapshot);
  chooser?.addEventListener("change", showBlock);
  // By then a browser has restored the controls' positions, if the page was loaded again.
  window.addEventListener("pageshow", showBlock);
}
