// What a reader of paper cannot click for.

import { amount, between, percent } from "../base/figures.js";
import { own } from "../base/values.js";
import { labelsPanel } from "../views/answer/labels.js";
import { panel, table } from "../views/parts.js";
import { Viewpoint } from "../views/scene.js";

/** The reader's order and chosen plan, with nothing filtered out or cut short. */
export const onPaper = ({ sort, pick, inNines, flat }) =>
  Object.assign(new Viewpoint(), { sort, pick, inNines, flat, isPrinted: true });

function frontTable({ allocation: { front, objectives }, plan: shown, isOwnPlan, allocation }) {
  const place = isOwnPlan ? allocation.plan_index : front.indexOf(shown);
  const figure = (name, { unreliability, uses, ranges }) =>
    name === "reliability"
      ? between(ranges?.unreliability?.toReversed() ?? [unreliability], percent)
      : between(own(ranges?.uses, name) ?? [uses[name]], amount);
  const columns = [
    { title: "Plan", cell: ({ name }) => `${name + 1}${name === place ? ", shown above" : ""}` },
    ...objectives.map((title) => ({ title, cell: ({ plan }) => figure(title, plan) })),
  ];
  const rows = front.map((plan, name) => ({ name, plan }));
  const title = "Every plan of the trade-off";
  return panel({ name: "plans", title }, table(title, columns, rows));
}

export function paperPanels(scene) {
  const otherLabels = Object.keys(scene.allocation.by_label ?? {}).slice(1);
  const by = (label) => Object.assign(onPaper({}), { label });
  return [
    otherLabels.map((label) => labelsPanel({ ...scene, viewpoint: by(label) })),
    scene.allocation.front.length > 0 && frontTable(scene),
  ];
}
