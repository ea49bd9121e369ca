// The side panel: the steps of the work, or else whatever is selected.

import { button, h } from "../dom.js";
import { leaveTool } from "../map/tools.js";
import { change, state } from "../state.js";
import { floorPanel } from "./floor.js";
import { inspector } from "./inspector.js";
import { radiosPanel, tagsPanel } from "./lists.js";
import { resultsPanel } from "./results.js";
import { settingsPanel } from "./settings.js";

const PANELS = {
  Floor: floorPanel,
  Radios: radiosPanel,
  Tags: tagsPanel,
  Results: resultsPanel,
  Settings: settingsPanel,
};

export function showTab(tab) {
  const focused = document.activeElement;
  if (state.tool.name !== "Select") leaveTool();
  focused.focus();
  change({ tab, selection: null, search: "" });
}

export const nextStep = (tab) =>
  h(
    "section",
    {},
    button(`Next: ${tab}`, () => showTab(tab)),
  );

export const tabs = () =>
  Object.keys(PANELS).map((tab) => button(tab, () => showTab(tab), { "aria-current": String(tab === state.tab) }));

export function panel() {
  const { selection, tab } = state;
  const key = selection ? `${selection.kind} ${selection.index}` : tab;
  const back =
    selection &&
    h(
      "div",
      {},
      button(`‹ ${tab}`, () => change({ selection: null }), { class: "quiet" }),
    );
  return h("div", { class: "stack", key, tabindex: "-1" }, back, selection ? inspector(selection) : PANELS[tab]());
}
