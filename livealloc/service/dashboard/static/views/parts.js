// The pieces that several views are made of.

import { h } from "../base/dom.js";

const STATUSES = {
  optimal: ["good", "Optimal", "Proven: no plan is better"],
  feasible: ["good", "Feasible", "Meets every limit; the best that the search has found"],
  infeasible: ["bad", "Infeasible", "The plan breaks a limit"],
  failed: ["bad", "Failed", "The search keeps failing"],
  waiting: ["plain", "No plan yet"],
};

export function statusPill(status) {
  const [tone, label, title] = STATUSES[status ?? "waiting"] ?? ["plain", status];
  return h("span.pill", { class: tone, title }, label);
}

export function panel({ name, title, about, tools, classes }, ...body) {
  return h(
    "section.panel",
    { key: name, id: name, class: classes, "aria-labelledby": `${name}-title` },
    h(
      "header",
      h("div", h("h2", { id: `${name}-title` }, title), about && h("p.about", about)),
      tools && h("div.tools", tools),
    ),
    body,
  );
}

export function banner(key, tone, title, ...body) {
  const role = tone === "bad" ? "alert" : "status";
  return h("div.banner", { key, class: tone, role }, h("strong", title), " ", body);
}

const MOST_SENTENCES = 5;

export const firstFew = (sentences) =>
  sentences.length > MOST_SENTENCES + 1
    ? [...sentences.slice(0, MOST_SENTENCES), `And ${sentences.length - MOST_SENTENCES} more.`]
    : sentences;

export const assumedMark = (what, word = "assumed") =>
  h("span.assumed", { title: `Assumed, and not measured: ${what}` }, word);

/** Spending that removes under a thousandth of the failures buys nothing, and is not shown. */
export const isWorthwhile = (gain, plan) => gain > 0 && gain >= 1e-3 * plan.unreliability;

/** A bar filled to `share`. Its figure always stands beside it, so screen readers pass it by. */
export function meter(share, tone) {
  const width = `${100 * Math.min(1, Math.max(0, share || 0))}%`;
  return h("span.meter", { class: tone, "aria-hidden": "true" }, h("span", { style: { width } }));
}

export const isOver = ({ used, allowed }) => used > allowed;

export const usedShare = ({ used, allowed }) => (allowed > 0 ? used / allowed : Number(used > 0));

export function toggle(label, pressed, onclick) {
  return h("button.toggle", { key: label, "aria-pressed": String(pressed), onclick }, label);
}

// Touch screens hide their scroll bars, so the styles put a cue beside a box that has more.
const overflows = new ResizeObserver((entries) =>
  requestAnimationFrame(() => entries.forEach(({ target }) => noteOverflow(target))),
);

function noteOverflow(box) {
  if (!box.isConnected) overflows.unobserve(box);
  box.toggleAttribute("data-wide", box.scrollWidth > box.clientWidth + 1);
  box.toggleAttribute("data-tall", box.scrollHeight > box.clientHeight + 1);
}

/** A box that scrolls, and that the keyboard can scroll too. */
export function scroller(label, ...content) {
  const drawn = (box) => {
    overflows.observe(box);
    noteOverflow(box);
  };
  return h("div.scroller", { tabindex: 0, role: "group", "aria-label": label, drawn }, content);
}

/** Of `columns`, each {title, cell}, the first names the row and the others hold figures. */
export function table(label, columns, rows) {
  const [first, ...others] = columns.filter(Boolean);
  const titles = others.map(({ title }) => h("th.number", { scope: "col" }, title));
  const line = (row) =>
    h(
      "tr",
      { key: row.name },
      h("th", { scope: "row" }, first.cell(row)),
      others.map(({ cell }) => h("td.number", cell(row))),
    );
  const head = h("thead", h("tr", h("th", { scope: "col" }, first.title), titles));
  return scroller(label, h("table.listing", head, h("tbody", rows.map(line))));
}

export function brand() {
  const bars = h("path", { d: "M1 9h4v6H1zm5-8h4v14H6zm5 4h4v10h-4z" });
  return h(
    "span.brand",
    h("svg", { viewBox: "0 0 16 16", "aria-hidden": "true" }, bars),
    "livealloc",
  );
}
