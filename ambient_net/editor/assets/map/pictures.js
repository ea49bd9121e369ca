// Turns what the server sends into things that a canvas can draw. That takes a moment, so they are kept here.

import { whenNews } from "../server.js";
import { change, repaint, state, storeyShown } from "../state.js";
import { viewer } from "../viewer.js";

const images = new Map();
const sections = new WeakMap();
let cells = null;
let wanted = null;

export function followPictures() {
  whenNews("coverage", paintCoverage);
}

/** The coverage that is ready to be drawn: { map, layer, values, picture }, or null. */
export const cellsShown = () => (cells?.map.storey === state.storey ? cells : null);

export async function paintCoverage() {
  const map = state.coverage;
  const request = (wanted = {});
  let painted = null;
  if (map) {
    const layer = map.layers.find(({ name }) => name === state.layer) ?? map.layers[0];
    const values = await viewer.unpackCells(layer);
    const colours = layer.smooth ? await viewer.unpackCells(layer.smooth) : values;
    const outside = map.outside && (await viewer.unpackCells(map.outside));
    painted = { map, layer, values, picture: viewer.paint(map, layer, colours, outside) };
  }
  if (request !== wanted) return;
  cells = painted;
  change();
}

/** The image under the storey that is shown, or null while it loads. */
export function imageShown() {
  const { picture, map } = storeyShown();
  const key = JSON.stringify([state.project.file, map, picture.file]);
  if (!images.has(key)) {
    const image = Object.assign(new Image(), { src: `picture/${state.storey}?of=${encodeURIComponent(key)}` });
    image.onload = () => repaint();
    image.onerror = () => change({ notice: { text: `The picture ${picture.file} cannot be shown.`, wrong: true } });
    images.set(key, image);
  }
  return images.get(key).naturalWidth ? images.get(key) : null;
}

/** A storey's solids, walls and clutter as paths, or null while they are unpacked. */
export function pathsOf({ section }) {
  if (section && !sections.has(section)) {
    sections.set(section, null);
    Promise.all([section.solids, section.walls, section.clutter].map(viewer.unpackLines)).then((paths) => {
      const [solids, walls, clutter] = paths;
      sections.set(section, { origin: section.origin, solids, walls, clutter });
      repaint();
    });
  }
  return section ? sections.get(section) : null;
}
