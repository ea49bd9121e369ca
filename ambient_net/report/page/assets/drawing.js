// The canvas: cells, site, close-ups, tags, radios, pointer and scale bar, in that order.

const INK = "#1b1f24";
const GREY = "#6b7280";
const TAG = "#ffb347";
const MOST_TAG_LABELS = 40;
const LEAST_FRAME = 20; // pixels, so that the frame of a small close-up shows around its radio

function drawMap(canvas, { view, picture, site, closeUps, tags, radios, cell }) {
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
  const tagLabels = drawTags(context, view, tags);
  drawLabels(context, view, [...drawRadios(context, view, radios), ...tagLabels]);
  if (cell) drawPointer(context, view, cell);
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

/** Draw the tags, and return their labels if they are few enough to read. */
function drawTags(context, view, tags) {
  const all = tags.map((tag) => ({ text: tag.name, point: view.pointOf(tag.at) }));
  const visible = all.filter(({ point }) => inView(view, point));
  const half = visible.length > 300 ? 1.5 : 3.5;
  Object.assign(context, { fillStyle: TAG, strokeStyle: INK, lineWidth: half / 3.5 });
  for (const { point } of visible) {
    const square = [point[0] - half, point[1] - half, 2 * half, 2 * half];
    context.fillRect(...square);
    context.strokeRect(...square);
  }
  return visible.length <= MOST_TAG_LABELS ? visible : [];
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
  }
  return labels;
}

/** An arrow from a radio along its main beam. The bearing is in degrees clockwise from the top of the map. */
function drawBeam(context, [x, y], bearing) {
  context.save();
  context.translate(x, y);
  context.rotate((bearing * Math.PI) / 180);
  const arrow = new Path2D("M 0 0 V -30 M -5 -22 L 0 -30 L 5 -22");
  for (const [strokeStyle, lineWidth] of [["white", 4.5], [context.strokeStyle, 2]]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke(arrow);
  }
  context.restore();
}

/** Put each label at the first corner of its marker where it is in view and covers nothing, or leave it out. */
function drawLabels(context, view, labels) {
  const taken = labels.map(({ point: [x, y] }) => ({ left: x - 3, top: y - 3, right: x + 3, bottom: y + 3 }));
  const height = 16;
  for (const { text, point } of labels) {
    const width = context.measureText(text).width + 6;
    const corners = [point[1] - 4 - height, point[1] + 4].flatMap((top) =>
      [point[0] + 6, point[0] - 6 - width].map((left) => ({ left, top, right: left + width, bottom: top + height })),
    );
    const box = corners.find(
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
