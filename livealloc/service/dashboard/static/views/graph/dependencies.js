// A model as one graph. A box is {layer, name, needs, neededBy}, and the last two hold its lines:
// {from, to, impact, label}.

import { modulesIn, opened } from "../../base/blocks.js";
import { amount, roughly, shareOf } from "../../base/figures.js";
import { namesIn, own, remembered } from "../../base/values.js";
import { callsIn } from "./calls.js";
import { spread } from "./walk.js";

const PLAIN = { impact: 1, calls: 1 };

const labelOf = ({ impact, calls }) =>
  impact < 1
    ? `${calls > 1 ? `${amount(calls)} ×` : "impact"} ${roughly(impact)}`
    : calls > 1
      ? `${amount(calls)} calls`
      : "";

class Graph {
  boxes = new Set();
  #layers = new Map();

  find = (layer, name) => this.#layers.get(layer)?.get(name);

  add(layer, name, more) {
    if (!this.#layers.has(layer)) this.#layers.set(layer, new Map());
    const box = { layer, name, id: `${layer} ${name}`, needs: [], neededBy: [], ...more };
    this.#layers.get(layer).set(name, box);
    this.boxes.add(box);
    return box;
  }

  join(from, parts) {
    for (const [to, how] of parts) {
      const line = { from, to, impact: how.impact, label: labelOf(how) };
      from.needs.push(line);
      to.neededBy.push(line);
    }
  }
}

/** Box → how it is needed. Of several ways, the one of most impact stands for all. */
function partsOf(blocks, graph, named, asAlternatives = false) {
  const found = new Map();
  const note = (box, how) => found.get(box)?.impact >= how.impact || found.set(box, how);
  const visit = (block, how, isAlternative) => {
    if (typeof block !== "object") return note(boxNamed(String(block), graph, named), how);
    const { layout, caption, parts } = opened(block);
    if (parts.length > 1 && (layout === "parallel" || isAlternative)) {
      const name = JSON.stringify(block);
      const label = caption ?? (layout === "parallel" ? `any 1 of ${parts.length}` : "all of");
      if (!graph.find("junctions", name)) {
        const box = graph.add("junctions", name, { label, isChoice: layout === "parallel" });
        graph.join(box, partsOf(parts, graph, named, box.isChoice));
      }
      return note(graph.find("junctions", name), how);
    }
    const impact = how.impact * shareOf(block.impact ?? 1);
    const inner = { impact, calls: how.calls * (block.calls ?? 1) };
    for (const part of parts) visit(part, inner, isAlternative);
  };
  for (const block of blocks) visit(block, PLAIN, asAlternatives);
  return found;
}

function boxNamed(name, graph, named) {
  const known = graph.find("modules", name) ?? graph.find("blocks", name);
  if (known) return known;
  const box = graph.add("blocks", name);
  graph.join(box, partsOf([own(named, name)], graph, named));
  return box;
}

/** Only the programs are scored, so a call is soft also where they all make its callee so. */
function joinCalls(graph, calls, programs) {
  const most = new Map();
  for (const parts of programs.values()) {
    for (const [box, { impact }] of parts) most.set(box, Math.max(most.get(box) ?? 0, impact));
  }
  // A caller of all the alternatives of a choice needs only that choice.
  const choices = new Map(
    [...graph.boxes]
      .filter(({ isChoice, needs }) => isChoice && needs.every(({ to }) => to.layer === "modules"))
      .flatMap((choice) => choice.needs.map(({ to }) => [to.name, choice])),
  );
  for (const [caller, callees] of calls) {
    const from = graph.find("modules", caller);
    const parts = [...callees].map(([name, stated]) => {
      const isPooled = choices.get(name)?.needs.every(({ to }) => callees.has(to.name));
      const to = isPooled ? choices.get(name) : graph.find("modules", name);
      const impact = stated === 1 && most.get(from) === 1 ? (most.get(to) ?? 1) : stated;
      return [to, { ...PLAIN, impact }];
    });
    graph.join(from, new Map(parts));
  }
}

/** Those of a program's parts from which its calls lead to all the others. */
function entriesOf(parts, namesake) {
  const isPart = (box) => parts.has(box) || box.neededBy[0]?.from.isChoice;
  const [entries, reached] = [new Map(), new Map()];
  const enter = (box) => {
    if (reached.has(box)) return;
    entries.set(box, parts.get(box));
    spread([box], "needs", isPart, reached);
  };
  if (parts.has(namesake)) enter(namesake);
  const rest = [...parts.keys()].filter((box) => !reached.has(box));
  rest.filter((box) => !box.neededBy.some(({ from }) => parts.has(from))).forEach(enter);
  rest.forEach(enter);
  return entries;
}

function addPrograms(graph, model, programs, hasCalls) {
  const entries = [...programs].map(([name, parts]) => [
    name,
    hasCalls ? entriesOf(parts, graph.find("modules", name)) : parts,
  ]);
  // An import names each program after its entry point, and one box will do for both.
  const isNamesake = ([name, parts]) => parts.size === 1 && parts.has(graph.find("modules", name));
  const merged = hasCalls && !namesIn(model.functions).length && entries.every(isNamesake);
  for (const [name, parts] of entries) {
    if (merged) graph.find("modules", name).isEntry = true;
    else graph.join(graph.add("programs", name), parts);
  }
}

export const graphOf = remembered((model) => {
  const graph = new Graph();
  for (const name of Object.keys(model.modules)) graph.add("modules", name);
  const programs = new Map(
    Object.entries(model.programs ?? {}).map(([name, { structure, modules }]) => [
      name,
      partsOf(structure == null ? namesIn(modules) : [structure], graph, model.blocks),
    ]),
  );
  const calls = callsIn(model.modules);
  graph.hasCalls = calls.size > 0;
  joinCalls(graph, calls, programs);
  addPrograms(graph, model, programs, graph.hasCalls);
  const addParents = (layer, below) => {
    for (const [name, parent] of Object.entries(model[layer] ?? {})) {
      const children = namesIn(parent[below]).map((child) => [graph.find(below, child), PLAIN]);
      graph.join(graph.add(layer, name), children);
    }
  };
  addParents("functions", "programs");
  // A lone software holds all the weight, and its box would say nothing.
  if (namesIn(model.software).length > 1) addParents("software", "functions");
  return graph;
});

/**
 * The box in `focus`, and what it needs and is needed by, as `spread` gives them. Calls are followed
 * only as far as they are part of the program.
 */
export const kinOf = remembered((model, focus) => {
  const graph = graphOf(model);
  const isProgram = focus?.layer === "programs" && own(model.programs, focus.name);
  const box =
    graph.find(focus?.layer, focus?.name) ?? (isProgram && graph.find("modules", focus.name));
  if (!box) return null;
  const members = (name) => {
    const { structure, modules } = model.programs[name];
    return structure == null ? namesIn(modules) : modulesIn(structure, model.blocks);
  };
  const within = isProgram && new Set(members(focus.name));
  const isBelow = ({ layer, name }) => !within || layer !== "modules" || within.has(name);
  const isAbove = ({ layer, name }) =>
    isProgram
      ? layer !== "modules"
      : layer !== "programs" || box.layer !== "modules" || members(name).includes(box.name);
  return { box, below: spread([box], "needs", isBelow), above: spread([box], "neededBy", isAbove) };
});
