// The plan's totals: its reliability against the target, and each budget with its price.

import { h } from "../base/dom.js";
import {
  amount,
  downtime,
  failureRate,
  isAvailability,
  nines,
  percent,
  portion,
  span,
  statedTarget,
} from "../base/figures.js";
import { own } from "../base/values.js";
import { isOver, meter, usedShare } from "./parts.js";

export function headline({ model, allocation, plan, isOwnPlan }) {
  const budgets = allocation.budgets ?? {};
  const resources = Object.entries(plan.uses).map(([name, used]) => ({
    name,
    used,
    allowed: own(budgets, name)?.allowed,
    range: own(plan.ranges?.uses, name),
  }));
  // What each software spends is known only for the allocation's own plan.
  const ofSoftware = Object.entries(isOwnPlan ? budgets : {})
    .filter(([name]) => !Object.hasOwn(plan.uses, name))
    .map(([name, budget]) => ({ name, ...budget }));
  const prices = isOwnPlan && allocation.status !== "infeasible" ? (allocation.prices ?? {}) : null;
  const isUptime = isAvailability(allocation.plan);
  return h(
    "section.headline",
    { "aria-label": "Totals" },
    reliabilityCard(plan, model, allocation, isOwnPlan, isUptime),
    [...resources, ...ofSoftware].map((budget) => budgetCard(budget, prices, isUptime)),
  );
}

function reliabilityCard(plan, model, allocation, isOwnPlan, isUptime) {
  const { reliability, unreliability, ranges, failure_rate: rate } = plan;
  const { target, release } = allocation;
  const hours = allocation.plan.mission ?? release?.mission;
  const mission = hours ? span(hours) : "a mission";
  const interval = isOwnPlan && release?.interval?.map((end) => percent(1 - end)).join(" to ");
  const met = reliability >= target;
  return h(
    "div.card",
    { id: "reliability" },
    h(
      "h2",
      isOwnPlan ? "Reliability" : "Chosen point",
      target != null &&
        h(
          "span.pill",
          { class: met ? "good" : "bad" },
          `${met ? "meets" : "misses"} target ${statedTarget(allocation, model)}`,
        ),
    ),
    h("p.figure", h("b", percent(unreliability)), h("span", ` ${nines(unreliability)} nines`)),
    isUptime
      ? h("p.about", `As an availability, ${downtime(unreliability)} down in 30 days`)
      : h("p.about", `The chance of ${mission} without failure`),
    rate !== undefined && h("p.about", `As a constant rate, ${failureRate(rate, allocation.plan)}`),
    interval && h("p.about", `90% interval ${interval}`),
    ranges?.reliability && h("p.about", `At worst; ${percent(1 - ranges.reliability[1])} at best`),
  );
}

function budgetCard(budget, prices, isUptime) {
  const { name, used, allowed, range } = budget;
  const limited = allowed !== undefined;
  const over = limited && isOver(budget);
  const fullness = over
    ? `over by ${amount(used - allowed)}`
    : `${portion(usedShare(budget))} used`;
  return h(
    "div.card.budget",
    { key: name },
    h("h2", h("bdi", name), limited && h("span.pill", { class: over ? "bad" : "plain" }, fullness)),
    h(
      "p.figure",
      h("b", amount(used)),
      h("span", limited ? ` of ${amount(allowed)}` : " no budget"),
    ),
    limited && meter(usedShare(budget), over && "bad"),
    range && h("p.about", `At worst; ${amount(range[0])} at best`),
    limited && prices && price(own(prices, name), allowed, isUptime),
  );
}

/** A price is a slope, so it is quoted for a round step of about a hundredth of the budget. */
function price(perUnit, allowed, isUptime) {
  if (perUnit === undefined) return h("p.about.price", "No price at the margin");
  if (perUnit === 0) return h("p.about.price", "Price 0: a little more would buy nothing");
  const step = 10 ** Math.floor(Math.log10(allowed / 50 || 1));
  const title = `One more unit buys ${perUnit.toExponential(2)} of reliability`;
  const gain = `+${amount(100 * perUnit * step, 2)}%`;
  const saved = isUptime && `, or ${downtime(perUnit * step)} of uptime`;
  return h(
    "p.about.price",
    { title },
    `Price: ${amount(step)} more buys `,
    h("span", h("b", gain), saved),
  );
}
