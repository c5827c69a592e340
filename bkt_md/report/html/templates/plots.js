// Draws a block's small plots from the data that panels.py packs.
const SIZE = 720, BLANK = 255;
const MODE_COLOURS = {{ style.mode_colours() | tojson }};
const KT = {{ shown_unit().kt }}, UNIT = {{ shown_unit().name | tojson }};
const packed = document.getElementById("panels")?.textContent.trim().split("\n");

// A Blob or a Response would be shorter, but would finish only after the page can be printed.
async function unpack(text) {
  const { readable, writable } = new DecompressionStream("deflate");
  const reader = readable.getReader(), writer = writable.getWriter();
  writer.write(Uint8Array.from(atob(text), letter => letter.charCodeAt(0)));
  writer.close();
  let bytes = new Uint8Array();
  for (let part; !(part = await reader.read()).done;) {
    const longer = new Uint8Array(bytes.length + part.value.length);
    longer.set(bytes);
    longer.set(part.value, bytes.length);
    bytes = longer;
  }
  let start = bytes.indexOf(10) + 1;
  const data = JSON.parse(new TextDecoder().decode(bytes.subarray(0, start)));
  for (const [name, size] of Object.entries(data.grids)) data[name] = bytes.subarray(start, start += size);
  return data;
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Bilinear interpolation at a point of the unit square. NaN where most of the weight is blank.
function valueAt(grid, [across, up], x, y) {
  const i = Math.min(x * (across - 1) | 0, across - 2), j = Math.min(y * (up - 1) | 0, up - 2);
  const u = x * (across - 1) - i, v = y * (up - 1) - j;
  let sum = 0, weight = 0;
  for (let corner = 0; corner < 4; corner++) {
    const value = grid[(i + (corner & 1)) * up + j + (corner >> 1)];
    if (value === BLANK) continue;
    const share = (corner & 1 ? u : 1 - u) * (corner >> 1 ? v : 1 - v);
    sum += share * value;
    weight += share;
  }
  return weight > 0.5 ? sum / weight : NaN;
}

// Filled contours: each `step` of the grid's values takes the next colour.
function contours(grid, shape, colours, step, pixels) {
  const canvas = Object.assign(document.createElement("canvas"), { width: pixels, height: pixels });
  const image = new ImageData(pixels, pixels), words = new Uint32Array(image.data.buffer);
  const channels = colours.flatMap(hex => [1, 3, 5].map(at => parseInt(hex.substr(at, 2), 16)).concat(255));
  const palette = new Uint32Array(Uint8Array.from(channels).buffer);
  for (let row = 0; row < pixels; row++) {
    for (let column = 0; column < pixels; column++) {
      const value = valueAt(grid, shape, (column + 0.5) / pixels, 1 - (row + 0.5) / pixels);
      if (value >= 0) words[row * pixels + column] = palette[Math.min(value / step | 0, palette.length - 1)];
    }
  }
  // A canvas in main memory is read back at once, where one on the graphics card would stall.
  canvas.getContext("2d", { willReadFrequently: true }).putImageData(image, 0, 0);
  return svg("image", { href: canvas.toDataURL(), width: SIZE, height: SIZE });
}

// The edges between cells of different basins. Found basins have them only where sampled.
function borders({ labels, energy, shape, isDrawn }) {
  const across = shape[0] - 1, up = shape[1] - 1, wide = SIZE / across, tall = SIZE / up;
  let path = "";
  for (let i = 0; labels && i < across; i++) {
    for (let j = 0; j < up; j++) {
      if (!isDrawn && energy[i * shape[1] + j] === BLANK) continue;
      const here = i * up + j, corner = `M${i * wide} ${SIZE - j * tall}`;
      if (i && labels[here] !== labels[here - up]) path += `${corner}v${-tall}`;
      if (j && labels[here] !== labels[here - 1]) path += `${corner}h${wide}`;
    }
  }
  return svg("path", { class: "borders", d: path });
}

function surface(data, pixels) {
  if (data.density) return [svg("path", { class: "density", d: data.density })];
  return [contours(data.energy, data.shape, data.colours, data.stepsAKT, pixels), borders(data)];
}

function framed([across, up], label, ...layers) {
  const text = (words, attributes) => svg("text", attributes, words);
  return svg("svg", { class: "plot", viewBox: `-135 -25 ${SIZE + 180} ${SIZE + 145}`, role: "img", "aria-label": label },
    svg("svg", { width: SIZE, height: SIZE }, ...layers),
    svg("rect", { class: "frame", width: SIZE, height: SIZE }),
    ...across.ticks.map(([share, words]) => text(words, { x: share * SIZE, y: SIZE + 48 })),
    text(across.label, { x: SIZE / 2, y: SIZE + 104 }),
    ...(up?.ticks ?? []).map(([share, words]) => text(words, { class: "up", x: -12, y: SIZE * (1 - share) + 10 })),
    text(up?.label ?? "", { transform: "rotate(-90)", x: -SIZE / 2, y: -104 }));
}

// Frames or samples on the surface, which tells its free energy under the pointer.
function cloud(data, kind, pixels = 440) {
  const marks = svg("path", { class: `${kind} ${data.density ? "steps" : "dots"}`, d: data[kind] });
  const plot = framed(data.axes, kind, ...surface(data, pixels), marks);
  if (data.energy) {
    onHover(plot.querySelector(".frame"), (x, y) => {
      const place = data.axes.map(({ name, low, high, isAngle }, axis) => {
        const value = low + (high - low) * [x, y][axis];
        return `${name} ${isAngle ? `${value.toFixed(0)}°` : value.toPrecision(3)}`.replace(/ -/, " −");
      });
      const [across, up] = data.shape.map(points => points - 1);
      const basin = data.basins?.[data.labels[(x * across | 0) * up + (y * up | 0)]];
      const energy = valueAt(data.energy, data.shape, x, y) / data.stepsAKT;
      const top = data.colours.length - 1;
      const level = energy > top ? `over ${(top * KT).toFixed(1)} ${UNIT}` : energy >= 0 ? `${(energy * KT).toFixed(1)} ${UNIT}` : "not sampled";
      return [place.join(", "), basin ? `${basin}: ${level}` : level];
    });
  }
  return plot;
}

// The captions and plots of one residue of two ensembles. Both sides share their axes and colours.
function sidePlots(data) {
  return data.sides.map(({ label, density }, side) => {
    const own = { ...data, density, energy: data[`side${side}`] };
    return [label, framed(data.axes, label, ...surface(own, 440))];
  });
}

// The captions and plots of one residue of a report.
function blockPlots(data) {
  const time = { label: "all frames, in order", ticks: [] };
  const share = { ticks: [[0, "0"], [0.5, "50%"], [1, "100%"]] };
  const lines = data.running.map(([stroke, d]) => svg("path", { class: "running", stroke, d }));
  const plots = [["Frames", cloud(data, "frames")]];
  if (data.samples) plots.push([`Samples${data.chi2 === null ? "" : `, χ² per bin ${data.chi2.toFixed(2)}`}`, cloud(data, "samples")]);
  plots.push(["Populations so far", framed([time, share], "running populations", ...lines)]);
  if (data.mode) {
    const image = contours(data.mode, data.shape, MODE_COLOURS, BLANK / MODE_COLOURS.length, 440);
    plots.push([`Slowest mode, rate ${data.rate.replace("-", "−")}`, framed(data.axes, "slowest eigenfunction", image)]);
  }
  return plots;
}

function sketches(data) {
  return (data.sides ? sidePlots : blockPlots)(data).map(([caption, plot]) => {
    const figure = document.createElement("figure");
    figure.append(Object.assign(document.createElement("figcaption"), { textContent: caption }), plot);
    return figure;
  });
}
