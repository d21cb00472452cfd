// What an allocation means, in the words that the terminal uses too.

import {
  amount,
  counted,
  downtime,
  failureRate,
  listed,
  misses,
  percent,
  percentBeside,
  portion,
  span,
  statedTarget,
  unreliabilityOf,
} from "../../base/figures.js";
import { own } from "../../base/values.js";

const MOST_NAMED = 3;

/** What the plan's reliability is a figure of. */
export function meaning({ plan, release }, unreliability) {
  const down = `${downtime(unreliability)} down in 30 days`;
  const hours = plan.mission ?? release?.mission;
  const lasting = `the chance of ${hours ? span(hours) : "a mission"} without failure`;
  const said = {
    availability: down,
    mission: lasting,
    testing: lasting,
    probability: "the chance of no failure",
  };
  return said[plan.meaning] ?? (plan.mission ? lasting : `if that is a share of time, ${down}`);
}

/**
 * A target, of a `program` or else of the system, as {wanted, show, isMissed}. `show` writes an
 * unreliability beside it: as a failure rate where the target was written as a lifetime.
 */
export function targetOf({ plan, target, targets }, program, model) {
  const [least, limit, written] =
    program === undefined
      ? [target, "target", model?.target]
      : [own(targets, program), `${program}.target`, own(model?.programs, program)?.target];
  if (least == null) return null;
  const isLifetime = plan.lifetime_targets?.includes(limit);
  const rate = (unreliability) => failureRate(-Math.log1p(-unreliability) / plan.mission, plan);
  return {
    wanted: isLifetime && !model ? rate(1 - least) : statedTarget(least, written),
    show: (lack) => (isLifetime && lack < 1 ? rate(lack) : percentBeside(lack, least)),
    isMissed: (lack) => misses(lack, least),
  };
}

/** One for each target that the plan misses, the programs' first. `verb` is how it does. */
export function missedTargets(allocation, verb, model) {
  const { plan, targets } = allocation;
  return [...Object.keys(targets ?? {}), undefined].flatMap((program) => {
    const target = targetOf(allocation, program, model);
    const lack = program === undefined ? unreliabilityOf(plan) : 1 - plan.programs[program];
    if (!target?.isMissed(lack)) return [];
    const figures = `${target.show(lack)} against ${target.wanted}`;
    return `${program ?? "The system"} ${verb} its target: ${figures}.`;
  });
}

export function gapSentence({ status, gap, objectives: [aim] }) {
  if (status === "optimal") return "No plan is better.";
  if (gap === undefined) return null;
  const step = 10 ** (Math.floor(Math.log10(Math.max(gap, 1e-4))) - 1);
  const most = Math.ceil(Math.max(gap, 1e-4) / step - 1e-9) * step;
  const unit = aim === "reliability" ? "failures" : aim;
  return `It is at most ${amount(100 * most, 2)}% from the best possible, in ${unit}.`;
}

const CAUSES = {
  common_cause: "common_cause of",
  failover: "failover time of",
  zone: "zone",
  fixed: "fixed module",
  maximum: "maximum of",
};

const nounOf = ({ kind, risk }) =>
  kind === "risk" ? `risk ${risk} of` : (CAUSES[kind] ?? `${kind} of`);

export const causeOf = (cause) =>
  `the ${cause.assumed ? "assumed " : ""}${nounOf(cause)} ${cause.name}`;

/** The causes of the leading kind, and the verb that goes with them. */
function leadingCauses({ causes, kinds, counts }) {
  const first = causes.find(({ kind }) => kind === Object.keys(kinds)[0]) ?? causes[0];
  if (!first) return "the model caps";
  const alike = causes.filter((cause) => nounOf(cause) === nounOf(first));
  const named = alike.slice(0, MOST_NAMED);
  // A count is of all risks, whatever their names.
  const more = (first.risk ? alike.length : counts[first.kind]) - named.length;
  const names = [...named.map(({ name }) => name), ...(more > 0 ? [`${amount(more)} more`] : [])];
  const assumed = named.every((cause) => cause.assumed) ? "assumed " : "";
  return names.length > 1 && !nounOf(first).endsWith(" of")
    ? `the ${assumed}${nounOf(first)}s ${listed(names)} cap`
    : `the ${assumed}${nounOf(first)} ${listed(names)} caps`;
}

/** Why no budget would help, where that is so. */
export function ceilingSentence(allocation, model) {
  if (!allocation.ceiling) return null;
  const { program, target, unreliability } = allocation.ceiling;
  const lead = target === undefined ? "More budget would buy almost nothing" : "No budget helps";
  const level = (targetOf(allocation, program, model)?.show ?? percent)(unreliability);
  return `${lead}: ${leadingCauses(allocation.ceiling)} ${program ?? "it"} at ${level}.`;
}

/** Why a plan is infeasible. */
export const obstacle = (allocation, model) =>
  allocation.ceiling?.target === undefined
    ? allocation.message
    : ceilingSentence(allocation, model);

export const figureName = (figure) => figure.replace("max_", "max ");

export function assumedSentence({ counts, rests }) {
  const figures = Object.entries(counts).map(([figure, count]) => {
    if (figure === "mission") return "the mission";
    if (figure === "zone" || figure === "budget") return counted(count, figure);
    return `${figureName(figure)} of ${counted(count, "module")}`;
  });
  return rests
    ? `This answer rests on assumed figures: ${figures.join(", ")}.`
    : `Some figures are assumed (${figures.join(", ")}), but the answer hardly depends on them.`;
}

export function worthMeasuring({ figure, name, value, rise, breaks }) {
  const what = figure === "zone" ? `the zone ${name}` : `the ${figureName(figure)} of ${name}`;
  const shown = figure === "reliability" || figure === "zone" ? percent(1 - value) : amount(value);
  const broken = breaks.length ? `, and break ${listed(breaks)}` : "";
  return `${what} (${shown}). Twice as bad, it would add ${portion(rise)} to failures${broken}.`;
}
