// The shapes that charts are made of. A place is {x, y}, in pixels.

import { h } from "../base/dom.js";

/** A generous width for one character of a label. */
export const LETTER_PIXELS = 7.2;

const round = (pixels) => Math.round(10 * pixels) / 10;

/** A path through `places`. */
export const through = (places) =>
  places.map(({ x, y }, at) => `${at ? "L" : "M"}${round(x)} ${round(y)}`).join("");

/** Each value holds until the next. */
export const stepped = (places) =>
  places.flatMap((place, at) => (at ? [{ x: place.x, y: places[at - 1].y }, place] : [place]));

export const path = (kind, d) => h("path", { class: kind, d });

export const dot = (kind, { x, y }, r = 3.5, more = {}) =>
  h("circle", { class: kind, cx: round(x), cy: round(y), r, ...more });

export const diamond = (kind, { x, y }) => path(kind, `M${x} ${y - 8}l8 8l-8 8l-8 -8z`);

export const cross = (kind, { x, y }) => path(kind, `M${x - 4} ${y - 4}l8 8m0 -8l-8 8`);

export const label = (kind, { x, y }, text, anchor = "middle", more = {}) =>
  h("text", { class: kind, x: round(x), y: round(y), "text-anchor": anchor, ...more }, text);

/** `text`, cut short if it would not fit in `pixels`. */
export function fitted(text, pixels) {
  const [letters, most] = [[...text], Math.floor(pixels / LETTER_PIXELS)];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}

/** What each kind of mark stands for, given as {kind: words}. */
export const chartKey = (meanings) =>
  h(
    "ul.chart-key",
    Object.entries(meanings).map(([kind, words]) => h("li", h("i", { class: kind }), words)),
  );
