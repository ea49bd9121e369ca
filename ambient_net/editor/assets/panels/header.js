// The bar at the top, and the notices over the map.

import { choose, open, save, undoOrRedo } from "../actions.js";
import { button, h } from "../dom.js";
import { mistake } from "../forms/fields.js";
import { ask, call } from "../server.js";
import { LISTS, change, state } from "../state.js";

export function header() {
  const { tables, file, unsaved, canUndo, canRedo } = state.project;
  return [
    h("h1", {}, String(tables.name ?? file)),
    h("span", { class: "grow muted", id: "saved" }, `${file} · ${unsaved.length ? "not saved yet" : "saved"}`),
    button("Open…", open, { title: "Ctrl+O" }),
    button("Undo", () => undoOrRedo("undo"), { disabled: !canUndo, title: "Ctrl+Z" }),
    button("Redo", () => undoOrRedo("redo"), { disabled: !canRedo, title: "Ctrl+Shift+Z" }),
    button("Save", save, { class: unsaved.length > 0 && "primary", title: "Ctrl+S" }),
  ];
}

const notice = (key, isWrong, text, ...buttons) =>
  h("div", { key, class: `notice${isWrong ? " wrong" : ""}` }, h("span", { class: "grow" }, text), buttons);

export function notices() {
  if (state.lost) {
    const text = "The editor has stopped. Your work is kept: start it again, and open the address that it prints.";
    return notice("lost", true, text);
  }
  if (!state.project) return null;
  const { error, lacksWalls, changedOnDisk } = state.project;
  const dismiss = button("Close", () => change({ notice: null }));
  const reload = button("Load from disk", () => call("reload"));
  return [
    state.job?.state === "running" && progress(state.job),
    error && !lacksWalls && notice("error", true, errorInWords(error), error.place && button("Show", showMistake)),
    changedOnDisk.length > 0 && notice("disk", true, `Another program changed ${changedOnDisk.join(" and ")}.`, reload),
    state.notice && notice("notice", state.notice.wrong, state.notice.text, dismiss),
  ];
}

function progress({ title, step, share, left }) {
  const bar = h("progress", { key: Boolean(share), "aria-label": title, ...(share ? { value: share } : {}) });
  const details = h("span", { class: "muted", "aria-hidden": "true" }, [step, left].filter(Boolean).join(", "));
  return notice(
    "job",
    false,
    [`${title}… `, details],
    bar,
    button("Cancel", () => ask("cancel")),
  );
}

const errorInWords = ({ place, message }) => (place ? `${place}: ${message}` : message);

function showMistake() {
  change({ refusal: null });
  const { address } = mistake();
  const isItsList = (list) => list.every((step, i) => address[i] === step) && Number.isInteger(address[list.length]);
  const kind = Object.keys(LISTS).find((one) => isItsList(LISTS[one]));
  if (kind) choose({ kind, index: address[LISTS[kind].length] });
  else change({ selection: null, tab: "Settings" });
  queueMicrotask(() => document.querySelector("#panel [aria-invalid]")?.focus());
}
