// What really limits the plan, and how far it rests on figures that nobody has measured.

import { h } from "../../base/dom.js";
import { capitalised, portion } from "../../base/figures.js";
import { banner } from "../parts.js";
import { assumedSentence, causePhrase, ceilingSentence, worthMeasuring } from "./sentences.js";

const folded = (summary, items) =>
  items.length > 0 &&
  h(
    "details",
    h("summary", summary),
    h(
      "ul",
      items.map((item) => h("li", capitalised(item))),
    ),
  );

export const causesOf = ({ causes }) =>
  causes.length > 1 &&
  folded(
    "The largest causes",
    causes.map(
      (cause) => `${causePhrase(cause.kind, [cause])}: ${portion(cause.share)} of what fails`,
    ),
  );

/** An infeasible plan has its ceiling in its own banner. */
export function findings({ settled, model }) {
  const { ceiling, assumed, status } = settled;
  const [best, ...others] = (assumed?.worth_measuring ?? []).map(worthMeasuring);
  return [
    ceiling &&
      status !== "infeasible" &&
      banner("ceiling", "plain", "Ceiling.", ceilingSentence(settled, model), causesOf(ceiling)),
    assumed &&
      banner(
        "assumed",
        assumed.rests ? "warn" : "plain",
        "Assumed.",
        assumedSentence(assumed),
        best && h("p", `Most worth measuring: ${best}`),
        folded("Also worth measuring", others),
      ),
  ];
}
