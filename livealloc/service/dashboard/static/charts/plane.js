// Two axes at right angles, and the zooming of what lies between them.

import { h } from "../base/dom.js";
import { largest } from "../base/values.js";
import { fitted, label, LETTER_PIXELS, path, through } from "./marks.js";

const ZOOMS = { "+": 0.7, "=": 0.7, "-": 1 / 0.7 };
const PANS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const LEAST_DRAG_PIXELS = 12;

const between = ([low, high], share) => low + share * (high - low);
const shareOf = ([low, high], at) => (at - low) / (high - low);
const widest = (ticks) => LETTER_PIXELS * largest([0, ...ticks.map(({ text }) => text.length)]);

/** As many ticks as have room for their labels side by side. */
function ticksAcross(scale, range, pixels) {
  for (let most = Math.max(5, Math.floor(pixels / 70)); ; most--) {
    const ticks = scale.ticks(range, most);
    if (most === 1 || ticks.length * (widest(ticks) + 8) <= pixels) return ticks;
  }
}

/** Less any whose label would touch the next one's. */
function ticksUp(scale, range, pixels) {
  const ticks = scale.ticks(range, Math.max(5, Math.floor(pixels / 36)));
  const gap = (a, b) => pixels * Math.abs(shareOf(range, a.at) - shareOf(range, b.at));
  return ticks.filter((tick, n) => ticks.slice(n + 1).every((later) => gap(tick, later) >= 13));
}

/** A drag draws a box to zoom to. The keys + and − zoom, and Shift with an arrow pans. */
function zooming(ranges, sides, spots) {
  const positions = ({ x, y }) => [x, y].map((at, n) => between(ranges[n], shareOf(sides[n], at)));
  // Any closer, and the ends of an axis could not be told apart.
  const unlessTooClose = (view) =>
    view.every(([low, high]) => high - low > 1e-9 * Math.abs(high)) ? view : ranges;
  return {
    onceDragged({ from, to }) {
      const [a, b] = [from, to].map(positions);
      const isWide = [to.x - from.x, to.y - from.y].map((d) => Math.abs(d) >= LEAST_DRAG_PIXELS);
      const boxed = (range, n) => (isWide[n] ? [a[n], b[n]].sort((p, q) => p - q) : range);
      return isWide.includes(true) ? unlessTooClose(ranges.map(boxed)) : null;
    },
    steered(key, pointed) {
      const panned = (range, n) => [0, 1].map((end) => between(range, end + PANS[key][n] / 5));
      if (key in PANS) return ranges.map(panned);
      if (!(key in ZOOMS)) return null;
      const spot = spots.find(({ id }) => id === pointed);
      const centre = spot ? positions(spot) : ranges.map((range) => between(range, 0.5));
      const zoomed = (range, n) => range.map((end) => between([centre[n], end], ZOOMS[key]));
      return unlessTooClose(ranges.map(zoomed));
    },
  };
}

/**
 * A picture for `chart`. `fill(place, box)` gives its `shapes` and `spots`, and any `notes` that
 * may reach past the axes. `place([across, up])` finds a pair of values.
 */
export function plane({ width, height, view, drag }, [across, up], fill, { zooms } = {}) {
  const ranges = view ?? [across.range, up.range];
  const [top, bottom] = [up.title ? 26 : 8, height - (across.title ? 40 : 22)];
  const rows = ticksUp(up, ranges[1], bottom - top);
  const [left, right] = [widest(rows) + 14, width - 12];
  const sides = [
    [left, right],
    [bottom, top],
  ];
  const [x, y] = [0, 1].map((n) => (at) => between(sides[n], shareOf(ranges[n], at)));
  const columns = ticksAcross(across, ranges[0], right - left);
  const place = (values) => ({ x: x(across.position(values[0])), y: y(up.position(values[1])) });
  const holds = (spot) => spot.x >= left && spot.x <= right && spot.y >= top && spot.y <= bottom;
  const { shapes, notes, spots: all, ...rest } = fill(place, { left, right, holds });
  const spots = all.filter(holds);
  const inner = { x: left, y: top, width: right - left, height: bottom - top };
  const grid = [
    ...rows.map(({ at }) => `M${left} ${y(at)}H${right}`),
    ...columns.map(({ at }) => `M${x(at)} ${top}V${bottom}`),
  ];
  const under = ({ at, text }) => {
    const middle = Math.min(x(at), width - (text.length * LETTER_PIXELS) / 2);
    return label("tick across", { x: middle, y: bottom + 16 }, text);
  };
  const { from, to } = (zooms && drag) || {};
  const axes = [
    path("grid", grid.join("")),
    rows.map(({ at, text }) => label("tick up", { x: left - 8, y: y(at) + 4 }, text, "end")),
    columns.map(under),
    up.title && label("axis up", { x: 4, y: 13 }, fitted(up.title, width), "start"),
    across.title &&
      label(
        "axis across",
        { x: (left + right) / 2, y: height - 5 },
        fitted(across.title, inner.width),
      ),
  ];
  return {
    shapes: [
      h("g.axes", axes),
      h("svg", { ...inner, viewBox: Object.values(inner).join(" ") }, shapes),
      h("g.notes", notes),
      to &&
        path("selection", through([from, { ...from, x: to.x }, to, { ...to, x: from.x }, from])),
    ],
    spots,
    ...rest,
    ...(zooms && zooming(ranges, sides, spots)),
  };
}

/** A dashed line across a plane, at the height of `place`. */
export const level = (kind, { y }, { left, right }) => path(kind, `M${left} ${y}H${right}`);
