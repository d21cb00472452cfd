// A what-if beside the current plan. The targets that it would miss come first.

import { h } from "../base/dom.js";
import {
  amount,
  choices,
  counted,
  downtime,
  failureRate,
  percent,
  span,
  withDoubt,
} from "../base/figures.js";
import { fixes } from "../views/answer/infeasible.js";
import {
  assumedSentence,
  ceilingSentence,
  gapSentence,
  missedTargets,
  obstacle,
  systemPercent,
  targetOf,
  thriftSentence,
} from "../views/answer/sentences.js";
import { banner, firstFew, statusPill } from "../views/parts.js";

const MOST_ROWS = 100;

/** `lowerIsBetter` colours the new figure, but one that misses its `target` is never good. */
function row(label, { before, after }, show, lowerIsBetter = false, target = null) {
  const [was, would] = [before, after].map((value) => (value == null ? "–" : show(value)));
  const differs = before != null && after != null && was !== would;
  const trend = lowerIsBetter && differs && (after < before ? "up" : "down");
  const tone = target?.isMissed ? "down" : trend;
  return h("tr", h("th", { scope: "row" }, label), h("td", was), h("td", { class: tone }, would));
}

/** No spending would meet some target. Then neither the spending nor its side effects are shown. */
const isFutile = ({ ceiling }) => ceiling?.target !== undefined;

/** Those with targets, the missed ones first, and then the others that would change. */
function programRows(result) {
  const lack = (reliability) => (reliability == null ? null : withDoubt(reliability));
  const rank = ({ target }) => (target ? 1 + target.isMissed : 0);
  return Object.entries(result.difference.programs ?? {})
    .map(([name, pair]) => {
      const [before, after] = [lack(pair.before), lack(pair.after)];
      return { name, before, after, target: targetOf(result, name) };
    })
    .filter(({ target, before, after }) => target || percent(before) !== percent(after))
    .filter(({ target }) => target?.isMissed || !isFutile(result))
    .sort((a, b) => rank(b) - rank(a))
    .slice(0, MOST_ROWS)
    .map(({ name, target, ...pair }) => {
      const label = [h("bdi", name), target && h("small", ` target ${target.wanted}`)];
      return row(label, pair, target?.show ?? percent, true, target);
    });
}

function totalRows(result) {
  const { difference, plan } = result;
  const { unreliability, failure_rate: rate, mission, uses, status } = difference;
  const label =
    Object.keys(plan.programs ?? {}).length > 1 ? "All programs, by weight" : "Reliability";
  const target = targetOf(result);
  const failures = (name, pair, show) => row(name, pair, show, true, target);
  const system = failures(label, unreliability, (lack) => systemPercent(lack, result));
  const verdict = row("Status", status, statusPill);
  if (isFutile(result)) return [target?.isMissed && system, verdict];
  return [
    system,
    plan.meaning === "availability" && failures("Down in 30 days", unreliability, downtime),
    mission && row("Mission", mission, span),
    rate && plan.rate_unit && failures("Failure rate", rate, (each) => failureRate(each, plan)),
    Object.entries(uses).map(([resource, pair]) => row(resource, pair, (used) => amount(used))),
    verdict,
  ];
}

function warning(result) {
  if (result.status !== "infeasible") return null;
  const [first, ...others] = firstFew(missedTargets(result, "would miss"));
  const rest = others.map((sentence) => h("p", sentence));
  return banner(
    "infeasible",
    "bad",
    first ?? "This would be infeasible.",
    rest,
    h("p", obstacle(result)),
    fixes(result),
  );
}

export function comparison(result) {
  const { difference, revision, status, assumed } = result;
  const modules = difference.moved.map((name) => [name, difference.modules[name]]);
  const restated = Object.keys(difference.modules).length - modules.length;
  const heading = modules.length
    ? `${counted(modules.length, "module")} would move`
    : "No module would move";
  const more = modules.length > MOST_ROWS ? `; here are the first ${MOST_ROWS}` : "";
  const keep = restated === 1 ? "keeps its choices, but its" : "keep their choices, but their";
  const notes = [
    restated > 0 &&
      !isFutile(result) &&
      `${counted(restated, modules.length ? "other module" : "module")} ${keep} figures change.`,
    thriftSentence(result),
    status !== "infeasible" && gapSentence(result),
    status !== "infeasible" && ceilingSentence(result),
    assumed?.rests && assumedSentence(assumed),
  ].filter(Boolean);
  return [
    warning(result),
    h(
      "table.comparison",
      h(
        "thead",
        h(
          "tr",
          h("td"),
          h("th", { scope: "col" }, `Revision ${revision}`),
          h("th", { scope: "col" }, "What-if"),
        ),
      ),
      h("tbody", programRows(result), totalRows(result)),
      !isFutile(result) &&
        h(
          "tbody",
          h("tr", h("th.section", { scope: "rowgroup", colspan: 3 }, heading, more)),
          modules.slice(0, MOST_ROWS).map(([name, pair]) => row(name, pair, choices)),
        ),
    ),
    notes.length > 0 && h("p.about.notes", notes.join(" ")),
  ];
}
