// The graph's picture. Places are in percent, so that it can stretch or shrink to its card.

import { h } from "../../base/dom.js";
import { largest, sum } from "../../base/values.js";
import { node } from "../heat.js";
import { described, heightOf, widthOf, zonesOf } from "./boxes.js";
import { layout } from "./layout.js";

const GAP_PIXELS = 22;
const [LABEL_WIDTH, LABEL_HEIGHT, MOST_LABELS] = [74, 13, 3];
// A line that calls back runs below the middle, clear of one that goes the other way.
const BACK_PIXELS = 10;
const PARENTS = ["software", "functions", "programs"];

/** The layout, in which software, functions and programs each have a column of their own. */
export function placed(part) {
  const parents = PARENTS.filter((each) => part.boxes.some(({ layer }) => layer === each));
  const depth = ({ layer }) => (parents.includes(layer) ? parents.indexOf(layer) : parents.length);
  return layout(part, heightOf, depth);
}

/** A line's label stands before the box at its right end. */
const labelOf = ({ right, lines }) => (right.box && lines[0].label) || "";

/** The least width in pixels, and for each column, in percent, where its labels and boxes stand. */
function across({ columns, hops }, boxes) {
  const spans = columns.flatMap((column, depth) => {
    const arriving = hops.filter(({ right }) => right.depth === depth);
    return [
      depth ? GAP_PIXELS + 1.5 * Math.min(arriving.length, 24) : 0,
      arriving.some(labelOf) ? LABEL_WIDTH : 0,
      largest([0, ...column.map(({ box }) => (box ? widthOf(boxes.get(box)) : 0))]),
    ];
  });
  const width = sum(spans);
  const edge = (at) => (100 * sum(spans.slice(0, at))) / width;
  const sides = columns.map((_, at) => ({
    labels: edge(3 * at + 1),
    left: edge(3 * at + 2),
    right: edge(3 * at + 3),
  }));
  return { width, sides };
}

/** Spot → label → y. Lines with different labels come up to a box one above another. */
function approaches(hops) {
  const labels = new Map(hops.map(({ right }) => [right, new Set()]));
  for (const hop of hops.toSorted((a, b) => a.left.y - b.left.y)) {
    labels.get(hop.right).add(labelOf(hop));
  }
  const stacked = ([spot, texts]) => {
    const y = (at) => spot.y + LABEL_HEIGHT * (at - (texts.size - 1) / 2);
    return [spot, new Map(texts.size > MOST_LABELS ? [] : [...texts].map((t, at) => [t, y(at)]))];
  };
  return new Map([...labels].map(stacked));
}

function pathOf(hop, sides, ways) {
  const { left, right, isBack } = hop;
  const y = (spot) => spot.y + (isBack && spot.box ? BACK_PIXELS : 0);
  const [start, end] = [sides[left.depth].right, sides[right.depth]];
  const curve = (x0, y0, x1, y1) => `C${(x0 + x1) / 2} ${y0} ${(x0 + x1) / 2} ${y1} ${x1} ${y1}`;
  const way = ways.get(right);
  const level =
    (end.labels < end.left && (!isBack || way?.size > 1) && way?.get(labelOf(hop))) || y(right);
  const turn = end.left - (end.left - end.labels) / 5;
  const rest = right.box ? `H${turn}${curve(turn, level, end.left, y(right))}` : `H${end.right}`;
  return `M${start} ${y(left)}${curve(start, y(left), end.labels, level)}${rest}`;
}

const down = (y, height) => `${(100 * y) / height}%`;

const tags = (ways, sides, height) =>
  [...ways].flatMap(([{ id, depth }, labels]) =>
    [...labels].map(([text, y]) => {
      const style = { left: `${sides[depth].labels}%`, top: down(y, height) };
      return text && h("span.tag", { key: `${id}|${text}`, style }, text);
    }),
  );

/** {box, line}: whether each belongs to what is traced. Null where nothing is. */
function tracing({ kin }, { viewpoint: { focus }, model }) {
  if (focus?.layer === "zones") {
    const box = ({ layer, name }) =>
      layer === "modules" && zonesOf(name, model).includes(focus.name);
    return { box, line: () => false };
  }
  if (!kin) return null;
  const sets = [kin.above, kin.below];
  return {
    box: (box) => sets.some((set) => set.has(box)),
    line: ({ from, to }) => sets.some((set) => set.has(from) && set.has(to)),
  };
}

export function drawing(picture, scene) {
  const { columns, hops, height } = picture;
  const [traced, drawn] = [tracing(picture, scene), new Set(picture.lines)];
  const hasMore = (box) =>
    [box.needs, box.neededBy].some((all) => !all.every((line) => drawn.has(line)));
  const boxes = new Map(picture.boxes.map((box) => [box, described(box, scene, hasMore(box))]));
  const { width, sides } = across(picture, boxes);
  const isKin = (hop) => traced && hop.lines.some(traced.line);
  // A box with too many labels before it shows them once few enough of its lines are traced.
  const ways = approaches(traced ? hops.filter(isKin) : hops);
  const paths = hops.map((hop) =>
    h("path", {
      key: hop.id,
      class: [hop.lines[0].impact < 1 && "soft", hop.isBack && "back", isKin(hop) && "kin"],
      d: pathOf(hop, sides, ways),
    }),
  );
  const heads = new Set(hops.map(({ left, right, isBack }) => (isBack ? `<${left.id}` : right.id)));
  const nodes = columns.flat().map(({ id, box, depth, y }) => {
    if (!box) return null;
    const { left, right } = sides[depth];
    const classes = [
      `of-${box.layer}`,
      heads.has(id) && "needed",
      heads.has(`<${id}`) && "called-back",
      traced && !traced.box(box) && "faded",
    ];
    const style = { left: `${left}%`, width: `${right - left}%`, top: down(y, height) };
    return node({ ...boxes.get(box), style, classes }, scene);
  });
  const canvas = { viewBox: `0 0 100 ${height}`, preserveAspectRatio: "none" };
  const style = { "--height": height, "--width": width };
  return h(
    "div.graph",
    { style, class: traced && "traced" },
    h("svg", { ...canvas, "aria-hidden": "true" }, paths),
    tags(ways, sides, height),
    nodes,
  );
}
