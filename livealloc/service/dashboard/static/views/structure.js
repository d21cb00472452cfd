// A reliability block diagram: a series runs across, and alternatives are stacked.

import { opened } from "../base/blocks.js";
import { h } from "../base/dom.js";
import { amount } from "../base/figures.js";
import { namesIn, own, remembered, sum } from "../base/values.js";
import { heatLegend, moduleBox, node } from "./heat.js";
import { panel, scroller } from "./parts.js";

// More boxes than this are no picture. The riskiest parts are drawn, and the rest counted.
const MOST_BOXES = 80;

/**
 * Every form of block as {name} or {kind, label, parts}, with the `names` of its boxes. One of the
 * `named` blocks is opened where it first stands. After that it is one box, with `again` set.
 */
function normal(block, named, seen = new Set()) {
  const holding = (kind, label, inner) => {
    const parts = inner.map((part) => normal(part, named, seen));
    return { kind, label, parts, names: parts.flatMap((part) => part.names) };
  };
  if (typeof block === "object") {
    const { layout, caption, parts } = opened(block);
    return holding(layout, caption, parts);
  }
  const name = String(block);
  if (own(named, name) == null || seen.has(name))
    return { name, names: [name], again: seen.has(name) };
  seen.add(name);
  return { ...holding("series", name, [named[name]]), isNamed: true };
}

/** The parts that fit in `room` boxes, in their own order, each with the room that it gets. */
function fitting(parts, room, { shares, viewpoint }) {
  const risk = ({ names }) =>
    sum(
      names.map((name) => (viewpoint.isOn("modules", name) ? 2 : (shares.modules.get(name) ?? 0))),
    );
  const rooms = new Map();
  const total = sum(parts.map(({ names }) => names.length));
  // No one part may crowd out all the others.
  const most = total <= room ? room : Math.ceil(room / Math.min(parts.length, 4));
  for (const [, part] of parts.map((each) => [risk(each), each]).sort(([a], [b]) => b - a)) {
    if (room <= 0) break;
    rooms.set(part, Math.min(part.names.length, most));
    room -= rooms.get(part);
  }
  return parts.filter((part) => rooms.has(part)).map((part) => [part, rooms.get(part)]);
}

function drawn(block, room, scene) {
  if (block.again)
    return h("span.again", { title: "The same part as the block of this name" }, block.name);
  if (!block.parts) return node(moduleBox(block.name, scene), scene);
  const shown = fitting(block.parts, room, scene);
  const hidden = block.parts.length - shown.length;
  const parts = h(
    `div.${block.kind}`,
    shown.map(([part, its]) =>
      h("div.part", { key: `of ${part.names[0]}` }, drawn(part, its, scene)),
    ),
    hidden > 0 && h("div.part", h("span.rest", `${amount(hidden)} more, of less risk`)),
  );
  if (!block.label) return parts;
  return h("div.group", { class: block.isNamed && "named" }, h("span.label", block.label), parts);
}

const normalOf = remembered((structure, members, named) =>
  normal(structure ?? { series: namesIn(members) }, named),
);

/** Of a model or a program. Without a `structure`, its `modules` are in series. */
export function blockDiagram({ structure, modules }, scene) {
  const block = normalOf(structure, modules, scene.model.blocks);
  return h("div.blocks", drawn(block, MOST_BOXES, scene));
}

/** The buttons of the diagram's panel. Once there are zones, they have a panel of their own. */
export function diagramTools({ actions, model, viewpoint: { focus } }) {
  if (!actions) return null;
  const program = focus?.layer === "programs" ? focus.name : null;
  return [
    h("button", { onclick: () => actions.editStructure(program) }, "Change structure"),
    Object.keys(model.zones ?? {}).length === 0 &&
      h("button", { onclick: actions.editZones }, "Add zones"),
  ];
}

export function structurePanel(scene) {
  const about = "A series reads across, line after line. Alternatives are stacked.";
  return panel(
    { name: "diagram", title: "Structure", about, tools: diagramTools(scene) },
    scroller("Block diagram", blockDiagram(scene.model, scene)),
    heatLegend(),
  );
}
