// One system's pictures, as both the live page and the report show them.

import { h } from "../base/dom.js";
import { counted, listed, statedTarget } from "../base/figures.js";
import { findings } from "./answer/findings.js";
import { headline } from "./answer/headline.js";
import { infeasibleBanner } from "./answer/infeasible.js";
import { labelsPanel } from "./answer/labels.js";
import { hasTargets, programsPanel } from "./answer/programs.js";
import { gapSentence } from "./answer/sentences.js";
import { frontPanel } from "./front.js";
import { graphPanel, hasGraph, isWide } from "./graph/panel.js";
import { planPanel } from "./plan.js";
import { structurePanel } from "./structure.js";
import { zonesPanel } from "./zones.js";

/** What the model asks for, and how near the plan is to the best. */
export function question(allocation, model) {
  const { objectives, target, budgets, plan } = allocation;
  const modules = counted(Object.keys(plan.modules).length, "module");
  const limits = [
    Object.keys(budgets ?? {}).length > 0 && "keeps within budget",
    target != null && `reaches ${statedTarget(target, model?.target)}`,
    hasTargets({ allocation }) && "meets its programs' targets",
  ].filter(Boolean);
  if (objectives.length > 1) return `The trade-off between ${listed(objectives)}, over ${modules}.`;
  const best =
    objectives[0] === "reliability" ? "most reliable plan" : `plan of least ${objectives[0]}`;
  const asked = `The ${best} for ${modules}${limits.length ? ` that ${listed(limits)}` : ""}.`;
  return [asked, gapSentence(allocation)].filter(Boolean).join(" ");
}

export function systemPanels(scene) {
  const { allocation, model } = scene;
  const [programs, leads] = [programsPanel(scene), hasTargets(scene)];
  const diagram = hasGraph(scene) ? graphPanel(scene) : structurePanel(scene);
  const standsAlone = hasGraph(scene) && isWide(scene);
  const [aside, below] = standsAlone
    ? [labelsPanel(scene), diagram]
    : [diagram, labelsPanel(scene)];
  return [
    allocation.status === "infeasible" && infeasibleBanner(scene),
    h("div.answer", leads && programs, headline(scene)),
    findings(scene),
    allocation.front.length > 0 && frontPanel(scene),
    h(
      "div.planned",
      planPanel(scene),
      aside && h("div.stack", { class: standsAlone && "slim" }, aside),
    ),
    below,
    !leads && programs,
    Object.keys(model.zones ?? {}).length > 0 && zonesPanel(scene),
  ];
}
