// The front as a picture: flat, or in space for three objectives.

import { amount, percent } from "../base/figures.js";
import { own } from "../base/values.js";
import { diamond, dot, label, LETTER_PIXELS, path, through } from "./marks.js";
import { plane } from "./plane.js";
import { amountScale, extent, ninesScale, percentScale } from "./scales.js";
import { space } from "./space.js";

// Walks that cover a box's edges. Each digit says which end of an interval a corner is at.
const FLAT_BOX = ["00 10 11 01 00"];
const BOX_IN_SPACE = ["000 100 110 010 000 001 101 111 011 001", "100 101", "110 111", "010 011"];

/** One objective: a plan's worse and better ends on it, how they read, and its scale. */
function dimension(name, front, inNines) {
  const isChance = name === "reliability";
  const ends = ({ unreliability, uses, ranges }) =>
    isChance
      ? [unreliability, ranges?.unreliability?.[0] ?? unreliability]
      : [uses[name], own(ranges?.uses, name)?.[0] ?? uses[name]];
  const tell = (plan) => {
    const texts = isChance
      ? ends(plan).map((end) => percent(end))
      : ends(plan)
          .map((end) => amount(end))
          .reverse();
    return `${name}: ${[...new Set(texts)].join(" to ")}`;
  };
  const scaleOf = isChance ? (inNines ? ninesScale : percentScale) : amountScale;
  return { ends, tell, scale: scaleOf(name, front.flatMap(ends)) };
}

/** Reliability goes upwards: second of two axes, or third of three. The third also gives colour. */
export function axesOf(objectives, inSpace) {
  const names = objectives.filter((name) => name !== "reliability");
  if (names.length < objectives.length) names.splice(inSpace ? 2 : 1, 0, "reliability");
  return names;
}

/** The style of each plan's dot, by its worse end on `shaded`. */
function shading(front, shaded) {
  const values = shaded && front.map((plan) => shaded.scale.position(shaded.ends(plan)[0]));
  const [low, high] = extent(values ?? []);
  return (at) => values && { "--shade": `${(100 * (values[at] - low)) / (high - low || 1)}%` };
}

/** The first mark is a diamond, named above. The others are named below, so that none collide. */
function marked({ label: text, kind }, spot, isFirst, { left, right }) {
  const room = 12 + text.length * LETTER_PIXELS;
  const isLeft = isFirst ? spot.x - room > left : spot.x + room > right;
  const beside = { x: spot.x + (isLeft ? -10 : 10), y: spot.y + (isFirst ? -8 : 18) };
  return [
    spot.floor && path("stem", through([spot, spot.floor])),
    isFirst ? diamond(`mark ${kind}`, spot) : dot(`mark ${kind}`, spot, 6.5),
    label("name", beside, text, isLeft ? "end" : "start"),
  ];
}

/** `marks` are {place, label, kind}: the plans that stand out. A spot's id is its place. */
export function frontPicture(frame, { front, objectives }, marks, { inNines, inSpace }) {
  const dimensions = axesOf(objectives, inSpace).map((name) => dimension(name, front, inNines));
  const shadeOf = shading(front, dimensions[2]);
  const fill = (place, box) => {
    const corner = (plan, digits) =>
      place(dimensions.map(({ ends }, n) => ends(plan)[digits[n] ?? 0]));
    const outline = (plan) =>
      (inSpace ? BOX_IN_SPACE : FLAT_BOX)
        .map((walk) => through(walk.split(" ").map((digits) => corner(plan, digits))))
        .join("");
    const spots = front.map((plan, id) => ({
      id,
      ...corner(plan, ""),
      tell: () => dimensions.map(({ tell }) => tell(plan)),
    }));
    const shapes = [
      inSpace && path("shadows", spots.map(({ floor }) => `${through([floor])}h0`).join("")),
      front.map((plan) => plan.ranges && path(inSpace ? "cage" : "box", outline(plan))),
      spots.map((spot) => dot("point", spot, 3.5, { style: shadeOf(spot.id) })),
    ];
    const notes = marks.map(
      (mark, at) => box.holds(spots[mark.place]) && marked(mark, spots[mark.place], !at, box),
    );
    return { shapes, notes, spots };
  };
  const scales = dimensions.map(({ scale }) => scale);
  return inSpace ? space(frame, scales, fill) : plane(frame, scales, fill, { zooms: true });
}
