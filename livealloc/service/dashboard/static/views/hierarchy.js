// The hierarchy as columns of nodes with their fused weights, joined to their children.

import { h } from "../base/dom.js";
import { amount, percent, portion, stated } from "../base/figures.js";
import { largest, own, sum } from "../base/values.js";
import { heatLegend, node } from "./heat.js";
import { columnsOf } from "./layers.js";
import { panel, scroller } from "./parts.js";
import { blockDiagram, diagramTools } from "./structure.js";

const ROW_PIXELS = 31;
// The part of the width that is left for the lines, in percent.
const GAPS = 16;

/** Positions, in percent of the drawing. A column of longer names is wider. */
function geometry(columns) {
  const letters = columns.map(
    ({ names }) => Math.min(largest([2, ...names.map((name) => name.length)]), 14) + 8,
  );
  const widths = letters.map((count) => ((100 - GAPS) * count) / sum(letters));
  return {
    width: (depth) => widths[depth],
    left: (depth) => sum(widths.slice(0, depth)) + (depth * GAPS) / (columns.length - 1),
    middle: ({ names }, at) => (100 * (at + 0.5)) / names.length,
  };
}

function lines(columns, weights, { width, left, middle }) {
  return columns.slice(0, -1).flatMap((column, depth) => {
    const below = columns[depth + 1];
    const weightOf = (name) => own(weights[column.layer], name) ?? 0;
    const heaviest = largest(column.names.map(weightOf)) || 1;
    const [from, to] = [left(depth) + width(depth), left(depth + 1)];
    const bend = (from + to) / 2;
    return column.names.flatMap((name, at) =>
      column.children.get(name).map((child) => {
        if (!below.names.includes(child)) return null;
        const [start, end] = [middle(column, at), middle(below, below.names.indexOf(child))];
        return h("path", {
          key: `${depth}|${name}|${child}`,
          class: column.kin?.has(name) && below.kin.has(child) && "kin",
          d: `M${from} ${start}C${bend} ${start} ${bend} ${end} ${to} ${end}`,
          "stroke-width": (0.75 + (1.75 * weightOf(name)) / heaviest).toFixed(2),
        });
      }),
    );
  });
}

function drawing(columns, scene) {
  const { weights } = scene.allocation;
  const place = geometry(columns);
  const across = (depth) => ({ left: `${place.left(depth)}%`, width: `${place.width(depth)}%` });
  const nodes = columns.map((column, depth) =>
    column.names.map((name, at) => {
      const figure = portion(own(weights[column.layer], name) ?? 0);
      const faded = column.kin && !column.kin.has(name);
      const style = {
        ...across(depth),
        top: `${place.middle(column, at)}%`,
        opacity: faded ? 0.5 : 1,
      };
      return node({ layer: column.layer, name, figure, meaning: `weight ${figure}`, style }, scene);
    }),
  );
  const titles = columns.map(({ layer, names, hidden }, depth) => {
    const count = hidden > 0 && h("small", ` ${names.length}/${amount(names.length + hidden)}`);
    return h("span", { style: across(depth) }, layer, count);
  });
  const height = `${ROW_PIXELS * Math.max(4, ...columns.map(({ names }) => names.length))}px`;
  const canvas = { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" };
  return h(
    "div.hierarchy",
    h("div.titles", titles),
    h("div.layers", { style: { height } }, h("svg", canvas, lines(columns, weights, place)), nodes),
  );
}

function programDiagram(name, scene) {
  const [program, reliability] = [own(scene.model.programs, name), own(scene.plan.programs, name)];
  if (!program || reliability === undefined) return null;
  const target = program.target != null && `, target ${stated(program.target)}`;
  const extent = scene.allocation.plan.mission ? "of missions" : "of the time";
  return h(
    "div.program",
    h(
      "h3",
      h("bdi", name),
      h("span.about", ` works ${percent(1 - reliability)} ${extent}`, target),
    ),
    scroller("The program's block diagram", blockDiagram(program, scene)),
  );
}

export function hierarchyPanel(scene) {
  const { model, allocation, shares, viewpoint } = scene;
  const { focus } = viewpoint;
  const about = "Figures are fused weights. Choose a box to trace it.";
  const showAll = h("button.quiet", { onclick: () => (viewpoint.focus = null) }, "Show all");
  return panel(
    { name: "diagram", title: "What depends on what", about, tools: diagramTools(scene) },
    scroller("Hierarchy", drawing(columnsOf(model, allocation.weights, shares, focus), scene)),
    focus?.layer === "programs" && programDiagram(focus.name, scene),
    heatLegend(focus && showAll),
  );
}
