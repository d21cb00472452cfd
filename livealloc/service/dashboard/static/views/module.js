// Why one module gets what it gets, and the ways to change it.

import { h } from "../base/dom.js";
import {
  amount,
  choices,
  counted,
  failureRate,
  listed,
  percent,
  portion,
  riskChoice,
  signed,
} from "../base/figures.js";
import { own } from "../base/values.js";

const REASONS = {
  share_cap: "the cap on its share",
  maximum: "its own maximum",
  pin: "its pin",
  fixed: "the model, which leaves it no choice",
  unused: "standing in no structure or program",
  stability: "stability, which keeps it as it was",
};

function reason(code) {
  const [, kind, name] = code.match(/^(budget|objective):(.*)$/s) ?? [];
  if (kind) return kind === "budget" ? `the ${name} budget` : `the aim of lowering ${name}`;
  return own(REASONS, code) ?? code;
}

const stepTo = (step) => (step.options ? choices(step) : counted(step.replicas, "replica"));

function nextStep({ uses, gain }, what) {
  const more = Object.entries(uses).map(([resource, extra]) => `${signed(extra)} ${resource}`);
  return `${what}: ${signed(100 * gain, 2)}% reliability${more.length ? ` for ${listed(more)}` : ""}`;
}

function observed({ trials, failures, scope, reliability: [low, high] }) {
  const whose = scope === "module" ? " of the whole module" : "";
  const counts = `${counted(failures, "failure")} in ${counted(trials, "trial")}${whose}`;
  return `${counts}: ${percent(1 - low)} to ${percent(1 - high)}`;
}

function facts(name, { plan, model, allocation, before, moved }) {
  const module = plan.modules[name];
  const old = moved.has(name) && own(before?.plan.modules, name);
  const weight = own(allocation.weights.modules, name);
  const ranges = Object.entries(module.ranges?.uses ?? {});
  return [
    ["Was", old && `${choices(old)}, at revision ${before.revision}`],
    [
      "Failure rate",
      module.failure_rate !== undefined && failureRate(module.failure_rate, allocation.plan),
    ],
    ["Held by", module.held_by?.length > 0 && listed(module.held_by.map(reason))],
    ["Next step", module.next_step && nextStep(module.next_step, stepTo(module.next_step))],
    [
      "Importance",
      module.importance !== undefined &&
        `${amount(module.importance, 3)}: the system gains this much of what the module gains`,
    ],
    ["Zones", [own(model.modules, name)?.zones ?? []].flat().join(", ")],
    ["Weight", weight !== undefined && portion(weight)],
    ["Observed", module.observed && observed(module.observed)],
    ...ranges.map(([resource, ends]) => [resource, ends.map((end) => amount(end)).join(" to ")]),
    ...Object.entries(own(model.modules, name)?.labels ?? {}),
  ].filter(([, text]) => text);
}

function risks(name, { plan, model, actions }) {
  return Object.entries(plan.modules[name].risks ?? {}).map(([key, risk]) => {
    const { share, held_by: holds, next_step: step } = risk;
    const said = [
      riskChoice(risk),
      share !== undefined && `${portion(share)} of the system's failures`,
      holds?.length > 0 && `held by ${listed(holds.map(reason))}`,
      step && `next step ${nextStep(step, riskChoice(step))}`,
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
