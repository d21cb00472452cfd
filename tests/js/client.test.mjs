import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import * as library from "../../clients/js/livealloc.js";
import { Relay } from "./relay.mjs";

const { Client, LiveallocError } = library;
const SERVICE = process.env.SERVICE_URL;
const MODEL = {
  budgets: { cost: 4 },
  modules: { web: { reliability: 0.9, replicas: { min: 1, max: 9 }, uses: { cost: 2 } } },
};
const budget = (cost) => [{ op: "patch", patch: { budgets: { cost } } }];
const next = async (stream) => (await stream.next()).value;
let systems = 0;

/** A new system, a `direct` client, and a `client` that goes through `relay`. */
async function setUp(t, options = {}) {
  const relay = await Relay.to(SERVICE);
  const direct = new Client(SERVICE, { token: "writer" });
  const client = new Client(relay.url, { token: "writer", ...options });
  t.after(() => [client, direct, relay].forEach((each) => each.close()));
  const system = `système ${++systems}`;
  await direct.put(system, MODEL);
  return { relay, direct, client, system };
}

async function finalAt(stream, revision) {
  for (;;) {
    const allocation = await next(stream);
    if (allocation.final && allocation.revision >= revision) return allocation;
  }
}

test("every method gives the service's answer", async (t) => {
  const { client, system } = await setUp(t);
  assert.equal(
    await client.change(system, budget(6), { expect: 1, author: "ci", note: "more" }),
    2,
  );
  const { plan } = await client.allocation(system, { revision: 2 });
  assert.ok(Math.abs(plan.reliability - (1 - 0.1 ** 3)) < 1e-12);
  assert.equal((await client.whatif(system, budget(10))).difference.modules.web.after.replicas, 5);
  assert.equal((await client.get(system)).model.budgets.cost, 6);
  assert.deepEqual((await client.get(system, { revision: 1 })).model, MODEL);
  assert.deepEqual(
    (await client.history(system, { after: 1 })).map(({ note }) => note),
    ["more"],
  );
  assert.equal((await client.list()).find((each) => each.system === system).revision, 2);
  assert.deepEqual(await client.rights(), { access: "write", systems: null });
  assert.equal(await client.delete(system), 2);
  await assert.rejects(client.get(system), { kind: "not_found" });
});

test("plans come in columns where asked", async (t) => {
  const { client, system } = await setUp(t);
  const layout = "columns";
  const pushed = await finalAt(client.allocations(system, { layout }), 1);
  assert.deepEqual([pushed.plan.modules.name, pushed.plan.modules.uses], [["web"], { cost: [4] }]);
  assert.deepEqual(await client.allocation(system, { layout }), pushed);
  assert.deepEqual((await client.whatif(system, budget(10), { layout })).plan.modules.replicas, [5]);
});

test("a refusal has its kind and its problems", async (t) => {
  const { client, system } = await setUp(t);
  const error = await client.change(system, budget(-1)).catch((thrown) => thrown);
  assert.ok(error instanceof LiveallocError);
  assert.deepEqual([error.kind, error.problems[0].path], ["invalid", ["budgets", "cost"]]);
  await assert.rejects(client.change(system, budget(5), { expect: 7 }), { kind: "conflict" });
  await assert.rejects(client.change(system, budget(5), { expcet: 1 }), /expcet/);
  await assert.rejects(client.allocation(system, { revision: 9, timeout: 0.05 }), {
    kind: "unavailable",
  });
});

test("NaN is refused, and does not remove the budget", async (t) => {
  const { client, system } = await setUp(t);
  await assert.rejects(client.change(system, budget(NaN)), { kind: "invalid" });
  assert.deepEqual((await client.get(system)).model, MODEL);
});

test("a request that the service cannot read fails alone", async (t) => {
  const { client, system } = await setUp(t);
  const outcomes = await Promise.allSettled([client.get("\ud800"), client.get(system)]);
  assert.deepEqual([outcomes[0].reason.kind, outcomes[1].value.revision], ["invalid", 1]);
});

test("a message over the limit is not sent for ever", async (t) => {
  const { client, system } = await setUp(t);
  await assert.rejects(client.change(system, budget(5), { note: "x".repeat(70_000) }), {
    kind: "too_large",
  });
  assert.equal(await client.change(system, budget(5)), 2);
});

test("tokens are checked", async (t) => {
  const { client, system } = await setUp(t, { token: "reader" });
  await assert.rejects(client.change(system, budget(5)), { kind: "forbidden" });
  for (const token of [undefined, "wrong"]) {
    const stranger = new Client(SERVICE, { token });
    await assert.rejects(stranger.list(), { kind: "unauthorized" });
    await assert.rejects(next(stranger.allocations(system)), { kind: "unauthorized" });
  }
});

test("a write whose reply is lost lands once, and before the next", async (t) => {
  const { relay, client, direct, system } = await setUp(t);
  relay.cutAt = '"revision"';
  const revisions = await Promise.all([5, 6, 7].map((cost) => client.change(system, budget(cost))));
  assert.equal(relay.connections, 2);
  assert.deepEqual(revisions, [2, 3, 4]);
  const records = await direct.history(system, { after: 1 });
  assert.deepEqual(
    records.map(({ ops }) => ops),
    [5, 6, 7].map(budget),
  );
});

test("a write that gives up has the key that makes it safe to send again", async (t) => {
  const { relay, client, direct, system } = await setUp(t, { timeout: 0 });
  relay.cutAt = '"revision"';
  const { kind, key } = await client.change(system, budget(5)).catch((error) => error);
  assert.equal(kind, "unavailable");
  assert.equal(await direct.change(system, budget(5), { key }), 2);
  assert.equal((await direct.get(system)).revision, 2);
});

test("a delete whose reply is lost is not sent again", async (t) => {
  const { relay, client, system } = await setUp(t);
  relay.cutAt = '"revision"';
  await assert.rejects(client.delete(system, { seen: 1 }), { kind: "unavailable" });
  assert.equal(relay.connections, 1);
});

test("a delete names the revision that it has just read", async (t) => {
  const { client, system } = await setUp(t);
  const send = t.mock.method(WebSocket.prototype, "send");
  await client.delete(system);
  const { method, params } = JSON.parse(send.mock.calls.at(-1).arguments[0]);
  assert.deepEqual([method, params], ["delete", { system, seen: 1 }]);
});

test("changes made during an outage come once and in order", async (t) => {
  const statuses = [];
  const { relay, client, direct, system } = await setUp(t, {
    onStatus: (status) => statuses.push(status),
  });
  const changes = client.changes(system, { after: 0 });
  assert.deepEqual((await next(changes)).model, MODEL);
  relay.refusing = true;
  relay.cut();
  const waiting = next(changes);
  for (const cost of [5, 6, 7]) await direct.change(system, budget(cost));
  while (relay.connections < 3) await sleep(10);
  relay.refusing = false;
  const seen = [await waiting, await next(changes), await next(changes)];
  assert.deepEqual(
    seen.map(({ revision }) => revision),
    [2, 3, 4],
  );
  assert.deepEqual(statuses, ["online", "offline", "online"]);
});

test("a reader that falls far behind misses no change", async (t) => {
  const { client, direct, system } = await setUp(t);
  const changes = client.changes(system, { after: 0 });
  await next(changes);
  const writers = Array.from({ length: 20 }, () => new Client(SERVICE, { token: "writer" }));
  t.after(() => writers.forEach((writer) => writer.close()));
  await Promise.all(
    Array.from({ length: 1100 }, (_, at) => writers[at % 20].change(system, budget(at + 2))),
  );
  await direct.allocation(system, { revision: 1101 });
  for (let revision = 2; revision <= 1101; revision++)
    assert.equal((await next(changes)).revision, revision);
});

test("a plan is not repeated after a reconnection", async (t) => {
  const { relay, client, direct, system } = await setUp(t);
  const allocations = client.allocations(system);
  await finalAt(allocations, 1);
  relay.cut();
  const waiting = next(allocations);
  while (relay.connections < 2) await sleep(10);
  // Two round trips, by which time the stream has resumed and been sent the old plan.
  await client.list();
  await client.list();
  await direct.change(system, budget(8));
  assert.equal((await waiting).revision, 2);
});

test("a connection that goes silent is replaced", async (t) => {
  const { relay, client, direct, system } = await setUp(t, { heartbeat: 1 });
  const allocations = client.allocations(system);
  await finalAt(allocations, 1);
  relay.silence();
  await direct.change(system, budget(8));
  assert.equal((await finalAt(allocations, 2)).plan.modules.web.replicas, 4);
});

// So long that only a deadline can end a wait.
const NO_HEARTBEAT = 1e6;

for (const [replies, stage] of ["handshake", "auth", "call"].entries()) {
  test(`every call gives up on a service that is silent at the ${stage}`, async (t) => {
    const { relay, client, system } = await setUp(t, { timeout: 0.1, heartbeat: NO_HEARTBEAT });
    relay.replies = Array(9).fill(replies);
    const calls = [client.list(), client.rights(), client.get(system), client.history(system)];
    calls.push(client.allocation(system, { timeout: 0 }), client.put(system, MODEL));
    calls.push(client.change(system, budget(5)), client.delete(`${system} too`));
    const kinds = (await Promise.allSettled(calls)).map(({ reason }) => reason?.kind);
    assert.deepEqual(kinds, Array(8).fill("unavailable"));
  });
}

test("a stream leaves each silent connection for a new one", async (t) => {
  const { relay, client, system } = await setUp(t, { timeout: 0.1, heartbeat: NO_HEARTBEAT });
  relay.replies = [0, 1, 2];
  assert.equal((await next(client.changes(system, { after: 0 }))).revision, 1);
  assert.ok(relay.connections >= 4);
});

test("a wait for a plan outlasts the client's timeout", async (t) => {
  const { client, direct, system } = await setUp(t, { timeout: 0.1 });
  await next(client.changes(system, { after: 0 }));
  const waiting = client.allocation(system, { revision: 2, timeout: 120 });
  await sleep(1300);
  await direct.change(system, budget(8));
  assert.equal((await waiting).revision, 2);
});

test("a what-if gives up too, after the time that a search may take", async (t) => {
  const { relay, client, system } = await setUp(t, { heartbeat: NO_HEARTBEAT });
  await client.list();
  relay.silence();
  const now = Date.now();
  const whatif = client.whatif(system, budget(8));
  t.mock.method(Date, "now", () => now + 332_000);
  await assert.rejects(whatif, /no answer/);
});

test("a deletion ends a stream, even if the name is taken again while it is away", async (t) => {
  const { relay, client, direct, system } = await setUp(t);
  const [near, away] = [direct, client].map((each) => each.changes(system, { after: 0 }));
  await Promise.all([next(near), next(away)]);
  relay.cut();
  await direct.delete(system);
  await direct.put(system, MODEL);
  await assert.rejects(next(near), { kind: "not_found" });
  await assert.rejects(next(away), { kind: "not_found" });
});

test("a signal ends one stream, and close ends everything", async (t) => {
  const { client, system } = await setUp(t);
  const stopping = new AbortController();
  const [first, second] = [stopping.signal, undefined].map((signal) =>
    client.changes(system, { signal }).next(),
  );
  const call = client.allocation(system, { revision: 9 });
  await client.list();
  stopping.abort();
  assert.equal((await first).done, true);
  client.close();
  await assert.rejects(call, { kind: "unavailable" });
  assert.equal((await second).done, true);
  await assert.rejects(client.list(), /closed/);
});

test("a URL may have a path, or name the websocket itself", async () => {
  const asked = [];
  function WebSocket(url) {
    asked.push(url);
    throw new Error("far enough");
  }
  for (const url of [
    "https://example.test/tools/",
    "https://example.test/tools",
    "wss://example.test/tools/v1/ws",
  ]) {
    await assert.rejects(new Client(url, { WebSocket }).list(), /far enough/);
  }
  assert.deepEqual(asked, Array(3).fill("wss://example.test/tools/v1/ws"));
  assert.throws(() => new Client("localhost:8765"), { kind: "invalid" });
});

test("the types declare every export and method", () => {
  const types = readFileSync(new URL("../../clients/js/livealloc.d.ts", import.meta.url), "utf8");
  const declared = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]).sort();
  assert.deepEqual(declared(types, /^export class (\w+)/gm), Object.keys(library).sort());
  assert.deepEqual(
    declared(types.slice(types.indexOf("export class Client")), /^ {2}(?:readonly )?(\w+)[(:]/gm),
    Object.getOwnPropertyNames(Client.prototype).sort(),
  );
});
