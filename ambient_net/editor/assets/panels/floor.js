// The first step: the picture, its scale, the walls and the storeys.

import { showStorey } from "../actions.js";
import { button, counted, folded, h, paragraph, row, section } from "../dom.js";
import { lengthOf } from "../map/geometry.js";
import { UNSTATED, colourOf, materialOf } from "../map/materials.js";
import { chooseWalls } from "../map/selecting.js";
import { TOOLS, alignTool, leaveTool, roomTool, scaleTool, useTool } from "../map/tools.js";
import { fitView } from "../map/view.js";
import { call, edit, inTurn } from "../server.js";
import { roomsShown, state, storeyShown, wallsShown } from "../state.js";
import { viewer } from "../viewer.js";
import { chooseFile } from "./dialogs.js";
import { swatch } from "./footer.js";
import { nextStep } from "./side.js";
import { storeyTitle } from "./toolbar.js";

const WITHOUT_WALLS = "Draw them, or go on to Radios to work in empty space.";

export function floorPanel() {
  const { picture, editable, map } = storeyShown();
  if (picture?.scaled === false) return [scaleSection(picture), state.site.storeys.length > 1 && storeysSection()];
  const notes = state.site.notes.map((note) => paragraph(note, "muted"));
  return [
    editable ? wallsSection() : fixedMapSection(map),
    editable && wallsShown().length > 0 && roomsSection(),
    picture && scaleSection(picture),
    map && state.site.kind !== "outdoor" && storeysSection(),
    notes.length > 0 && folded("What was read and assumed", notes),
    nextStep("Radios"),
  ];
}

function scaleSection({ file, scaled, pixels, metres_per_pixel: scale }) {
  const [width, depth] = pixels.map((count) => viewer.withPrefix(count * scale, "m"));
  const start = () => useTool(scaleTool(), true);
  if (scaled)
    return section(
      "Picture",
      paragraph(`${file} spans ${width} by ${depth}.`),
      row(button("Set the scale again", start)),
    );
  return section(
    "Set the scale",
    paragraph("Click two points on the picture, and type the real distance between them."),
    paragraph("A dimension line or a side of the building serves best. Scroll to zoom, and drag to pan.", "muted"),
    paragraph("The editor then suggests the walls.", "muted"),
    state.tool.name !== "Scale" && row(button("Choose two points", start, { class: "primary" })),
  );
}

function wallsSection() {
  const groups = new Map();
  for (const [index, feature] of wallsShown()) {
    const material = materialOf(feature);
    const group = groups.get(material) ?? groups.set(material, { indices: [], length: 0 }).get(material);
    group.indices.push(index);
    group.length += lengthOf(feature);
  }
  const rows = [...groups].map(([material, { indices, length }]) => {
    const amount = h("span", { class: "muted" }, `${indices.length}, ${viewer.withPrefix(length, "m")}`);
    const text = [swatch(colourOf(material)), h("span", { class: "grow" }, material), amount];
    return h(
      "li",
      { key: material },
      button(text, () => chooseWalls(indices)),
    );
  });
  const suggest = () => call("suggest_walls", { storey: state.storey });
  const planOf = ({ map, features }) => JSON.stringify([map, features.map(([index]) => index)]);
  const sharing = state.site.storeys.filter((storey) => planOf(storey) === planOf(storeyShown())).length;
  return section(
    "Walls",
    !rows.length && paragraph(`There are none yet. ${storeyShown().map ? "" : WITHOUT_WALLS}`, "muted"),
    groups.has(UNSTATED) && unstatedWalls(groups.get(UNSTATED).indices.length),
    h("ul", { class: "list" }, rows),
    sharing > 1 && paragraph(`${sharing} storeys share this plan, so a change holds on each.`, "muted"),
    row(
      button("Draw walls", () => useTool(TOOLS.Wall.make(), true)),
      storeyShown().picture &&
        !rows.length &&
        button("Suggest walls", suggest, { disabled: state.job?.state === "running" }),
    ),
  );
}

function roomsSection() {
  const rowOf = ([index, room]) =>
    h(
      "li",
      {},
      button(String(room.properties.name ?? "No name"), () => chooseWalls([index])),
    );
  const rooms = roomsShown();
  return section(
    "Rooms",
    rooms.length
      ? folded(counted(rooms.length, "room"), h("ul", { class: "list" }, rooms.map(rowOf)))
      : paragraph("Name them, if the installer's sheets are to say which room each tag is in.", "muted"),
    row(button("Name rooms", () => useTool(roomTool(), true))),
  );
}

function unstatedWalls(count) {
  const { material } = state.project.tables.site ?? {};
  const taken = material ? String(material) : "concrete, or as plasterboard where thinner than 16 cm";
  const text = `${counted(count, "wall")} without a material count as ${taken}. That decides how far signals reach. `;
  return paragraph(`${text}Check the walls against the plan, and select them to say what they are made of.`, "caution");
}

function fixedMapSection(map) {
  const copy = button("Make an editable copy", () => edit("make_editable", { storey: state.storey }));
  if (state.site.kind !== "indoor") return section("Map", paragraph(`${map} is used as it is.`));
  return section(
    "Walls",
    paragraph(`The walls come from ${map}. To change them, make a copy in GeoJSON. The original stays as it is.`),
    row(copy),
  );
}

function storeysSection() {
  const { storeys } = state.site;
  const rows = storeys.map((storey, index) => {
    const text = [
      h("span", { class: "grow" }, storeyTitle(storey)),
      index === state.storey && h("strong", {}, "shown"),
    ];
    return h(
      "li",
      {},
      button(text, () => showStorey(index)),
    );
  });
  const { entry } = storeyShown();
  const remove = () => {
    leaveTool();
    edit("remove", { address: entry });
  };
  const canAlign = state.storey > 0 && storeyShown().editable && storeyShown().picture?.scaled !== false;
  return section(
    "Storeys",
    storeys.length > 1 && h("ul", { class: "list" }, rows.reverse()),
    row(
      button("Add a storey…", addStorey),
      canAlign && button("Align with the one below", () => useTool(alignTool(), true)),
      entry && storeys.length > 1 && button("Remove this storey", remove, { class: "danger" }),
    ),
  );
}

function addStorey() {
  async function use(file) {
    const answer = await inTurn("edit", { name: "add_storey", arguments: { source: file ? "file" : "copy", file } });
    if (answer.error) return answer;
    showStorey(state.site.storeys.length - 1);
    fitView();
    if (storeyShown().picture?.scaled === false) useTool(scaleTool());
    return answer;
  }

  const text = "It goes on top. Take it from a picture or a floor plan, or copy the highest storey.";
  chooseFile({ title: "Add a storey", text, kind: "plan", otherwise: "Copy the highest storey", use });
}
