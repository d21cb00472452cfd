// As much of a graph as makes a picture.

import { largest, remembered } from "../../base/values.js";
import { depthsOf } from "./layout.js";
import { fromEntries } from "./walk.js";

const MOST_BOXES = 40;
// At one distance from the start, which is about a column.
const MOST_ABREAST = 16;
// Up to this many boxes, all are drawn however they stand.
const FEW_BOXES = 30;
const LONGEST_ROUTE = 6;
const MOST_LINES = 70;
const MOST_COLUMNS = 8;

const routesOf = remembered(({ boxes }) => fromEntries(boxes));

/** Boxes with the routes that lead to them, while there is room. */
class Picking {
  boxes = new Set();
  routes = new Set();
  /** Whether any box has been turned away. */
  isFull = false;
  #abreast = new Map();

  constructor(breadth) {
    this.breadth = breadth;
  }

  /** `side` tells apart what lies above a box from what lies below it. */
  take(box, reached, side = 1) {
    const route = [];
    for (let at = box; at && !this.boxes.has(at); at = reached.get(at).last) {
      if (route.push(at) === LONGEST_ROUTE) break;
    }
    // A module in no program stands among the other modules.
    const isIdle = ({ needs, neededBy }) => needs.length + neededBy.length === 0;
    const column = (each) => (isIdle(each) ? 1 : side * reached.get(each).steps);
    const count = (each) => this.#abreast.get(column(each)) ?? 0;
    const fits =
      this.boxes.size + route.length <= MOST_BOXES * this.breadth &&
      route.every((each) => count(each) < MOST_ABREAST * this.breadth);
    this.isFull ||= !fits;
    for (const each of fits ? route : []) {
      this.#abreast.set(column(each), count(each) + 1);
      this.boxes.add(each);
      this.routes.add(reached.get(each).line);
    }
  }
}

const byFalling = (items, size) =>
  items
    .map((item) => [size(item), item])
    .sort(([a], [b]) => b - a)
    .map(([, item]) => item);

function riskiest(reached, riskOf, breadth) {
  const picking = new Picking(breadth);
  const worth = (box) => riskOf(box) + (box.layer === "modules");
  for (const box of byFalling([...reached.keys()], worth)) picking.take(box, reached);
  return picking;
}

/** A box, one way to it from an entry, its neighbours, and the riskiest of all else that it needs. */
function around({ box: focus, above, below }, riskOf, breadth) {
  const picking = new Picking(breadth);
  const entry = [...above.keys()].find((box) => box.isEntry || box.neededBy.length === 0);
  picking.take(focus, above, -1);
  if (entry) picking.take(entry, above, -1);
  const kin = [
    ...[...below.keys()].map((box) => [box, below, 1]),
    ...[...above].filter(([, { steps }]) => steps === 1).map(([box]) => [box, above, -1]),
  ];
  const worth = ([box, reached]) => riskOf(box) + (reached.get(box).steps === 1);
  for (const each of byFalling(kin, worth)) picking.take(...each);
  return picking;
}

/**
 * {boxes, lines, isWhole, isFull, spared}. What does not fit is cut down to the `kin` of one box, or else to
 * the riskiest. Of a tangle, only the shortest routes and that box's own lines are kept, and
 * `spared` counts the others. The boxes keep the graph's order, so that the picture holds still.
 */
export function excerpt(graph, kin, riskOf, breadth = 1) {
  const reached = routesOf(graph);
  let picking =
    reached.size <= FEW_BOXES
      ? { boxes: graph.boxes, routes: new Set([...reached.values()].map(({ line }) => line)) }
      : riskiest(reached, riskOf, breadth);
  const isWhole = picking.boxes.size === reached.size;
  if (!isWhole && kin) picking = around(kin, riskOf, breadth);
  const boxes = [...reached.keys()].filter((box) => picking.boxes.has(box));
  const between = boxes.flatMap(({ needs }) => needs.filter(({ to }) => picking.boxes.has(to)));
  const isKept = (line) => picking.routes.has(line) || [line.from, line.to].includes(kin?.box);
  const isDeep =
    !isWhole && largest([...depthsOf(boxes, between).values()]) >= MOST_COLUMNS * breadth;
  const lines = isDeep || between.length > MOST_LINES * breadth ? between.filter(isKept) : between;
  return { boxes, lines, isWhole, isFull: picking.isFull, spared: between.length - lines.length };
}
