// The text around the canvas. Everything goes in as text nodes, so no name is ever read as HTML.

const MOST_NEIGHBOURS = 8;

const byId = (id) => document.getElementById(id);

function element(kind, className, ...children) {
  const node = Object.assign(document.createElement(kind), className ? { className } : {});
  node.append(...children);
  return node;
}

/** Fill a switch with [value, text] choices, and select the wanted value if it is there. Returns its index. */
function fillSelect(select, choices, wanted = select.value) {
  const kept = choices.findIndex(([value]) => value === wanted);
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
    ...(layer.classes ?? []).filter(([text]) => text).map(([text, colour]) => key(text, "", colour)),
    key(layer.name === "site" ? "Solid" : "Solid, or against an antenna", "", SOLID),
    ...(outside ? [element("li", "", "Pale: outside the building, and not counted")] : []),
    ...(site.walls ? [key("Wall", "wall")] : []),
    ...(site.estimated ? [element("li", "", "Hatched: estimated from a building entry loss")] : []),
    ...(site.clutter ? [element("li", "", "Dashed: shelves, stock or foliage")] : []),
    key("Radio", "radio"),
    ...(closeUps.length ? [key("Close-up: choose it under Area", "close-up")] : []),
    ...Object.entries({ plain: "Tag", doubtful: "Doubtful", failing: "Not read, or left out" })
      .filter(([mark]) => tags.some((tag) => tag.mark === mark))
      .map(([mark, text]) => key(text, mark)),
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

const factRow = (title, value, className) => element("div", className, element("dt", "", title), element("dd", "", value));

/** The tag's own figures, if one is pointed at or chosen, and then the cell's. `show` chooses another tag. */
function showReadout(state, show) {
  showTagCard(state, show);
  const { view, cell, layers, cells } = state;
  byId("cell").hidden = state.layer.name === "site" && !byId("tag-card").hidden;
  byId("place").textContent = cell ? placeInWords(view.centreOf(cell), view.map.cell) : "Point at the map for values";
  byId("cell-note").textContent = byId("tag-card").hidden || !cell ? "" : view.map.cellNote;
  const values = {};
  const rows = { built: [], drawn: [] };
  layers.forEach((layer, i) => {
    if (layer.name === "site") return;
    const value = cell ? cells[i].levels[cells[i].indices[cell[1] * view.map.columns + cell[0]]] : NaN;
    const row = factRow(layer.title, valueInWords(layer, value), layer === state.layer ? "current" : "");
    row.dataset.layer = layer.name;
    values[layer.name] = value;
    rows[layer.asBuilt ? "built" : "drawn"].push(row);
  });
  const group = (title, members) => (members.length ? [element("h4", "", title), element("dl", "", ...members)] : []);
  byId("values").replaceChildren(
    ...group("On the site as built", rows.built),
    ...group("As drawn, at the cell's very centre", rows.drawn),
  );
  byId("fade").textContent = fadeInWords(values, layers.find(({ name }) => name === "ber")?.target);
}

/** Why the verdict and the BER point opposite ways, where they do. */
function fadeInWords({ verdict, ber }, target) {
  if (verdict > 0 && ber > target) {
    return "On the drawing, the very centre lies in a fade. Real fades lie elsewhere, so go by the reliability.";
  }
  if (verdict === 0 && ber <= target) {
    return "On the drawing, the very centre lies on a peak. Real peaks lie elsewhere, so go by the reliability.";
  }
  return "";
}

/** Those of the markers within 12 pixels or half a cell's diagonal of the pointer, the nearest first. */
function near({ view, place }, markers) {
  if (!place) return [];
  const reach = Math.max(12 / view.scale, 0.71 * view.map.cell);
  const distance = ({ at }) => Math.hypot(at[0] - place[0], at[1] - place[1]);
  return markers.filter((marker) => distance(marker) < reach).sort((a, b) => distance(a) - distance(b));
}

const tagsNear = (state) => near(state, state.tags);

/** The tag under the pointer. Of tags above one another, the chosen one. */
function tagOfReadout(state) {
  const [nearest] = tagsNear(state);
  return nearest && `${nearest.at}` === `${state.chosen?.at}` ? state.chosen : nearest;
}

function showTagCard(state, show) {
  const tag = tagOfReadout(state);
  const [radio] = near(state, state.radios.filter(({ elsewhere }) => !elsewhere));
  const ofTag = tag && (tag.link ? `Tag ${tag.name}, on ${tag.link}` : `Asset ${tag.name}`);
  byId("nearby").textContent = ofTag ?? (radio ? `Radio ${radio.name} (${radio.kind})` : "");
  byId("tag-card").hidden = !tag;
  if (!tag) return;
  byId("tag-card").className = tag.mark;
  byId("tag-status").textContent = tag.status;
  byId("tag-why").textContent = tag.why;
  byId("tag-facts").replaceChildren(...tag.facts.map(([title, value]) => factRow(title, value)));
  const others = tagsNear(state).filter((each) => each !== tag).slice(0, MOST_NEIGHBOURS);
  byId("tag-others").replaceChildren(...others.flatMap((each, i) => [i ? ", " : "Also here: ", tagButton(each, show)]));
}
