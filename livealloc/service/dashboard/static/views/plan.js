// The plan as a table that can be sorted and searched.

import { h } from "../base/dom.js";
import {
  amount,
  choices,
  counted,
  lackOf,
  nines,
  ninesOf,
  percent,
  portion,
  replicaChoice,
  riskChoice,
  signed,
  unreliabilityOf,
  withDoubt,
} from "../base/figures.js";
import { largest, own, remembered } from "../base/values.js";
import { figureName } from "./answer/sentences.js";
import { riskSetting, setting } from "./answer/today.js";
import { moduleDetail } from "./module.js";
import { assumedMark, meter, panel, scroller } from "./parts.js";
import { plannedModule } from "./scene.js";

// The document holds this many rows at first, whatever the size of the system.
const PAGE = 100;
// More rows than this scroll within the card, and fill it.
const MOST_UNSCROLLED = 32;
// A module is only partly assumed unless one of these is.
const MAIN_FIGURES = ["reliability", "growth_curve"];
const collator = new Intl.Collator(undefined, { numeric: true });
const folded = (text) => text.normalize("NFKC").toLowerCase();

/** A column sorts by its `order`, which is a number unless the column is `text`. */
function columnsOf({ plan, shares }) {
  const most = largest([...shares.modules.values()]);
  const safety = ({ module }) => -unreliabilityOf(module);
  return [
    { id: "name", title: "Module", text: true, order: ({ name }) => name },
    { id: "plan", title: "Gets", text: true, order: ({ module }) => choices(module), cell: gets },
    { id: "reliability", title: "Reliability", order: safety, cell: reliability },
    {
      id: "nines",
      title: "Nines",
      order: safety,
      cell: ({ module }) => nines(lackOf(module)),
    },
    ...Object.keys(plan.uses).map((resource) => ({
      id: `uses ${resource}`,
      title: resource,
      order: ({ module }) => own(module.uses, resource) ?? 0,
      cell: ({ module }) => (own(module.uses, resource) ? amount(module.uses[resource], 3) : "–"),
    })),
    {
      id: "share",
      title: "Risk",
      hint: "Its share of all failures",
      order: ({ share }) => share,
      cell: ({ share }) => h("span.share", meter(share / most, "warm"), h("span", portion(share))),
    },
  ];
}

function reliability({ module }) {
  const [worst, best] = [percent(lackOf(module)), module.ranges?.reliability?.[1]];
  return [
    worst,
    best && percent(withDoubt(best)) !== worst && h("small", `to ${percent(withDoubt(best))}`),
  ];
}

function gets({ name, today }, scene) {
  const { model, settled } = scene;
  const module = plannedModule(name, scene);
  const assumed = own(settled.plan.modules, name)?.assumed;
  const written = own(model.modules, name);
  const parts = [written, ...Object.values(written?.risks ?? {})];
  const pinned = parts.some((part) => Object.values(part?.pin ?? {}).some((pin) => pin != null));
  return [
    // On a narrow screen it breaks between its phrases.
    replicaChoice(module)
      .split(/(?<=,) /)
      .map((phrase, at) => [at > 0 && " ", h("span.phrase", phrase)]),
    pinned && [" ", h("span.pill.plain", "pinned")],
    assumed?.length > 0 && [
      " ",
      assumedMark(
        assumed.map(figureName).join(", "),
        assumed.some((figure) => MAIN_FIGURES.includes(figure)) ? "assumed" : "partly assumed",
      ),
    ],
    today && setting(today) && h("small.today", `today ${setting(today)}`),
    Object.entries(module.risks ?? {}).map(([key, risk]) => {
      const now = own(today?.risks, key);
      const change = now && [", ", h("span.today", `today ${riskSetting(now)}`)];
      return h("small", `${key}: ${riskChoice(risk)}`, change);
    }),
  ];
}

/** How a module moved. Without the plan before, all that is known is that it did. */
function movement({ name, module }, before) {
  if (!before) return h("span.move", "moved");
  const old = own(before.plan.modules, name);
  if (!old) return h("span.move", "new");
  const gain = ninesOf(unreliabilityOf(module)) - ninesOf(unreliabilityOf(old));
  const way = module.replicas - old.replicas || gain;
  const arrow = way > 0 ? "▲" : way < 0 ? "▼" : "";
  let size =
    Math.abs(gain) >= 0.005 && Number.isFinite(gain) ? `${Math.abs(gain).toFixed(2)} nines` : "";
  if (old.replicas !== module.replicas) size = `${old.replicas}→${module.replicas}`;
  const title = `Was ${choices(old)}${Number.isFinite(gain) ? `: ${signed(gain, 2)} nines` : ""}`;
  return h("span.move", { class: way < 0 && "down", title }, `${arrow} ${size}`.trim() || "moved");
}

const rowsOf = remembered((plan, shares, model, changes) =>
  Object.entries(plan.modules).map(([name, module]) => {
    const labels = Object.entries(own(model.modules, name)?.labels ?? {}).flat();
    const words = folded([name, ...labels].join("\n"));
    const today = own(changes, name);
    return { name, module, words, today, share: shares.modules.get(name) };
  }),
);

function arranged(rows, columns, sort, { viewpoint, moved }) {
  const query = folded(viewpoint.query.trim());
  const wanted = ({ name, words, today }) =>
    words.includes(query) &&
    (!viewpoint.only || (viewpoint.only === "moved" ? moved.has(name) : today));
  const column = columns.find(({ id }) => id === sort?.id);
  if (!column) return rows.filter(wanted);
  const compare = column.text ? collator.compare : (a, b) => a - b;
  return rows
    .filter(wanted)
    .map((row) => [column.order(row), row])
    .sort(([a], [b]) => sort.sign * compare(a, b))
    .map(([, row]) => row);
}

function heading({ id, title, hint, text }, sort, viewpoint) {
  const sign = sort?.id === id ? sort.sign : 0;
  const onclick = () => (viewpoint.sort = { id, sign: -sign || (text ? 1 : -1) });
  const order = { 1: "ascending", "-1": "descending" }[sign];
  const props = { key: id, scope: "col", class: !text && "number", "aria-sort": order };
  // Chromium leaves a button blank in a heading that it repeats on the next page.
  return h("th", props, viewpoint.isPrinted ? title : h("button", { onclick, title: hint }, title));
}

/** Brings the open row into view by scrolling the table alone, not the page. */
function reveal(element, viewpoint) {
  if (!viewpoint.reveal) return;
  viewpoint.reveal = false;
  const box = element.closest(".scroller");
  const frame = box.getBoundingClientRect();
  const { top } = element.previousSibling.getBoundingClientRect();
  if (top < frame.top + 32 || element.getBoundingClientRect().bottom > frame.bottom) {
    box.scrollTop += top - frame.top - frame.height / 3;
  }
}

function tableRows(row, columns, scene) {
  const { name } = row;
  const { viewpoint } = scene;
  const [open, moved] = [viewpoint.isOn("modules", name), scene.moved.has(name)];
  const onclick = () => viewpoint.turnTo("modules", name);
  const button = h("button", { onclick, title: name, "aria-expanded": String(open) }, name);
  return [
    h(
      "tr",
      { key: `row ${name}`, class: [moved && "moved", open && "open"] },
      h("th", { scope: "row" }, h("div", button, moved && movement(row, scene.before))),
      columns
        .slice(1)
        .map(({ id, text, cell }) =>
          h("td", { key: id, class: !text && "number" }, cell(row, scene)),
        ),
    ),
    open &&
      h(
        "tr.detail",
        { key: `detail ${name}`, drawn: (element) => reveal(element, viewpoint) },
        h("td", { colspan: columns.length }, moduleDetail(name, scene)),
      ),
  ];
}

function tools({ viewpoint, moved }, differing) {
  const filter = (only, count, words) => {
    const isOn = viewpoint.only === only;
    const onclick = () => (viewpoint.only = isOn ? null : only);
    const props = { key: only, "aria-pressed": String(isOn), onclick };
    return (count > 0 || isOn) && h("button.toggle", props, `${amount(count)} ${words}`);
  };
  return [
    filter("differing", differing, "to change"),
    filter("moved", moved.size, "moved"),
    h("input", {
      type: "search",
      placeholder: "Search modules",
      "aria-label": "Search modules and their labels",
      value: viewpoint.query,
      oninput: ({ target }) => (viewpoint.query = target.value),
    }),
  ];
}

export function planPanel(scene) {
  const { viewpoint } = scene;
  const changes = scene.isOwnPlan ? scene.settled.today?.modules : null;
  const all = rowsOf(scene.plan, scene.shares, scene.model, changes);
  const columns = columnsOf(scene);
  // Where not all fit, the riskiest come first. Otherwise rows stay put as their figures change.
  const sort = viewpoint.sort ?? (all.length > PAGE ? { id: "share", sign: -1 } : null);
  const rows = arranged(all, columns, sort, scene);
  const shown = rows.filter(
    ({ name }, at) =>
      at < viewpoint.rows(viewpoint.pages * PAGE) || viewpoint.isOn("modules", name),
  );
  const differing = all.filter(({ today }) => today).length;
  const toChange =
    viewpoint.isPrinted &&
    differing > 0 &&
    `It changes ${counted(differing, "module")} from what runs today. `;
  const about = scene.isOwnPlan
    ? "Replicas × the reliability of one. Risk is the share of all failures." +
      (viewpoint.isPrinted ? "" : " Open a row to see why.")
    : `The point chosen on the front of revision ${scene.planRevision}.`;
  return panel(
    {
      name: "plan",
      title: "Plan",
      about: [toChange, about],
      tools: tools(scene, differing),
      classes: shown.length > MOST_UNSCROLLED && "long",
    },
    scroller(
      "The plan's modules",
      h(
        "table",
        h(
          "thead",
          h(
            "tr",
            columns.map((column) => heading(column, sort, viewpoint)),
          ),
        ),
        h(
          "tbody",
          shown.map((row) => tableRows(row, columns, scene)),
        ),
      ),
      rows.length === 0 && h("p.nothing", "No module matches."),
    ),
    shown.length < all.length &&
      h(
        "footer",
        h("span.about", `${amount(shown.length)} of ${counted(all.length, "module")}`),
        shown.length < rows.length &&
          h("button.quiet", { onclick: () => viewpoint.pages++ }, "Show more"),
      ),
  );
}
