// Figures as people read them. A reliability is given by its unreliability, which keeps its
// precision near 1.

import { inUnit, phrased } from "./lifetimes.js";
import { isMap } from "./values.js";

const MINUTES_IN_30_DAYS = 30 * 24 * 60;
const MOST_DECIMALS = 10;

export const unreliabilityOf = (figures) => figures.unreliability ?? 1 - figures.reliability;

/** With enough decimals to show three digits of what it lacks. */
export function percent(unreliability) {
  if (unreliability <= 0) return "100%";
  if (unreliability < 10 ** -MOST_DECIMALS) return `1 − ${unreliability.toExponential(2)}`;
  // The nudge keeps 1 − 0.9999, which is a hair under 1e-4, with its exact neighbours.
  const decimals = -Math.floor(Math.log10(unreliability) + 1e-6);
  return `${(100 * (1 - unreliability)).toFixed(Math.max(2, decimals))}%`;
}

/** The same without the zeros at its end. */
export const shortPercent = (unreliability) =>
  percent(unreliability).replace(/(\.\d*[1-9])0+%|\.0+%/, "$1%");

/** A reliability that somebody wrote, with no digit added or lost. */
export function stated(reliability) {
  if (isMap(reliability)) return phrased(reliability, String);
  if (typeof reliability === "string") return reliability;
  return `${Number((100 * reliability).toPrecision(15))}%`;
}

/** A target with no model at hand. One with endless digits was worked out from a lifetime. */
export const statedShare = (target) =>
  Number(target.toFixed(12)) === target ? stated(target) : percent(1 - target);

/** The system's target: as the model has it where that is a lifetime. */
export const statedTarget = ({ target }, model) =>
  isMap(model?.target) ? stated(model.target) : statedShare(target);

export const ninesOf = (unreliability) => Math.abs(Math.log10(unreliability));

export const nines = (unreliability) =>
  unreliability > 0 ? ninesOf(unreliability).toFixed(2) : "∞";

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

export const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds < 1) return `${amount(seconds * 1000, 2)}\u00a0ms`;
  if (seconds < 120) return `${amount(seconds, 2)}\u00a0s`;
  if (seconds < 7200) return `${amount(seconds / 60, 2)}\u00a0min`;
  return seconds < 259200
    ? `${amount(seconds / 3600, 2)}\u00a0h`
    : `${amount(seconds / 86400, 2)}\u00a0days`;
}

export const downtime = (unreliability) => duration(unreliability * MINUTES_IN_30_DAYS * 60);

/** Testing modules and missions give the chance of no failure, which is no share of time. */
export const isAvailability = ({ mission, modules }) =>
  !mission && !Object.values(modules).every((module) => "hours" in module);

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

/** All that a plan gives a module: `5 × 99.8%, 3 needed; deploys: canary`. */
export const choices = (module) => [replicaChoice(module), ...riskChoices(module)].join("; ");

export const riskChoices = ({ risks }) =>
  Object.entries(risks ?? {}).map(([name, risk]) => `${name}: ${riskChoice(risk)}`);

export const riskChoice = (risk) =>
  risk.options
    ? Object.keys(risk.options)[0]
    : chosenFigure(risk) || shortPercent(1 - risk.reliability);

export const replicaChoice = (module) =>
  replicasOf(module) +
  (module.need === undefined ? "" : `, ${amount(module.need)} needed`) +
  (module.standby === undefined || module.replicas === 1
    ? ""
    : `, ${module.standby ? "standby" : "active"}`);

/** `3 × 99.5%`, `2 small + 1 large`, `900 h of testing`. */
function replicasOf(module) {
  const { options, hours, replicas, unit_reliability: unit } = module;
  if (options) {
    return (
      Object.entries(options)
        .map(([kind, count]) => `${count} ${kind}`)
        .join(" + ") || "none"
    );
  }
  if (hours === undefined) return `${replicas} × ${chosenFigure(module) || shortPercent(1 - unit)}`;
  return `${replicas === 1 ? "" : `${replicas} × `}${amount(hours, 3)} h of testing`;
}

export const listed = (items) => new Intl.ListFormat("en-GB").format(items);

export function clockTime(time) {
  const date = new Date(time);
  if (date.toDateString() === new Date().toDateString()) return date.toLocaleTimeString();
  return date.toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}
