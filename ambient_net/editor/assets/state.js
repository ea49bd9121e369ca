// All that the page knows, and the ways to look things up in it.

export const state = {
  // From the server
  forms: null,
  project: undefined,
  site: null,
  outcome: null,
  job: null,
  coverage: null,
  mapping: null,
  // The user's choices
  tab: "Floor",
  storey: 0,
  link: null,
  layer: "verdict",
  live: true,
  tool: null,
  selection: null, // { kind, index }, { kind: "walls", indices } or { kind: "spot", at }
  search: "",
  // Passing
  view: null,
  cursor: null, // the place of the pointer or the crosshair
  byKeyboard: false,
  moved: null, // a marker that is being dragged: { kind, index, at, bearing }
  reshaped: null, // walls that are being dragged: a Map from their indices to their features
  box: null, // two corners of a selection that is being dragged out
  notice: null,
  refusal: null, // an edit that the server refused: { address, message }
  dialog: null,
  lost: false,
};

export const LISTS = { radio: ["radios"], link: ["links"], tag: ["tags"], asset: ["plan", "targets"] };

const listeners = { page: [], map: [] };
const due = new Set();

export const whenChanged = (part, listener) => listeners[part].push(listener);

/** Change the state, and show it. */
export function change(values = {}) {
  Object.assign(state, values);
  schedule("page", queueMicrotask);
  repaint();
}

/** Like `change`, for what shows only on the map. */
export function repaint(values = {}) {
  Object.assign(state, values);
  schedule("map", requestAnimationFrame);
}

function schedule(part, later) {
  if (due.has(part)) return;
  due.add(part);
  later(() => {
    due.delete(part);
    for (const listener of listeners[part]) listener();
  });
}

export const valueAt = (address) =>
  address.reduce((node, step) => (typeof node === "object" ? node?.[step] : undefined), state.project.tables);
export const addressOf = ({ kind, index }) => [...LISTS[kind], index];
export const isSame = (one, other) => Boolean(one && other && one.kind === other.kind && one.index === other.index);
export const storeyShown = () => state.site.storeys[state.storey];

export function listAt(address) {
  const value = valueAt(address);
  return Array.isArray(value) ? value : [];
}

export const linkNames = () => listAt(LISTS.link).map((link) => String(link.name ?? link.scheme));
export const linkShown = () => (linkNames().includes(state.link) ? state.link : (linkNames()[0] ?? null));
export const markersOf = (kind) => state.project.markers.filter((marker) => marker.kind === kind);

/** The radios, tags and assets on the storey that is shown, with any drag applied. */
export function markersShown() {
  const here = state.project.markers.filter((marker) => marker.at && marker.storey === state.storey);
  return here.map((marker) => (isSame(marker, state.moved) ? { ...marker, ...state.moved } : marker));
}

/** The [index, feature] pairs of the storey that is shown, with any drag applied. */
export const featuresShown = () =>
  storeyShown().features.map(([index, feature]) => [index, state.reshaped?.get(index) ?? feature]);

/** A named area builds nothing. It tells the installer which room a tag is in. */
export const isRoom = ([index]) => storeyShown().rooms.includes(index);
export const wallsShown = () => featuresShown().filter((entry) => !isRoom(entry));
export const roomsShown = () => featuresShown().filter(isRoom);

export function selectedFeatures() {
  const indices = new Set(state.selection?.indices);
  return featuresShown().filter(([index]) => indices.has(index));
}
