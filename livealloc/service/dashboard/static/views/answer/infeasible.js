// Says that the plan on show breaks a limit, which one, and what would mend it.

import { h } from "../../base/dom.js";
import { amount, asRate, listed, reachable, stated } from "../../base/figures.js";
import { banner, firstFew } from "../parts.js";
import { causesOf } from "./findings.js";
import { missedTargets, obstacle } from "./sentences.js";

const isTarget = (limit) => /(^|\.)target$/.test(limit);

function shortage({ limit, needed, allowed }) {
  if (limit.endsWith(".replicas"))
    return `${limit} needs ${amount(needed)}, but may have only ${amount(allowed)}.`;
  let digits = 4;
  while (digits < 16 && amount(needed, digits) === amount(allowed, digits)) digits++;
  return `It needs ${amount(needed, digits)} of ${limit}, and has ${amount(allowed, digits)}.`;
}

function fix({ changes: exact }, actions, plan) {
  const changes = exact.map((change) =>
    isTarget(change.limit) ? { ...change, after: reachable(change.after) } : change,
  );
  const moves = changes.map(({ limit, after }) =>
    isTarget(limit)
      ? `${limit} ${stated(after)}${asRate(after, plan)}`
      : `${limit} ${amount(after, 15)}`,
  );
  if (!actions) return h("span.pill.plain", `Feasible with ${listed(moves)}`);
  return h("button", { onclick: () => actions.tryLimits(changes) }, `Try ${listed(moves)}`);
}

/** With no `actions`, they are told and cannot be tried. */
export const fixes = ({ remedy, plan }, actions) =>
  remedy?.fixes?.length > 0 &&
  h(
    "div.tools",
    remedy.fixes.map((each) => fix(each, actions, plan)),
  );

export function infeasibleBanner({ allocation, model, actions }) {
  const { violations, ceiling } = allocation;
  const [first, ...others] = firstFew([
    ...missedTargets(allocation, "misses", model),
    ...violations.filter(({ limit }) => !isTarget(limit)).map(shortage),
  ]);
  return banner(
    "infeasible",
    "bad",
    first,
    others.join(" "),
    h("p", obstacle(allocation, model), " The plan below is the nearest miss."),
    ceiling && causesOf(ceiling),
    fixes(allocation, actions),
  );
}
