// Every key of the scenario that is not part of a radio, a link, a tag or an asset.

import { section } from "../dom.js";
import { form } from "../forms/form.js";

const FIRST = [
  "name",
  "seed",
  "coverage",
  "plan",
  "simulation",
  "site",
  "uncertainty",
  "channel",
  "crowds",
  "calibration",
];

export const settingsPanel = () =>
  section("Settings", form([], { first: FIRST, without: ["radios", "links", "tags"] }));
