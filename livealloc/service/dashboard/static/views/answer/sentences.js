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
  roughly,
  span,
  stated,
  statedTarget,
  unreliabilityOf,
  withDoubt,
} from "../../base/figures.js";
import { own, remembered } from "../../base/values.js";

const MOST_NAMED = 3;
// A second kind of cause is named from this share of a ceiling's failures on.
const NOTABLE_KIND = 0.2;
// Failures that grow by this share show in the figures.
const NOTABLE_LOSS = 0.01;

/** What the plan's reliability is a figure of. */
export function meaning({ plan, release }, unreliability) {
  const down = `${downtime(unreliability)} down in 30 days`;
  const hours = plan.mission ?? release?.mission;
  const lasting = `the chance of ${hours ? span(hours) : "the mission of each module"} without failure`;
  const said = {
    availability: down,
    mission: lasting,
    testing: lasting,
    probability: "the chance of no failure",
  };
  return said[plan.meaning] ?? (plan.mission ? lasting : `if that is a share of time, ${down}`);
}

const brokenOf = remembered((violations) => new Set(violations.map(({ limit }) => limit)));

/**
 * A target, of a `program` or else of the system, as {wanted, isMissed, show, isShort}. `isMissed` is
 * by the plan. The last two take an unreliability, which is shown as a failure rate where the
 * target was written as a lifetime.
 */
export function targetOf({ plan, target, targets, violations }, program, model) {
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
    isMissed: brokenOf(violations).has(limit),
    isShort: (lack) => misses(lack, least),
  };
}

/** No percentage is compared with a target that is a lifetime. */
export const systemPercent = (lack, { plan, target }) =>
  percentBeside(lack, plan.lifetime_targets?.includes("target") ? null : target);

/** One for each target that the plan misses, the programs' first. `verb` is how it does. */
export function missedTargets(allocation, verb, model) {
  const { plan, targets } = allocation;
  return [...Object.keys(targets ?? {}), undefined].flatMap((program) => {
    const target = targetOf(allocation, program, model);
    const lack = program === undefined ? unreliabilityOf(plan) : withDoubt(plan.programs[program]);
    if (!target?.isMissed) return [];
    const figures = `${target.show(lack)} against ${target.wanted}`;
    return `${program ?? "The system"} ${verb} its target: ${figures}.`;
  });
}

export function gapSentence({ status, gap, objectives: [aim] }) {
  if (status === "optimal") return "No plan is better.";
  if (gap === undefined) return null;
  if (gap > 0.99) return "It is not proven to be the best.";
  const step = 10 ** (Math.floor(Math.log10(Math.max(gap, 1e-4))) - 1);
  const most = Math.ceil(Math.max(gap, 1e-4) / step - 1e-9) * step;
  const unit = aim === "reliability" ? "failures" : aim;
  return `It is at most ${amount(100 * most, 2)}% from the best possible, in ${unit}.`;
}

/** Of a what-if: why a plan that only saves resources fails more often than the one before it. */
export function thriftSentence({ difference, objectives, status }) {
  const { before, after } = difference.unreliability;
  const isWorse = after > before * (1 + NOTABLE_LOSS);
  if (!isWorse || objectives.includes("reliability") || status === "infeasible") return null;
  return `The plan aims at the least ${listed(objectives)}, so it gives up any reliability that no target needs. Raise a target to keep more.`;
}

const CAUSES = {
  common_cause: "common_cause of",
  failover: "failover time of",
  switch: "standby switch of",
  fixed: "fixed module",
  maximum: "maximum of",
};

function named(names, count = names.length) {
  const more = count - Math.min(names.length, MOST_NAMED);
  return listed([...names.slice(0, MOST_NAMED), ...(more > 0 ? [`${amount(more)} more`] : [])]);
}

/** Some `causes` of one kind, of `count` in all: `the fixed modules psp and dns`. */
export function causePhrase(kind, causes, count = causes.length) {
  const noun = CAUSES[kind] ?? kind;
  if (!causes.length) return `the ${noun.replace(/ of$/, "")} of ${counted(count, "module")}`;
  const areAssumed = causes.every(({ assumed }) => assumed);
  const names = causes.map(
    ({ name, risk, assumed }) =>
      `${risk ? `${risk} of ` : ""}${name}${assumed && !areAssumed ? " (assumed)" : ""}`,
  );
  const plural = count > 1 && !noun.endsWith(" of") ? "s" : "";
  return `the ${areAssumed ? "assumed " : ""}${noun}${plural} ${named(names, count)}`;
}

function leadingCauses({ causes, kinds, counts }) {
  const all = Object.entries(kinds);
  const isMixed = all.length > 1 && all[0][1] < 0.95;
  const phrases = all
    .filter(([, share], at) => at === 0 || share >= NOTABLE_KIND)
    .map(([kind, share]) => {
      const largest = causes.filter((cause) => cause.kind === kind).slice(0, MOST_NAMED);
      const part = isMixed ? ` (${Number((100 * share).toFixed(1))}% of its failures)` : "";
      return causePhrase(kind, largest, counts[kind]) + part;
    });
  return [phrases.slice(0, -1).join(", "), phrases.at(-1)].filter(Boolean).join(", and by ");
}

/** Why no budget would help, where that is so. */
export function ceilingSentence(allocation, model) {
  const { ceiling } = allocation;
  if (!ceiling) return null;
  const { program, target, unreliability, enough } = ceiling;
  const lead = target === undefined ? "More budget would buy almost nothing" : "No budget helps";
  const level = (targetOf(allocation, program, model)?.show ?? percent)(unreliability);
  const causes = leadingCauses(ceiling) || "its structure";
  const uses = Object.entries(enough ?? {}).map(([name, used]) => `${name} ${amount(used)}`);
  const less = enough ? ` Using only ${named(uses)}, it would fail at most 0.1% more often.` : "";
  return `${lead}: ${program ?? "it"} is capped at ${level} by ${causes}.${less}`;
}

/** Why a plan is infeasible. */
export const obstacle = (allocation, model) =>
  allocation.ceiling?.target === undefined
    ? allocation.message
    : ceilingSentence(allocation, model);

export const figureName = (figure) => figure.replace(/^(max|growth)_/, "$1 ");

export function assumedSentence({ counts, together, rests }) {
  const [alone, others] = [[], []];
  for (const [figure, count] of Object.entries(counts)) {
    if (figure === "zone") others.push(`the reliability of ${counted(count, "zone")}`);
    else if (figure === "weight") others.push(`the weight of ${counted(count, "program")}`);
    else if (figure === "budget" || figure === "mission")
      others.push(`the ${figure}${count > 1 ? "s" : ""}`);
    else alone.push([figure]);
  }
  const said = (together ?? alone).map(
    (all) => `the ${listed(all.map(figureName))} of ${counted(counts[all[0]], "module")}`,
  );
  const lead = rests
    ? "This answer rests on assumed figures"
    : "Some figures are assumed, but the answer hardly depends on them";
  return `${lead}: ${[...said, ...others].join("; ")}.`;
}

function targetNames(limits) {
  const whose = limits
    .filter((limit) => limit !== "target")
    .map((limit) => limit.slice(0, -".target".length));
  return [
    limits.includes("target") && "the target",
    whose.length > 0 && `the target${whose.length > 1 ? "s" : ""} of ${named(whose)}`,
  ]
    .filter(Boolean)
    .join(" and ");
}

export function worthMeasuring({ figure, name, value, rise, program, breaks }) {
  const what =
    {
      common_cause: `the common_cause of ${name} (${amount(value)})`,
      growth_curve: `the growth curve of ${name} (${amount(value, 3)} faults)`,
    }[figure] ?? `the reliability of ${figure === "zone" ? "zone " : ""}${name} (${stated(value)})`;
  const failures = `the failures of ${program ?? "the system"}`;
  const missed = breaks.length ? `, and the plan would miss ${targetNames(breaks)}` : "";
  return `${what}. Twice as bad, it would add ${roughly(rise)} to ${failures}${missed}.`;
}
