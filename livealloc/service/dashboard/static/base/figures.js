// Figures as people read them. A reliability is given by its unreliability, which keeps its
// precision near 1.

import { inUnit, phrased } from "./lifetimes.js";
import { isMap } from "./values.js";

const MINUTES_IN_30_DAYS = 30 * 24 * 60;
// Past this, no input is known well enough for more nines to mean anything.
export const LEAST_SHOWN = 1e-7;
const MOST_DECIMALS = 13;

export const unreliabilityOf = (figures) => figures.unreliability ?? 1 - figures.reliability;

/** A model writes a share as a number, or as a percentage with a point or a comma. */
export const shareOf = (written) =>
  typeof written === "string" ? Number(`${parseFloat(written.replace(",", "."))}e-2`) : written;

export const misses = (unreliability, target) => 1 - unreliability < target - 1e-14;

/** With three digits of what it lacks, or two past four nines; more, to show its side of `target`. */
export function percentBeside(unreliability, target) {
  if (unreliability <= 0) return "100%";
  if (unreliability >= 1) return "0%";
  if (unreliability > 0.9999) return "<0.01%";
  // The nudge keeps 1 − 0.9999, which is a hair under 1e-4, with its exact neighbours.
  const zeros = -Math.floor(Math.log10(unreliability) + 1e-6);
  const isFine = unreliability < LEAST_SHOWN * (1 - 1e-6);
  const isFineTarget = target > 1 - LEAST_SHOWN && target < 1;
  if (isFine && !(isFineTarget && unreliability > 10 ** -MOST_DECIMALS)) return ">99.99999%";
  const rounded = (decimals) => Number((100 * (1 - unreliability)).toFixed(decimals));
  const misleads = (decimals) =>
    target != null && misses(1 - rounded(decimals) / 100, target) !== misses(unreliability, target);
  let decimals = Math.min(Math.max(2, zeros - (zeros > 4)), MOST_DECIMALS);
  while (decimals < MOST_DECIMALS && misleads(decimals)) decimals++;
  return `${rounded(decimals)}%`;
}

export const percent = (unreliability) => percentBeside(unreliability, null);

/** The unreliability of a module or a program, which is not certain for having rounded to 1. */
export const withDoubt = (reliability) => Math.max(1 - reliability, Number.EPSILON / 2);

/** Only a module whose replica is stated to be perfect cannot fail. */
export const lackOf = ({ reliability, unit_reliability: unit }) =>
  reliability === 1 && unit === 1 ? 0 : withDoubt(reliability);

/** Two ends that print alike are one figure. */
export const between = (ends, show) => [...new Set(ends.map((end) => show(end)))].join(" to ");

/** Rounded down to three digits of what it lacks: as a target, it asks for no more. */
export function reachable(reliability) {
  const decimals = 2 - Math.floor(Math.log10(Math.min(reliability, 1 - reliability)));
  if (!(decimals <= MOST_DECIMALS)) return reliability;
  return Number(
    `${Math.floor(Number((reliability * 10 ** decimals).toPrecision(15)))}e-${decimals}`,
  );
}

/** A reliability that somebody wrote, with no digit added or lost. */
export function stated(reliability) {
  if (isMap(reliability)) return phrased(reliability, String);
  if (typeof reliability === "string") return reliability;
  return `${Number((100 * reliability).toPrecision(15))}%`;
}

/** A target of an allocation: as the model has it where that is a lifetime. */
export const statedTarget = (target, written) =>
  isMap(written) ? stated(written) : stated(target);

export const ninesOf = (unreliability) => Math.abs(Math.log10(unreliability));

export const nines = (unreliability) =>
  unreliability >= LEAST_SHOWN ? ninesOf(unreliability).toFixed(2) : "7+";

const formats = Array.from(
  { length: 21 },
  (_, decimals) => new Intl.NumberFormat("en-US", { maximumFractionDigits: decimals }),
);

/** At least `digits` significant digits, and every digit before the point. */
export function amount(value, digits = 4) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-6 || size >= 1e15) return value.toExponential(digits - 1);
  return formats[Math.min(20, Math.max(0, digits - 1 - Math.floor(Math.log10(size))))].format(
    value,
  );
}

export const signed = (value, digits) =>
  `${value < 0 ? "−" : "+"}${amount(Math.abs(value), digits)}`;

export function portion(share) {
  if (share > 0 && share < 1e-4) return "<0.01%";
  if (share > 0.99 && share < 0.9995) return `${(100 * share).toFixed(1)}%`;
  return `${(100 * share).toFixed(share >= 0.0995 || share === 0 ? 0 : share >= 0.01 ? 1 : 2)}%`;
}

/** A share with two digits, and no zeros at the end. */
export const roughly = (share) => `${amount(100 * share, share > 0.99 && share < 1 ? 4 : 2)}%`;

export const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds < 1) return `${amount(seconds * 1000, 2)}\u00a0ms`;
  if (seconds < 120) return `${amount(seconds, 2)}\u00a0s`;
  if (seconds < 7200) return `${amount(seconds / 60, 2)}\u00a0min`;
  return seconds < 259200
    ? `${amount(seconds / 3600, 2)}\u00a0h`
    : `${amount(seconds / 86400, 2)}\u00a0days`;
}

export function downtime(unreliability) {
  const minutes = unreliability * MINUTES_IN_30_DAYS;
  return `${minutes > 0 && minutes < 0.01 ? "<0.01" : amount(minutes, 3)} minutes`;
}

/** Hours, in the unit that suits them. */
export function span(hours) {
  if (hours >= 8760) return counted(hours / 8760, "year");
  if (hours >= 48 && hours % 24 === 0) return counted(hours / 24, "day");
  return hours < 1 ? `${amount(hours * 60)} min` : `${amount(hours)} h`;
}

const lifetime = (planned) =>
  phrased(planned, (figure, isTime) => (isTime ? span(figure) : amount(figure)));

/** Failures per hour, in the unit of `plan`. */
export const failureRate = (rate, { rate_unit: unit }) =>
  rate === 0 ? "no failures" : lifetime(inUnit(rate, unit));

/** A reliability as a rate in brackets, where `plan` has a mission. */
export const asRate = (reliability, plan) =>
  plan.mission && reliability > 0
    ? ` (${failureRate(-Math.log(reliability) / plan.mission, plan)})`
    : "";

/** A chosen replica or risk, in the form that its range was written in. */
function chosenFigure({ unit_lifetime: chosen, mtbf, mttr }) {
  if (mttr !== undefined) return `MTTR ${span(mttr)}`;
  return (chosen || mtbf) && lifetime(chosen ?? { mtbf });
}

/** All that a plan gives a module: `5 × 99.8%, needs 3 of 5; deploys: canary`. */
export const choices = (module) => [replicaChoice(module), ...riskChoices(module)].join("; ");

const riskChoices = ({ risks }) =>
  Object.entries(risks ?? {}).map(([name, risk]) => `${name}: ${riskChoice(risk)}`);

export const riskChoice = (risk) =>
  risk.options ? Object.keys(risk.options)[0] : chosenFigure(risk) || percent(1 - risk.reliability);

/** `2 of 4`, where it takes more than one replica or the need was worked out. */
export function quorumOf({ need, quorum = need, replicas }) {
  if (quorum > replicas) return `${amount(quorum)} but has ${amount(replicas)}`;
  return quorum * replicas > 1 && `${amount(quorum)} of ${amount(replicas)}`;
}

export const replicaChoice = (module) =>
  [
    replicasOf(module),
    quorumOf(module) && `needs ${quorumOf(module)}`,
    module.standby !== undefined && module.replicas > 1 && (module.standby ? "standby" : "active"),
  ]
    .filter(Boolean)
    .join(", ");

/** `3 × 99.5%`, `2 small + 1 large`, `900 h of testing`. */
function replicasOf(module) {
  const { options, hours, replicas, unit_reliability: unit, stated_rate: rate } = module;
  if (options) {
    return (
      Object.entries(options)
        .map(([kind, count]) => `${count} ${kind}`)
        .join(" + ") || "none"
    );
  }
  if (hours === undefined)
    return `${replicas} × ${chosenFigure(module) || (rate ? stated(rate) : percent(1 - unit))}`;
  return `${replicas === 1 ? "" : `${replicas} replicas, `}${amount(hours, 3)} h of testing`;
}

export const listed = (items) => new Intl.ListFormat("en-GB").format(items);

export const capitalised = (text) => text.replace(/^\p{Ll}/u, (letter) => letter.toUpperCase());

export function clockTime(time) {
  const date = new Date(time);
  if (date.toDateString() === new Date().toDateString()) return date.toLocaleTimeString();
  return date.toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}
