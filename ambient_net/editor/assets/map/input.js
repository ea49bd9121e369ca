// Mouse, touch and keyboard on the canvas. A click goes to the tool, and a drag pans unless the tool takes it.

import { removeSelection } from "../actions.js";
import { repaint, state } from "../state.js";
import { viewer } from "../viewer.js";
import { distance } from "./geometry.js";
import { nudge, turn } from "./selecting.js";
import { fitView } from "./view.js";

const LEAST_DRAG = 4; // pixels
const ONE_GESTURE = 800; // milliseconds within which presses of a key are undone together

export function followInput(canvas) {
  followPointers(canvas);
  followKeys(canvas);
  new ResizeObserver(() => repaint()).observe(canvas);
}

function followPointers(canvas) {
  const pressed = new Map();
  let press = null; // { start, button, hasMoved, drag }
  const pointOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button > 1 || !state.view) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, pointOf(event));
    if (pressed.size === 1) press = { start: pointOf(event), button: event.button };
    else press.hasMoved = true;
  });
  canvas.addEventListener("pointermove", (event) => {
    const { view, tool } = state;
    if (!view) return;
    const point = pointOf(event);
    if (pressed.has(event.pointerId)) {
      if (!press.hasMoved && distance(point, press.start) >= LEAST_DRAG) {
        press.hasMoved = true;
        press.drag = press.button === 0 && tool.grab?.(view.placeOf(press.start), event);
      }
      if (press.drag) press.drag(view.placeOf(point), false, event);
      else if (press.hasMoved) panOrPinch(pressed, event.pointerId, point);
    } else {
      const isPointing = tool.isOnSomething?.(view.placeOf(point));
      canvas.style.cursor = tool.name !== "Select" ? "crosshair" : isPointing ? "pointer" : "";
    }
    repaint({ cursor: view.placeOf(point), byKeyboard: false });
  });
  const release = (event) => {
    if (!pressed.delete(event.pointerId) || pressed.size) return;
    const isCancelled = event.type === "pointercancel";
    const place = state.view.placeOf(isCancelled ? press.start : pointOf(event));
    if (press.drag) press.drag(place, true, event);
    else if (!press.hasMoved && !isCancelled && press.button === 0) state.tool.click(place, event);
  };
  canvas.addEventListener("pointerup", release);
  canvas.addEventListener("pointercancel", release);
  canvas.addEventListener("pointerleave", () => state.byKeyboard || repaint({ cursor: null }));
  const wheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    state.view?.zoomBy(2 ** (-pixels / (event.ctrlKey ? 80 : 300)), pointOf(event));
    repaint();
  };
  canvas.addEventListener("wheel", wheel, { passive: false });
}

function panOrPinch(pressed, pointer, point) {
  const before = viewer.pinchOf([...pressed.values()]);
  pressed.set(pointer, point);
  const after = viewer.pinchOf([...pressed.values()]);
  if (before.spread && after.spread) state.view.zoomBy(after.spread / before.spread, before.middle);
  state.view.pan(after.middle.map((value, axis) => value - before.middle[axis]));
}

function followKeys(canvas) {
  let last = { time: -Infinity };
  const gestureOf = (event, kind) => {
    const goesOn = event.timeStamp - last.time < ONE_GESTURE && last.kind === kind && last.of === state.selection;
    const name = goesOn ? last.name : `${performance.timeOrigin + event.timeStamp}`;
    last = { time: event.timeStamp, kind, of: state.selection, name };
    return name;
  };

  canvas.addEventListener("keydown", (event) => {
    const { view, tool } = state;
    if (event.ctrlKey || event.metaKey || !view) return;
    const cursor = state.cursor ?? view.centre;
    if (event.key in viewer.ARROWS) {
      const towards = (length) => viewer.ARROWS[event.key].map((sign) => sign * length * (event.shiftKey ? 10 : 1));
      const step = viewer.roundBelow(5 / view.scale);
      if (tool.name !== "Select" || !nudge(towards(step), gestureOf(event, "move"))) {
        repaint({ cursor: towards(step).map((length, axis) => cursor[axis] + length), byKeyboard: true });
        view.reveal(state.cursor);
      }
    } else if (event.key === "Enter" || event.key === " ") {
      repaint({ cursor, byKeyboard: true });
      tool.click(cursor, event);
    } else if (event.key === "[" || event.key === "]") {
      turn(event.key === "]" ? 5 : -5, gestureOf(event, "aim"));
    } else if (event.key === "Delete" || event.key === "Backspace") {
      removeSelection();
    } else if (event.key in viewer.ZOOM_KEYS) {
      view.zoomBy(viewer.ZOOM_KEYS[event.key], view.pointOf(cursor));
    } else if (event.key === "0") {
      fitView();
    } else {
      return;
    }
    event.preventDefault();
    repaint();
  });
}
