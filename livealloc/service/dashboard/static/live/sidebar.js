// The list of systems, and the state of the connection.

import { h } from "../base/dom.js";
import { amount, counted, listed, percent, portion } from "../base/figures.js";
import { themeButton } from "../base/theme.js";
import { targetOf } from "../views/answer/sentences.js";
import { CAVEATS, countVerdicts } from "../views/answer/verdicts.js";
import { brand, isOver, meter, statusPill, usedShare } from "../views/parts.js";
import { settledOf } from "../views/scene.js";
import { linkTo, NEW_SYSTEM } from "./session.js";

const MOST_BUDGETS = 3;
const FILTER_FROM = 8;
let filter = "";

/** The list is only asked for now and then, so the watched system's pushes are newer. */
function freshest(summary, watch) {
  if (watch?.name !== summary.system || !watch.allocation) return summary;
  const { status, target, budgets, plan } = watch.allocation;
  const program_targets = countVerdicts(watch.allocation, settledOf(watch));
  return { ...summary, ...plan, status, target, budgets, program_targets };
}

function budgetUse(budgets = {}) {
  const fullest = Object.entries(budgets).toSorted(([, a], [, b]) => usedShare(b) - usedShare(a));
  const shown = new Set(fullest.slice(0, MOST_BUDGETS).map(([name]) => name));
  return Object.entries(budgets)
    .filter(([name]) => shown.has(name))
    .map(([name, budget]) =>
      h(
        "span.use",
        { key: name },
        h("bdi", name),
        meter(usedShare(budget), isOver(budget) && "bad"),
        h("span", portion(usedShare(budget))),
      ),
    );
}

function targetsMet({ count, missed, ...counts }) {
  const targets = counted(count, "target");
  if (missed) return h("span.line.down", `${amount(missed)} of ${targets} missed`);
  const caveats = Object.entries(CAVEATS)
    .filter(([key]) => counts[key])
    .map(([key, words]) => (counts[key] === count ? words : `${amount(counts[key])} ${words}`));
  if (!caveats.length) return h("span.line", `${targets} met`);
  return h("span.line.caveat", `${targets} met, but ${listed(caveats)}`);
}

/** The plan's figure, in the form of the system's target where it has one. */
function level(summary) {
  const { unreliability } = summary;
  const target = targetOf({ plan: summary, target: summary.target, violations: [] });
  if (!target) return h("span.line", percent(unreliability));
  return h("span.line.level", target.show(unreliability), h("small", `target ${target.wanted}`));
}

function entry(summary, watch) {
  const { system, status, error, budgets, program_targets } = summary;
  return h(
    "li",
    { key: system },
    h(
      "a",
      { href: linkTo(system), "aria-current": watch?.name === system && "page" },
      h("span.line", h("b", { title: system }, system), statusPill(error ? "failed" : status)),
      program_targets?.count > 0 && targetsMet(program_targets),
      status && level(summary),
      budgetUse(budgets),
    ),
  );
}

function connection(session) {
  const [tone, text] = session.online
    ? ["good", session.access === "read" ? "Live, read-only" : "Live"]
    : ["warn", session.offlineSince ? "Offline" : "Connecting"];
  return h("span.connection", { class: tone, role: "status" }, text);
}

export function sidebar(session) {
  const { watch } = session;
  const systems = session.systems ?? [];
  const shown = systems.filter(({ system }) => system.toLowerCase().includes(filter.toLowerCase()));
  return h(
    "aside.sidebar",
    h("header", brand(), connection(session)),
    h(
      "p.tagline",
      "Spends your budget where it buys the most reliability, and plans again at every change.",
    ),
    h(
      "nav",
      { "aria-label": "Systems" },
      (systems.length >= FILTER_FROM || filter) &&
        h("input", {
          type: "search",
          placeholder: "Search systems",
          "aria-label": "Search systems",
          value: filter,
          oninput: ({ target }) => (filter = target.value),
        }),
      h(
        "ul",
        shown.map((summary) => entry(freshest(summary, watch), watch)),
      ),
      session.mayWrite && watch && h("a.add", { href: NEW_SYSTEM }, "+ Add a system"),
    ),
    h(
      "footer",
      themeButton(),
      session.token.get() &&
        h("button.quiet", { onclick: () => session.useToken(null) }, "Forget token"),
    ),
  );
}
