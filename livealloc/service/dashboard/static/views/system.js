// One system's pictures, as both the live page and the report show them.

import { h } from "../base/dom.js";
import { counted, listed, statedTarget } from "../base/figures.js";
import { frontPanel } from "./front.js";
import { headline } from "./headline.js";
import { hierarchyPanel } from "./hierarchy.js";
import { infeasibleBanner } from "./infeasible.js";
import { planPanel } from "./plan.js";
import { structurePanel } from "./structure.js";
import { zonesPanel } from "./zones.js";

/** What the model asks for, in a sentence. */
export function question({ objectives, target, budgets, plan }, model) {
  const modules = counted(Object.keys(plan.modules).length, "module");
  const limits = [
    Object.keys(budgets ?? {}).length > 0 && "keeps within budget",
    target != null && `reaches ${statedTarget({ target }, model)}`,
    Object.values(model?.programs ?? {}).some((program) => program.target != null) &&
      "meets its programs' targets",
  ].filter(Boolean);
  if (objectives.length > 1) return `The trade-off between ${listed(objectives)}, over ${modules}.`;
  const best =
    objectives[0] === "reliability" ? "most reliable plan" : `plan of least ${objectives[0]}`;
  return `The ${best} for ${modules}${limits.length ? ` that ${listed(limits)}` : ""}.`;
}

export function systemPanels(scene) {
  const hasHierarchy = Object.keys(scene.model.programs ?? {}).length > 0;
  return [
    scene.allocation.status === "infeasible" && infeasibleBanner(scene),
    headline(scene),
    scene.allocation.front.length > 0 && frontPanel(scene),
    h("div.pair", planPanel(scene), hasHierarchy ? hierarchyPanel(scene) : structurePanel(scene)),
    Object.keys(scene.model.zones ?? {}).length > 0 && zonesPanel(scene),
  ];
}
