// The front, and the means to walk along it: by clicking a point, or with a slider.

import { h } from "../base/dom.js";
import { amount, counted, percent } from "../base/figures.js";
import { chart } from "../charts/chart.js";
import { axesOf, frontPicture } from "../charts/front.js";
import { panel, toggle } from "./parts.js";
import { nearest } from "./scene.js";

const PICKS = { knee: "knee", most_reliable: "most reliable", cheapest: "cheapest" };

function marksOf({ plan_index: chosen, knee_index: knee }, pickedAs, place) {
  const marks = [{ place: chosen, label: pickedAs, kind: "warm" }];
  if (knee != null && knee !== chosen) marks.push({ place: knee, label: "knee", kind: "good" });
  return place === chosen ? marks : [...marks, { place, label: "shown", kind: "shown" }];
}

function slider({ front, objectives }, place, choose) {
  const plan = front[place];
  const figures = objectives.map((name) =>
    name === "reliability" ? percent(plan.unreliability) : `${name} ${amount(plan.uses[name])}`,
  );
  // The front starts at its most reliable plan, which the chart draws on the right.
  const along = (at) => (objectives[0] === "reliability" ? front.length - 1 - at : at);
  const text = `Plan ${along(place) + 1} of ${front.length}: ${figures.join(", ")}`;
  return [
    h("input", {
      type: "range",
      min: 0,
      max: front.length - 1,
      value: along(place),
      "aria-label": "Plan on the front",
      "aria-valuetext": text,
      oninput: ({ target }) => choose(along(target.valueAsNumber)),
    }),
    h("span.about", text),
  ];
}

function colourKey({ front, objectives }) {
  const name = axesOf(objectives, false)[2];
  if (name === undefined) return null;
  const used = front.map((plan) => plan.uses[name]);
  const [least, most] = [Math.min(...used), Math.max(...used)];
  return h("span.legend", h("bdi", name), h("span", amount(least)), h("i"), amount(most));
}

export function frontPanel({ allocation, model, viewpoint, actions }) {
  const { front, objectives, plan_index: chosen } = allocation;
  const { pick, inNines, flat } = viewpoint;
  const place = pick ? nearest(allocation, pick) : chosen;
  const pickedAs = PICKS[model.pick ?? "knee"];
  const mayBeInSpace = objectives.length === 3;
  const inSpace = mayBeInSpace && !flat;
  const choose = (wanted) => {
    viewpoint.pick = wanted === chosen ? null : front[wanted];
    actions?.fetchFront();
  };
  const about = [
    `${counted(front.length, "plan")}, none better than another in every way.`,
    !viewpoint.isPrinted && ` Click one to see it. Drag to ${inSpace ? "turn" : "zoom"}.`,
    front.some((plan) => plan.ranges) &&
      " A box spans a plan's intervals; its dot is the worse end.",
  ];
  const tools = [
    pick && h("button.quiet", { onclick: () => choose(chosen) }, `Back to the ${pickedAs}`),
    objectives.includes("reliability") &&
      toggle("Nines", inNines, () => (viewpoint.inNines = !inNines)),
    mayBeInSpace && toggle("3-D", inSpace, () => (viewpoint.flat = !flat)),
  ];
  return panel(
    { name: "front", title: "Trade-off", about, tools },
    chart({
      owner: viewpoint,
      key: JSON.stringify([objectives, inSpace, inNines && !inSpace]),
      label: `The plans of the front. Enter shows one, + and − zoom, and Shift with an arrow ${inSpace ? "turns" : "pans"}.`,
      draw: (frame) =>
        frontPicture(frame, allocation, marksOf(allocation, pickedAs, place), { inNines, inSpace }),
      onPick: choose,
    }),
    h("footer", slider(allocation, place, choose), !inSpace && colourKey(allocation)),
  );
}
