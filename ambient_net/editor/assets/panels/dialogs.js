// The questions that need an answer before anything else: which file, and whose version.

import { byId, button, h, paragraph, row } from "../dom.js";
import { ask, upload } from "../server.js";
import { change, state } from "../state.js";

const close = () => change({ dialog: null });

export function dialog() {
  if (!state.dialog) return null;
  const { title, text, body, error, busy } = state.dialog;
  const status = h("p", { role: "alert", class: error ? "bad" : "muted" }, error ?? busy);
  return h(
    "div",
    { class: "stack", key: title },
    h("h2", { id: "dialog-title" }, title),
    paragraph(text),
    body(),
    status,
  );
}

export function syncDialog() {
  const node = byId("dialog");
  node.onclose = () => {
    if (node.open || !state.dialog) return;
    state.dialog.onclose?.();
    change(state.project ? { dialog: null } : {}); // with nothing open, it comes back
  };
  if (state.dialog && !node.open) node.showModal();
  if (!state.dialog && node.open) node.close();
}

/** Resolves to the choice, or to null. */
export function askWhich(title, text, choices) {
  return new Promise((resolve) => {
    const answer = (choice) => () => {
      close();
      resolve(choice);
    };
    const buttons = () => [button("Cancel", answer(null)), choices.map((choice) => button(choice, answer(choice)))];
    change({ dialog: { title, text, body: () => row(buttons()), onclose: () => resolve(null) } });
  });
}

/** `use` takes the name of a file in the project's folder, or null for `otherwise`, and returns the server's answer. */
export async function chooseFile({ title, text, kind, otherwise, use }) {
  const { result, error } = await ask("files", { kind });
  if (error) return change({ notice: { text: error, wrong: true } });
  const { names, folder } = result;

  async function attempt(work) {
    change({ dialog: { ...state.dialog, error: null, busy: "Reading it…" } });
    const answer = await work();
    change({ dialog: answer.error && state.dialog ? { ...state.dialog, error: answer.error } : null });
  }

  const receive = (file) =>
    attempt(async () => {
      const answer = await upload(file);
      return answer.error ? answer : use(answer.result);
    });
  const chosen = ({ target }) => {
    if (target.files.length) receive(target.files[0]);
    target.value = "";
  };
  const body = () => [
    row(
      button("Choose a file…", () => byId("upload").click(), { class: "primary" }),
      otherwise && button(otherwise, () => attempt(() => use(null))),
      state.project && button("Cancel", close),
      h("input", { type: "file", id: "upload", hidden: true, onchange: chosen }),
    ),
    paragraph(`A file that you choose or drop here is copied into ${folder}.`, "muted"),
    names.length > 0 && h("h3", {}, "Already in that folder"),
    h(
      "ul",
      { class: "list" },
      names.map((name) =>
        h(
          "li",
          {},
          button(name, () => attempt(() => use(name))),
        ),
      ),
    ),
  ];
  change({ dialog: { title, text, body, receive } });
}

/** A file that is dropped on the page goes to the open question, instead of replacing the page. */
export function followDrops(otherwiseAsk) {
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", async (event) => {
    const [file] = event.dataTransfer.files;
    if (!file) return;
    event.preventDefault();
    if (!state.dialog) await otherwiseAsk();
    state.dialog?.receive?.(file);
  });
}
