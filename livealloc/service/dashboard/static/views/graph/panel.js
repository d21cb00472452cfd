// What depends on what, and the block diagram of the program that is traced.

import { h } from "../../base/dom.js";
import { amount, counted, percent, portion, withDoubt } from "../../base/figures.js";
import { own, remembered } from "../../base/values.js";
import { targetOf } from "../answer/sentences.js";
import { heatLegend } from "../heat.js";
import { panel, scroller } from "../parts.js";
import { blockDiagram, diagramTools } from "../structure.js";
import { zoneChip } from "./boxes.js";
import { graphOf, kinOf } from "./dependencies.js";
import { drawing, placed } from "./drawing.js";
import { excerpt } from "./excerpt.js";

// With more columns than this, the picture needs the whole width of the page.
const MOST_COLUMNS_ASIDE = 3;
const MOST_BREADTH = 4;

const pictureOf = remembered((graph, kin, shares, breadth) => {
  const part = excerpt(graph, kin, ({ layer, name }) => shares[layer]?.get(name) ?? 0, breadth);
  return { ...part, ...placed(part), graph, kin };
});

export const hasGraph = ({ model }) => model.programs != null || graphOf(model).hasCalls;

/** It goes by the graph alone, since a panel that moved at a click would be lost from sight. */
export const isWide = ({ model }) => graphOf(model).hasCalls || depthOf(model) > MOST_COLUMNS_ASIDE;

const depthOf = remembered(
  (model) => placed(excerpt(graphOf(model), null, () => 0)).columns.length,
);

/** Calls are drawn as they were declared or seen. This is what the figures are worked out from. */
const scored = (name, figures, whole, scene) =>
  h(
    "div.program",
    h("h3", h("bdi", name), h("span.about", " as it is scored", figures)),
    scroller(`Block diagram of ${name}`, blockDiagram(whole, scene)),
  );

function programDiagram(name, scene) {
  const [program, planned] = [own(scene.model.programs, name), own(scene.plan.programs, name)];
  if (!program || planned === undefined) return null;
  const target = targetOf(scene.allocation, name, scene.model);
  const figure = (target?.show ?? percent)(withDoubt(planned));
  return scored(
    name,
    [`: planned ${figure}`, target && `, target ${target.wanted}`],
    program,
    scene,
  );
}

function keys({ lines, hops }, { model, shares, viewpoint }) {
  const key = (kind, text) => h("span.legend", h("span.stroke", { class: kind }), text);
  const zone = (name) =>
    h(
      "button.legend.quiet",
      {
        key: name,
        "aria-pressed": String(viewpoint.isOn("zones", name)),
        onclick: () => viewpoint.turnTo("zones", name),
      },
      zoneChip(name, model),
      `zone ${name}`,
      shares.zones.has(name) && `: ${portion(shares.zones.get(name))} risk`,
    );
  return [
    lines.some(({ impact }) => impact < 1) &&
      key("soft", "Soft call: only its impact, a share of its failures, matters"),
    hops.some(({ isBack }) => isBack) && key("back", "Calls back, in a cycle"),
    Object.keys(model.zones ?? {}).map(zone),
  ];
}

function leftOut({ graph, kin, boxes, isWhole, isFull, spared }, viewpoint) {
  if (isWhole && !spared) return null;
  const which = kin
    ? `those around ${kin.box.label ?? kin.box.name}`
    : "the riskiest, and the ways to them";
  return h(
    "p.about.cut",
    !isWhole && `${amount(boxes.length)} of ${amount(graph.boxes.size)} boxes: ${which}. `,
    spared > 0 && `For clarity, it leaves out ${counted(spared, "line")} between these. `,
    `A box with … has more lines${viewpoint.isPrinted ? "" : "; choose it to see them"}. `,
    (isFull || spared > 0) &&
      viewpoint.breadth < MOST_BREADTH &&
      h("button.quiet", { onclick: () => (viewpoint.breadth *= 2) }, "Draw more"),
  );
}

export function graphPanel(scene) {
  const { model, shares, viewpoint } = scene;
  const { focus, breadth } = viewpoint;
  const picture = pictureOf(graphOf(model), kinOf(model, focus), shares, breadth);
  const about = ["An arrow means “needs”.", !viewpoint.isPrinted && " Choose a box to trace it."];
  const showAll = h("button.quiet", { onclick: () => (viewpoint.focus = null) }, "Show all");
  return panel(
    { name: "diagram", title: "What depends on what", about, tools: diagramTools(scene) },
    scroller("Dependency graph", drawing(picture, scene)),
    leftOut(picture, viewpoint),
    (focus?.layer === "programs" || picture.kin?.box.isEntry) && programDiagram(focus.name, scene),
    !model.programs && scored("The system", null, model, scene),
    heatLegend(keys(picture, scene), focus && showAll),
  );
}
