// Each program against its target: today, as planned and as measured.

import { h } from "../../base/dom.js";
import { amount, between, percent, portion, withDoubt } from "../../base/figures.js";
import { own, remembered } from "../../base/values.js";
import { panel, table } from "../parts.js";
import { targetOf } from "./sentences.js";
import { caveatOf, toneOf, verdictOf } from "./verdicts.js";

const MOST_PROGRAMS = 50;

/** Those with targets come first, from missed to met, and then the riskiest. */
const rowsOf = remembered((allocation, settled, plan, model, shares) => {
  const rank = ({ name, verdict }) =>
    verdict ? { bad: 4, warn: 3, good: 2 }[toneOf(verdict)] : shares.programs.get(name);
  return Object.entries(plan.programs ?? {})
    .map(([name, planned]) => {
      const target = targetOf(allocation, name, model);
      const [today, measured] = [
        own(settled.today?.programs, name),
        own(allocation.measured, name),
      ];
      const verdict = verdictOf({ allocation, settled }, name);
      return { name, target, today, planned, measured, verdict };
    })
    .sort((a, b) => rank(b) - rank(a));
});

const shown = ({ target }, lack) => (target?.show ?? percent)(lack);

const marked = (row, lack) =>
  h("span", { class: row.target?.isShort(lack) && "down" }, shown(row, lack));

const figure = (row, reliability) =>
  reliability === undefined ? "–" : marked(row, withDoubt(reliability));

/** A count with no failure in it is 100%, and its interval says how little that may mean. */
function measured(row) {
  if (!row.measured) return "–";
  const lack = 1 - row.measured.reliability;
  const ends = between(row.measured.interval, (end) => shown(row, 1 - end));
  return [marked(row, lack), ends !== shown(row, lack) && h("small", ends)];
}

const verdictPill = ({ verdict }) =>
  verdict &&
  h(
    "span.pill",
    { class: toneOf(verdict) },
    verdict === "missed" ? verdict : `met${caveatOf(verdict)}`,
  );

export const hasTargets = ({ allocation }) => Object.keys(allocation.targets ?? {}).length > 0;

export function programsPanel(scene) {
  const { allocation, settled, plan, model, shares, viewpoint } = scene;
  const rows = rowsOf(allocation, settled, plan, model, shares);
  const any = (key) => rows.some((row) => row[key] != null);
  if (rows.length < 2 && !any("target") && !any("measured")) return null;
  const name = (row) => [
    h(
      "button",
      {
        "aria-pressed": String(viewpoint.isOn("programs", row.name)),
        "aria-label": `Trace ${row.name}`,
        onclick: () => viewpoint.turnTo("programs", row.name),
      },
      row.name,
    ),
    verdictPill(row),
  ];
  const columns = [
    { title: "Program", cell: (row) => h("div", name(row)) },
    any("target") && { title: "Target", cell: ({ target }) => target?.wanted ?? "–" },
    any("today") && { title: "Today", cell: (row) => figure(row, row.today) },
    { title: "Planned", cell: (row) => h("b", figure(row, row.planned)) },
    any("measured") && { title: "Measured", cell: measured },
    !any("target") && { title: "Risk", cell: (row) => portion(shares.programs.get(row.name)) },
  ];
  const most = viewpoint.rows(MOST_PROGRAMS);
  const about = [
    any("measured") && "Under a measured figure is its 90% interval.",
    rows.length > most && `The first ${most} of ${amount(rows.length)}.`,
  ];
  return panel(
    { name: "programs", title: "Programs", about: about.filter(Boolean).join(" ") },
    table("The programs", columns, rows.slice(0, most)),
  );
}
