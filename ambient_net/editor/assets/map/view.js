// The part of the site that the canvas shows.

import { repaint, state, storeyShown } from "../state.js";
import { viewer } from "../viewer.js";
import { boundsOf, cornersOf } from "./geometry.js";

const MARGIN = 0.11; // of the longer side
const EMPTY = [0, 0, 30, 20]; // metres that are shown of an empty floor

/** The report's viewport, set free of its map's edges: there may be more to draw beyond them. */
class OpenViewport extends viewer.Viewport {
  pan([right, down]) {
    this.centre = this.placeOf([this.size[0] / 2 - right, this.size[1] / 2 - down]);
  }

  zoomBy(factor, point = this.size.map((length) => length / 2)) {
    const place = this.placeOf(point);
    this.zoom = viewer.clamp(this.zoom * factor, 0.05, 2000);
    this.pan(this.pointOf(place).map((value, axis) => point[axis] - value));
  }
}

/** West, south, east and north of a picture. */
export const extentOf = ({ corner, pixels, metres_per_pixel: scale }) => [
  ...corner,
  ...corner.map((edge, axis) => edge + pixels[axis] * scale),
];

/** Show the walls of this storey, or else its picture, or else the area that is mapped. */
export function fitView() {
  const { features, picture } = storeyShown();
  const corners = features.flatMap(([, feature]) => cornersOf(feature));
  const drawn = corners.length > 1 ? boundsOf(corners) : picture && extentOf(picture);
  const hasArea = state.site.bounds || state.project.markers.length;
  const [west, south, east, north] = drawn ?? (hasArea ? (state.project.area ?? state.site.bounds) : null) ?? EMPTY;
  const cell = MARGIN * Math.max(east - west, north - south, 1);
  const counts = { columns: (east - west) / cell + 2, rows: (north - south) / cell + 2 };
  const view = new OpenViewport({ ...counts, cell, first: [west - cell / 2, south - cell / 2] });
  const canvas = document.getElementById("map");
  view.size = [canvas.clientWidth, canvas.clientHeight];
  repaint({ view, cursor: null });
}
