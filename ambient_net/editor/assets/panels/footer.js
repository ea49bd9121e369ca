// Under the map: how much is covered, how final that is, and the key to the colours.

import { byId, h, paragraph, row, select } from "../dom.js";
import { cellsShown, paintCoverage } from "../map/pictures.js";
import { change, linkNames, linkShown, state } from "../state.js";
import { viewer } from "../viewer.js";

const WORKING = { draft: "Tracing…", refined: "Refining…", full: "Working out the full map…" };

export const swatch = (background, className = "") => h("i", { class: `swatch ${className}`, background });

export function footer() {
  if (!linkShown()) return paragraph("Coverage shows here once the scenario has a link.", "muted");
  const cells = cellsShown();
  const links = linkNames().map((name) => [name, name]);
  const layers = cells?.map.layers.map(({ name, title }) => [name, title]);
  const showLayer = (layer) => {
    change({ layer });
    paintCoverage();
  };
  const live = h("input", { type: "checkbox", checked: state.live, onchange: () => change({ live: !state.live }) });
  return [
    row(h("strong", { id: "share" }, cells && headline(cells.map)), status(cells), h("label", {}, live, " Live")),
    row(
      links.length > 1 &&
        select(links, linkShown(), (link) => change({ link }), { "aria-label": "Link shown", key: 1 }),
      cells && select(layers, cells.layer.name, showLayer, { "aria-label": "Layer shown", title: cells.layer.caption }),
      cells && legend(cells.layer),
      h("output", { id: "readout", class: "muted", "aria-live": "off" }),
    ),
  ];
}

function headline({ share, stage }) {
  const figure = stage === "full" || /^(under|over)/.test(share) ? share : `about ${share}`;
  return `Read reliably on ${figure} of ${state.site.kind === "indoor" ? "this floor" : "the area"}`;
}

function status(cells) {
  const { mapping, project, live } = state;
  const line = (text, className = "muted") => h("span", { class: `grow ${className}`, id: "mapping" }, text);
  if (!live) return line("Coverage is off.");
  if (project.error)
    return line(project.lacksWalls ? "A storey has no walls yet." : "Coverage waits for the mistake to be put right.");
  if (mapping?.error) return line(mapping.error, "bad");
  if (mapping) return line(`${WORKING[mapping.stage]}${mapping.share ? ` ${Math.round(100 * mapping.share)}%` : ""}`);
  return line(cells?.map.summary && `Full map, in cells of ${viewer.withPrefix(cells.map.summary.resolution_m, "m")}.`);
}

function legend(layer) {
  if (layer.classes) return layer.classes.map(([text, colour]) => h("span", {}, swatch(colour), text));
  const scale = swatch(`linear-gradient(to right, ${layer.colours.join()})`, "scale");
  return h(
    "span",
    { key: "scale" },
    viewer.valueInWords(layer, layer.low),
    scale,
    viewer.valueInWords(layer, layer.high),
  );
}

/** The value under the pointer. It changes too often to go through the whole page's update. */
export function readout() {
  const cells = cellsShown();
  const node = byId("readout");
  if (!node) return;
  const cell = cells && state.cursor && new viewer.Viewport(cells.map).cellOf(state.cursor);
  const value = cell && cells.values.levels[cells.values.indices[cell[1] * cells.map.columns + cell[0]]];
  const showsValue = cell && !cells.layer.classes;
  const text = showsValue ? `Here: ${viewer.valueInWords(cells.layer, value)}` : "";
  if (node.textContent !== text) node.textContent = text;
}
