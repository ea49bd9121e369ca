// What the editor takes from the report's map viewer, whose scripts the page loads first.

export const viewer = {
  Viewport,
  clamp,
  drawLabels,
  drawRadios,
  drawScaleBar,
  drawTags,
  inMetres,
  paint,
  pinchOf,
  placeInWords,
  roundBelow,
  unpackCells,
  unpackLines,
  valueInWords,
  withPrefix,
  ARROWS,
  INK,
  SOLID,
  ZOOM_KEYS,
};
