// The fields of a module's document, each as {group, label, path, type, hint?}.

import { isMap, own } from "../base/values.js";
import * as declared from "../declared.js";
import {
  AMOUNT,
  CHANCE,
  DURATIONS,
  INPUTS,
  NEED,
  NUMBER,
  RELIABILITY,
  REPLICAS,
  SPREAD,
  STANDBY,
} from "./typing.js";

// Keys that take several shapes, each with an input of its own.
const SEVERAL_FORMS = {
  need: { type: NEED, hint: "2, majority, or load / capacity of one: 1100 / 400" },
  zones: { type: SPREAD, hint: "all, or some: a, b", placeholder: "none" },
  standby: { type: STANDBY, hint: "yes, or switch 99%, dormant 10%, optional", placeholder: "no" },
};
const DURATION_HINT = "30s, 45m, 2h or 30d; a bare number is hours";

/** The inputs for declared fields, which are the keys of the map at `path`. */
const inputs = (group, path, fields) =>
  fields.map(({ key, label, input, default: standard }) => ({
    group,
    label,
    path: [...path, key],
    type: INPUTS[input],
    ...(standard !== null && { placeholder: INPUTS[input].show(standard) }),
    ...(input === "duration" && { hint: DURATION_HINT }),
    ...(path.length === 0 && own(SEVERAL_FORMS, key)),
  }));

export function reliabilityFields(group, path, value) {
  if (value?.mttr != null) {
    const hint = `${DURATION_HINT}. Or a range: choose 1h to 8h`;
    const fields = inputs(group, path, declared.RELIABILITY_MAPS.availability);
    return fields.map((field) => ({ ...field, type: DURATIONS, hint }));
  }
  if (value?.max != null) return inputs(group, path, declared.RELIABILITY_MAPS.range);
  const hint = isMap(value)
    ? "300 FIT, MTTF 5y, 100 to 300 FIT, or choose 50 to 500 FIT"
    : "99.9%, an interval: 99% to 99.9%, or a lifetime: 300 FIT";
  return [{ group, label: "Reliability", path, type: RELIABILITY, hint }];
}

/** Whether a reliability has a range, of its own or of a figure in it. */
const hasRange = (value) => isMap(value) && ("max" in value || Object.values(value).some(hasRange));

export function usageFields(group, path, uses, resources, each = " for each replica") {
  return [...new Set([...Object.keys(uses ?? {}), ...resources])].flatMap((resource) => {
    const usage = own(uses, resource);
    if (!isMap(usage))
      return [{ group, label: resource + each, path: [...path, resource], type: AMOUNT }];
    const curve = usage.curve ?? declared.DEFAULT_CURVE;
    const title = `${group}: ${resource}, on the curve “${curve}”`;
    return inputs(title, [...path, resource], declared.USAGE_CURVES[curve]);
  });
}

/** `group` is given for a risk, which has no replicas. */
export function unitFields({ reliability, testing, options }, resources, group) {
  if (testing) {
    const curve = testing.curve ?? declared.DEFAULT_GROWTH;
    return inputs("Testing", ["testing"], declared.GROWTH_CURVES[curve]);
  }
  if (!options) return reliabilityFields(group ?? "One replica", ["reliability"], reliability);
  return Object.entries(options).flatMap(([kind, option]) => [
    ...reliabilityFields(`Option ${kind}`, ["options", kind, "reliability"], option.reliability),
    ...usageFields(
      `Option ${kind}`,
      ["options", kind, "uses"],
      option.uses,
      resources,
      group && "",
    ),
  ]);
}

/** Paths start inside the module. `resources` are offered even where it uses none of them yet. */
export function moduleFields(module, resources) {
  const group = "Redundancy";
  // Only testing uses hours, and that needs no field.
  const offered = resources.filter((resource) => resource !== "hours");
  const applies = { common_cause: !module.options, failover: module.reliability?.mttr != null };
  return [
    ...unitFields(module, offered),
    {
      group,
      label: "Replicas",
      path: ["replicas"],
      type: REPLICAS,
      placeholder: "1",
      hint: "2, or 1 to 5 to have it chosen",
    },
    ...inputs(
      group,
      [],
      declared.REDUNDANCY.filter(({ key }) => applies[key] ?? true),
    ),
    ...usageFields("Uses", ["uses"], module.uses, module.options ? [] : offered),
  ];
}

/** The choices that can be held, each with the value that `planned` gives it as `start`. */
export function pinFields(module, planned) {
  const group = "Hold these choices; empty a field to free it";
  if (module.options) {
    return Object.keys(module.options).map((kind) => ({
      group,
      label: kind,
      path: ["pin", "options", kind],
      type: NUMBER,
      start: own(planned.options, kind) ?? 0,
    }));
  }
  const isChosen = hasRange(module.reliability);
  const held = [
    isChosen && "unit_reliability",
    module.testing && "hours",
    (isMap(module.replicas) || !(isChosen || module.testing)) && "replicas",
  ].filter(Boolean);
  return held.map((key) => ({
    ...inputs(group, ["pin"], [declared.PIN[key]])[0],
    start: (key === "unit_reliability" && planned.unit_lifetime) || planned[key],
  }));
}

// "" stands for none.
const ONE_OPTION = {
  read: (kind) => ({ options: { [kind]: 1 } }),
  show: ({ options }) => Object.keys(options ?? {}).find((kind) => options[kind] > 0) ?? "",
};

/** A risk's `pin` and `current`, where it has a choice. */
export function heldFields(risk) {
  const group = "The choice";
  const isChosen = hasRange(risk.reliability);
  return Object.entries({ pin: "Pinned to", current: "Today" }).flatMap(([key, label]) => {
    if (!risk.options)
      return isChosen ? { group, label, path: [key, "unit_reliability"], type: CHANCE } : [];
    const among = new Set([ONE_OPTION.show(risk[key] ?? {}), "", ...Object.keys(risk.options)]);
    return { group, label, path: [key], type: ONE_OPTION, among: [...among] };
  });
}
