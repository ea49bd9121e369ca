// One labelled field, with its help and its error.

import { h } from "../dom.js";
import { state } from "../state.js";

const CAPITALS = /\b(snr|ber|srs|rf|mcs|blf|ppm|crs)\b/g;

export function labelOf(key) {
  const words = String(key)
    .replaceAll("_", " ")
    .replace(CAPITALS, (word) => word.toUpperCase());
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** `control` is given the attributes that tie it to its label, its help and its error. */
export function field({ id, label, help = "", error }, control) {
  const attributes = {
    id,
    "aria-description": help,
    "aria-invalid": error && "true",
    "aria-errormessage": error && `${id} error`.replaceAll(" ", "-"),
  };
  return h(
    "div",
    { class: "field", key: id, "data-help": help },
    h("label", { for: id }, label),
    control(attributes),
    error && h("p", { class: "error", id: attributes["aria-errormessage"] }, error),
  );
}

export function textInput(value, onchange, attributes) {
  const send = (event) => onchange(event.target.value);
  return h("input", { type: "text", value, onchange: send, autocomplete: "off", spellcheck: "false", ...attributes });
}

/** A value as it is typed in a field: as in TOML, without the outermost quotes and brackets. */
export function asTyped(value) {
  if (value === undefined || typeof value === "string") return value ?? "";
  const isFlat = Array.isArray(value) && value.length > 1 && value.every((item) => typeof item === "number");
  return isFlat ? value.join(", ") : asToml(value);
}

function asToml(value) {
  if (Array.isArray(value)) return `[${value.map(asToml).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const keyOf = (key) => (/^[\w-]+$/.test(key) ? key : JSON.stringify(key));
  return `{ ${Object.entries(value)
    .map(([key, item]) => `${keyOf(key)} = ${asToml(item)}`)
    .join(", ")} }`;
}

/** The current mistake as { address, message }, if it is at a key of the scenario. */
export function mistake() {
  const { place, message } = state.project.error ?? {};
  const stepOf = (step) => (step.startsWith("[") ? Number(step.slice(1, -1)) : step);
  return state.refusal ?? (place ? { address: place.match(/\[\d+\]|[^.[]+/g).map(stepOf), message } : null);
}

/** Show the help of the field that has the focus or the pointer in a strip of its own, so that no field moves. */
export function followHelp(panel, strip) {
  const show = (event) => {
    const help = event.target.closest("[data-help]")?.dataset.help;
    if (help) strip.textContent = help;
  };
  panel.addEventListener("focusin", show);
  panel.addEventListener("pointerover", show);
  const reset = () => {
    strip.textContent = panel.querySelector("[data-help]") ? "Point at anything above to learn more about it." : "";
  };
  new MutationObserver(reset).observe(panel, { childList: true });
}
