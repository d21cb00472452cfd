// The search for the latest revision: how it converged, and how much it kept from the last.

import { h } from "../base/dom.js";
import { amount, counted, duration, percent, portion } from "../base/figures.js";
import { largest, remembered } from "../base/values.js";
import { chart } from "../charts/chart.js";
import { dot, path, stepped, through } from "../charts/marks.js";
import { plane } from "../charts/plane.js";
import { amountScale, ninesScale, percentScale } from "../charts/scales.js";
import { coverage } from "./coverage.js";
import { objectiveOf } from "./scene.js";

// A search that has done improving sooner than this is over before anyone could watch it.
const WATCHABLE_SECONDS = 0.25;

/** What each step achieved: as `values` for a scale, and as `texts`. */
const progressOf = remembered((steps, objectives) => {
  const [objective] = objectives;
  if (objectives.length > 1) {
    const shares = coverage(
      steps.map((step) => step.front),
      objectives,
    );
    const values = shares.map((share) => 1 - share / largest(shares));
    const texts = values.map((lacking) => `${amount(100 * (1 - lacking), 3)}% of the best`);
    return {
      values,
      texts,
      scale: () => percentScale("how good the trade-off was, against the best found", values),
    };
  }
  const values = steps.map((step) => objectiveOf(step.plan, objective));
  const [scaleOf, show] =
    objective === "reliability" ? [ninesScale, percent] : [amountScale, amount];
  const texts = values.map((value) => show(value));
  return { values, texts, scale: () => scaleOf(`${objective} of the best plan so far`, values) };
});

function picture(frame, steps, { values, texts, scale }) {
  const across = amountScale("seconds of search", [0, steps.at(-1).seconds]);
  return plane(frame, [across, scale()], (place) => {
    const spots = steps.map(({ seconds }, id) => ({
      id,
      ...place([seconds, values[id]]),
      tell: () => [`${texts[id]} after ${duration(seconds)}`],
    }));
    const shapes = [
      path("course", through(stepped(spots))),
      spots.map((spot) => dot("point", spot)),
    ];
    return { shapes, spots, byColumn: true };
  });
}

function facts({ search, gap }) {
  const { warm, retained, population } = search;
  const kept = `${amount(retained)} of ${counted(Math.max(retained, population), "plan")}`;
  return [
    ["Started from", warm ? `${kept} kept from the last search` : "nothing"],
    ["Plans scored", amount(search.evaluations)],
    ["Generations", amount(search.generations)],
    ["Algorithm", search.algorithm],
    ...(gap ? [["From the best possible", `at most ${portion(gap)}`]] : []),
  ];
}

/** Folded away, unless the plan got visibly better over a while. `steps` are {seconds, plan, front}. */
export function searchPanel({ allocation, steps, viewpoint }) {
  const { revision, final, search, objectives } = allocation;
  const progress = steps.length > 1 && progressOf(steps, objectives);
  const lastGain = progress ? progress.texts.indexOf(progress.texts.at(-1)) : 0;
  const state = final ? `finished in ${duration(search.seconds)}` : "still improving";
  return h(
    "details.panel",
    { id: "search", open: lastGain > 0 && steps[lastGain].seconds >= WATCHABLE_SECONDS },
    h("summary", h("h2", "Search"), h("span.about", `Revision ${revision}, ${state}.`)),
    lastGain > 0 &&
      chart({
        owner: viewpoint,
        key: "search",
        label: "The best result against the time searched.",
        draw: (frame) => picture(frame, steps, progress),
      }),
    h(
      "dl.facts",
      facts(allocation).map(([term, text]) => h("div", h("dt", term), h("dd", text))),
    ),
  );
}
