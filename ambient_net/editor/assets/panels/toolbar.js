// The tools over the map, what the chosen one wants next, and the zoom buttons.

import { showStorey } from "../actions.js";
import { button, h, select } from "../dom.js";
import { TOOLS, leaveTool, tryTool } from "../map/tools.js";
import { fitView } from "../map/view.js";
import { repaint, state } from "../state.js";

export const storeyTitle = ({ number, name }) => `Storey ${number}${name === String(number) ? "" : ` (${name})`}`;

export function toolbar() {
  const tools = Object.entries(TOOLS).map(([name, { key, obstacle }]) => {
    const use = () => tryTool(TOOLS[name]);
    const properties = {
      "aria-pressed": String(state.tool.name === name),
      "aria-disabled": obstacle() && "true",
      "aria-keyshortcuts": key,
    };
    return button([name, h("kbd", { "aria-hidden": "true" }, key.toUpperCase())], use, properties);
  });
  const storeys = state.site.storeys.map((storey, index) => [index, storeyTitle(storey)]);
  const chooser = select(storeys, state.storey, (index) => showStorey(Number(index)), { "aria-label": "Storey shown" });
  return [tools, h("span", { class: "grow" }), storeys.length > 1 && chooser];
}

export function hint() {
  const { tool } = state;
  const words = tool.hint();
  if (tool.name === "Select") return words && h("div", { class: "muted" }, words);
  const isOpenEnded = tool.isOpenEnded || tool.name in TOOLS;
  return h("div", { class: "row active", key: tool.name }, words, button(isOpenEnded ? "Done" : "Cancel", leaveTool));
}

export function zoomButtons() {
  const zoom = (factor) => () => {
    state.view.zoomBy(factor);
    repaint();
  };
  return [
    button("+", zoom(1.5), { "aria-label": "Zoom in" }),
    button("−", zoom(1 / 1.5), { "aria-label": "Zoom out" }),
    button("Fit", fitView),
  ];
}
