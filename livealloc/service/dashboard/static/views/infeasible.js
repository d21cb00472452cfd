// Says that the plan on show breaks a limit, which one, and what would mend it.

import { h } from "../base/dom.js";
import { amount, asRate, listed, percent, stated, statedShare } from "../base/figures.js";
import { banner } from "./parts.js";

const isTarget = (limit) => /(^|\.)target$/.test(limit);

function violation({ limit, needed, allowed }, plan) {
  if (isTarget(limit)) {
    const reached = percent(1 - allowed) + asRate(allowed, plan);
    return `${limit} is ${statedShare(needed)}${asRate(needed, plan)}, and it reaches ${reached}`;
  }
  if (limit.endsWith(".replicas"))
    return `${limit} needs ${amount(needed)}, but may have only ${amount(allowed)}`;
  let digits = 4;
  while (digits < 16 && amount(needed, digits) === amount(allowed, digits)) digits++;
  return `it needs ${amount(needed, digits)} of ${limit}, and has ${amount(allowed, digits)}`;
}

function fix({ changes }, actions, plan) {
  const moves = changes.map(({ limit, after }) =>
    isTarget(limit)
      ? `${limit} ${stated(after)}${asRate(after, plan)}`
      : `${limit} ${amount(after, 15)}`,
  );
  if (!actions) return h("span.pill.plain", `Feasible with ${listed(moves)}`);
  return h("button", { onclick: () => actions.tryLimits(changes) }, `Try ${listed(moves)}`);
}

export function infeasibleBanner({ allocation, actions }) {
  const { message, violations, remedy, plan } = allocation;
  const shown = violations.slice(0, 5).map((each) => violation(each, plan));
  if (violations.length > shown.length) shown.push(`and ${violations.length - shown.length} more`);
  return banner(
    "infeasible",
    "bad",
    "Infeasible.",
    message,
    h("p", `The plan below is the nearest miss: ${shown.join("; ")}.`),
    remedy?.fixes?.length > 0 &&
      h(
        "div.tools",
        remedy.fixes.map((each) => fix(each, actions, plan)),
      ),
  );
}
