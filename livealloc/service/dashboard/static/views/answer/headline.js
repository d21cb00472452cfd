// The plan's totals: its reliability, and each budget with what more of it would buy.

import { h } from "../../base/dom.js";
import {
  amount,
  between,
  capitalised,
  counted,
  downtime,
  failureRate,
  LEAST_SHOWN,
  nines,
  portion,
} from "../../base/figures.js";
import { own } from "../../base/values.js";
import { assumedMark, isOver, isWorthwhile, meter, usedShare } from "../parts.js";
import { meaning, systemPercent, targetOf } from "./sentences.js";
import { caveatOf, toneOf, verdictOf } from "./verdicts.js";

const atBest = (figure) =>
  `This takes uncertain inputs at their worst. At their best it is ${figure}`;

export function headline(scene) {
  const { allocation, plan, isOwnPlan, settled } = scene;
  const budgets = allocation.budgets ?? {};
  const resources = Object.entries(plan.uses).map(([name, used]) => ({
    name,
    used,
    allowed: own(budgets, name)?.allowed,
    range: own(plan.ranges?.uses, name),
    today: own(settled.today?.uses, name),
  }));
  // What each software spends is known only for the allocation's own plan.
  const ofSoftware = Object.entries(isOwnPlan ? budgets : {})
    .filter(([name]) => !Object.hasOwn(plan.uses, name))
    .map(([name, budget]) => ({ name, ...budget }));
  return h(
    "section.headline",
    { "aria-label": "Totals" },
    reliabilityCard(scene),
    [...resources, ...ofSoftware].map((budget) => budgetCard(budget, scene)),
  );
}

function reliabilityCard(scene) {
  const { plan, model, allocation, isOwnPlan } = scene;
  const { today } = scene.settled;
  const { unreliability, ranges, failure_rate: rate, programs } = plan;
  const show = (lack) => systemPercent(lack, allocation);
  const range = (ends) => ends && between(ends, (end) => show(1 - end));
  const [interval, best] = [isOwnPlan && allocation.release?.interval, ranges?.reliability?.[1]];
  const target = targetOf(allocation, undefined, model);
  const verdict = verdictOf(scene);
  const isUnsure = interval && target && !target.isMissed && target.isShort(1 - interval[0]);
  const isAverage = Object.keys(programs ?? {}).length > 1;
  const aside =
    unreliability < LEAST_SHOWN
      ? `a chance of failure of ${Number(unreliability.toExponential(1))}`
      : `${nines(unreliability)} nines`;
  const unstated = today?.unstated
    ? `, taking ${counted(today.unstated, "module")} as planned`
    : "";
  const notes = [
    capitalised(`${isAverage ? "averaged by weight; " : ""}${meaning(allocation, unreliability)}`),
    rate !== undefined && `As a constant rate, ${failureRate(rate, allocation.plan)}`,
    interval && `After the planned testing, ${range(interval)} (90% interval)`,
    isUnsure && "The target is met at the likeliest figures, but not across that interval",
    best && show(1 - best) !== show(unreliability) && atBest(show(1 - best)),
    today && `Today ${show(today.unreliability)}${unstated}`,
  ];
  return h(
    "div.card",
    { id: "reliability" },
    h(
      "h2",
      isOwnPlan ? (isAverage ? "All programs" : "Reliability") : "Chosen point",
      target &&
        h(
          "span.pill",
          { class: isUnsure ? "warn" : toneOf(verdict) },
          `${target.isMissed ? "misses" : "meets"} target ${target.wanted}${caveatOf(verdict)}`,
        ),
    ),
    h("p.figure", h("b", show(unreliability)), unreliability > 0 && h("span", ` ${aside}`)),
    notes.map((note) => note && h("p.about", note)),
  );
}

function budgetCard(budget, scene) {
  const { name, used, allowed, range, today } = budget;
  const limited = allowed !== undefined;
  const over = limited && isOver(budget);
  const fullness = over
    ? `over by ${amount(used - allowed)}`
    : `${portion(usedShare(budget))} used`;
  const isAssumed = limited && own(scene.model.assumed?.budgets, name) === allowed;
  return h(
    "div.card.budget",
    { key: name },
    h("h2", h("bdi", name), limited && h("span.pill", { class: over ? "bad" : "plain" }, fullness)),
    h(
      "p.figure",
      h("b", amount(used)),
      h("span", limited ? ` of ${amount(allowed)}` : " no budget"),
      isAssumed && [" ", assumedMark("the budget")],
    ),
    limited && meter(usedShare(budget), over && "bad"),
    range &&
      amount(range[0]) !== amount(used) &&
      h("p.about", atBest(amount(range[0]))),
    today !== undefined && h("p.about", `Today ${amount(today)}`),
    limited && price(budget, scene),
  );
}

/** A price is a slope, so it is quoted for a round step of about a hundredth of the budget. */
function price({ name, allowed }, { allocation, isOwnPlan, settled }) {
  const { plan, prices, status } = allocation;
  const perUnit = own(prices, name);
  if (!isOwnPlan || status === "infeasible" || settled.ceiling || perUnit === undefined)
    return null;
  const step = 10 ** Math.floor(Math.log10(allowed / 50 || 1));
  const gain = Math.min(perUnit * step, plan.unreliability);
  if (!isWorthwhile(gain, plan))
    return h("p.about.price", "A little more would buy almost nothing");
  return h(
    "p.about.price",
    `${amount(step)} more would cut failures by `,
    h("b", portion(gain / plan.unreliability)),
    plan.meaning === "availability" && `, or ${downtime(gain)} in 30 days`,
  );
}
