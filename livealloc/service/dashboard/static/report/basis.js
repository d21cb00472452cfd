// What the figures rest on, and how they were found. Only what bears on this model is said.

import { h } from "../base/dom.js";
import { counted, duration, listed, span } from "../base/figures.js";
import { assumedSentence, gapSentence } from "../views/answer/sentences.js";
import { panel } from "../views/parts.js";

const PICKS = {
  knee: "the knee, past which more spending buys much less",
  most_reliable: "the most reliable",
  cheapest: "the cheapest",
};

const statements = (name, title, sentences) =>
  panel(
    { name, title },
    h(
      "ul.statements",
      sentences.filter(Boolean).map((sentence) => h("li", sentence)),
    ),
  );

export function assumptionsPanel({ model, allocation: { assumed, plan, today } }) {
  const modules = Object.values(model.modules);
  const any = (key) => modules.some((module) => module[key] != null);
  const shared = [
    plan.zones && "zones",
    any("common_cause") && "common causes",
    any("failover") && "failover times",
    any("risks") && "risks",
  ].filter(Boolean);
  return statements("assumptions", "Assumptions", [
    assumed
      ? `${assumedSentence(assumed)} All other inputs are taken as stated.`
      : "Every input is taken as stated, and none is marked as a guess.",
    `Modules and their replicas fail independently${shared.length ? `, apart from the ${listed(shared)} that the model states` : ""}. A module that stands in several places is one and the same.`,
    !model.structure && !model.programs && "No structure is given, so every module must work.",
    plan.ranges && "Where an input is an interval, plans are judged at its worse end.",
    plan.mission
      ? `A lifetime counts as the chance of lasting the mission of ${span(plan.mission)}, with no repair.`
      : plan.meaning === "availability" &&
        "Figures are long-run averages, and no repair waits for another.",
    plan.meaning === "unstated" &&
      "The model does not say whether its figures are shares of time. Downtime holds only if they are.",
    plan.zones &&
      "Replicas are spread evenly over their zones, and the fullest zones are taken to be those that fail. That gives a lower bound, if the spread is enforced.",
    any("standby") && "Standby spares are switched in with the chance that the model gives.",
    any("testing") && "Testing removes faults as each module's growth curve says.",
    [...modules, ...Object.values(model.programs ?? {})].some((part) => part.observed?.trials) &&
      "Trials are taken to be independent. Real failures come in bursts, so measured intervals are too narrow.",
    today?.unstated > 0 &&
      `Today's figures take ${counted(today.unstated, "module")} to be as planned, since the model does not say what runs now.`,
  ]);
}

export function methodPanel({ model, allocation, isOwnPlan }) {
  const { search, front, status } = allocation;
  const effort = `${counted(search.evaluations, "plan")} in ${duration(search.seconds)}`;
  const unproven = "The search has not proved that there is no better plan.";
  return statements("method", "Method", [
    "A plan's reliability is calculated from the model's structure, with no simulation.",
    Object.keys(model.programs ?? {}).length > 1 &&
      "The system's reliability is the average of its programs', by how much each counts.",
    "A module's risk is its chance of failing, times how often the system depends on it, as a share of all such failures.",
    `The search used the algorithm ${search.algorithm} with the seed ${search.seed}, and scored ${effort}.`,
    front.length > 0 &&
      `It kept ${counted(front.length, "plan")}, none better than another in every way. The plan shown is ${isOwnPlan ? PICKS[model.pick ?? "knee"] : "the one that the reader chose"}.`,
    status === "infeasible"
      ? "It found no plan that meets every limit, so the plan shown is the nearest miss."
      : `The plan meets every limit. ${gapSentence(allocation) ?? unproven}`,
  ]);
}
