// The canvas: cells, site, close-ups, pointer, radios, tags, labels and scale bar, in that order.

const INK = "#1b1f24";
const GREY = "#6b7280";
const TAG = "#ffb347";
const TROUBLE = {
  doubtful: { colour: "#ffe14d", shape: new Path2D("M0-6.5 6.5 5H-6.5Z") },
  failing: { colour: "#d11a2a", shape: new Path2D("M-4-7 0-3 4-7 7-4 3 0 7 4 4 7 0 3-4 7-7 4-3 0-7-4Z") },
};
const MARKER_RADIUS = 7;
const BEAM_LENGTH = 30;
const MOST_TAG_LABELS = 40;
const LEAST_FRAME = 20; // pixels, so that the frame of a small close-up shows around its radio

function drawMap(canvas, { view, picture, site, closeUps, tags, radios, cell, chosen }) {
  const pixelRatio = Math.max(devicePixelRatio, 2); // enough for paper too
  const [width, height] = view.size.map((length) => Math.round(length * pixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.setTransform(pixelRatio, 0, 0, pixelRatio, 0, 0);
  context.clearRect(0, 0, ...view.size);
  Object.assign(context, { font: `12px ${getComputedStyle(canvas).fontFamily}`, lineJoin: "round" });

  inMetres(context, view, view.corner, () => {
    context.beginPath();
    context.rect(0, 0, ...view.span);
    // Sharp cells of a few pixels each would come out in uneven widths, which beat with the pattern that they show.
    context.imageSmoothingEnabled = view.scale * view.map.cell < 3;
    context.imageSmoothingQuality = "high";
    context.drawImage(picture, 0, 0, ...view.span);
  });
  inMetres(context, view, site.origin, () => {
    context.clip(); // to the rectangle of the cells
    const lineWidth = clamp(view.scale / 8, 0.5, 1.6) / view.scale;
    const strokeWalls = (style) => site.walls && Object.assign(context, style).stroke(site.walls);
    strokeWalls({ strokeStyle: "#ffffff90", lineWidth: 2.2 * lineWidth }); // so that they show on dark cells
    context.fillStyle = SOLID;
    if (site.solids && site.estimated) hatch(context, site.solids, pixelRatio, view.size);
    else if (site.solids) context.fill(site.solids);
    strokeWalls({ strokeStyle: INK, lineWidth });
    context.setLineDash([4 / view.scale, 3 / view.scale]);
    if (site.clutter) Object.assign(context, { strokeStyle: GREY }).stroke(site.clutter);
  });
  drawCloseUps(context, view, closeUps);
  if (cell && !(chosen && `${view.cellOf(chosen.at)}` === `${cell}`)) drawPointer(context, view, cell);
  const radioLabels = drawRadios(context, view, radios);
  drawLabels(context, view, [...radioLabels, ...drawTags(context, view, tags, chosen)]);
  drawScaleBar(context, view);
}

function inMetres(context, view, origin, draw) {
  context.save();
  context.transform(view.scale, 0, 0, -view.scale, ...view.pointOf(origin));
  draw();
  context.restore();
}

/** Hatch a shape, so that the cells under it show through. */
function hatch(context, shape, pixelRatio, [width, height]) {
  context.save();
  context.clip(shape);
  context.setTransform(pixelRatio, 0, 0, pixelRatio, 0, 0);
  context.beginPath();
  for (let along = 0; along < width + height; along += 7) {
    context.moveTo(along, 0);
    context.lineTo(along - height, height);
  }
  Object.assign(context, { strokeStyle: "#8a8f98", lineWidth: 1 }).stroke();
  context.restore();
}

const inView = (view, point) => point.every((value, axis) => value >= 0 && value <= view.size[axis]);

/** Draw the tags, and return their labels. Of too many to read, only the chosen and the troubled have a text. */
function drawTags(context, view, tags, chosen) {
  const visible = tags.map((tag) => ({ tag, point: view.pointOf(tag.at) })).filter(({ point }) => inView(view, point));
  const half = visible.length > 300 ? 1.5 : 3.5;
  for (const { tag, point } of visible.toReversed()) {
    const trouble = TROUBLE[tag.mark];
    context.save();
    context.translate(...point);
    const shape = trouble?.shape ?? new Path2D(`M${-half} ${-half}H${half}V${half}H${-half}Z`);
    Object.assign(context, { fillStyle: trouble?.colour ?? TAG, lineWidth: trouble ? 1 : half / 3.5 });
    context.strokeStyle = tag.mark === "failing" ? "white" : INK;
    context.fill(shape);
    context.stroke(shape);
    context.restore();
  }
  const labels = visible.map(({ tag, point }, index) => {
    const isNamed = tag === chosen || visible.length <= MOST_TAG_LABELS || (TROUBLE[tag.mark] && index < MOST_TAG_LABELS);
    const radius = tag === chosen ? 13 : TROUBLE[tag.mark] ? MARKER_RADIUS : half + 1;
    if (tag === chosen) drawRing(context, point, 11);
    return { text: isNamed ? tag.name : "", point, radius };
  });
  return labels.sort((a, b) => b.radius - a.radius);
}

function drawRing(context, point, radius) {
  context.beginPath();
  context.arc(...point, radius, 0, 2 * Math.PI);
  for (const [strokeStyle, lineWidth] of [["white", 4.5], [INK, 2]]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke();
  }
}

/** A square frame around each close-up. */
function drawCloseUps(context, view, closeUps) {
  for (const closeUp of closeUps) {
    const side = Math.max(closeUp.side * view.scale, LEAST_FRAME);
    const corner = view.pointOf(closeUp.at).map((value) => value - side / 2);
    for (const [strokeStyle, lineWidth] of [["white", 4], [INK, 1.5]]) {
      Object.assign(context, { strokeStyle, lineWidth }).strokeRect(...corner, side, side);
    }
  }
}

/** Draw the radios, and return their labels. A radio out of view is an arrowhead on the border, if the link uses it. */
function drawRadios(context, view, radios) {
  Object.assign(context, { fillStyle: "white", strokeStyle: INK, lineWidth: 2 });
  const labels = [];
  for (const radio of radios) {
    let text = radio.label;
    let point = view.pointOf(radio.at);
    context.strokeStyle = radio.elsewhere ? GREY : INK;
    if (radio.bearing !== null && inView(view, point)) drawBeam(context, point, radio.bearing);
    context.beginPath();
    if (inView(view, point)) {
      context.arc(...point, 5.5, 0, 2 * Math.PI);
    } else if (radio.pointedAt) {
      const away = point.map((value, axis) => value - view.size[axis] / 2);
      const beyond = Math.max(...away.map((value, axis) => Math.abs(value) / (view.size[axis] / 2 - 12)));
      point = away.map((value, axis) => view.size[axis] / 2 + value / beyond);
      text += radio.distant ? ", far off" : `, ${withPrefix(Math.hypot(...away) / view.scale, "m")}`;
      for (const turn of [0, 2.5, -2.5]) {
        const angle = Math.atan2(away[1], away[0]) + turn;
        context.lineTo(point[0] + 7 * Math.cos(angle), point[1] + 7 * Math.sin(angle));
      }
      context.closePath();
    } else {
      continue;
    }
    context.fill();
    context.stroke();
    labels.push({ text, point });
    if (radio.bearing === null) continue;
    const angle = (radio.bearing * Math.PI) / 180;
    for (const along of [BEAM_LENGTH / 2, BEAM_LENGTH - 4]) {
      labels.push({ text: "", point: [point[0] + along * Math.sin(angle), point[1] - along * Math.cos(angle)], radius: 4 });
    }
  }
  return labels;
}

/** An arrow from a radio along its main beam. The bearing is in degrees clockwise from the top of the map. */
function drawBeam(context, [x, y], bearing) {
  context.save();
  context.translate(x, y);
  context.rotate((bearing * Math.PI) / 180);
  const arrow = new Path2D(`M 0 0 V ${-BEAM_LENGTH} m -5 8 l 5 -8 l 5 8`);
  for (const [strokeStyle, lineWidth] of [["white", 4.5], [context.strokeStyle, 2]]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke(arrow);
  }
  context.restore();
}

/**
 * Put each label beside its marker where it is in view and covers nothing, or leave it out.
 * One without a text only keeps its marker clear.
 */
function drawLabels(context, view, labels) {
  const taken = labels.map(({ point: [x, y], radius = MARKER_RADIUS }) => ({
    left: x - radius,
    top: y - radius,
    right: x + radius,
    bottom: y + radius,
  }));
  taken.push({ left: 0, top: view.size[1] - 28, right: Math.min(120, view.size[0] / 4) + 70, bottom: view.size[1] }); // scale bar
  const height = 16;
  for (const { text, point, radius = MARKER_RADIUS } of labels.filter((label) => label.text)) {
    const width = context.measureText(text).width + 6;
    const [x, y] = point;
    const gap = radius + 1;
    const corners = [
      ...[y - height / 2, y - height - 2, y + 2].flatMap((top) => [[x + gap, top], [x - gap - width, top]]),
      ...[y - gap - height, y + gap].map((top) => [x - width / 2, top]),
    ];
    const box = corners
      .map(([left, top]) => ({ left, top, right: left + width, bottom: top + height }))
      .find(
        (a) =>
          inView(view, [a.left, a.top]) &&
          inView(view, [a.right, a.bottom]) &&
          taken.every((b) => a.right < b.left || b.right < a.left || a.bottom < b.top || b.bottom < a.top),
      );
    if (!box) continue;
    taken.push(box);
    context.fillStyle = "#ffffffe0";
    context.fillRect(box.left, box.top, width, height);
    context.fillStyle = INK;
    context.fillText(text, box.left + 3, box.bottom - 4);
  }
}

function drawPointer(context, view, cell) {
  const [right, down] = view.pointOf(view.centreOf(cell));
  const side = Math.max(view.scale * view.map.cell, 10);
  for (const [strokeStyle, lineWidth] of [["white", 3.5], [INK, 1.5]]) {
    Object.assign(context, { strokeStyle, lineWidth });
    context.strokeRect(right - side / 2, down - side / 2, side, side);
  }
}

function drawScaleBar(context, view) {
  const metres = roundBelow(Math.min(120, view.size[0] / 4) / view.scale);
  const length = metres * view.scale;
  const text = withPrefix(metres, "m");
  const bottom = view.size[1] - 8;
  context.fillStyle = "#ffffffe0";
  context.fillRect(8, bottom - 20, length + context.measureText(text).width + 18, 20);
  context.fillStyle = INK;
  context.fillRect(14, bottom - 11.5, length, 3);
  context.fillText(text, length + 20, bottom - 6);
}
