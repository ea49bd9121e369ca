// The geometry of a plan's features. A place is [east, north] in metres.

export const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
export const toMillimetres = (place) => place.slice(0, 2).map((value) => Math.round(value * 1000) / 1000);

/** The lines and rings of a feature, each a list of places. A point is a line of one place. */
export function linesOf(feature) {
  const walk = (part) => {
    if (!Array.isArray(part) || !part.length) return [];
    if (!Array.isArray(part[0])) return [[part]];
    return Array.isArray(part[0][0]) ? part.flatMap(walk) : [part];
  };
  const geometry = feature.geometry ?? {};
  return (geometry.geometries ?? [geometry]).flatMap((one) => walk(one.coordinates));
}

export const cornersOf = (feature) => linesOf(feature).flat();
export const segmentsOf = (feature) =>
  linesOf(feature).flatMap((line) => line.slice(1).map((end, i) => [line[i], end]));
export const lengthOf = (feature) => segmentsOf(feature).reduce((sum, ends) => sum + distance(...ends), 0);

export function boundsOf(places) {
  const edge = (pick, axis) => places.reduce((found, place) => pick(found, place[axis]), places[0][axis]);
  return [edge(Math.min, 0), edge(Math.min, 1), edge(Math.max, 0), edge(Math.max, 1)];
}

/** The closed outline of the rectangle with these opposite corners. */
export const ringAround = ([x0, y0], [x1, y1]) => [
  [x0, y0],
  [x1, y0],
  [x1, y1],
  [x0, y1],
  [x0, y0],
];

export function middleOf(feature) {
  const [west, south, east, north] = boundsOf(cornersOf(feature));
  return [(west + east) / 2, (south + north) / 2];
}

/** Whether a place is inside a polygon: a ray from it to the east crosses an odd number of edges. */
export function encloses(feature, [x, y]) {
  const crosses = ([[x0, y0], [x1, y1]]) => y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0);
  return segmentsOf(feature).filter(crosses).length % 2 === 1;
}

/** A copy of a feature in which `moved` has given each corner its place. */
export function withCorners(feature, moved) {
  const walk = (part) => (Array.isArray(part[0]) || !part.length ? part.map(walk) : toMillimetres(moved(part)));
  const copy = (geometry) =>
    geometry.geometries
      ? { ...geometry, geometries: geometry.geometries.map(copy) }
      : { ...geometry, coordinates: walk(geometry.coordinates) };
  return { ...feature, geometry: copy(feature.geometry) };
}

export function nearestOnSegment([x, y], [start, end]) {
  const east = end[0] - start[0];
  const north = end[1] - start[1];
  const along = ((x - start[0]) * east + (y - start[1]) * north) / (east ** 2 + north ** 2 || 1);
  const share = Math.min(Math.max(along, 0), 1);
  return [start[0] + share * east, start[1] + share * north];
}

/** The item whose place is nearest to `place` and within `reach` of it, if there is one. */
export function nearest(items, place, reach, placeOf = (item) => item) {
  let found;
  for (const item of items) {
    const away = distance(placeOf(item), place);
    if (away > reach) continue;
    found = item;
    reach = away;
  }
  return found;
}

/**
 * Where a new corner goes: on a corner within reach; or else level with or above `from`; and on a wall within reach.
 * Returns { place, snapped }.
 */
export function snap(place, features, reach, from) {
  const corner = nearest(features.flatMap(cornersOf), place, reach);
  if (corner) return { place: corner.slice(0, 2), snapped: true };
  const axis = from ? [0, 1].find((one) => Math.abs(place[one] - from[one]) < reach) : undefined;
  const squared = place.map((value, one) => (one === axis ? from[one] : Math.round(value * 100) / 100));
  const wall = nearest(features.flatMap(segmentsOf), squared, reach, (ends) => nearestOnSegment(squared, ends));
  return { place: toMillimetres(wall ? nearestOnSegment(squared, wall) : squared), snapped: Boolean(wall) };
}
