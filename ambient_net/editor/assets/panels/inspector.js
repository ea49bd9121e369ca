// The panel of whatever is selected.

import { removeSelection } from "../actions.js";
import { byId, button, paragraph, row, section } from "../dom.js";
import { labelOf } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { addressOf, state } from "../state.js";
import { sheetNote } from "./lists.js";
import { wallsPanel } from "./walls.js";
import { whyPanel } from "./why.js";

const FIRST_KEYS = {
  radio: ["name", "kind", "position", "height", "frequency", "region", "power", "bearing", "level", "antenna"],
  link: ["name", "scheme", "source", "receiver", "tag"],
  tag: ["name", "position", "height", "link", "report_every"],
  asset: ["name", "position", "height", "radius", "report_every"],
};

const warningsOf = (marker) => state.project.warnings.filter((warning) => warning.includes(`"${marker?.name}"`));

export function inspector(selection) {
  const { kind, index } = selection;
  if (kind === "spot") return whyPanel(selection);
  if (kind === "walls") return wallsPanel();
  const marker = state.project.markers.find((one) => one.kind === kind && one.index === index);
  if (sheetNote(kind)) return section(marker.name, sheetNote(kind));
  return section(
    labelOf(kind),
    warningsOf(marker).map((warning) => paragraph(warning, "caution")),
    form(addressOf(selection), { first: FIRST_KEYS[kind] }),
    row(
      marker?.at && button("Move with the arrow keys", () => byId("map").focus()),
      button("Delete", removeSelection, { class: "danger" }),
    ),
  );
}
