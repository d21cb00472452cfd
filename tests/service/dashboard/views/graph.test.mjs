import assert from "node:assert/strict";
import { test } from "node:test";

import { excerpt } from "../../../../livealloc/service/dashboard/static/views/graph/excerpt.js";
import { layout } from "../../../../livealloc/service/dashboard/static/views/graph/layout.js";

let seed = 1;
const below = (count) => (seed = (seed * 48271) % 2147483647) % count;

function graphOf(count, pairs) {
  const boxes = Array.from({ length: count }, (_, at) => ({
    id: `m${at}`,
    layer: "modules",
    needs: [],
    neededBy: [],
  }));
  const lines = [...new Map(pairs.map((pair) => [String(pair), pair])).values()]
    .filter(([from, to]) => from !== to)
    .map(([from, to]) => ({ from: boxes[from], to: boxes[to], label: below(4) ? "" : "soft" }));
  for (const line of lines) {
    line.from.needs.push(line);
    line.to.neededBy.push(line);
  }
  return { boxes, lines };
}

const randomPairs = (count, lines) =>
  Array.from({ length: lines }, () => [below(count), below(count)]);

test("nothing overlaps, every line arrives, and only a line in a cycle runs back", () => {
  for (let round = 0; round < 100; round++) {
    const count = 1 + below(25);
    const graph = graphOf(count, randomPairs(count, below(3 * count)));
    const { columns, hops, height } = layout(graph, () => 40);
    for (const column of columns) {
      let top = 0;
      for (const spot of column) {
        assert.ok(spot.y - spot.height / 2 > top - 1e-6);
        top = spot.y + spot.height / 2;
      }
      assert.ok(top < height + 1e-6);
    }
    for (const line of graph.lines) {
      const own = hops
        .filter(({ lines }) => lines.includes(line))
        .sort((a, b) => a.left.depth - b.left.depth);
      own.slice(1).forEach((hop, at) => assert.equal(hop.left, own[at].right));
      const ends = [own[0].left.box, own.at(-1).right.box];
      const [from, to] = own[0].isBack ? ends.reverse() : ends;
      assert.ok(from === line.from && to === line.to);
      const reached = new Set([to]);
      for (const box of reached) box.needs.forEach((each) => reached.add(each.to));
      assert.ok(!own[0].isBack || reached.has(from));
    }
  }
});

test("a tree is drawn with no crossing", () => {
  for (let round = 0; round < 50; round++) {
    const pairs = Array.from({ length: 24 }, (_, at) => [below(at + 1), at + 1]);
    const { hops } = layout(graphOf(25, pairs), () => 40);
    const cross = (a, b) =>
      a.left.depth === b.left.depth && a.left.y < b.left.y && a.right.y > b.right.y;
    assert.ok(!hops.some((a) => hops.some((b) => cross(a, b))));
  }
});

test("a graph of any size and shape is cut to a picture that has its riskiest box", () => {
  const count = 10_000;
  const each = (pair) => Array.from({ length: count }, (_, at) => pair(at));
  const complete = Array.from({ length: 900 }, (_, at) => [at % 30, Math.floor(at / 30)]);
  for (const { boxes } of [
    graphOf(
      count,
      each((at) => [at, (at + 1) % count]),
    ),
    graphOf(
      count,
      each((at) => [0, at]),
    ),
    graphOf(
      count,
      each((at) => [at, 0]),
    ),
    graphOf(count, randomPairs(count, 4 * count)),
    graphOf(30, complete),
  ]) {
    const riskiest = boxes[below(boxes.length)];
    const part = excerpt({ boxes: new Set(boxes) }, null, (box) => (box === riskiest ? 0.5 : 0));
    assert.ok(part.boxes.includes(riskiest) && part.boxes.length <= 40 && part.lines.length <= 70);
    assert.ok(
      part.lines.every(({ from, to }) => part.boxes.includes(from) && part.boxes.includes(to)),
    );
  }
});
