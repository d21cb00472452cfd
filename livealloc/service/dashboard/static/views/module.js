// Why one module gets what it gets, and the ways to change it.

import { h } from "../base/dom.js";
import {
  amount,
  between,
  choices,
  counted,
  failureRate,
  lackOf,
  listed,
  percent,
  portion,
  riskChoice,
  signed,
} from "../base/figures.js";
import { isMap, own } from "../base/values.js";
import { figureName } from "./answer/sentences.js";
import { setting } from "./answer/today.js";
import { zonesOf } from "./graph/boxes.js";
import { isWorthwhile } from "./parts.js";

const REASONS = {
  share_cap: "the cap on its share",
  maximum: "having nothing better in its range",
  pin: "its pin",
  fixed: "the model, which leaves it no choice",
  unused: "standing in no structure or program",
  stability: "stability, which keeps it as it was",
};

function reason(code) {
  const [, kind, name] = code.match(/^(budget|objective):(.*)$/s) ?? [];
  if (kind) return kind === "budget" ? `the ${name} budget` : `the aim of least ${name}`;
  return own(REASONS, code) ?? code;
}

const stepTo = (step) => (step.options ? choices(step) : counted(step.replicas, "replica"));

/** Under a ceiling, a budget holds a module back only where its next step is worth having. */
function heldBy({ held_by: holds = [], next_step: step }, { settled }) {
  const isCapped = settled.ceiling && !(step && isWorthwhile(step.gain, settled.plan));
  const real = holds.filter((code) => !(isCapped && code.startsWith("budget:")));
  return listed(real.map(reason));
}

function nextStep({ next_step: step }, describe, { plan }) {
  if (!step || !isWorthwhile(step.gain, plan)) return null;
  const more = Object.entries(step.uses).map(([resource, extra]) => `${signed(extra)} ${resource}`);
  const cut = `would cut failures by ${portion(Math.min(1, step.gain / plan.unreliability))}`;
  return `${describe(step)} ${cut}${more.length ? `, for ${listed(more)}` : ""}`;
}

const needOf = (need) =>
  isMap(need)
    ? `Enough replicas for a load of ${amount(need.load)}, at ${amount(need.capacity)} each`
    : need === "majority" && "A majority of its replicas";

function observed({ trials, failures, scope, reliability }) {
  const whose = scope === "module" ? " of the whole module" : "";
  const counts = `${counted(failures, "failure")} in ${counted(trials, "trial")}${whose}`;
  return `${counts}: ${between(reliability, (end) => percent(1 - end))}`;
}

function facts(name, scene) {
  const { plan, model, allocation, settled, before, moved } = scene;
  const [module, written] = [plan.modules[name], own(model.modules, name)];
  const old = moved.has(name) && own(before?.plan.modules, name);
  const weight = own(allocation.weights.modules, name);
  const used = (resource) =>
    `${between(own(module.ranges?.uses, resource) ?? [module.uses[resource]], amount)} ${resource}`;
  return [
    ["Today", written?.current && setting(written.current)],
    ["Was", old && `${choices(old)}, at revision ${before.revision}`],
    ["Reliability", percent(lackOf(module))],
    ["Uses", listed(Object.keys(module.uses).map(used))],
    ["Needs", needOf(written?.need)],
    ["Assumed", listed((own(settled.plan.modules, name)?.assumed ?? []).map(figureName))],
    [
      "Failure rate",
      module.failure_rate !== undefined && failureRate(module.failure_rate, allocation.plan),
    ],
    ["Held by", heldBy(module, scene)],
    ["Next step", nextStep(module, stepTo, scene)],
    [
      "Importance",
      module.importance !== undefined &&
        `${amount(module.importance, 3)}: the system gains this much of what the module gains`,
    ],
    ["Zones", zonesOf(name, model).join(", ")],
    ["Weight", weight !== undefined && model.programs && `${portion(weight)}: how much the programs use it`],
    ["Observed", module.observed && observed(module.observed)],
    ...Object.entries(written?.labels ?? {}),
  ].filter(([, text]) => text);
}

function risks(name, scene) {
  const { plan, model, actions } = scene;
  return Object.entries(plan.modules[name].risks ?? {}).map(([key, risk]) => {
    const [{ share }, holds, step] = [risk, heldBy(risk, scene), nextStep(risk, riskChoice, scene)];
    const said = [
      riskChoice(risk),
      share !== undefined && `${portion(share)} of the system's failures`,
      holds && `held by ${holds}`,
      step && `next step: ${step}`,
    ];
    const onclick = () => actions.editRisk(name, key);
    const editable = actions && own(own(model.modules, name)?.risks, key);
    return [
      h("dt", `Risk: ${key}`),
      h(
        "dd",
        // Rows come and go above it, and a click must not land on another risk's button.
        { key: `risk ${key}` },
        `${said.filter(Boolean).join("; ")} `,
        editable &&
          h("button.quiet", { onclick, "aria-label": `Change the risk ${key}` }, "Change"),
      ),
    ];
  });
}

export function moduleDetail(name, scene) {
  const { actions, plan, model } = scene;
  return h(
    "div.module",
    h(
      "dl",
      facts(name, scene).map(([term, text]) => [h("dt", term), h("dd", String(text))]),
      risks(name, scene),
    ),
    actions &&
      own(model.modules, name) &&
      h(
        "div.tools",
        !actions.mayWrite && h("span.about", "What if:"),
        h("button", { onclick: () => actions.editModule(name) }, "Change"),
        h("button", { onclick: () => actions.pinModule(name, plan.modules[name]) }, "Pin"),
        h("button", { onclick: () => actions.addRisk(name) }, "Add a risk"),
        h("button", { onclick: () => actions.removeModule(name) }, "Remove"),
      ),
  );
}
