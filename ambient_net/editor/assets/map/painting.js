// The canvas: picture, coverage, walls, markers and what the tool is doing, in that order.

import { isSame, markersShown, roomsShown, selectedFeatures, state, storeyShown, wallsShown } from "../state.js";
import { viewer } from "../viewer.js";
import { cornersOf, distance, linesOf, middleOf, ringAround } from "./geometry.js";
import { colourOf, materialOf } from "./materials.js";
import { cellsShown, imageShown, pathsOf } from "./pictures.js";
import { aimHandle } from "./selecting.js";
import { extentOf } from "./view.js";

const SELECTED = "#e0218a";
const ROOM = "#0b62a4";
const ASSET = "#22a06b";
const MOST_LABELS = 60;

export function drawEditor(canvas) {
  const { view } = state;
  view.size = [canvas.clientWidth, canvas.clientHeight];
  const [width, height] = view.size.map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  Object.assign(context, {
    font: `12px ${getComputedStyle(canvas).fontFamily}`,
    lineJoin: "round",
    fillStyle: "white",
  });
  context.fillRect(0, 0, ...view.size);

  const { picture } = storeyShown();
  const cells = cellsShown();
  if (picture) drawPicture(context, picture);
  else drawGrid(context);
  if (cells) drawCells(context, cells);
  if (state.tab === "Floor") drawRooms(context);
  drawWalls(context);
  drawMarkers(context);
  drawTool(context);
  if (picture?.scaled !== false) viewer.drawScaleBar(context, view);
  Object.assign(canvas.dataset, { stage: cells?.map.stage ?? "", revision: cells?.map.revision ?? "" });
}

function drawPicture(context, picture) {
  const image = imageShown();
  if (!image) return;
  const [west, south, east, north] = extentOf(picture);
  const { view } = state;
  context.save();
  context.globalAlpha = storeyShown().features.length ? 0.4 : 1;
  context.imageSmoothingQuality = "high";
  context.drawImage(image, ...view.pointOf([west, north]), (east - west) * view.scale, (north - south) * view.scale);
  context.restore();
}

function drawGrid(context) {
  const { view } = state;
  const step = viewer.roundBelow(70 / view.scale);
  const [west, north] = view.placeOf([0, 0]);
  const [east, south] = view.placeOf(view.size);
  const lines = [];
  for (let x = Math.ceil(west / step) * step; x < east; x += step)
    lines.push([
      [x, south],
      [x, north],
    ]);
  for (let y = Math.ceil(south / step) * step; y < north; y += step)
    lines.push([
      [west, y],
      [east, y],
    ]);
  strokeLines(context, lines, "#eef0f3", 1);
}

function drawCells(context, { map, picture }) {
  const corner = map.first.map((centre) => centre - map.cell / 2);
  viewer.inMetres(context, state.view, corner, () => {
    context.globalAlpha = state.tab === "Floor" ? 0.35 : 0.9;
    context.globalCompositeOperation = "multiply";
    context.imageSmoothingEnabled = map.stage !== "full" || state.view.scale * map.cell < 3;
    context.drawImage(picture, 0, 0, map.columns * map.cell, map.rows * map.cell);
  });
}

function drawRooms(context) {
  context.save();
  context.setLineDash([5, 4]);
  Object.assign(context, { textAlign: "center", fillStyle: ROOM });
  for (const [, room] of roomsShown().filter(([, feature]) => cornersOf(feature).length)) {
    strokeLines(context, linesOf(room), ROOM, 1);
    context.fillText(room.properties.name ?? "", ...state.view.pointOf(middleOf(room)));
  }
  context.restore();
}

function drawWalls(context) {
  const { view, site, storey } = state;
  const { editable } = storeyShown();
  const below = state.tab === "Floor" && site.storeys[storey - 1];
  if (below) drawSection(context, pathsOf(below), { walls: "#6fb3e0" });
  if (below && !below.section)
    strokeLines(
      context,
      below.features.flatMap(([, one]) => linesOf(one)),
      "#6fb3e0",
      1.5,
    );
  const showsMaterials = editable && (state.tab === "Floor" || !storeyShown().section);
  drawSection(context, pathsOf(storeyShown()), { solids: true, walls: !showsMaterials && viewer.INK });
  const widthOf = (feature) => Math.max(2.5, (Number(feature.properties?.thickness) || 0) * view.scale);
  const selected = selectedFeatures();
  for (const [, feature] of selected) strokeLines(context, linesOf(feature), `${SELECTED}90`, widthOf(feature) + 6);
  for (const [, feature] of showsMaterials ? wallsShown() : []) {
    strokeLines(context, linesOf(feature), colourOf(materialOf(feature)), widthOf(feature));
  }
  const corners = selected.flatMap(([, feature]) => cornersOf(feature));
  for (const corner of corners.length <= 40 ? corners : [])
    drawDot(context, view.pointOf(corner), 4, "white", SELECTED);
}

function drawSection(context, paths, { solids, walls }) {
  if (!paths) return;
  const { scale } = state.view;
  viewer.inMetres(context, state.view, paths.origin, () => {
    context.lineWidth = viewer.clamp(scale / 8, 0.5, 1.8) / scale;
    if (solids && paths.solids) Object.assign(context, { fillStyle: viewer.SOLID }).fill(paths.solids);
    if (walls && paths.walls) Object.assign(context, { strokeStyle: walls }).stroke(paths.walls);
    context.setLineDash([4 / scale, 3 / scale]);
    if (solids && paths.clutter) Object.assign(context, { strokeStyle: "#6b7280" }).stroke(paths.clutter);
  });
}

function drawMarkers(context) {
  const { view, selection } = state;
  const markers = markersShown();
  const selected = markers.find((marker) => isSame(marker, selection));
  const isCurrent = state.outcome && state.project.outcomeIsCurrent && state.tab === "Results";
  const spots = isCurrent ? state.outcome.spots.filter((spot) => spot.storey === state.storey) : [];
  if (selected) drawDot(context, view.pointOf(selected.at), 11, `${SELECTED}40`, SELECTED);
  const ofKind = (things, kind) => things.filter((thing) => thing.kind === kind);
  const assets = ofKind(markers, "asset").map(({ name, at }) => ({ text: name, point: view.pointOf(at) }));
  for (const { point } of assets) drawAsset(context, point);
  const rated = new Map(ofKind(spots, "tag").map((spot) => [spot.name, spot]));
  const tags = [...rated.values(), ...ofKind(markers, "tag").filter(({ name }) => !rated.has(name))];
  const tagLabels = viewer.drawTags(context, view, tags);
  const radios = [
    ...ofKind(markers, "radio").map((radio) => ({ ...radio, label: radio.name })),
    ...ofKind(spots, "radio").map((radio) => ({ ...radio, label: `${radio.name} (new)` })),
  ];
  const radioLabels = viewer.drawRadios(context, view, radios);
  const assetLabels = assets.length <= MOST_LABELS ? assets.filter(({ text }) => !rated.has(text)) : [];
  viewer.drawLabels(context, view, [...radioLabels, ...tagLabels, ...assetLabels]);
  const handle = aimHandle();
  if (handle) drawDot(context, view.pointOf(handle), 5, "white", SELECTED);
  if (selection?.kind === "spot") drawCross(context, view.pointOf(selection.at), 9, SELECTED);
}

function drawTool(context) {
  const { view, tool, cursor, box } = state;
  if (box) strokeLines(context, [ringAround(...box)], SELECTED, 1);
  const target = cursor && !tool.isWaiting?.() && tool.target?.(cursor);
  const places = [...(tool.places ?? []), ...(target ? [target.place] : [])];
  if (tool.spansBox && places.length === 2) strokeLines(context, [ringAround(...places)], SELECTED, 2);
  if (tool.joinsPlaces) strokeLines(context, [places], SELECTED, 2);
  for (const place of tool.places ?? []) drawDot(context, view.pointOf(place), 4, SELECTED, "white");
  if (target) drawDot(context, view.pointOf(target.place), target.snapped ? 6 : 3, "#ffffff80", SELECTED);
  if (tool.joinsPlaces && places.length > 1 && storeyShown().picture?.scaled !== false) {
    const text = viewer.withPrefix(distance(...places.slice(-2)), "m");
    viewer.drawLabels(context, view, [{ text, point: view.pointOf(places.at(-1)) }]);
  }
  if (cursor && state.byKeyboard) drawCross(context, view.pointOf(cursor), 14, viewer.INK);
}

function strokeLines(context, lines, strokeStyle, lineWidth) {
  context.beginPath();
  for (const line of lines) {
    line.forEach((place, index) => context[index ? "lineTo" : "moveTo"](...state.view.pointOf(place)));
  }
  Object.assign(context, { strokeStyle, lineWidth }).stroke();
}

function drawDot(context, point, radius, fillStyle, strokeStyle) {
  context.beginPath();
  context.arc(...point, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle, strokeStyle, lineWidth: 1.5 }).fill();
  context.stroke();
}

function drawAsset(context, [x, y]) {
  const diamond = new Path2D(`M ${x} ${y - 7} l 7 7 l -7 7 l -7 -7 z`);
  Object.assign(context, { fillStyle: ASSET, strokeStyle: viewer.INK, lineWidth: 1 }).fill(diamond);
  context.stroke(diamond);
}

function drawCross(context, [x, y], arm, colour) {
  const cross = new Path2D(`M ${x - arm} ${y} h ${2 * arm} M ${x} ${y - arm} v ${2 * arm}`);
  for (const [strokeStyle, lineWidth] of [
    ["white", 4],
    [colour, 1.5],
  ]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke(cross);
  }
}
