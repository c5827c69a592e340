// The charts along the sequence tell the values under the pointer, and open a block on a click.
document.querySelectorAll(".tracks").forEach(async stack => {
  const { names, places, tips, timeline, basins, duration, unit } = await unpack(stack.dataset.hover);
  const point = x => stack.querySelectorAll(".cursor").forEach(cursor => cursor.setAttribute("x", x));
  stack.querySelectorAll(".track svg").forEach((chart, track) => {
    onHover(chart, (x, y) => {
      const block = x * names.length | 0;
      chart.dataset.block = places[block];
      point(block);
      if (!chart.querySelector("image")) return [names[block], ...tips[track][block]];
      const steps = timeline.length / names.length, basin = timeline[block * steps + (y * steps | 0)];
      const time = unit === "frames" ? `frame ${y * duration | 0}` : `${Number((y * duration).toPrecision(3))} ${unit}`;
      return [names[block], `${basins[block][basin]} at ${time}`];
    });
    chart.addEventListener("pointerleave", () => point(-9));
  });
});
