// The second and third steps: links with their radios, and assets and tags.

import { choose } from "../actions.js";
import { button, counted, folded, h, paragraph, row, section } from "../dom.js";
import { TOOLS, presetTool, tryTool, useTool } from "../map/tools.js";
import { edit } from "../server.js";
import { LISTS, addressOf, change, linkNames, listAt, markersOf, state, storeyShown, valueAt } from "../state.js";
import { nextStep } from "./side.js";

const MOST_ROWS = 100;
const SEARCH_FROM = 12; // rows

export function radiosPanel() {
  const links = linkNames().map((name, index) => item({ kind: "link", index, name }, listAt(LISTS.link)[index].scheme));
  const presets = Object.entries(state.forms.presets).map(presetCard);
  if (!links.length) {
    const text = "A link is a kind of tag, with the radios that excite and read it. Choose one to place its radios.";
    return [section("Choose a link", paragraph(text, "muted"), presets), markersOf("radio").length > 0 && radios()];
  }
  const more = folded("Add another link", presets);
  return [radios(), section("Links", h("ul", { class: "list" }, links), more), nextStep("Tags")];
}

const radios = () => section("Radios", markerList("radio"), row(toolButton("Radio", "Add a radio")));

function presetCard([name, { title, suits, works, needs }]) {
  const needsScale = storeyShown().picture?.scaled === false;
  const use = () =>
    needsScale ? change({ notice: { text: "Set the picture's scale first." } }) : useTool(presetTool(name), true);
  const isChosen = state.tool.preset === name;
  const details = isChosen && [h("span", {}, works), h("span", {}, `You need: ${needs}`)];
  const text = [h("strong", {}, title), h("span", { class: "muted" }, suits), details];
  return button(text, use, {
    class: `card${isChosen ? " chosen" : ""}`,
    "data-help": works,
    "aria-description": works,
  });
}

export function tagsPanel() {
  return [
    section(
      "Assets",
      paragraph("Things that need a tag. The plan finds the best spot for it near each one.", "muted"),
      markerList("asset"),
      row(toolButton("Asset", "Place assets")),
    ),
    section(
      "Tags",
      paragraph("Tags whose place is settled. They are simulated where they are.", "muted"),
      markerList("tag"),
      row(toolButton("Tag", "Place tags")),
    ),
    nextStep("Results"),
  ];
}

const toolButton = (name, text) => button(text, () => tryTool(TOOLS[name]));

function item({ kind, index, name }, note) {
  const text = [h("span", { class: "grow" }, name), h("span", { class: "muted" }, note && String(note))];
  return h(
    "li",
    {},
    button(text, () => choose({ kind, index })),
  );
}

function markerList(kind) {
  const { storeys } = state.site;
  const noteOf = (marker) => {
    const storey = storeys.length > 1 && marker.at && `storey ${storeys[marker.storey]?.number}`;
    return [valueAt(addressOf(marker))?.[kind === "radio" ? "kind" : "link"], storey].filter(Boolean).join(", ");
  };
  return [sheetNote(kind), searchable(markersOf(kind), (marker) => item(marker, noteOf(marker)))];
}

/** For a list that comes from a spreadsheet: where it is from, and the way to edit it here. */
export function sheetNote(kind) {
  const sheet = valueAt(LISTS[kind]);
  if (typeof sheet !== "string") return null;
  const copy = button("Copy into the scenario", () => edit("copy_sheet", { address: LISTS[kind] }));
  return h(
    "div",
    { class: "caution stack", key: "sheet" },
    `These come from ${sheet}. To change them here:`,
    row(copy),
  );
}

/** A list of named things, with a search once it is long. */
export function searchable(things, rowOf) {
  const wanted = things.length < SEARCH_FROM ? "" : state.search.toLowerCase();
  const found = things.filter(({ name }) => name.toLowerCase().includes(wanted));
  const oninput = (event) => change({ search: event.target.value });
  const search = {
    type: "search",
    value: state.search,
    oninput,
    placeholder: "Search",
    "aria-label": "Search by name",
  };
  return [
    things.length >= SEARCH_FROM && h("input", search),
    h("ul", { class: "list" }, found.slice(0, MOST_ROWS).map(rowOf)),
    found.length > MOST_ROWS &&
      paragraph(`Search to reach the other ${counted(found.length - MOST_ROWS, "name")}.`, "muted"),
  ];
}
