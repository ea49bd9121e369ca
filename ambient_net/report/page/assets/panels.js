// The text around the canvas. Everything goes in as text nodes, so no name is ever read as HTML.

const byId = (id) => document.getElementById(id);

function element(kind, className, ...children) {
  const node = Object.assign(document.createElement(kind), className ? { className } : {});
  node.append(...children);
  return node;
}

/** Fill a switch with [value, text] choices, keeping the chosen value if it is still there. Returns its index. */
function fillSelect(select, choices) {
  const kept = choices.findIndex(([value]) => value === select.value);
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
  select.selectedIndex = Math.max(kept, 0);
  select.parentElement.hidden = choices.length < 2;
  return select.selectedIndex;
}

function showLegend({ layer, site, closeUps, tags, outside }) {
  const key = (text, className, background = "") => {
    const swatch = element("i", className);
    swatch.style.background = background;
    return element("li", "", swatch, text);
  };
  const keys = [
    ...(layer.classes ?? []).map(([text, colour]) => key(text, "", colour)),
    key("Solid, or against an antenna", "", SOLID),
    ...(outside ? [element("li", "", "Pale: outside the building, and not counted")] : []),
    ...(site.walls ? [key("Wall", "wall")] : []),
    ...(site.estimated ? [element("li", "", "Hatched: estimated from a building entry loss")] : []),
    ...(site.clutter ? [element("li", "", "Dashed: shelves, stock or foliage")] : []),
    key("Radio", "radio"),
    ...(closeUps.length ? [key("Close-up: choose it under Area", "close-up")] : []),
    ...(tags.length ? [key("Tag", "tag")] : []),
  ];
  byId("legend").replaceChildren(...(layer.classes ? [] : [colourScale(layer)]), element("ul", "keys", ...keys));
}

function colourScale(layer) {
  const mark = (value, text, className) => {
    const node = element("span", className, text);
    node.style.left = `${100 * alongScale(layer, value)}%`;
    return node;
  };
  const marks = ticksOf(layer).map((value) => mark(value, valueInWords(layer, value).replace(".0 ", " ")));
  const scale = element("div", "scale", ...marks, ...(layer.target ? [mark(layer.target, "target", "target")] : []));
  scale.style.background = `linear-gradient(to right, ${layer.colours.join()})`;
  return scale;
}

/** A few round values along the scale. */
function ticksOf({ low, high, logarithmic }) {
  const [from, to] = logarithmic ? [Math.log10(low), Math.log10(high)] : [low, high];
  const step = logarithmic ? Math.ceil((to - from) / 6) : roundBelow((to - from) / 2);
  const first = Math.ceil(from / step - 1e-9);
  const ticks = Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
  return logarithmic ? ticks.map((power) => 10 ** power) : ticks;
}

function showReadout(state) {
  const { view, cell, layers, cells } = state;
  byId("place").textContent = cell ? placeInWords(view.centreOf(cell), view.map.cell) : "Point at the map for values";
  const rows = layers.map((layer, i) => {
    const value = cell ? cells[i].levels[cells[i].indices[cell[1] * view.map.columns + cell[0]]] : NaN;
    const parts = [element("dt", "", layer.title), element("dd", "", valueInWords(layer, value))];
    const row = element("div", layer === state.layer ? "current" : "", ...parts);
    row.dataset.layer = layer.name;
    return row;
  });
  byId("values").replaceChildren(...rows);
  byId("nearby").textContent = cell ? nearestMarker(state) : "";
}

function nearestMarker({ view, cell, radios, tags }) {
  const [x, y] = view.centreOf(cell);
  let words = "";
  let least = Math.max(12 / view.scale, 0.71 * view.map.cell); // 12 pixels, or half a cell's diagonal
  for (const { name, kind, link, at } of [...radios.filter(({ elsewhere }) => !elsewhere), ...tags]) {
    const distance = Math.hypot(at[0] - x, at[1] - y);
    if (distance >= least) continue;
    words = kind ? `Radio ${name} (${kind})` : `Tag ${name}, on ${link}`;
    least = distance;
  }
  return words;
}
