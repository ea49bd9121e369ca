// The map viewer: its switches choose what is shown, and every change redraws it on the next frame.

const MOST_ARROWHEADS = 4;
const SWITCHES = ["area", "storey", "link", "layer"];
const READOUT = "so the colours show the local median. The read-out gives the BER at the cell's centre.";
const COARSE_CELLS = ` The cells are too coarse to show the fringes, ${READOUT}`;
const COARSE_PIXELS = ` Until you zoom in, the pixels are too coarse to show the fringes, ${READOUT}`;

const data = JSON.parse(byId("data").textContent);
const allTags = data.tagList.tags;
const canvas = byId("map");
// `cell` and `place` follow the pointer. `spot` and `chosen` are the place and the tag that were last clicked.
const state = { spot: null, chosen: null };
let animationRequest = 0;
let rememberRequest = 0;
let latestChoice = 0;

const storeyOf = (map) => data.storeys.find(({ number }) => number === map.storey);
const isOnStorey = (tag, map) => map.storey === null || tag.storey === null || tag.storey === map.storey;

/** Show what the switches say. Values in `wanted` set them first. */
async function choose(wanted = {}) {
  const choice = ++latestChoice;
  byId("maps").setAttribute("aria-busy", "true");
  const pick = (id, items, choiceOf) => items[fillSelect(byId(id), items.map(choiceOf), wanted[id])];
  const area = pick("area", [...new Set(data.maps.map(({ title }) => title))], (title) => [title, title]);
  const ofArea = data.maps.filter(({ title }) => title === area);
  const map = pick("storey", ofArea, (each) => [`${each.storey}`, storeyOf(each).title]);
  const storey = storeyOf(map);
  const link = pick("link", map.links, ({ name }) => [name, name]);
  const offered = [...link.layers, ...(map.bestLink ? [map.bestLink] : [])];
  const layer = pick("layer", offered, ({ name, title }) => [name, title]);
  const ofAllLinks = layer === map.bestLink || layer.name === "site";
  const layers = layer === map.bestLink ? [layer, ...map.links.flatMap(figuresOf)] : link.layers;
  const cells = layers === state.layers ? state.cells : await Promise.all(layers.map(unpackCells));
  const smoothCells = layer.smooth && (await unpackCells(layer.smooth));
  const outside = map.outside && (await unpackCells(map.outside));
  const site = storey.site === state.site?.packed ? state.site : await unpackSite(storey.site);
  if (choice !== latestChoice) return; // a later choice was made while this one was being unpacked

  const pointedAt = link.radios.length <= MOST_ARROWHEADS ? link.radios : [];
  if (map.title === state.view?.map.title && map.cell === state.view.map.cell) {
    state.view.map = map; // another storey keeps the zoom and the pointer
  } else {
    Object.assign(state, { view: new Viewport(map), cell: null, place: null, spot: null });
  }
  Object.assign(state, { layers, cells, layer, site, outside });
  state.sharp = paint(map, layer, cells[layers.indexOf(layer)], outside);
  state.smooth = smoothCells && paint(map, layer, smoothCells, outside);
  const isOnLink = (tag) => ofAllLinks || tag.mappedLink === null || tag.mappedLink === link.name;
  state.tags = byId("tags").checked ? allTags.filter((tag) => tag.at && isOnStorey(tag, map) && isOnLink(tag)) : [];
  if (!state.tags.includes(state.chosen)) chooseTag(null);
  state.closeUps = map.framesCloseUps ? data.closeUps.filter((closeUp) => closeUp.storey === map.storey) : [];
  state.radios = storey.radios.map((radio) => ({ ...radio, pointedAt: pointedAt.includes(radio.name) }));

  const parts = [map.title, storey.title].filter(Boolean);
  const where = data.maps.length > 1 ? `${parts.join(", ")}. ` : "";
  state.subject = `${where}${ofAllLinks ? "" : `${link.name}: `}`;
  byId("link").disabled = ofAllLinks;
  canvas.style.setProperty("--shape", map.columns / map.rows);
  showLegend(state);
  redraw();
  remember();
  byId("maps").setAttribute("aria-busy", "false");
}

/** The layers of a link by which the best one is chosen, as rows of the read-out. */
function figuresOf({ name, layers }) {
  const titles = { reliability: `Chance on ${name}`, reads_per_hour: `Reads per hour on ${name}` };
  const chosen = layers.filter((layer) => layer.name in titles);
  return chosen.map((layer) => ({ ...layer, name: `${layer.name} of ${name}`, title: titles[layer.name] }));
}

function redraw() {
  const { width, height } = canvas.getBoundingClientRect();
  if (!width || !height || matchMedia("print").matches) return; // paper takes the picture as it stood on the screen
  state.view.size = [width, height];
  state.view.pan([0, 0]);
  canvas.style.touchAction = state.view.zoom > 1 ? "none" : "pan-y"; // a whole map lets a finger scroll the page
  choosePicture();
  drawMap(canvas, state);
  showReadout(state, showTag);
  const hasStillMap = state.view.zoom === 1 && ["verdict", "site"].includes(state.layer.name);
  byId("viewer").classList.toggle("has-still-map", hasStillMap);
}

/** The layer's own cells, or its smooth stand-in where the cells or the pixels would alias its fringes into moiré. */
function choosePicture() {
  const { layer, view } = state;
  const limit = layer.smooth?.above ?? Infinity;
  const reason = view.map.cell > limit ? COARSE_CELLS : 1 / view.scale > limit ? COARSE_PIXELS : "";
  state.picture = reason ? state.smooth : state.sharp;
  byId("caption").textContent = state.subject + (reason ? layer.smooth : layer).caption;
  byId("map-note").textContent = `${data.northIsUp ? "North is up. " : ""}${view.map.note}${reason}`;
}

function changed() {
  cancelAnimationFrame(animationRequest);
  animationRequest = requestAnimationFrame(redraw);
  clearTimeout(rememberRequest);
  rememberRequest = setTimeout(remember, 400); // browsers limit how often the history may be written
}

/** Keep the view in the browser's history, from where a reload takes it. */
function remember() {
  const switches = Object.fromEntries(SWITCHES.map((id) => [id, byId(id).value]));
  history.replaceState({ switches, zoom: state.view.zoom, centre: state.view.centre, tag: state.chosen?.name }, "");
}

async function recall() {
  const { switches, zoom, centre, tag } = history.state ?? {};
  await choose(switches);
  if (!switches) return;
  Object.assign(state.view, { zoom, centre });
  chooseTag(state.tags.find(({ name }) => name === tag) ?? null);
  pointAtSpot();
}

function chooseTag(tag) {
  state.chosen = tag;
  if (tag) state.spot = tag.at;
  tagList?.mark(tag);
}

function pointAtSpot() {
  Object.assign(state, { place: state.spot, cell: state.spot && state.view.cellOf(state.spot) });
  changed();
}

/** Turn to a map that holds the tag, by preference the one that is shown, and choose the tag there. */
async function showTag(tag) {
  const holds = (map) =>
    isOnStorey(tag, map) &&
    new Viewport(map).cellOf(tag.at) &&
    (tag.mappedLink === null || map.links.some(({ name }) => name === "" || name === tag.mappedLink));
  const map = [state.view.map, ...data.maps].find(holds);
  byId("tags").checked = true;
  await choose({ area: map.title, storey: `${map.storey}`, link: tag.mappedLink ?? undefined });
  chooseTag(tag);
  state.view.reveal(tag.at);
  pointAtSpot();
  byId("caption").scrollIntoView({ block: "start" });
  canvas.focus({ preventScroll: true });
}

/** Choose the place under the pointer, or the tag that is there. */
function chooseSpot() {
  state.spot = state.cell && state.place;
  chooseTag(tagsNear(state)[0] ?? null);
  changed();
}

const tagList = allTags.length ? new TagList(data.tagList, showTag) : null;
byId("unavailable").hidden = true;
byId("viewer").hidden = false;
byId("tags").parentElement.hidden = !allTags.length;
await recall();

for (const id of [...SWITCHES, "tags"]) byId(id).addEventListener("change", () => choose());
const zooms = { "zoom-in": 2, "zoom-out": 0.5, "zoom-fit": 0 };
for (const [id, factor] of Object.entries(zooms)) {
  byId(id).addEventListener("click", () => {
    const { view, spot } = state;
    const point = spot && view.pointOf(spot);
    view.zoomBy(factor, point && inView(view, point) ? point : undefined);
    changed();
  });
}
followPointers(canvas, state, changed, { wheelNeedsControl: true, clicked: chooseSpot });
followKeys(canvas, state, changed);
canvas.addEventListener("keydown", ({ key }) => {
  if (key in ARROWS) state.spot = state.place;
  if (key === "Enter") chooseSpot();
});
canvas.addEventListener("pointerleave", () => state.spot && pointAtSpot());
byId("to-list").addEventListener("click", () => tagList.reveal(tagOfReadout(state)));
addEventListener("hashchange", remember);
addEventListener("beforeprint", () => tagList?.clear());
new ResizeObserver(changed).observe(canvas);

// A screen reader speaks the values as the keyboard moves the pointer, but not for every move of a mouse.
canvas.addEventListener("keydown", () => byId("readout").setAttribute("aria-live", "polite"));
canvas.addEventListener("pointermove", () => byId("readout").removeAttribute("aria-live"));
