// The map viewer: its switches choose what is shown, and every change redraws it on the next frame.

const MOST_ARROWHEADS = 4;
const READOUT = "so the colours show the local median. The read-out gives the BER at the cell's centre.";
const COARSE_CELLS = ` The cells are too coarse to show the fringes, ${READOUT}`;
const COARSE_PIXELS = ` Until you zoom in, the pixels are too coarse to show the fringes, ${READOUT}`;

const data = JSON.parse(byId("data").textContent);
const canvas = byId("map");
const state = {};
let animationRequest = 0;
let latestChoice = 0;

const storeyOf = (map) => data.storeys.find(({ number }) => number === map.storey);

async function choose() {
  const choice = ++latestChoice;
  byId("maps").setAttribute("aria-busy", "true");
  const areas = [...new Set(data.maps.map(({ title }) => title))];
  const area = areas[fillSelect(byId("area"), areas.map((title) => [title, title]))];
  const ofArea = data.maps.filter(({ title }) => title === area);
  const map = ofArea[fillSelect(byId("storey"), ofArea.map((each) => [`${each.storey}`, storeyOf(each).title]))];
  const storey = storeyOf(map);
  const link = map.links[fillSelect(byId("link"), map.links.map(({ name }) => [name, name]))];
  const layers = [...link.layers, ...(map.bestLink ? [map.bestLink] : [])];
  const index = fillSelect(byId("layer"), layers.map(({ name, title }) => [name, title]));
  const cells = layers[0] === state.layers?.[0] ? state.cells : await Promise.all(layers.map(unpackCells));
  const layer = layers[index];
  const smoothCells = layer.smooth && (await unpackCells(layer.smooth));
  const outside = map.outside && (await unpackCells(map.outside));
  const site = storey.site === state.site?.packed ? state.site : await unpackSite(storey.site);
  if (choice !== latestChoice) return; // a later choice was made while this one was being unpacked

  const ofAllLinks = layer === map.bestLink;
  const pointedAt = link.radios.length <= MOST_ARROWHEADS ? link.radios : [];
  if (map.title === state.view?.map.title && map.cell === state.view.map.cell) {
    state.view.map = map; // another storey keeps the zoom and the pointer
  } else {
    Object.assign(state, { view: new Viewport(map), cell: null });
  }
  Object.assign(state, { layers, cells, layer, site, outside, sharp: paint(map, layer, cells[index], outside) });
  state.smooth = smoothCells && paint(map, layer, smoothCells, outside);
  state.tags = byId("tags").checked ? storey.tags.filter((tag) => ofAllLinks || tag.link === link.name) : [];
  state.closeUps = map.isCloseUp ? [] : data.closeUps.filter((closeUp) => closeUp.storey === map.storey);
  state.radios = storey.radios.map((radio) => ({ ...radio, pointedAt: pointedAt.includes(radio.name) }));

  const parts = [map.title, storey.title].filter(Boolean);
  const where = data.maps.length > 1 ? `${parts.join(", ")}. ` : "";
  state.subject = `${where}${ofAllLinks ? "" : `${link.name}: `}`;
  canvas.style.setProperty("--shape", map.columns / map.rows);
  showLegend(state);
  redraw();
  byId("maps").setAttribute("aria-busy", "false");
}

function redraw() {
  const { width, height } = canvas.getBoundingClientRect();
  if (!width || !height || matchMedia("print").matches) return; // paper takes the picture as it stood on the screen
  state.view.size = [width, height];
  state.view.pan([0, 0]);
  canvas.style.touchAction = state.view.zoom > 1 ? "none" : "pan-y"; // a whole map lets a finger scroll the page
  choosePicture();
  drawMap(canvas, state);
  showReadout(state);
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
}

byId("unavailable").hidden = true;
byId("viewer").hidden = false;
byId("tags").parentElement.hidden = !data.storeys.some(({ tags }) => tags.length);
await choose();

for (const id of ["area", "storey", "link", "layer", "tags"]) byId(id).addEventListener("change", choose);
const zooms = { "zoom-in": 2, "zoom-out": 0.5, "zoom-fit": 0 };
for (const [id, factor] of Object.entries(zooms)) {
  byId(id).addEventListener("click", () => {
    state.view.zoomBy(factor);
    changed();
  });
}
followPointers(canvas, state, changed);
followKeys(canvas, state, changed);
new ResizeObserver(changed).observe(canvas);

// A screen reader speaks the values as the keyboard moves the pointer, but not for every move of a mouse.
canvas.addEventListener("keydown", () => byId("readout").setAttribute("aria-live", "polite"));
canvas.addEventListener("pointermove", () => byId("readout").removeAttribute("aria-live"));
