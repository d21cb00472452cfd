// The changes that the page can make. A form has a `title`, `fields(textOf)` and `ops(entries)`.
// A field's `path` leads into the model or the ops; `value` is what the model has there, and
// `start` what the field holds at first, where that is another. Entries are [field, value] pairs.

import { restated } from "../base/lifetimes.js";
import { isMap, own, valueAt } from "../base/values.js";
import { moduleFields, pinFields } from "./module_fields.js";
import { CHANCE, DOCUMENT, DURATION, NUMBER, REPLICAS, TEXT } from "./typing.js";

export const filled = (model, prefix, fields) =>
  fields.map((field) => {
    const path = [...prefix, ...field.path];
    return { ...field, path, value: valueAt(model, path), inModel: true };
  });

/** One op for each field that was changed, so that what others change meanwhile is left alone. */
export const settings = (entries) =>
  entries
    .filter(([{ changed }]) => changed)
    .map(([{ path }, value]) => ({ op: "set", path, value }));

export function editing(title, fields, more = {}) {
  return { title, fields: () => fields, ops: settings, ...more };
}

/** `form`, with the way to edit all that is at `path` as JSON instead. */
export function withJson(form, model, path, field) {
  const whole = { label: "JSON", path: [], type: DOCUMENT, required: true, lines: 16, ...field };
  const asJson = editing(form.title, filled(model, path, [whole]));
  return { ...form, alternative: { label: "Edit as JSON", form: asJson } };
}

/** The fields for those of `wanted` that let a module have the replicas that its load takes. */
function replicaFields(model, wanted) {
  return wanted.flatMap(({ limit, after }) => {
    const name = limit.match(/^(.*)\.replicas$/s)?.[1];
    const module = own(model.modules, name);
    if (!isMap(module?.need)) return [];
    const { replicas, pin } = module;
    const pinned = ["replicas", "options"].filter((key) => pin?.[key] != null);
    return {
      group: "Replicas",
      label: name,
      path: ["modules", name, "replicas"],
      type: REPLICAS,
      start: { min: (isMap(replicas) ? replicas.min : replicas) ?? 1, max: after },
      hint: pinned.length > 0 && "This also frees its pinned count.",
      unpins: pinned.map((key) => ({
        op: "set",
        path: ["modules", name, "pin", key],
        value: null,
      })),
    };
  });
}

/** `wanted` are {limit, after}: figures to start from, named as an allocation names its limits. */
export function limitsForm(model, resources, wanted, missionHours) {
  const budget = (group, limit, path) => ({
    group,
    label: limit,
    limit,
    path,
    type: NUMBER,
    placeholder: "no limit",
  });
  const target = (label, limit, path) => ({
    group: "Targets",
    label,
    limit,
    path,
    type: CHANCE,
    placeholder: "none",
  });
  const fields = [
    ...resources.map((resource) => budget("Budgets", resource, ["budgets", resource])),
    ...Object.entries(model.software ?? {}).flatMap(([name, { budgets }]) =>
      Object.keys(budgets ?? {}).map((resource) =>
        budget("Budgets", `${name}.${resource}`, ["software", name, "budgets", resource]),
      ),
    ),
    {
      ...target("Least reliability", "target", ["target"]),
      hint: `Such as 99.95%${missionHours ? ", 300 FIT or MTTF 5y" : ""}`,
    },
    ...Object.entries(model.programs ?? {})
      .filter(([, program]) => program.target != null)
      .map(([name]) => target(`Target of ${name}`, `${name}.target`, ["programs", name, "target"])),
  ].map((field) => {
    const after = wanted.find(({ limit }) => limit === field.limit)?.after;
    return { ...field, start: restated(after, valueAt(model, field.path), missionHours) };
  });
  const mission = {
    group: "Targets",
    label: "Mission",
    path: ["mission"],
    type: DURATION,
    placeholder: "none",
    hint: "How long parts with a lifetime must last, such as 1y",
  };
  const raised = replicaFields(model, wanted);
  return editing("Change budget or target", filled(model, [], [...raised, ...fields, mission]), {
    ops: (entries) => [...settings(entries), ...raised.flatMap(({ unpins }) => unpins)],
    asksAtOnce: wanted.length > 0,
  });
}

export function moduleForm(model, name, resources) {
  const prefix = ["modules", name];
  const fields = filled(model, prefix, moduleFields(model.modules[name], resources));
  return withJson(editing(`Change ${name}`, fields), model, prefix, { group: "The whole module" });
}

export function pinForm(model, name, planned) {
  const module = model.modules[name];
  const isPinned = Object.keys(module.pin ?? {}).length > 0;
  const fields = pinFields(module, planned).map((field) =>
    isPinned ? { ...field, start: undefined } : field,
  );
  const unpin = [{ op: "set", path: ["modules", name, "pin"], value: null }];
  const freeing = { title: `Unpin ${name}`, fields: () => [], ops: () => unpin, asksAtOnce: true };
  return editing(`Pin ${name}`, filled(model, ["modules", name], fields), {
    ops: (entries) =>
      isPinned && entries.every(([, value]) => value === null) ? unpin : settings(entries),
    alternative: isPinned && { label: "Unpin", form: freeing },
  });
}

export function removalForm(name) {
  return {
    title: `Remove ${name}`,
    fields: () => [],
    ops: () => [{ op: "remove_module", name }],
    asksAtOnce: true,
  };
}

const KINDS = {
  "Replicas of a known reliability": () => ({ reliability: 0.99, replicas: { min: 1, max: 3 } }),
  "A service level, dearer with each nine": (resource) => ({
    reliability: { min: 0.99, max: 0.99999 },
    uses: { [resource]: { curve: "nines", amount: 100, at: 0.99, factor: 3 } },
  }),
  "Hours of testing": () => ({ testing: { faults: 50, rate: 0.01 } }),
  "Replicas that are repaired, with a standby": () => ({
    reliability: { mtbf: "30d", mttr: "1h" },
    failover: "30s",
    replicas: { min: 1, max: 3 },
  }),
  "Anything else, as JSON": null,
};
const PLACES = {
  "In series with the whole": null,
  "In series with…": "series_with",
  "In parallel with…": "parallel_with",
};

function placeFields(model, textOf) {
  const group = "Where it stands";
  const programs = Object.keys(model.programs ?? {});
  const places = Object.keys(PLACES).slice(programs.length ? 1 : 0);
  const place = {
    group,
    label: "Place",
    path: ["place"],
    type: TEXT,
    among: programs.length ? ["In a program…", ...places] : places,
  };
  const key = own(PLACES, textOf(place));
  const beside = {
    group,
    label: "Module",
    path: ["ops", 0, key],
    type: TEXT,
    among: Object.keys(model.modules),
  };
  const program = {
    group,
    label: "Program",
    path: ["ops", 0, "programs"],
    type: TEXT,
    among: programs,
  };
  return [place, ...(key ? [beside] : programs.length ? [program] : [])];
}

function putAt(document, path, value) {
  const parent = path
    .slice(0, -1)
    .reduce((here, key) => (here[key] = own(here, key) ?? Object.create(null)), document);
  if (value === null) delete parent[path.at(-1)];
  else parent[path.at(-1)] = value;
}

export function additionForm(model, resources) {
  const group = "The module";
  const name = { group, label: "Name", path: ["ops", 0, "name"], type: TEXT, required: true };
  const kind = {
    group,
    label: "What is chosen for it",
    path: ["kind"],
    type: TEXT,
    among: Object.keys(KINDS),
  };
  const offered = resources.some((resource) => resource !== "hours") ? resources : ["cost"];
  const sampleOf = (chosen) => KINDS[chosen]?.(offered.find((resource) => resource !== "hours"));
  return {
    title: "Add a module",
    fields(textOf) {
      const sample = sampleOf(textOf(kind));
      const json = {
        group,
        label: "JSON",
        path: [],
        type: DOCUMENT,
        required: true,
        lines: 10,
        start: { reliability: 0.99 },
      };
      const inner = sample
        ? moduleFields(sample, offered).map((field) => ({
            ...field,
            start: valueAt(sample, field.path),
          }))
        : [json];
      const placed = inner.map((field) => ({
        ...field,
        // The name is not part of the identity, or typing it would empty the other fields.
        id: JSON.stringify([textOf(kind), field.path]),
        inside: field.path,
        path: ["modules", TEXT.read(textOf(name).trim()), ...field.path],
      }));
      return [name, kind, ...placed, ...placeFields(model, textOf)];
    },
    ops(entries) {
      const op = {
        op: "add_module",
        module: sampleOf(entries.find(([{ path }]) => path === kind.path)[1]),
      };
      for (const [{ path, inside }, value] of entries) {
        if (inside) putAt(op, ["module", ...inside], value);
        else if (path[0] === "ops") op[path[2]] = path[2] === "programs" ? [value] : value;
      }
      return [op];
    },
  };
}
