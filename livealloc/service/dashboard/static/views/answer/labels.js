// What the plan spends and risks, totalled by a label such as `team`.

import { h } from "../../base/dom.js";
import { amount, capitalised, portion } from "../../base/figures.js";
import { own } from "../../base/values.js";
import { panel, table, toggle } from "../parts.js";

const MOST_VALUES = 50;

const used = (title, kind, resource) => ({
  title,
  cell: (row) => (own(row[kind], resource) ? amount(row[kind][resource], 3) : "–"),
});

export function labelsPanel({ settled, isOwnPlan, viewpoint }) {
  const labels = Object.keys(settled.by_label ?? {});
  if (!isOwnPlan || !labels.length) return null;
  const label = labels.includes(viewpoint.label) ? viewpoint.label : labels[0];
  const rows = Object.entries(settled.by_label[label])
    .map(([name, totals]) => ({ name, ...totals }))
    .sort((a, b) => b.share - a.share);
  const columns = [
    { title: capitalised(label), cell: ({ name }) => (name ? h("bdi", name) : h("i", "none")) },
    { title: "Modules", cell: ({ modules }) => amount(modules) },
    { title: "Risk", cell: ({ share }) => portion(share) },
    ...Object.keys(settled.plan.uses).flatMap((resource) =>
      rows[0].uses_today
        ? [
            used(`${resource} today`, "uses_today", resource),
            used(`planned ${resource}`, "uses", resource),
          ]
        : [used(resource, "uses", resource)],
    ),
  ];
  const most = viewpoint.rows(MOST_VALUES);
  const about = [
    "Risk is the share of all failures, as planned.",
    settled.plan.zones && "The zones have the rest.",
    rows.length > most && `The ${most} riskiest of ${amount(rows.length)}.`,
  ];
  const choose = (each) => toggle(each, each === label, () => (viewpoint.label = each));
  return panel(
    {
      name: "labels",
      title: `Totals by ${label}`,
      about: about.filter(Boolean).join(" "),
      tools: labels.length > 1 && labels.map(choose),
    },
    table(`Totals by ${label}`, columns, rows.slice(0, most)),
  );
}
