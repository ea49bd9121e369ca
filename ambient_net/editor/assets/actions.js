// What buttons and keys do to the project as a whole.

import { askWhich, chooseFile } from "./panels/dialogs.js";
import { ask, call, edit } from "./server.js";
import { addressOf, change, state } from "./state.js";

const TAB_OF = { radio: "Radios", link: "Radios", tag: "Tags", asset: "Tags", walls: "Floor" };

export function choose(selection) {
  const marker = state.project.markers.find(({ kind, index }) => kind === selection?.kind && index === selection.index);
  const storey = marker?.at ? marker.storey : state.storey;
  change({ selection, storey, refusal: null, tab: TAB_OF[selection?.kind] ?? state.tab });
  if (marker?.at) state.view.reveal(marker.at);
}

export const showStorey = (storey) => change({ storey, selection: null });

export function open() {
  return chooseFile({
    title: "Open a floor plan or a scenario",
    text: "A PNG, JPEG or PDF of a floor, a map such as GeoJSON, DXF or OpenStreetMap, or a scenario in TOML.",
    kind: "any",
    otherwise: "Start with an empty floor",
    use: (name) => ask("open", { name }),
  });
}

/** Returns whether the files on disk are now what the page shows. */
export async function save() {
  const focused = document.activeElement;
  focused.blur(); // so that what is being typed is sent first
  focused.focus();
  const { result: conflicts, error } = await call("save");
  if (error || !conflicts.length) return !error;
  const choice = await askWhich(
    "Changed by another program",
    `${conflicts.join(" and ")} changed on disk while you were editing. Nothing has been saved yet. ` +
      "If you save yours, the version on disk is kept beside it as a .bak file. Loading it can be undone.",
    ["Save mine", "Load from disk"],
  );
  if (choice === "Load from disk") await call("reload");
  return choice === "Save mine" && !(await call("save", { overwrite: true })).error;
}

export function undoOrRedo(which) {
  change({ notice: null, refusal: null, selection: state.selection?.kind === "walls" ? null : state.selection });
  return call(which);
}

export async function startTask(task, survey) {
  change({ tab: "Results", selection: null, notice: null });
  if (task !== "export" || (await save())) await call("start", { task, survey });
}

export function calibrate() {
  return chooseFile({
    title: "Calibrate on a survey",
    text: "A CSV or xlsx file of measured levels, with the columns radio, x, y, z and level_dbm.",
    kind: "survey",
    use: (survey) => ask("start", { task: "calibrate", survey }),
  });
}

export async function removeSelection() {
  const { selection } = state;
  if (!selection || selection.kind === "spot") return;
  change({ selection: null });
  if (selection.kind !== "walls") return edit("remove", { address: addressOf(selection) });
  const changed = Object.fromEntries(selection.indices.map((index) => [index, null]));
  return edit("edit_walls", { storey: state.storey, changed });
}

export async function lookAtDisk() {
  const { result: reloaded } = await ask("refresh");
  if (reloaded)
    change({ selection: null, notice: { text: "Another program changed the files. This is their new state." } });
}
