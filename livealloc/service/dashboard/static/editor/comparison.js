// A what-if beside the current plan.

import { h } from "../base/dom.js";
import {
  amount,
  choices,
  counted,
  downtime,
  isAvailability,
  nines,
  percent,
} from "../base/figures.js";
import { banner, statusPill } from "../views/parts.js";

const MOST_MODULES = 100;

/** `lowerIsBetter` colours the new figure. */
function row(label, { before, after }, show, lowerIsBetter = false) {
  const [was, would] = [before, after].map((value) => (value == null ? "–" : show(value)));
  const trend = lowerIsBetter && was !== would && (after < before ? "up" : "down");
  return h("tr", h("th", { scope: "row" }, label), h("td", was), h("td", { class: trend }, would));
}

export function comparison({ difference, revision, status, message, plan }) {
  const { unreliability } = difference;
  const modules = Object.entries(difference.modules);
  const heading = modules.length
    ? `${counted(modules.length, "module")} would move`
    : "No module would move";
  const more = modules.length > MOST_MODULES ? `; here are the first ${MOST_MODULES}` : "";
  return [
    status === "infeasible" && banner("infeasible", "bad", "This would be infeasible.", message),
    h(
      "table.comparison",
      h(
        "thead",
        h(
          "tr",
          h("td"),
          h("th", { scope: "col" }, `Revision ${revision}`),
          h("th", { scope: "col" }, "What-if"),
        ),
      ),
      h(
        "tbody",
        row("Status", difference.status, statusPill),
        row("Reliability", unreliability, percent, true),
        row("Nines", unreliability, nines, true),
        isAvailability(plan) && row("Down in 30 days", unreliability, downtime, true),
        Object.entries(difference.uses).map(([resource, pair]) =>
          row(resource, pair, (used) => amount(used)),
        ),
      ),
      h(
        "tbody",
        h("tr", h("th.section", { scope: "rowgroup", colspan: 3 }, heading, more)),
        modules.slice(0, MOST_MODULES).map(([name, pair]) => row(name, pair, choices)),
      ),
    ),
  ];
}
