// The tools that add things to the map. Each has a `hint`, and takes a `click` at a place.

import { byId, button, h, select } from "../dom.js";
import { call, edit } from "../server.js";
import { change, featuresShown, linkShown, markersOf, state, storeyShown } from "../state.js";
import { distance, ringAround, snap, toMillimetres } from "./geometry.js";
import { KINDS } from "./materials.js";
import { reach, selectTool } from "./selecting.js";
import { fitView } from "./view.js";

const needsScale = () => storeyShown().picture?.scaled === false && "Set the picture's scale first.";
const needsLink = () => needsScale() || (!linkShown() && "Add a link under Radios first.");
const needsRadio = () => needsScale() || (!radiosOnSite().length && "Add a link under Radios first.");
const needsPlan = () => needsScale() || (!storeyShown().editable && "Make an editable copy of the map under Floor.");
const radiosOnSite = () => markersOf("radio").filter((radio) => radio.at);

/** The tools of the toolbar. `obstacle` says why one cannot be used yet. */
export const TOOLS = {
  Select: { key: "v", make: selectTool, obstacle: () => false },
  Wall: { key: "w", make: wallTool, obstacle: needsPlan },
  Radio: { key: "r", make: radioTool, obstacle: needsRadio },
  Asset: { key: "a", make: () => pointTool("Asset"), obstacle: needsLink },
  Tag: { key: "t", make: () => pointTool("Tag"), obstacle: needsLink },
};

/** The focus goes to the map, where the arrow keys and Enter work the tool. */
export function useTool(tool, takesFocus = false) {
  const choices = tool.tab ? { tab: tool.tab, selection: null } : {};
  change({ tool: { escape: leaveTool, ...tool }, ...choices });
  if (takesFocus) byId("map").focus();
}

/** Use one of `TOOLS`, or else say why it cannot be used yet. */
export const tryTool = ({ make, obstacle }) =>
  obstacle() ? change({ notice: { text: obstacle() } }) : useTool(make(), true);

export const leaveTool = () => useTool(selectTool(), true);
export const materialNames = () => [
  ...state.forms.materials,
  ...Object.keys(state.project.tables.site?.materials ?? {}),
];

const wall = { type: "wall", material: "plasterboard" }; // kept from one use of the tool to the next

function wallTool() {
  const places = [];
  const setting = (name, choices) => {
    const set = (value) => {
      wall[name] = value;
      change();
    };
    return select(
      choices.map((one) => [one, one]),
      wall[name],
      set,
      { "aria-label": `New ${name}` },
    );
  };

  function endLine() {
    places.length = 0;
    change();
  }

  function target(place, event = {}) {
    const below = state.site.storeys[state.storey - 1]?.features ?? [];
    const features = [...featuresShown(), ...below].map(([, feature]) => feature);
    return event.altKey ? { place: toMillimetres(place) } : snap(place, features, reach(), places.at(-1));
  }

  function click(pointed, event) {
    const { place } = target(pointed, event);
    const [start] = places;
    if (start && distance(start, place) < reach() / 2) return endLine();
    places.splice(0, 1, place);
    change();
    if (!start) return;
    const properties = wall.type === "wall" ? { ...wall } : { type: wall.type };
    const geometry = { type: "LineString", coordinates: [start, place] };
    edit("edit_walls", { storey: state.storey, added: [{ type: "Feature", properties, geometry }] });
    if (wall.type !== "wall") endLine();
  }

  const hint = () => [
    setting("type", KINDS),
    wall.type === "wall" && setting("material", materialNames()),
    places.length ? "Click the next corner. Escape ends the line, and Alt stops snapping." : "Click where it starts.",
  ];
  const escape = () => (places.length ? endLine() : leaveTool());
  return { name: "Wall", tab: "Floor", places, joinsPlaces: true, target, click, hint, escape };
}

/** Takes two opposite corners and a name, room after room. */
export function roomTool() {
  const places = [];
  const isWaiting = () => places.length === 2;
  const target = (place) =>
    snap(
      place,
      featuresShown().map(([, feature]) => feature),
      reach(),
    );

  function click(place) {
    places.splice(isWaiting() ? 0 : places.length, 2, target(place).place);
    change();
    if (isWaiting()) queueMicrotask(() => byId("answer").focus());
  }

  function submit(name) {
    const geometry = { type: "Polygon", coordinates: [ringAround(...places.splice(0))] };
    const room = { type: "Feature", properties: { type: "area", name }, geometry };
    byId("map").focus();
    change();
    edit("edit_walls", { storey: state.storey, added: [room] });
  }

  function hint() {
    if (isWaiting()) return question("Name of the room", "Office 12", "Add it", submit);
    return places.length ? "Now click the opposite corner." : "Click a corner of a room.";
  }

  return { name: "Room", tab: "Floor", places, spansBox: true, isOpenEnded: true, isWaiting, target, click, hint };
}

/** A field in the hint, for what a tool cannot learn from clicks. */
function question(label, example, confirmation, answered) {
  const field = h("input", { type: "text", id: "answer", placeholder: example, required: true, autocomplete: "off" });
  const confirm = button(confirmation, null, { type: "submit", class: "primary" });
  const onsubmit = (event) => {
    event.preventDefault();
    answered(byId("answer").value);
  };
  return h("form", { class: "row", onsubmit }, h("label", { for: "answer" }, label), field, confirm);
}

function pointTool(name) {
  const kind = name.toLowerCase();
  const hint = {
    Asset: "Click each thing that needs a tag. The plan finds the best spot near it.",
    Tag: "Click where each tag is. These stay exactly where you put them.",
  }[name];
  const click = (at) => edit("add_point", { kind, at, storey: state.storey, link: linkShown() });
  return { name, tab: "Tags", click, hint: () => hint };
}

function radioTool() {
  const radios = radiosOnSite();
  let like = state.selection?.kind === "radio" ? state.selection.index : radios[0].index;
  const choices = radios.map((radio) => [radio.index, radio.name]);
  const chooser = () => select(choices, like, (value) => (like = Number(value)), { "aria-label": "Radio to copy" });
  const click = (at) => edit("add_radio", { like, at, storey: state.storey });
  return { name: "Radio", tab: "Radios", click, hint: () => ["Click to add another radio like", chooser()] };
}

/** Asks for the place of each of a preset's radios, and then adds them with their link. */
export function presetTool(preset) {
  const radios = state.forms.presets[preset].radios.filter((radio) => "height" in radio);
  const places = [];

  async function click(place) {
    places.push(place);
    if (places.length < radios.length) return change();
    leaveTool();
    const wasEmpty = !state.site.bounds && !state.project.markers.length;
    const { error } = await edit("add_link", { preset, places, storey: state.storey });
    if (error) return;
    const link = state.project.tables.links.at(-1);
    change({ link: link.name, selection: { kind: "radio", index: markersOf("radio").length - 1 } });
    if (wasEmpty && !storeyShown().picture) fitView();
  }

  const hint = () => `Click where the ${radios[places.length].name} goes.`;
  return { name: "Link", tab: "Radios", preset, places, click, hint };
}

export function scaleTool() {
  const places = [];
  const isWaiting = () => places.length === 2;

  function click(place) {
    places.splice(isWaiting() ? 0 : places.length, 2, place);
    change();
    if (isWaiting()) queueMicrotask(() => byId("answer").focus());
  }

  async function submit(length) {
    const [start, end] = places;
    const { storey } = state;
    const { error } = await edit("set_scale", { storey, start, end, length });
    if (error) return;
    leaveTool();
    fitView();
    if (!storeyShown().features.length) call("suggest_walls", { storey });
  }

  function hint() {
    if (!places.length) return "Set the scale: click one end of a length that you know, the longer the better.";
    if (!isWaiting()) return "Now click its other end.";
    return question("Real length", "12.5 m", "Set the scale", submit);
  }

  const target = (place) => ({ place });
  return { name: "Scale", tab: "Floor", places, joinsPlaces: true, isWaiting, target, click, hint };
}

/** Shifts a storey so that one of its points lies over a point of the storey below. */
export function alignTool() {
  const places = [];

  function target(place) {
    const { features } = state.site.storeys[state.storey - places.length];
    return snap(
      place,
      features.map(([, feature]) => feature),
      reach(),
    );
  }

  function click(place) {
    places.push(target(place).place);
    if (places.length === 1) return change();
    leaveTool();
    edit("align_storey", { storey: state.storey, start: places[0], end: places[1] });
  }

  const hint = () =>
    places.length
      ? "Now click the same corner on the storey below, which is drawn in pale blue."
      : "Click a corner of this storey that stands over one below, such as a lift shaft's.";
  return { name: "Align", tab: "Floor", places, joinsPlaces: true, target, click, hint };
}
