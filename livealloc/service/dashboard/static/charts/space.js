// Three axes as a box that can be turned, drawn in parallel projection.

import { h } from "../base/dom.js";
import { fitted, label, LETTER_PIXELS, path, through } from "./marks.js";

// The turn about the upright axis, and the tilt towards the reader, in radians.
const FIRST_VIEW = { turn: 0.55, tilt: 0.38, zoom: 1 };
const RADIANS_A_PIXEL = 0.008;
const KEYS = {
  ArrowLeft: { turn: -0.15 },
  ArrowRight: { turn: 0.15 },
  ArrowUp: { tilt: -0.1 },
  ArrowDown: { tilt: 0.1 },
  "+": { zoom: 1.15 },
  "=": { zoom: 1.15 },
  "-": { zoom: 1 / 1.15 },
};

const within = (low, high, value) => Math.min(high, Math.max(low, value));

const moved = (view, { turn = 0, tilt = 0, zoom = 1 }) => ({
  turn: view.turn + turn,
  tilt: within(0, 1.3, view.tilt + tilt),
  zoom: within(0.5, 8, view.zoom * zoom),
});

/** Where a point of the cube from −1 to 1 is seen. The cube fits however it is turned. */
function projection({ turn, tilt, zoom }, width, height) {
  const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
  const tall = (height - 64) / 2 / (Math.cos(tilt) + Math.SQRT2 * Math.sin(tilt));
  const wide = Math.min(1.8 * tall, (width - 90) / 2 / Math.SQRT2);
  return ([a, b, up]) => ({
    x: width / 2 + 16 + zoom * wide * (a * cos - b * sin),
    y: height / 2 - 8 - zoom * tall * (up * Math.cos(tilt) + (a * sin + b * cos) * Math.sin(tilt)),
  });
}

/** The floor and the two far walls. `far` has the end of each axis at which its wall stands. */
function walls(see, far, ticks) {
  return [0, 1, 2].map((fixed) => {
    const [p, q] = [(fixed + 1) % 3, (fixed + 2) % 3];
    const on = (a, b) => see(Object.assign([...far], { [p]: a, [q]: b }));
    const grid = [
      ...ticks[p].map(({ at }) => through([on(at, -1), on(at, 1)])),
      ...ticks[q].map(({ at }) => through([on(-1, at), on(1, at)])),
    ];
    return [
      path("wall", `${through([on(-1, -1), on(1, -1), on(1, 1), on(-1, 1)])}z`),
      path("grid", grid.join("")),
    ];
  });
}

/** The labels of an axis, along the edge that starts at `corner`. Those with no room are left out. */
function labels(see, n, corner, ticks, title, width) {
  const on = (at) => see(corner.with(n, at));
  const side = n === 2 ? -1 : Math.sign(on(0).x - see([0, 0, 0]).x);
  const beside = ({ x, y }) => ({ x: x + 7 * side, y: y + (n === 2 ? 4 : 15) });
  const anchor = side < 0 ? "end" : "start";
  let last = null;
  const hasRoom = ({ at, text }) => {
    const { x, y } = on(at);
    const wide = LETTER_PIXELS * (text.length + 1);
    if (last && Math.abs(x - last.x) < wide && Math.abs(y - last.y) < 13) return false;
    return (last = { x, y });
  };
  const name = fitted(title, width / 2);
  const half = (name.length * LETTER_PIXELS) / 2;
  const [x, y] = n === 2 ? [on(1).x - half, on(1).y - 12] : [on(0).x + 36 * side, on(0).y + 42];
  return [
    ticks.filter(hasRoom).map(({ at, text }) => label("tick", beside(on(at)), text, anchor)),
    label("axis", { x: within(half, width - half, x), y }, name),
  ];
}

/** A picture for `chart`, as `plane` makes. `place` takes three values, and gives their `floor` too. */
export function space({ width, height, view: own }, scales, fill) {
  const view = own ?? FIRST_VIEW;
  const see = projection(view, width, height);
  const inCube = (at, n) => {
    const [low, high] = scales[n].range;
    return (2 * (at - low)) / (high - low) - 1;
  };
  const ticks = scales.map((scale, n) =>
    scale.ticks(scale.range, 5).map(({ at, text }) => ({ at: inCube(at, n), text })),
  );
  const far = [Math.sin(view.turn) < 0 ? -1 : 1, Math.cos(view.turn) < 0 ? -1 : 1, -1];
  const corners = [far.with(1, -far[1]), far.with(0, -far[0])];
  corners.push(corners[see(corners[0]).x < see(corners[1]).x ? 0 : 1]);
  const place = (values) => {
    const point = values.map((value, n) => inCube(scales[n].position(value), n));
    return { ...see(point), floor: see(point.with(2, -1)) };
  };
  const holds = ({ x, y }) => x >= 0 && x <= width && y >= 0 && y <= height;
  const { shapes, notes, spots } = fill(place, { left: 0, right: width, holds });
  const axes = scales.map(({ title }, n) => labels(see, n, corners[n], ticks[n], title, width));
  return {
    shapes: [h("g.axes", walls(see, far, ticks), axes), h("g", shapes), h("g.notes", notes)],
    spots: spots.filter(holds),
    whileDragged: ({ from, to, view: before }) =>
      moved(before ?? FIRST_VIEW, {
        turn: (to.x - from.x) * RADIANS_A_PIXEL,
        tilt: (to.y - from.y) * RADIANS_A_PIXEL,
      }),
    steered: (key) => (key in KEYS ? moved(view, KEYS[key]) : null),
  };
}
