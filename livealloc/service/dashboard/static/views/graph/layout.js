// Sets a graph out in columns, by Sugiyama's method: each box stands to the left of what it needs.

import { largest, sum } from "../../base/values.js";

const LANE_PIXELS = 9;
const SWEEPS = 4;

/** The boxes in an order in which every line runs forward, but those that close a cycle. */
function inOrder(boxes, linesFrom) {
  const [seen, finished] = [new Set(), []];
  const visit = (box) => {
    if (seen.has(box)) return;
    seen.add(box);
    for (const { to } of linesFrom.get(box)) visit(to);
    finished.push(box);
  };
  boxes.forEach(visit);
  return finished.reverse();
}

/** Box → its column. */
export function depthsOf(boxes, lines, leastDepth = () => 0) {
  const linesFrom = new Map(boxes.map((box) => [box, []]));
  for (const line of lines) linesFrom.get(line.from).push(line);
  const [depths, done] = [new Map(boxes.map((box) => [box, leastDepth(box)])), new Set()];
  for (const box of inOrder(boxes, linesFrom)) {
    done.add(box);
    for (const { to } of linesFrom.get(box)) {
      if (!done.has(to)) depths.set(to, Math.max(depths.get(to), depths.get(box) + 1));
    }
  }
  return depths;
}

/** Each as near to its `y` as the others allow, by pooling those that would overlap. */
function settle(column) {
  const pools = [];
  for (const spot of column) {
    let pool = { spots: [spot], top: spot.y - spot.height / 2, height: spot.height };
    while (pools.length && pools.at(-1).top + pools.at(-1).height > pool.top) {
      const upper = pools.pop();
      const spots = [...upper.spots, ...pool.spots];
      const tops = upper.top * upper.spots.length + (pool.top - upper.height) * pool.spots.length;
      pool = { spots, top: tops / spots.length, height: upper.height + pool.height };
    }
    pools.push(pool);
  }
  for (let { spots, top } of pools) {
    for (const spot of spots) {
      spot.y = top + spot.height / 2;
      top += spot.height;
    }
  }
}

/** Each spot goes to the middle of its neighbours, so that few lines cross. */
function untangle(columns, room) {
  const sweep = (some, neighbours, mayReorder = true) => {
    for (const column of some) {
      for (const spot of column) {
        const near = neighbours(spot);
        if (near.length) spot.y = sum(near.map(({ y }) => y)) / near.length;
      }
      settle(mayReorder ? column.sort((a, b) => a.y - b.y) : column);
      // Nothing may drift out of the room that the fullest column needs.
      let [top, rest] = [-room / 2, sum(column.map(({ height }) => height))];
      for (const spot of column) {
        top = Math.min(Math.max(top, spot.y - spot.height / 2), room / 2 - rest);
        spot.y = top + spot.height / 2;
        [top, rest] = [top + spot.height, rest - spot.height];
      }
    }
  };
  sweep(columns, (spot) => spot.left);
  for (let round = 0; round < SWEEPS; round++) {
    sweep(columns.toReversed(), (spot) => spot.right);
    sweep(columns, (spot) => spot.left);
  }
  sweep(columns.toReversed(), (spot) => [...spot.left, ...spot.right], false);
}

/**
 * {columns, hops, height}, in pixels. A column holds spots: {box, depth, y}, or with no box a lane
 * for lines that pass. Like lines to one box share their lanes. A hop joins spots of neighbouring
 * columns: {left, right, lines, isBack}.
 */
export function layout({ boxes, lines }, heightOf, leastDepth) {
  const depths = depthsOf(boxes, lines, leastDepth);
  const columns = Array.from({ length: largest([...depths.values()]) + 1 }, () => []);
  const [spots, hops] = [new Map(), new Map()];
  const spotOf = (id, depth, box) => {
    if (!spots.has(id)) {
      const height = box ? heightOf(box) : LANE_PIXELS;
      spots.set(id, { id, box, depth, height, y: 0, left: [], right: [] });
      columns[depth].push(spots.get(id));
    }
    return spots.get(id);
  };
  for (const box of boxes) spotOf(box.id, depths.get(box), box);
  for (const line of lines) {
    const [start, end] = [spots.get(line.from.id), spots.get(line.to.id)];
    const step = Math.sign(end.depth - start.depth);
    for (let at = start; at !== end;) {
      const depth = at.depth + step;
      const next = depth === end.depth ? end : spotOf(`${depth} ${line.label}|${end.id}`, depth);
      const [id, [left, right]] = [`${at.id}|${next.id}`, step > 0 ? [at, next] : [next, at]];
      if (!hops.has(id)) {
        hops.set(id, { id, left, right, lines: [], isBack: step < 0 });
        left.right.push(right);
        right.left.push(left);
      }
      hops.get(id).lines.push(line);
      at = next;
    }
  }
  const height = largest(columns.map((column) => sum(column.map((spot) => spot.height))));
  untangle(columns, height);
  for (const spot of spots.values()) spot.y += height / 2;
  return { columns, hops: [...hops.values()], height };
}
