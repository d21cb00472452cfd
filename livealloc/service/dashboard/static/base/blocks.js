// Blocks as a model writes them, read by what each kind declares.

import { BLOCKS } from "../declared.js";
import { roughly, shareOf } from "./figures.js";
import { filledIn, own } from "./values.js";

/** {layout, caption, parts} of a block that is not a name. Each route of a network is a series. */
export function opened(block) {
  const name = Object.keys(BLOCKS).find((key) => block[key] != null);
  if (!name) throw new Error(`Unknown block with the keys ${Object.keys(block).join(", ")}`);
  const { partsKey, held, layout } = BLOCKS[name];
  const parts = {
    one: (part) => [part],
    list: (list) => list,
    routes: (routes) => routes.map((series) => ({ series })),
  }[held](block[partsKey]);
  const shown = { count: parts.length, impact: roughly(shareOf(block.impact ?? 1)) };
  return { layout, parts, caption: filledIn(BLOCKS[name], { ...block, ...shown }) };
}

/** The modules in a block, each once. `named` are the model's `blocks`; none is opened twice. */
export function modulesIn(block, named) {
  const names = new Set();
  const visit = (part) => {
    if (typeof part === "object") return opened(part).parts.forEach(visit);
    if (names.has(String(part))) return;
    names.add(String(part));
    if (own(named, part) != null) visit(named[part]);
  };
  visit(block);
  return [...names].filter((name) => own(named, name) == null);
}
