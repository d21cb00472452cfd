// The boxes of the diagrams, coloured by their risk: their share of all failures.

import { h } from "../base/dom.js";
import { amount, choices, portion, quorumOf } from "../base/figures.js";
import { largest } from "../base/values.js";
import { plannedModule } from "./scene.js";

const peaks = new WeakMap();

function heat(shares, name) {
  if (!shares?.get(name)) return 0;
  if (!peaks.has(shares)) peaks.set(shares, largest([...shares.values()]));
  return shares.get(name) / peaks.get(shares);
}

export const riskFigure = ({ layer, name }, { shares }) =>
  shares[layer]?.has(name) && `${portion(shares[layer].get(name))} risk`;

export const figureLine = (figures) => figures.filter(Boolean).join(" · ");

/** `kind` and `marks` stand beside the name, `figures` under it, and `about` in its tooltip. */
export function node(box, { shares, viewpoint }) {
  const { layer, name, label = name, kind, marks, figures, about, style, classes } = box;
  const said = figureLine(figures);
  return h(
    "button.node",
    {
      key: `${layer} ${name}`,
      class: classes,
      style: { ...style, "--heat": heat(shares[layer], name).toFixed(3) },
      title: [label, ...about].filter(Boolean).join("\n"),
      "aria-pressed": String(viewpoint.isOn(layer, name)),
      onclick: () => viewpoint.turnTo(layer, name),
    },
    h("span.line", h("span.name", label), kind && h("span.kind", kind), marks),
    said && h("span.value", said),
  );
}

export function moduleBox(name, scene) {
  const [box, module] = [{ layer: "modules", name }, plannedModule(name, scene)];
  const copies = module?.replicas > 1 && (quorumOf(module) || `×${amount(module.replicas)}`);
  const figures = [copies, riskFigure(box, scene)];
  return { ...box, figures, about: [module && choices(module)] };
}

export function heatLegend(...more) {
  return h(
    "footer",
    h("span.legend", "Risk (share of failures): none", h("i"), "most"),
    h("span.legend", "×3: replicas. 2 of 3: two must work"),
    more,
  );
}
