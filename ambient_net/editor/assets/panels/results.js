// The last step: the tasks, and what they found.

import { calibrate, startTask } from "../actions.js";
import { button, folded, h, paragraph, percent, row, section } from "../dom.js";
import { call } from "../server.js";
import { change, state } from "../state.js";
import { searchable } from "./lists.js";

const ADOPTING = { Plan: "Put these tags into the scenario", Calibration: "Use this calibration" };

export function resultsPanel() {
  const { tables, error, warnings } = state.project;
  const disabled = state.job?.state === "running" || Boolean(error);
  const task = (name, text, help, isPossible = true) =>
    button(text, () => startTask(name), { disabled: disabled || !isPossible, title: help });
  const hasTags = Boolean(tables.plan || tables.tags);
  const all = [...new Set([...warnings, ...(state.outcome?.warnings ?? []), ...(state.coverage?.warnings ?? [])])];
  return [
    section(
      "Results",
      row(
        task("plan", "Plan", "Find the best spot for each asset's tag", tables.plan),
        task("simulate", "Simulate", "Run the network in time", hasTags),
        button("Calibrate…", calibrate, { disabled, title: "Fit the model to measured levels" }),
      ),
      !hasTags && paragraph("To plan or to simulate, place assets or tags under Tags.", "muted"),
      row(button("Save and export", () => startTask("export"), { disabled, class: "primary" })),
      paragraph("That writes the report, the plan and the maps, as the command run does.", "muted"),
    ),
    state.outcome && outcomeSection(state.outcome),
    state.coverage?.lines &&
      section("Coverage", h("div", { class: "stack", id: "coverage" }, sentences(state.coverage.lines))),
    all.length > 0 && folded(`Warnings (${all.length})`, sentences(all)),
  ];
}

const sentences = (lines) => lines.filter(Boolean).map((line) => paragraph(line));

function outcomeSection({ title, lines, spots, measure, files, folder, canAdopt, adopted }) {
  const isCurrent = state.project.outcomeIsCurrent;
  return section(
    title,
    !isCurrent && paragraph("The scenario has changed since this result.", "caution"),
    adopted && isCurrent && paragraph("This is now part of the scenario.", "caution"),
    files.length > 0 && fileLinks(files, folder),
    h("div", { class: "stack", id: "outcome" }, sentences(lines)),
    canAdopt && isCurrent && row(button(ADOPTING[title], () => call("adopt"))),
    spots.length > 0 && h("h3", {}, `${measure}, the worst first`),
    searchable(spots, spotRow),
  );
}

function spotRow({ name, at, storey, share, note, mark }) {
  const figure = h("span", { class: mark && "bad" }, note ?? percent(share));
  const show = () => {
    state.view.reveal(at);
    change({ storey, cursor: at, byKeyboard: true });
  };
  return h("li", {}, button([h("span", { class: "grow" }, name), figure], show));
}

function fileLinks(files, folder) {
  const link = (name) => {
    const href = `results/${name.split("/").map(encodeURIComponent).join("/")}`;
    const opening = /\.(html|png)$/.test(name) ? { target: "_blank", rel: "noopener" } : { download: "" };
    return h("li", {}, h("a", { href, ...opening }, name));
  };
  const isMain = (name) => /\.html$|^plan\.(csv|xlsx|png)$/.test(name);
  return [
    paragraph(`Written to ${folder}:`),
    h("ul", { class: "row", id: "files" }, files.filter(isMain).map(link)),
    folded("All files", h("ul", {}, files.map(link))),
  ];
}
