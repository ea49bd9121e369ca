// Looks up the keys of a table in the scenario's JSON Schema.

import { state } from "../state.js";

/** Every form that a value may take, with references followed. */
function formsOf(schema) {
  if (schema.$ref) return formsOf(state.forms.schema.$defs[schema.$ref.split("/").at(-1)]);
  return schema.anyOf ? schema.anyOf.flatMap(formsOf) : [schema];
}

/** The table that a key may hold, if it may. A radio's keys depend on its kind, and a link's on its scheme. */
export function tableOf(schema, value) {
  const table = formsOf(schema).find((form) => form.type === "object");
  if (!table?.allOf) return table;
  const [key] = table.required;
  const spelt = (word) =>
    String(word)
      .toLowerCase()
      .replace(/[\s_]+/g, "-");
  const chosen = table.allOf.find((one) => one.if.properties[key].const === spelt(value?.[key]))?.then ?? {};
  const chooser = { description: chosen.description, ...table.properties[key] };
  const required = [...(chosen.required ?? []), key];
  return { ...chosen, required, properties: { ...chosen.properties, [key]: chooser } };
}

export const listOf = (schema) => formsOf(schema).find((form) => form.type === "array");

/** The schema of the value at an address. */
export function schemaAt(address) {
  let schema = state.forms.schema;
  let value = state.project.tables;
  for (const step of address) {
    schema = typeof step === "number" ? listOf(schema).items : tableOf(schema, value).properties[step];
    value = value?.[step];
  }
  return schema;
}

/** The only values that a key may have, or null if it is free. */
export function choicesOf(schema) {
  const choices = formsOf(schema).map((form) => (form.type === "boolean" ? [true, false] : form.enum));
  return choices.every(Boolean) ? choices.flat() : null;
}
