// Mouse, touch and keyboard. Each changes `state.view`, or `state.place` and `state.cell`, and then calls `changed`.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 2, "=": 2, "-": 0.5, _: 0.5 };

const CLICK_SLACK = 5; // pixels that a click may move

/** With `wheelNeedsControl`, the wheel alone scrolls the page. `clicked` is called for a press that was no drag. */
function followPointers(canvas, state, changed, { wheelNeedsControl = false, clicked = () => {} } = {}) {
  const pressed = new Map();
  let dragged = 0;
  const pointOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const pointAt = (point) => {
    state.place = state.view.placeOf(point);
    state.cell = state.view.cellOf(state.place);
    changed();
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    dragged = pressed.size ? Infinity : 0;
    pressed.set(event.pointerId, pointOf(event));
    pointAt(pointOf(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    if (pressed.has(event.pointerId)) {
      const before = pinchOf([...pressed.values()]);
      pressed.set(event.pointerId, pointOf(event));
      const after = pinchOf([...pressed.values()]);
      if (before.spread && after.spread) state.view.zoomBy(after.spread / before.spread, before.middle);
      const step = after.middle.map((value, axis) => value - before.middle[axis]);
      dragged += Math.hypot(...step);
      state.view.pan(step);
    }
    pointAt(pointOf(event));
  });
  canvas.addEventListener("pointerup", (event) => pressed.delete(event.pointerId) && dragged < CLICK_SLACK && clicked());
  canvas.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  const wheel = (event) => {
    const hasControl = event.ctrlKey || event.metaKey;
    if (!hasControl && (wheelNeedsControl || (event.deltaY >= 0 && state.view.zoom === 1))) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    const isPinch = event.ctrlKey && Math.abs(pixels) < 50; // a touchpad sends one as small turns with Ctrl
    state.view.zoomBy(2 ** (-pixels / (isPinch ? 80 : 240)), pointOf(event));
    pointAt(pointOf(event));
  };
  canvas.addEventListener("wheel", wheel, { passive: false });
  canvas.addEventListener("dblclick", (event) => {
    state.view.zoomBy(2, pointOf(event));
    pointAt(pointOf(event));
  });
}

/** The middle of one or two fingers, and the distance between them. */
function pinchOf([first, second = first]) {
  return {
    middle: first.map((value, axis) => (value + second[axis]) / 2),
    spread: Math.hypot(first[0] - second[0], first[1] - second[1]),
  };
}

function followKeys(canvas, state, changed) {
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const { view } = state;
    const cell = state.cell ?? view.cellOf(view.centre);
    if (event.key in ARROWS) {
      const step = Math.max(1, Math.round(6 / (view.scale * view.map.cell))) * (event.shiftKey ? 10 : 1);
      state.cell = cell.map((index, axis) => clamp(index + step * ARROWS[event.key][axis], 0, view.counts[axis] - 1));
      state.place = view.centreOf(state.cell);
      view.reveal(state.place);
    } else if (event.key in ZOOM_KEYS) {
      view.zoomBy(ZOOM_KEYS[event.key], view.pointOf(view.centreOf(cell)));
    } else if (event.key === "0") {
      view.fit();
    } else {
      return;
    }
    event.preventDefault();
    changed();
  });
}
