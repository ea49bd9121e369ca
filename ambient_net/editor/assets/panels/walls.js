// The panel of the selected walls, or of a room.

import { removeSelection } from "../actions.js";
import { button, counted, h, paragraph, row, section, select } from "../dom.js";
import { field, labelOf, textInput } from "../forms/fields.js";
import { lengthOf, segmentsOf } from "../map/geometry.js";
import { KINDS, UNSTATED, materialOf } from "../map/materials.js";
import { chooseWalls } from "../map/selecting.js";
import { materialNames } from "../map/tools.js";
import { edit } from "../server.js";
import { change, isRoom, selectedFeatures, state, wallsShown } from "../state.js";
import { viewer } from "../viewer.js";

const MIXED = "various";
const SIMILAR = 1.35; // the greatest ratio of two thicknesses that count as alike
const HELP = {
  name: "What the installer's sheets call the room. It has no effect on signals.",
  type: "A door or a window replaces the piece of wall that it lies on. An opening is a gap in it.",
  material: "What it is made of, after ITU-R P.2040. Add your own under Settings, Site, Materials.",
  thickness: 'In metres, or with a unit as in "12 cm". Default: what is usual for the material.',
  height: "Height of its top above the floor. Default: up to the ceiling, or 2.1 m for a door.",
};

export function wallsPanel() {
  const walls = selectedFeatures();
  if (walls.some(isRoom)) return roomPanel();
  const length = walls.reduce((sum, [, feature]) => sum + lengthOf(feature), 0);
  const canSplit = walls.some(([, feature]) => isBentLine(feature));
  return section(
    walls.length === 1 ? "Wall" : counted(walls.length, "wall"),
    paragraph(`${viewer.withPrefix(length, "m")} long`, "muted"),
    h("div", {}, choice("material", materialNames()), size("thickness"), size("height"), choice("type", KINDS)),
    row(
      button("Select all alike", selectAlike, { title: "Those of the same material and of about the same thickness" }),
      canSplit && button("Split at the corners", split),
      button("Delete", removeSelection, { class: "danger" }),
    ),
  );
}

function roomPanel() {
  const name = (attributes) => textInput(common("name"), (text) => set("name", text.trim()), attributes);
  return section("Room", field(described("name"), name), row(button("Delete", removeSelection, { class: "danger" })));
}

/** The value that all selected walls have, or MIXED. */
function common(key) {
  const values = new Set(selectedFeatures().map(([, feature]) => String(feature.properties?.[key] ?? "")));
  return values.size === 1 ? [...values][0] : MIXED;
}

const described = (key) => ({ id: `wall.${key}`, label: labelOf(key), help: HELP[key] });

function choice(key, known) {
  const choices = [...new Set(["", common(key), ...known])].map((one) => [one, one || UNSTATED]);
  return field(described(key), (attributes) => select(choices, common(key), (text) => set(key, text), attributes));
}

function size(key) {
  const isMixed = common(key) === MIXED;
  const send = (text) => set(key, text.trim() && Number.isFinite(Number(text)) ? Number(text) : text.trim());
  const placeholder = isMixed ? MIXED : "default";
  return field(described(key), (attributes) =>
    textInput(isMixed ? "" : common(key), send, { ...attributes, placeholder }),
  );
}

function set(key, value) {
  if (value === MIXED) return;
  const withValue = (feature) => ({ ...feature, properties: { ...feature.properties, [key]: value || undefined } });
  const changed = Object.fromEntries(selectedFeatures().map(([index, feature]) => [index, withValue(feature)]));
  edit("edit_walls", { storey: state.storey, changed });
}

function selectAlike() {
  const thickness = (feature) => Number(feature.properties?.thickness) || 0.001;
  const areAlike = (one, other) =>
    materialOf(one) === materialOf(other) && Math.abs(Math.log(thickness(one) / thickness(other))) < Math.log(SIMILAR);
  const selected = selectedFeatures().map(([, feature]) => feature);
  const alike = wallsShown().filter(([, feature]) => selected.some((one) => areAlike(one, feature)));
  chooseWalls(alike.map(([index]) => index));
}

const isBentLine = (feature) => /LineString$/.test(feature.geometry?.type) && segmentsOf(feature).length > 1;

function split() {
  const bent = selectedFeatures().filter(([, feature]) => isBentLine(feature));
  const piecesOf = (feature) =>
    segmentsOf(feature).map((coordinates) => ({
      type: "Feature",
      properties: feature.properties ?? {},
      geometry: { type: "LineString", coordinates },
    }));
  const changed = Object.fromEntries(bent.map(([index]) => [index, null]));
  change({ selection: null });
  edit("edit_walls", { storey: state.storey, changed, added: bent.flatMap(([, feature]) => piecesOf(feature)) });
}
