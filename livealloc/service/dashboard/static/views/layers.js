// Chooses and orders the nodes of a hierarchy for drawing.

import { modulesIn } from "../base/blocks.js";
import { namesIn, own, remembered, sum } from "../base/values.js";

const LAYERS = ["software", "functions", "programs", "modules"];
// A layer with more than this shows its riskiest or heaviest, and counts the rest.
const MOST_NODES = 16;

function childrenOf(parent, layer, named) {
  const children = namesIn(parent[layer]);
  return children.length || !parent.structure ? children : modulesIn(parent.structure, named);
}

/** The layers that the model has, each as {layer, children: Map from a name to names below}. */
const graphOf = remembered((model) =>
  LAYERS.map((layer, depth) => ({
    layer,
    children: new Map(
      Object.entries(model[layer] ?? {}).map(([name, parent]) => [
        name,
        layer === "modules" ? [] : childrenOf(parent, LAYERS[depth + 1], model.blocks),
      ]),
    ),
  })).filter(({ children }) => children.size > 0),
);

/** For each layer, the names above, at or below the focus. Null without one. */
function lineage(graph, focus) {
  const depth = graph.findIndex(
    ({ layer, children }) => layer === focus?.layer && children.has(focus.name),
  );
  if (depth < 0) return null;
  const kin = [];
  kin[depth] = new Set([focus.name]);
  for (let at = depth + 1; at < graph.length; at++) {
    kin[at] = new Set([...kin[at - 1]].flatMap((name) => graph[at - 1].children.get(name) ?? []));
  }
  for (let at = depth - 1; at >= 0; at--) {
    const parents = [...graph[at].children].filter(([, below]) =>
      below.some((name) => kin[at + 1].has(name)),
    );
    kin[at] = new Set(parents.map(([name]) => name));
  }
  return kin;
}

/** Each node goes near the middle of its parents, so that few lines cross. */
function nearParents(names, above) {
  const middle = (name) => {
    const places = above.names.flatMap((parent, at) =>
      above.children.get(parent).includes(name) ? [at] : [],
    );
    return places.length ? sum(places) / places.length : above.names.length;
  };
  return names
    .map((name) => [middle(name), name])
    .sort(([a], [b]) => a - b)
    .map(([, name]) => name);
}

/** Columns as {layer, names, children, hidden, kin}. */
export const columnsOf = remembered((model, weights, shares, focus) => {
  const graph = graphOf(model);
  const kin = lineage(graph, focus);
  const crowded = graph.some(({ children }) => children.size > MOST_NODES);
  const columns = [];
  graph.forEach(({ layer, children }, depth) => {
    const all = [...children.keys()].filter((name) => !(crowded && kin) || kin[depth].has(name));
    const rank = (name) => shares[layer]?.get(name) ?? own(weights[layer], name) ?? 0;
    const top = new Set(all.toSorted((a, b) => rank(b) - rank(a)).slice(0, MOST_NODES));
    const kept = all.filter((name) => top.has(name));
    const names = depth ? nearParents(kept, columns[depth - 1]) : kept;
    columns.push({
      layer,
      names,
      children,
      hidden: children.size - names.length,
      kin: kin?.[depth],
    });
  });
  // A lone software holds all the weight, and its column would say nothing.
  return columns.filter(({ layer, children }) => layer !== "software" || children.size > 1);
});
