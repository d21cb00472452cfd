// What the views of one system share: the reader's choices, and the plan that is on show.

import { unreliabilityOf } from "../base/figures.js";
import { isExactRate } from "../base/lifetimes.js";
import { own, remembered, sum } from "../base/values.js";

/** What the reader has chosen. It outlives every update. */
export class Viewpoint {
  sort = null;
  query = "";
  /** The only rows of the plan to show: "moved", "differing" from today, or null for all. */
  only = null;
  pages = 1;
  /** How many times the usual number of boxes the graph may have. */
  breadth = 1;
  /** The label that cost and risk are totalled by, or null for the first. */
  label = null;
  /** A node of the diagram, as {layer, name}. A module's row is open in the table. */
  focus = null;
  /** Set until the table has scrolled to the focused module. */
  reveal = false;
  /** The point of the front that was clicked, or null for the allocation's own plan. */
  pick = null;
  inNines = false;
  flat = false;
  /** Paper cannot be scrolled or clicked, so no table is cut short there. */
  isPrinted = false;

  /** How many rows to show, of a table that shows `usual` on the screen. */
  rows(usual) {
    return this.isPrinted ? Infinity : usual;
  }

  isOn(layer, name) {
    return this.focus?.layer === layer && this.focus.name === name;
  }

  turnTo(layer, name) {
    this.focus = this.isOn(layer, name) ? null : { layer, name };
    this.reveal = this.focus?.layer === "modules";
  }
}

export const objectiveOf = (plan, name) =>
  name === "reliability" ? unreliabilityOf(plan) : own(plan.uses, name);

/** The place of the plan nearest to `pick`, so that a choice survives a new front. */
export function nearest({ front, objectives }, pick) {
  const distances = front.map(() => 0);
  for (const name of objectives) {
    const values = front.map((plan) => objectiveOf(plan, name));
    const span = Math.max(...values) - Math.min(...values) || 1;
    const wanted = objectiveOf(pick, name) ?? values[0];
    values.forEach((value, at) => (distances[at] += ((value - wanted) / span) ** 2));
  }
  return distances.indexOf(Math.min(...distances));
}

/** `rest` is the part of causes that are not among the entries. */
function scaledToOne(entries, rest = 0) {
  const total = rest + sum(entries.map(([, part]) => part));
  return new Map(entries.map(([name, part]) => [name, total > 0 ? part / total : 0]));
}

/** Each module's and program's share of the unreliability. Only final plans bring their own. */
const sharesOf = remembered((plan, weights) => ({
  zones: new Map(Object.entries(plan.zones ?? {}).map(([name, { share }]) => [name, share])),
  modules: scaledToOne(
    Object.entries(plan.modules).map(([name, module]) => [
      name,
      module.share ?? (module.importance ?? 1) * unreliabilityOf(module),
    ]),
    sum(Object.values(plan.zones ?? {}).map(({ share }) => share)),
  ),
  programs: scaledToOne(
    Object.entries(plan.programs ?? {}).map(([name, reliability]) => [
      name,
      (own(weights.programs, name) ?? 0) * (1 - reliability),
    ]),
  ),
}));

/** A module of the plan, with what only the model says of it: a stated need, or a known rate. */
export function plannedModule(name, { plan, model }) {
  const [module, { need, reliability }] = [own(plan.modules, name), own(model.modules, name) ?? {}];
  const stated = {
    quorum: need > 1 ? need : module?.need,
    stated_rate: isExactRate(reliability) ? reliability : undefined,
  };
  return module && { ...stated, ...module };
}

/** What only final plans say stays on show during a search, so that the page does not jump. */
export const settledOf = ({ allocation, before }) =>
  allocation.final ? allocation : (before ?? allocation);

const setOf = remembered((names) => new Set(names));

/**
 * `source` has `name`, `model`, `allocation` and `viewpoint`. Where known it has `whole` (an
 * allocation whose front has modules) and `before` (the final allocation that this one follows).
 */
export function sceneOf(source, actions = null) {
  const { name, model, allocation, whole, before, viewpoint } = source;
  const picks = viewpoint.pick && allocation.front.length > 0 && whole?.front.length > 0;
  const place = picks ? nearest(whole, viewpoint.pick) : null;
  const isOwnPlan = place === null || place === whole.plan_index;
  const plan = isOwnPlan ? allocation.plan : whole.front[place];
  return {
    name,
    model,
    allocation,
    viewpoint,
    actions,
    plan,
    isOwnPlan,
    settled: settledOf(source),
    planRevision: (isOwnPlan ? allocation : whole).revision,
    before: before?.revision === allocation.moved_since ? before : null,
    moved: setOf(isOwnPlan && allocation.moved_since != null ? allocation.moved : null),
    shares: sharesOf(plan, allocation.weights),
  };
}
