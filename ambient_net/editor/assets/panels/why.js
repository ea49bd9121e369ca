// Why a tag works or fails at the spot that was clicked.

import { button, h, paragraph, row, section } from "../dom.js";
import { explain } from "../map/selecting.js";
import { state } from "../state.js";
import { viewer } from "../viewer.js";

const LEAST_BER = 1e-12;
const NO_LIMIT = -300; // dBm; the sensitivity of a tag that has none

export function whyPanel({ at, facts, error, revision }) {
  const place = paragraph(viewer.placeInWords(at, 1), "muted");
  if (!facts) return section("This spot", place, h("p", { role: "status" }, error ?? "Tracing its paths…"));
  const { budget, paths } = facts;
  const decibels = (value, unit) => viewer.valueInWords({ form: "decibels", unit }, value ?? -Infinity);
  const ber = facts.ber < LEAST_BER ? 0 : facts.ber;
  const rows = [
    ["Chance of meeting the target", viewer.valueInWords({ form: "share" }, facts.reliability)],
    ["Bit error rate, as drawn", viewer.valueInWords({ form: "ber", least: LEAST_BER }, ber)],
    ["SNR of the tag's signal", decibels(facts.snr_db, "dB")],
    ["Power at the tag", decibels(facts.incident_dbm, "dBm")],
    budget.sensitivity_dbm !== null &&
      budget.sensitivity_dbm > NO_LIMIT && ["Power that it needs", decibels(budget.sensitivity_dbm, "dBm")],
    [`From ${facts.source}`, decibels(budget.to_tag_db, "dB")],
    ["Reflection", decibels(budget.reflection_db, "dB")],
    [`To ${facts.receiver}`, decibels(budget.from_tag_db, "dB")],
    ["Signal at the receiver", decibels(facts.backscatter_dbm, "dBm")],
    ["Paths there and back", `${paths.to_tag.count} and ${paths.from_tag.count}`],
  ].filter(Boolean);
  const isStale = revision !== state.project.revision;
  return section(
    "This spot",
    place,
    h("p", { role: "status", id: "verdict" }, h("strong", {}, facts.verdict)),
    paragraph(`For a tag of "${facts.link}", at a height of ${facts.height_m} m.`, "muted"),
    h(
      "dl",
      { class: "facts" },
      rows.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
    ),
    isStale && row(button("Ask again", () => explain(at))),
  );
}
