// Builds elements, and brings the page up to date without disturbing its focus or what is being typed.
// Every string goes in as a text node, so no name is ever read as HTML.

export const byId = (id) => document.getElementById(id);

/** An element. Properties that start with "on" are handlers. Children that are null or false are left out. */
export function h(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  node.append(...present(children));
  node.wanted = properties;
  assign(node, {}, properties);
  return node;
}

/** A disabled button stays in the tab order, so that the focus is not lost when it becomes so. */
export function button(text, onclick, { disabled, ...properties } = {}) {
  const state = disabled ? { "aria-disabled": "true" } : { onclick };
  return h("button", { type: "button", ...state, ...properties }, text);
}

/** A switch between [value, text] choices. */
export function select(choices, value, onchange, properties = {}) {
  const options = choices.map(([choice, text]) => h("option", { value: String(choice) }, text));
  return h(
    "select",
    { value: String(value), onchange: (event) => onchange(event.target.value), ...properties },
    options,
  );
}

export const section = (title, ...children) => h("section", { class: "stack" }, h("h2", {}, title), children);
export const paragraph = (text, className) => h("p", { class: className }, text);
export const folded = (title, ...children) =>
  h("details", { key: title.replace(/\d+/, "") }, h("summary", {}, title), h("div", { class: "stack" }, children));
export const row = (...children) => h("div", { class: "row" }, children);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const percent = (share) => `${Number((100 * share).toFixed(1))}%`;

/** Make an element's children like these. Those of the same tag and `key` are kept, and changed in place. */
export function update(parent, ...children) {
  const fresh = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const isLike = (old, node) => old.nodeName === node.nodeName && old.wanted?.key === node.wanted?.key;
  fresh.forEach((node, index) => {
    const old = [...parent.childNodes].slice(index).find((candidate) => isLike(candidate, node));
    if (!old) return parent.insertBefore(node, parent.childNodes[index] ?? null);
    while (parent.childNodes[index] !== old) parent.childNodes[index].remove();
    if (old instanceof Text) return old.data === node.data || (old.data = node.data);
    update(old, ...node.childNodes);
    assign(old, old.wanted, node.wanted);
    old.wanted = node.wanted;
  });
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
}

const present = (children) => children.flat(Infinity).filter(Boolean);

function assign(node, before, after) {
  for (const name of new Set([...Object.keys(before), ...Object.keys(after)])) {
    const value = after[name];
    if (name.startsWith("on")) node[name] = value ?? null;
    else if (name === "value") setValue(node, before.value, value ?? "");
    else if (name === "checked") node.checked = Boolean(value);
    else if (name === "open")
      node.open ||= Boolean(value && !before.open); // the user may close it again
    else if (name === "background") node.style.background = value;
    else if (name === "key" || value === before[name]) continue;
    else if (value === undefined || value === null || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : value);
  }
}

/** A field keeps what the user has typed or chosen until the value behind it changes. */
function setValue(node, before, value) {
  if (value !== before || (node.nodeName === "SELECT" && node !== document.activeElement)) node.value = value;
}
