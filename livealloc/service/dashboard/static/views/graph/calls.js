// Which module calls which, as `import` and `follow` have noted it in a model.

import { shareOf } from "../../base/figures.js";
import { isMap, own } from "../../base/values.js";

// What a source keeps is not validated, so it may be anything.
const names = (list) => (Array.isArray(list) ? list.map(String) : []);

/** A source goes on using the names that it knows, whatever the modules are called by now. */
function* declaredCalls(modules) {
  const records = Object.entries(modules).flatMap(([holder, { sources }]) =>
    Object.entries(sources ?? {})
      .filter(([, record]) => isMap(record))
      .map(([source, record]) => ({ holder, source, record })),
  );
  const [holders, providers] = [new Map(), new Map()];
  const provide = (api, holder) => providers.set(api, [...(providers.get(api) ?? []), holder]);
  for (const { holder, source, record } of records) {
    holders.set(record.name, holder).set(`${record.name}|${source}`, holder);
    for (const api of names(record.provides)) provide(api, holder);
  }
  for (const [holder, { labels }] of Object.entries(modules)) {
    if (labels?.stands_for_api) provide(labels.stands_for_api, holder);
  }
  for (const { holder, source, record } of records) {
    for (const name of names(record.needs)) {
      const callee = holders.get(`${name}|${source}`) ?? holders.get(name) ?? name;
      yield [holder, callee, shareOf(own(record.impacts, name))];
    }
    for (const api of names(record.consumes)) {
      for (const callee of providers.get(api) ?? []) yield [holder, callee];
    }
  }
}

function* followedCalls(modules) {
  const followed = Object.entries(modules).filter(([, module]) => module.followed);
  const holders = new Map(followed.map(([name, { followed }]) => [followed.service ?? name, name]));
  const held = (service) => holders.get(service) ?? service;
  for (const [name, module] of followed) {
    for (const service of names(module.followed.calls)) yield [name, held(service)];
    for (const service of names(module.followed.callers)) yield [held(service), name];
  }
}

/** Caller → callee → the share of the callee's failures that matter to the caller. */
export function callsIn(modules) {
  const calls = new Map();
  for (const [caller, callee, impact] of [...declaredCalls(modules), ...followedCalls(modules)]) {
    if (caller === callee || !own(modules, caller) || !own(modules, callee)) continue;
    if (!calls.has(caller)) calls.set(caller, new Map());
    const callees = calls.get(caller);
    callees.set(callee, impact >= 0 ? impact : (callees.get(callee) ?? 1));
  }
  return calls;
}
