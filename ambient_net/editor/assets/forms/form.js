// A form for any table of the scenario, made from its schema.

import { button, h, paragraph, select } from "../dom.js";
import { edit, inTurn } from "../server.js";
import { change, linkNames, markersOf, state, valueAt } from "../state.js";
import { materialNames } from "../map/tools.js";
import { asTyped, field, labelOf, mistake, textInput } from "./fields.js";
import { choicesOf, listOf, schemaAt, tableOf } from "./schema.js";

const EXAMPLES = {
  layers: 'such as { WALLS = "brick" }',
  materials: 'such as { screen = { loss = 4, frequency = "2.4 GHz" } }',
};
const INNER = {
  antenna: { first: ["pattern", "azimuth", "tilt", "gain", "polarization"] },
  plan: { without: ["targets"] }, // they have a list of their own
};

const startsWith = (address, start) => start.every((step, index) => address[index] === step);
const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
const helpOf = (schema) => (schema.description ?? "").replaceAll("`", "").replace(/\s+/g, " ");
const holdsMistake = (address) => Boolean(mistake() && startsWith(mistake().address, address));

/** The fields of the table at an address. Those not in `first` are folded away, and those in `without` left out. */
export function form(address, options = {}) {
  return h(
    "div",
    { class: "form", key: address.join() },
    fieldsOf(address, schemaAt(address), valueAt(address), options),
  );
}

function fieldsOf(address, schema, written, { first, without = [] }) {
  const key = address.at(-1);
  const shortKey = written !== undefined && !isTable(written) && state.forms.shortForms[key];
  const values = shortKey ? { [shortKey]: written } : isTable(written) ? written : {};
  const { properties = {}, required = [] } = tableOf(schema, values);
  const offered = Object.keys(properties).filter((name) => !properties[name].isUnused);
  const keys = [...new Set([...offered, ...Object.keys(values)])].filter((name) => !without.includes(name));
  const entryOf = (name) => entry([...address, name], properties[name] ?? {}, values[name], required.includes(name));
  const shown = first ? first.filter((name) => keys.includes(name)) : keys;
  const folded = keys.filter((name) => !shown.includes(name));
  const wrong = mistake();
  const next = wrong?.address[address.length];
  const isOwn = holdsMistake(address) && address.length && !keys.includes(next) && !without.includes(next);
  return [
    isOwn && h("p", { class: "error", key: "error" }, wrong.message),
    shown.map(entryOf),
    folded.length > 0 && fold("More settings", holdsMistake(address) && folded.includes(next), folded.map(entryOf)),
  ];
}

function fold(title, open, children, properties = {}) {
  const { help, ...others } = properties;
  return h("details", { key: title, open, ...others }, h("summary", { "data-help": help }, title), children);
}

function entry(address, schema, value, isRequired) {
  const key = address.at(-1);
  const table = tableOf(schema, value);
  const items = listOf(schema)?.items;
  const properties = { class: "table", help: helpOf(schema) || helpOf(table ?? {}) };
  if (table?.properties) {
    const fields = fieldsOf(address, schema, value, INNER[key] ?? {});
    const isOpen = holdsMistake(address) || (key === "antenna" && address[0] === "radios" && isTable(value));
    const remove = value !== undefined && button(`Remove ${labelOf(key).toLowerCase()}`, () => set(address), quiet);
    return fold(labelOf(key), isOpen, [fields, remove], properties);
  }
  const isListOfTables = items && tableOf(items)?.properties && (Array.isArray(value) || key !== "storeys");
  if (!isListOfTables || typeof value === "string") return valueField(address, schema, value, isRequired);
  return fold(labelOf(key), holdsMistake(address), itemsOf(address, items, value ?? []), properties);
}

const quiet = { class: "quiet" };
const set = (address, value = null) => edit("set_value", { address, value });

function itemsOf(address, schema, items) {
  const forms = items.map((item, index) => {
    const own = [...address, index];
    const remove = button("Remove", () => edit("remove", { address: own }), quiet);
    const fields = fieldsOf(own, schema, typeof item === "string" ? { map: item } : item, {});
    const title = String(item.name ?? item.radio ?? item.map ?? `Entry ${index + 1}`);
    return fold(title, holdsMistake(own), [fields, remove], { key: index });
  });
  return [forms, button("Add one", () => set([...address, items.length], {}), quiet)];
}

function valueField(address, schema, value, isRequired) {
  const key = address.at(-1);
  const id = address.join(".");
  const error = holdsMistake(address) && mistake().message;
  const type = (text) => send(address, text, schema.isText ? "text" : listOf(schema) ? "list" : "value");
  const choices = choicesOf(schema);
  return field({ id, label: labelOf(key), help: helpOf(schema), error }, (attributes) => {
    if (address[0] === "links" && (key === "source" || key === "receiver"))
      return radioChoices(address, value, attributes);
    if (choices) {
      const usual = isRequired ? [] : [["", schema.shownDefault ? `${schema.shownDefault} (default)` : "default"]];
      const known = [...new Set([...choices, value ?? []].flat().map(String))];
      const choose = (text) =>
        set(
          address,
          choices.find((choice) => String(choice) === text),
        );
      return select([...usual, ...known.map((choice) => [choice, choice])], value ?? "", choose, attributes);
    }
    const suggestions = suggestionsFor(key);
    const list = suggestions && `${id}.suggestions`;
    const input = textInput(asTyped(value), type, {
      ...attributes,
      placeholder: schema.shownDefault ?? EXAMPLES[key],
      list,
    });
    return [
      input,
      list &&
        h(
          "datalist",
          { id: list },
          suggestions.map((one) => h("option", {}, one)),
        ),
    ];
  });
}

/** A change that the server refuses is shown beside its field, like a mistake in the scenario. */
async function send(address, text, form) {
  const { error } = await inTurn("edit", { name: "type_value", arguments: { address, text, form } });
  change({ refusal: error ? { address, message: error } : null });
}

function radioChoices(address, value, attributes) {
  const chosen = [value ?? []].flat().map(String);
  const toggle = (name) => {
    const names = chosen.includes(name) ? chosen.filter((other) => other !== name) : [...chosen, name];
    set(address, names.length > 1 ? names : names[0]);
  };
  const names = [...new Set([...markersOf("radio").map((radio) => radio.name), ...chosen])];
  const box = (name) => h("input", { type: "checkbox", checked: chosen.includes(name), onchange: () => toggle(name) });
  const group = { ...attributes, class: "choices", role: "group", "aria-label": labelOf(address.at(-1)) };
  return h(
    "div",
    group,
    names.map((name) => h("label", {}, box(name), " ", name)),
    !names.length && paragraph("None"),
  );
}

function suggestionsFor(key) {
  if (["like", "port_of", "radio", "to", "around"].includes(key)) return markersOf("radio").map((radio) => radio.name);
  if (["material", "floor", "ceiling", "ground"].includes(key)) return materialNames();
  if (key === "storey") return state.site.storeys.map((storey) => String(storey.number));
  return { link: linkNames(), preset: state.forms.tagPresets }[key];
}
