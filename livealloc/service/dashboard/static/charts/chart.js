// What every chart shares: its size, and pointing at its spots by mouse, touch or keyboard.

import { h, redraw } from "../base/dom.js";

const [REACH_PIXELS, CLICK_PIXELS] = [30, 5];
// Printing does not wait for a chart to be measured. It is drawn at this size, and then scaled.
const ON_PAPER = { width: 700, height: 380 };
const STEPS = {
  ArrowLeft: -1,
  ArrowRight: 1,
  ArrowDown: -1,
  ArrowUp: 1,
  Home: -Infinity,
  End: Infinity,
};
const states = new WeakMap();
const observed = new WeakSet();

// An element that leaves the page is reported here too.
const sizes = new ResizeObserver((entries) => {
  for (const { target } of entries) if (!target.isConnected) sizes.unobserve(target);
  redraw();
});

/** Its size, the id of the spot that is `pointed` at, a `drag`, and the reader's own `view`. */
function stateOf(owner, key) {
  if (!states.has(owner)) states.set(owner, new Map());
  const charts = states.get(owner);
  return charts.get(key) ?? charts.set(key, owner.isPrinted ? { ...ON_PAPER } : {}).get(key);
}

function measure(element, state) {
  if (!observed.has(element)) sizes.observe(element);
  observed.add(element);
  const { clientWidth: width, clientHeight: height } = element;
  if (!width || (width === state.width && height === state.height)) return;
  Object.assign(state, { width, height });
  redraw();
}

function placeOf({ currentTarget, clientX, clientY }) {
  const { left, top } = currentTarget.getBoundingClientRect();
  return { x: clientX - left, y: clientY - top };
}

const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

function nearestSpot({ spots, byColumn }, place) {
  let [found, least] = [null, byColumn ? Infinity : REACH_PIXELS];
  for (const spot of spots) {
    const distance = byColumn ? Math.abs(spot.x - place.x) : apart(spot, place);
    if (distance < least) [found, least] = [spot, distance];
  }
  return found;
}

function pointing(picture, state, onPick) {
  const point = (event) => {
    state.byMouse = event.pointerType !== "touch";
    return (state.pointed = nearestSpot(picture, placeOf(event))?.id);
  };
  return {
    onpointerdown(event) {
      if (event.button) return;
      state.drag = { from: placeOf(event), view: state.view };
      event.currentTarget.setPointerCapture(event.pointerId);
    },
    onpointermove(event) {
      const { drag } = state;
      if (!drag?.to && !(drag && apart(drag.from, placeOf(event)) >= CLICK_PIXELS)) {
        return point(event);
      }
      [drag.to, state.pointed] = [placeOf(event), null];
      state.view = picture.whileDragged?.(drag) ?? state.view;
    },
    onpointerup(event) {
      const { drag } = state;
      state.drag = null;
      if (drag?.to) state.view = picture.onceDragged?.(drag) ?? state.view;
      else if (drag && point(event) != null) onPick?.(state.pointed);
    },
    onpointercancel: () => (state.drag = null),
    // A finger leaves as soon as it lifts, and a resting mouse whenever the page moves under it.
    onpointerleave: () => state.byMouse && (state.pointed = null),
    ondblclick: () => (state.view = null),
  };
}

function steering(picture, state, onPick) {
  const steer = (event, key) => {
    const view = picture.steered?.(key, state.pointed);
    if (view) state.view = view;
    if (view) event.preventDefault();
    return view;
  };
  return {
    onblur: () => (state.pointed = null),
    onwheel: (event) => event.ctrlKey && steer(event, event.deltaY < 0 ? "+" : "-"),
    onkeydown(event) {
      const { key, shiftKey, ctrlKey, metaKey, altKey } = event;
      if (ctrlKey || metaKey || altKey) return;
      if ((shiftKey || !(key in STEPS)) && steer(event, key)) return;
      const { spots } = picture;
      const at = spots.findIndex(({ id }) => id === state.pointed);
      if (key in STEPS) {
        state.byMouse = false;
        const next = (at < 0 && STEPS[key] < 0 ? spots.length : at) + STEPS[key];
        state.pointed = spots[Math.max(0, Math.min(spots.length - 1, next))]?.id;
      } else if (key === "Escape") state.pointed = state.view = null;
      else if (at >= 0 && (key === "Enter" || key === " ")) onPick?.(state.pointed);
      else return;
      event.preventDefault();
    },
  };
}

/** On the side of the spot that has more room. */
function tip({ x, y, tell }, { width, height }) {
  const style = {
    [x < width / 2 ? "left" : "right"]:
      `${Math.min(x, width - x, Math.max(0, width - 260)) + 10}px`,
    [y < height / 2 ? "top" : "bottom"]: `${Math.min(y, height - y) + 10}px`,
  };
  const lines = tell().filter(Boolean);
  return h(
    "div.tip",
    { style },
    lines.map((line) => h("p", line)),
  );
}

/**
 * `draw({width, height, view, drag})` gives a picture: its `shapes`, and `spots` as
 * {id, x, y, tell()}. With `byColumn`, only how far across a spot is counts. A picture may turn
 * gestures into a new view, with `whileDragged(drag)`, `onceDragged(drag)` and `steered(key, id)`.
 * The view lasts as long as the viewpoint `owner` and `key` stay the same.
 */
export function chart({ owner, key = "", label, draw, onPick }) {
  const state = stateOf(owner, key);
  const { width, height } = state;
  const picture = width ? draw(state) : { spots: [] };
  const spot = picture.spots.find(({ id }) => id === state.pointed);
  const canvas = {
    key: "canvas",
    viewBox: width && `0 0 ${width} ${height}`,
    class: spot && onPick && "picking",
    tabindex: 0,
    role: "application",
    "aria-roledescription": "chart",
    "aria-label": `${label} The arrow keys read its points.`,
    ...pointing(picture, state, onPick),
    ...steering(picture, state, onPick),
  };
  return h(
    "div.chart",
    { key, drawn: (element) => owner.isPrinted || measure(element, state) },
    h("svg", canvas, picture.shapes, spot && h("circle.pointed", { cx: spot.x, cy: spot.y, r: 8 })),
    h("div", { "aria-live": "polite" }, spot && tip(spot, state)),
    state.view && h("button.reset", { onclick: () => (state.view = null) }, "Reset the view"),
  );
}
