// The Select tool: choosing, dragging, nudging and aiming things, and asking why a spot works or fails.

import { choose } from "../actions.js";
import { ask, edit } from "../server.js";
import { addressOf, change, featuresShown, isSame, linkShown, markersShown, repaint } from "../state.js";
import { isRoom, roomsShown, selectedFeatures, state, wallsShown } from "../state.js";
import {
  cornersOf,
  distance,
  encloses,
  lengthOf,
  nearest,
  nearestOnSegment,
  segmentsOf,
  snap,
  withCorners,
} from "./geometry.js";

const REACH = 9; // pixels within which a click counts as on something
const HANDLE = 36; // pixels from a radio to the handle that aims it
const JOINED = 0.005; // metres within which two corners move together
let gestures = 0;

export const reach = () => REACH / state.view.scale;
const newGesture = () => `${performance.timeOrigin} ${++gestures}`;
const selectedMarker = () => markersShown().find((marker) => isSame(marker, state.selection));
// Of two at one place the last is found, and that should be the radio.
const markerAt = (place) => nearest(markersShown().reverse(), place, reach(), (marker) => marker.at);

/** The place of the handle that aims the selected radio, if that has a beam. */
export function aimHandle() {
  const radio = selectedMarker();
  if (typeof radio?.bearing !== "number") return null;
  const angle = (radio.bearing * Math.PI) / 180;
  const length = HANDLE / state.view.scale;
  return [radio.at[0] + length * Math.sin(angle), radio.at[1] + length * Math.cos(angle)];
}

export const selectTool = () => ({ name: "Select", click, grab, isOnSomething, hint });

function hint() {
  if (aimHandle())
    return "Drag the radio to move it, and the dot on its arrow to aim it. Or use the arrow keys, [ and ].";
  if (selectedMarker()) return "Drag it, or move it with the arrow keys. Delete removes it.";
  if (selectedFeatures().some(isRoom)) return "Drag the room's corners, or change its name.";
  if (state.selection?.kind === "walls")
    return "Drag a wall or its corners. Shift adds walls, and Delete removes them.";
  if (state.tab === "Floor")
    return featuresShown().length ? "Click a wall to change it. Shift and drag selects many." : "";
  return linkShown() ? "Drag a radio, and the coverage follows. Click anywhere to see why it works or fails." : "";
}

function isOnSomething(place) {
  const handle = aimHandle();
  return Boolean(markerAt(place) || wallAt(place) !== undefined || (handle && distance(handle, place) < reach()));
}

/** Walls answer only under Floor, so that they are not in the way of other work. */
function wallAt(place) {
  if (state.tab !== "Floor") return undefined;
  const segments = wallsShown().flatMap(([index, feature]) => segmentsOf(feature).map((ends) => ({ index, ends })));
  return nearest(segments, place, reach(), ({ ends }) => nearestOnSegment(place, ends))?.index;
}

/** The indices of the rooms that hold a place, the smallest first. */
function roomsAt(place) {
  const rooms = roomsShown().filter(([, room]) => encloses(room, place));
  return rooms.sort(([, one], [, other]) => lengthOf(one) - lengthOf(other)).map(([index]) => index);
}

const selectedWalls = () => selectedFeatures().flatMap((entry) => (isRoom(entry) ? [] : [entry[0]]));

function click(place, { shiftKey }) {
  const marker = markerAt(place);
  const wall = wallAt(place);
  if (marker) return choose({ kind: marker.kind, index: marker.index });
  if (state.tab !== "Floor") return linkShown() ? explain(place) : choose(null);
  if (wall === undefined) return chooseWalls(roomsAt(place).slice(0, 1));
  const before = shiftKey ? selectedWalls() : [];
  chooseWalls(before.includes(wall) ? before.filter((index) => index !== wall) : [...before, wall]);
}

export const chooseWalls = (indices) => choose(indices.length ? { kind: "walls", indices } : null);

export async function explain(at) {
  const spot = { kind: "spot", at, revision: state.project.revision };
  choose(spot);
  const { result: facts, error } = await ask("why", { at, storey: state.storey, link: linkShown() });
  if (state.selection === spot) change({ selection: { ...spot, facts, error } });
}

/** What a drag from this place does: a function of the pointer's place and of whether it is the last. Null pans. */
function grab(start, event) {
  const handle = aimHandle();
  const gesture = newGesture();
  if (handle && distance(handle, start) < reach()) {
    const radio = selectedMarker();
    const bearingTo = ([x, y]) => (Math.atan2(x - radio.at[0], y - radio.at[1]) * 180) / Math.PI;
    return (place, isLast) => aim(radio, bearingTo(place), gesture, isLast);
  }
  const marker = markerAt(start);
  if (marker) {
    choose({ kind: marker.kind, index: marker.index });
    return (place, isLast) => move(marker, shifted(marker.at, start, place), gesture, isLast);
  }
  if (state.tab !== "Floor") return null;
  return event.shiftKey ? boxDrag(start) : (cornerDrag(start, gesture) ?? wallDrag(start, gesture));
}

const shifted = (place, from, to) => [0, 1].map((axis) => place[axis] + to[axis] - from[axis]);

function boxDrag(start) {
  return (end, isLast) => {
    repaint({ box: isLast ? null : [start, end] });
    if (!isLast) return;
    const isInside = (place) => [0, 1].every((axis) => (place[axis] - start[axis]) * (place[axis] - end[axis]) <= 0);
    const inside = wallsShown().filter(
      ([, feature]) => cornersOf(feature).length && cornersOf(feature).every(isInside),
    );
    chooseWalls([...new Set([...selectedWalls(), ...inside.map(([index]) => index)])]);
  };
}

/** A corner of a selected wall takes along the other walls that meet there. */
function cornerDrag(start, gesture) {
  const corner = nearest(
    selectedFeatures().flatMap(([, feature]) => cornersOf(feature)),
    start,
    reach(),
  );
  if (!corner) return null;
  const isJoined = (place) => distance(place, corner) < JOINED;
  const joined = featuresShown().filter(([, feature]) => cornersOf(feature).some(isJoined));
  const others = featuresShown().filter(([, feature]) => !cornersOf(feature).some(isJoined));
  const from = joined.flatMap(([, feature]) => segmentsOf(feature)).find((ends) => ends.some(isJoined));
  return (place, isLast, { altKey }) => {
    const features = others.map(([, feature]) => feature);
    const to = altKey
      ? place
      : snap(
          place,
          features,
          reach(),
          from?.find((end) => !isJoined(end)),
        ).place;
    reshape(joined, (one) => (isJoined(one) ? to : one), gesture, isLast);
  };
}

/** Only selected walls are dragged, so that panning does not move one by accident. */
function wallDrag(start, gesture) {
  if (!state.selection?.indices?.includes(wallAt(start))) return null;
  const walls = selectedFeatures();
  const others = featuresShown().filter(([index]) => !state.selection.indices.includes(index));
  const held = nearest(
    walls.flatMap(([, feature]) => cornersOf(feature)),
    start,
    Infinity,
  );
  return (place, isLast, { altKey }) => {
    const free = shifted(held, start, place);
    const to = altKey
      ? free
      : snap(
          free,
          others.map(([, feature]) => feature),
          reach(),
          held,
        ).place;
    reshape(walls, (one) => shifted(one, held, to), gesture, isLast);
  };
}

/** Move the selection by a step, as an arrow key does. Returns whether there was anything to move. */
export function nudge(step, gesture) {
  const marker = selectedMarker();
  const walls = selectedFeatures();
  if (marker) move(marker, shifted(marker.at, [0, 0], step), gesture, true);
  else if (walls.length) reshape(walls, (place) => shifted(place, [0, 0], step), gesture, true);
  return Boolean(marker || walls.length);
}

export function turn(degrees, gesture) {
  if (aimHandle()) aim(selectedMarker(), selectedMarker().bearing + degrees, gesture, true);
}

function move(marker, place, gesture, isLast) {
  const to = place.map((value) => Math.round(value * 100) / 100);
  const sent = edit("move", { address: addressOf(marker), to }, { gesture, dragging: !isLast });
  showUntil(isLast && sent, "moved", { ...marker, at: to });
}

function aim(radio, degrees, gesture, isLast) {
  const bearing = (Math.round(degrees) + 360) % 360;
  const address = [...addressOf(radio), "antenna", "azimuth"];
  const sent = edit("set_value", { address, value: bearing }, { gesture, dragging: !isLast });
  showUntil(isLast && sent, "moved", { ...radio, bearing });
}

/** Walls are sent only at the end of a drag, since each change builds the site anew. */
function reshape(walls, moved, gesture, isLast) {
  const features = new Map(walls.map(([index, feature]) => [index, withCorners(feature, moved)]));
  const values = { storey: state.storey, changed: Object.fromEntries(features) };
  showUntil(isLast && edit("edit_walls", values, { gesture }), "reshaped", features);
}

/** Show a change at once, and until the server has answered for it. */
async function showUntil(answer, name, value) {
  repaint({ [name]: value });
  if (answer && (await answer) && state[name] === value) repaint({ [name]: null });
}
