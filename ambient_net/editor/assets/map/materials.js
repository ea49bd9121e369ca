// What a plan's features are made of, and the colours that show it.

export const UNSTATED = "not stated";
export const KINDS = ["wall", "door", "window", "opening"];

const COLOURS = {
  [UNSTATED]: "#c2410c",
  concrete: "#2b3138",
  brick: "#8f2d2d",
  plasterboard: "#7c6fb0",
  glass: "#0e9bb5",
  wood: "#b07d2b",
  metal: "#52707f",
  door: "#b07d2b",
  window: "#0e9bb5",
  opening: "#ffffff",
};
const OTHER = "#4d7c3a";

/** A feature's material, or else what it is if that is not a wall. */
export function materialOf(feature) {
  const { material, type = "wall" } = feature.properties ?? {};
  return String(material ?? (type === "wall" ? UNSTATED : type));
}

export const colourOf = (material) => (Object.hasOwn(COLOURS, material) ? COLOURS[material] : OTHER);
