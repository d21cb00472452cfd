// The forms for risks, zones and structures. forms.js says what a form is.

import { isMap, own } from "../base/values.js";
import { editing, filled, settings, withJson } from "./forms.js";
import { heldFields, reliabilityFields, unitFields, usageFields } from "./module_fields.js";
import { AMOUNT, DOCUMENT, NAMES, PROBABILITY, RELIABILITY, TEXT } from "./typing.js";

const setting = (path, value) => ({ op: "set", path, value });

/** `type`, refusing names that `taken` has: setting one would replace it unseen. */
const unused = (type, taken) => ({
  ...type,
  read(text) {
    const value = type.read(text);
    const clash = [value].flat().find((name) => own(taken, name) != null);
    if (clash !== undefined) throw new Error(`There is already one called ${clash}.`);
    return value;
  },
});

export function riskForm(model, module, name, resources) {
  const prefix = ["modules", module, "risks", name];
  const risk = model.modules[module].risks[name];
  const fields = [
    ...unitFields(risk, resources, "The chance that it does not strike"),
    ...usageFields("Uses, once", ["uses"], risk.uses, risk.options ? [] : resources, ""),
    ...heldFields(risk),
  ];
  const removal = {
    title: `Remove the risk ${name} of ${module}`,
    fields: () => [],
    ops: () => [setting(prefix, null)],
    asksAtOnce: true,
  };
  return editing(`Change the risk ${name} of ${module}`, filled(model, prefix, fields), {
    alternative: { label: "Remove this risk", form: removal },
  });
}

/** For each kind of risk, its fields by their ids, and the risk that their values make. */
function riskKinds(resource) {
  const field = (group, label, type, start) => ({ group, label, type, start, required: true });
  const chance = "The chance that it does not strike";
  const option = (group, name, reliability, amount) => [
    field(group, `${group}: name`, TEXT, name),
    field(group, `${group}: reliability`, RELIABILITY, reliability),
    field(group, `${group}: ${resource}`, AMOUNT, amount),
  ];
  const priced = (reliability, amount) => ({ reliability, uses: { [resource]: amount } });
  return {
    "Nothing: its reliability is known": {
      fields: [field(chance, "Reliability", RELIABILITY, 0.9999)],
      risk: (reliability) => ({ reliability }),
    },
    "One of two options": {
      fields: [
        ...option("First", "rolling", 0.9998, 0),
        ...option("Second", "canary", 0.99998, 100),
      ],
      risk(first, low, little, second, high, much) {
        return { options: { [first]: priced(low, little), [second]: priced(high, much) } };
      },
    },
    "A level, dearer with each nine": {
      fields: [
        field(chance, "Lowest", PROBABILITY, 0.999),
        field(chance, "Highest", PROBABILITY, 0.99999),
        field("Uses, once", `${resource} at the lowest`, AMOUNT, 100),
      ],
      risk: (min, max, amount) =>
        priced({ min, max }, { curve: "nines", amount, at: min, factor: 3 }),
    },
  };
}

export function newRiskForm(model, module, resources) {
  const kinds = riskKinds(resources.find((resource) => resource !== "hours") ?? "cost");
  const group = "The risk";
  const type = unused(TEXT, model.modules[module].risks);
  const name = {
    group,
    label: "Name",
    path: ["name"],
    type,
    required: true,
    hint: "Such as deploys",
  };
  const among = Object.keys(kinds);
  const kind = { group, label: "What is chosen for it", path: ["kind"], type: TEXT, among };
  return {
    title: `Add a risk to ${module}`,
    fields(textOf) {
      const fields = kinds[textOf(kind)].fields.map((each) => ({ ...each, path: [each.label] }));
      const [first, second] = fields.filter((each) => each.type === TEXT);
      if (second) second.type = unused(TEXT, { [textOf(first).trim()]: true });
      return [name, kind, ...fields];
    },
    ops(entries) {
      const [called, chosen, ...values] = entries.map(([, value]) => value);
      return [setting(["modules", module, "risks", called], kinds[chosen].risk(...values))];
    },
  };
}

export function zonesForm(model) {
  const present = Object.entries(model.zones ?? {}).flatMap(([name, value]) =>
    isMap(value)
      ? reliabilityFields(`Zone ${name}`, [name], value)
      : {
          group: "Reliability; empty it to remove the zone",
          label: name,
          path: [name],
          type: RELIABILITY,
        },
  );
  const group = "New zones";
  const type = unused(NAMES, model.zones);
  const hint = "Such as a, b, c. Then give modules their zones.";
  const added = [
    { group, label: "Names", path: ["names"], type, hint },
    {
      group,
      label: "Reliability of each",
      path: ["each"],
      type: RELIABILITY,
      start: 0.9995,
      required: true,
    },
  ];
  const ops = (entries) => {
    const [[, names], [, reliability]] = entries.slice(-added.length);
    const additions = (names ?? []).map((name) => setting(["zones", name], reliability));
    return [...settings(entries.slice(0, -added.length)), ...additions];
  };
  const form = editing("Change zones", [...filled(model, ["zones"], present), ...added], { ops });
  return withJson(form, model, ["zones"], { group: "Every zone", required: false });
}

const NEW_BLOCK = "A new named block";

/** `program` is the one to begin with, if any. */
export function structureForm(model, program) {
  const programs = Object.keys(model.programs ?? {}).sort(
    (a, b) => (b === program) - (a === program),
  );
  const paths = new Map([
    ...programs.map((name) => [`The program ${name}`, ["programs", name, "structure"]]),
    ...(programs.length ? [] : [["The system", ["structure"]]]),
    ...Object.keys(model.blocks ?? {}).map((name) => [`The block ${name}`, ["blocks", name]]),
  ]);
  const group = "Structure";
  const among = [...paths.keys(), NEW_BLOCK];
  const which = { group, label: "Of", path: ["which"], type: TEXT, among };
  const name = {
    group,
    label: "Name",
    path: ["name"],
    type: unused(TEXT, model.blocks),
    required: true,
  };
  const example = 'Such as {"series": ["web", {"impact": 0.1, "of": "cache"}]}.';
  const json = { group, label: "JSON", path: [], type: DOCUMENT, lines: 14, hint: example };
  return {
    title: "Change structure",
    fields(textOf) {
      const path = paths.get(textOf(which));
      if (!path) {
        const place = ["blocks", TEXT.read(textOf(name).trim())];
        return [which, name, { ...json, id: NEW_BLOCK, path: place, required: true }];
      }
      const emptied = path[0] === "blocks" ? "removes the block" : "puts its modules in series";
      return [which, ...filled(model, path, [{ ...json, hint: `${example} Nothing ${emptied}.` }])];
    },
    ops: (entries) => settings(entries.slice(-1)),
  };
}
