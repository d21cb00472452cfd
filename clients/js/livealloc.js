// A client for the livealloc service. livealloc.d.ts describes what it offers.

// Changes held for a slow reader. Past this they are read again from the service's log.
const MOST_QUEUED = 1000;
const MESSAGE_TOO_BIG = 1009;
const DEFAULT_TIMEOUT = 30;
// Seconds that the service may rightly take: to wait for a plan, and to solve a what-if.
const PLAN_WAIT = 30;
const WHATIF_WAIT = 300;
// Lets the service's own refusal, which says more, arrive before we give up on it.
const GRACE = 1;

export class LiveallocError extends Error {
  constructor(message, { kind, problems = [], reason } = {}) {
    super(message);
    Object.assign(this, { name: "LiveallocError", kind, problems, reason });
  }
}

/** The service gave no answer, so it may or may not have acted. */
class Lost extends LiveallocError {
  constructor(message) {
    super(message, { kind: "unavailable" });
  }
}

const refusal = ({ message, data }) => new LiveallocError(message, data);
const invalid = (message) => new LiveallocError(message, { kind: "invalid" });
const noAnswer = () => new Lost("the service gave no answer in time");
const isLost = (error) => error instanceof Lost;
const mayPass = (error) => error.kind === "unavailable" || error.kind === "rate_limited";

/** JSON.stringify would write NaN as null, which in a patch means "remove". */
function encode(params) {
  return JSON.stringify(params, (key, value) => {
    if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) {
      throw invalid(`${key}: ${value} cannot be sent; use a finite number`);
    }
    return value;
  });
}

// crypto.randomUUID is missing from pages served over plain HTTP.
const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/** Settles as `promise` does, unless `cutoff`, a time, comes first. */
function before(cutoff, promise) {
  let timer;
  const late = new Promise((_, reject) => {
    // A longer delay would overflow, and fire at once.
    timer = setTimeout(() => reject(noAnswer()), Math.min(cutoff - Date.now(), 2 ** 31 - 1));
  });
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}

/** Waits longer after each failure, and at random, so that clients do not return as one. */
function backOff(failures, signal, most = Infinity) {
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      signal.removeEventListener("abort", end);
      resolve();
    };
    const longest = Math.min(100 * 2 ** failures, 3000, most);
    const timer = setTimeout(end, signal.aborted ? 0 : longest * (0.5 + Math.random() / 2));
    signal.addEventListener("abort", end);
  });
}

async function findWebSocket() {
  try {
    return globalThis.WebSocket ?? (await import("ws")).WebSocket;
  } catch {
    throw new Error(
      "Node 20 has no WebSocket: npm install ws, or run node --experimental-websocket",
    );
  }
}

/** The unread pushes of one subscription. */
class Inbox {
  pushes = [];
  ended = false;
  #wake = () => {};

  add(push) {
    if (push.method === "allocation") {
      // A slow reader skips to the newest plan, but is not left without the last final one.
      const stays = (old) => old.method === "allocation" && old.params.final && !push.params.final;
      this.pushes = this.pushes.filter(stays);
    }
    this.pushes.push(push);
    this.#wake();
  }

  end() {
    this.ended = true;
    this.#wake();
  }

  async take() {
    while (!this.pushes.length && !this.ended) await new Promise((wake) => (this.#wake = wake));
    return this.pushes.shift();
  }
}

/** One websocket, from opening to loss. */
class Link {
  #socket;
  #onLost;
  #watchdog;
  #silence = 0;
  #lastId = 0;
  #waiting = new Map();
  #inboxes = new Map();
  #unsent = [];
  #unreadable = [];

  constructor(socket, heartbeat, onLost) {
    this.#socket = socket;
    this.#onLost = onLost;
    socket.onopen = () => this.#unsent.splice(0).forEach((frame) => socket.send(frame));
    socket.onmessage = ({ data }) => this.#receive(data);
    socket.onerror = socket.onclose = ({ code }) => this.close(code);
    // A page cannot see pings, and a dead network closes nothing: ask, and expect an answer.
    this.#watchdog = setInterval(() => {
      if (++this.#silence > 2) this.close();
      else if (this.#silence === 2) this.call("auth", "{}").catch(() => {});
    }, heartbeat * 500);
  }

  call(method, params, inbox) {
    return new Promise((resolve, reject) => {
      if (!this.#socket) throw new Lost("the connection to the service was lost");
      const id = ++this.#lastId;
      const frame = `{"jsonrpc":"2.0","id":${id},"method":"${method}","params":${params}}`;
      this.#waiting.set(id, { resolve, reject, inbox, size: frame.length });
      if (this.#socket.readyState === 0) this.#unsent.push(frame);
      else this.#socket.send(frame);
    });
  }

  unsubscribe(inbox) {
    inbox.end();
    if (!this.#inboxes.delete(inbox.subscription)) return;
    this.call("unsubscribe", encode({ subscription: inbox.subscription })).catch(() => {});
  }

  close(code) {
    const socket = this.#socket;
    if (!socket) return;
    this.#socket = null;
    clearInterval(this.#watchdog);
    socket.close();
    const waiting = [...this.#waiting.values()].sort((a, b) => b.size - a.size);
    if (code === MESSAGE_TOO_BIG) {
      const message =
        "the message is larger than the service accepts; send less, or raise its limit";
      waiting.shift()?.reject(new LiveallocError(message, { kind: "too_large" }));
    }
    for (const { reject } of waiting) reject(new Lost("the service cannot be reached"));
    for (const inbox of this.#inboxes.values()) inbox.end();
    this.#onLost();
  }

  #receive(data) {
    if (!this.#socket) return;
    this.#silence = 0;
    let message;
    try {
      message = JSON.parse(data);
    } catch {
      return this.close();
    }
    if (!message.method) return this.#answer(message);
    const inbox = this.#inboxes.get(message.params?.subscription);
    inbox?.add(message);
    if (inbox?.pushes.length >= MOST_QUEUED) this.unsubscribe(inbox);
  }

  #answer({ id, result, error }) {
    const waiting = this.#waiting.get(id);
    this.#waiting.delete(id);
    if (id === null) this.#unreadable.push(error);
    else if (error) waiting?.reject(refusal(error));
    else waiting?.resolve(result);
    if (result && waiting?.inbox) {
      // Here and not in the caller, because the first push may be the very next frame.
      waiting.inbox.subscription = result.subscription;
      this.#inboxes.set(result.subscription, waiting.inbox);
    }
    // The service cannot name a request that it could not read: it is the one left unanswered.
    if (this.#waiting.size === this.#unreadable.length) {
      for (const { reject } of this.#waiting.values()) reject(refusal(this.#unreadable.shift()));
      this.#waiting.clear();
    }
  }
}

export class Client {
  #url;
  #options;
  #link = null;
  #ready = null;
  // Shared, so that many waiting calls make no more attempts than one.
  #pause = null;
  #losses = 0;
  #status = "idle";
  #closing = new AbortController();
  #writeQueues = new Map();

  constructor(url, options = {}) {
    const { token, timeout = DEFAULT_TIMEOUT, heartbeat = 15, onStatus, WebSocket } = options;
    this.#url = new URL(url);
    if (!/^(http|ws)s?:$/.test(this.#url.protocol)) throw invalid("the URL must be http or https");
    this.#url.protocol = this.#url.protocol.replace("http", "ws");
    this.#url.pathname = this.#url.pathname.replace(/(\/v1\/ws)?\/*$/, "/v1/ws");
    this.#url.hash = this.#url.search = "";
    this.#options = { token, timeout, heartbeat, onStatus, WebSocket };
  }

  get status() {
    return this.#status;
  }

  async put(system, model, options = {}) {
    return this.#write("put", { ...options, system, model, key: options.key ?? newKey() });
  }

  async change(system, ops, options = {}) {
    return this.#write("change", { ...options, system, ops, key: options.key ?? newKey() });
  }

  async delete(system, options = {}) {
    // It has no key, so a second one could not tell that the first had succeeded.
    return this.#write("delete", { ...options, system }, (error) => error.kind === "rate_limited");
  }

  async get(system, options = {}) {
    return this.#call("get", encode({ ...options, system }));
  }

  async list() {
    return (await this.#call("list", "{}")).systems;
  }

  async history(system, options = {}) {
    return (await this.#call("history", encode({ ...options, system }))).changes;
  }

  async measurements(system, options = {}) {
    return (await this.#call("measurements", encode({ ...options, system }))).points;
  }

  async allocation(system, options = {}) {
    const cutoff = this.#cutoff(Number(options.timeout ?? PLAN_WAIT) || 0);
    return this.#call("allocation", encode({ ...options, system }), { mayRepeat: isLost, cutoff });
  }

  async whatif(system, ops, options = {}) {
    const cutoff = this.#cutoff(WHATIF_WAIT);
    return this.#call("whatif", encode({ ...options, system, ops }), { mayRepeat: isLost, cutoff });
  }

  async rights() {
    return this.#call("auth", "{}");
  }

  async *allocations(system, { front, layout, signal, onFailed } = {}) {
    let last = { revision: 0 };
    for await (const { method, params } of this.#follow({ system, front, layout }, signal)) {
      if (method === "failed") onFailed?.(params);
      if (method !== "allocation") continue;
      // After a reconnection the service may repeat a plan, or search its revision again.
      const repeats = params.final
        ? last.final && JSON.stringify(params.plan) === JSON.stringify(last.plan)
        : last.final || params.step <= last.step;
      if (params.revision !== last.revision || !repeats) yield (last = params);
    }
  }

  async *changes(system, { after, stamp, signal } = {}) {
    for await (const push of this.#follow({ system, stream: "changes", after, stamp }, signal)) {
      if (push.method === "change") yield push.params;
    }
  }

  close() {
    this.#report("closed");
    this.#closing.abort();
    this.#link?.close();
  }

  #report(status) {
    if (this.#status === status || this.#status === "closed") return;
    this.#status = status;
    // Apart from our own work, so that a listener that throws cannot spoil it.
    queueMicrotask(() => this.#options.onStatus?.(status));
  }

  async #connect() {
    const Socket = (this.#options.WebSocket ??= await findWebSocket());
    await this.#pause;
    if (this.#status === "closed") throw new Lost("the client is closed");
    if (this.#ready) return this.#ready;
    const link = new Link(new Socket(this.#url.href), this.#options.heartbeat, () => {
      this.#ready = null;
      this.#losses = this.#status === "online" ? 0 : this.#losses + 1;
      this.#pause = backOff(this.#losses, this.#closing.signal);
      this.#report("offline");
    });
    this.#link = link;
    const greeting = link.call("auth", encode({ token: this.#options.token || undefined }));
    this.#ready = before(this.#cutoff(), greeting).then(
      () => (this.#report("online"), link),
      (error) => (link.close(), Promise.reject(error)),
    );
    return this.#ready;
  }

  /** When a call that is made now stops being tried again. */
  #deadline() {
    return Date.now() + this.#options.timeout * 1000;
  }

  /** When it is given up, even in the middle of an attempt. A timeout of 0 asks for one attempt. */
  #cutoff(wait = 0) {
    return Date.now() + ((this.#options.timeout || DEFAULT_TIMEOUT) + wait + GRACE) * 1000;
  }

  async #call(method, params, rules = {}) {
    const { mayRepeat = mayPass, deadline = this.#deadline(), cutoff = this.#cutoff() } = rules;
    for (let failures = 0; ; failures++) {
      if (Date.now() >= cutoff) throw noAnswer();
      let link;
      try {
        link = await before(cutoff, this.#connect());
        return await before(cutoff, link.call(method, params));
      } catch (error) {
        const again = link ? mayRepeat(error) : mayPass(error);
        if (!again || this.#status === "closed" || Date.now() >= deadline) throw error;
        if (!isLost(error)) await backOff(failures, this.#closing.signal, deadline - Date.now());
      }
    }
  }

  /** One at a time for each system, so that a retry cannot fall behind a later write. */
  async #write(method, params, mayRepeat) {
    const [text, deadline, ownCutoff] = [encode(params), this.#deadline(), this.#cutoff()];
    const queue = this.#writeQueues.get(params.system) ?? { last: Promise.resolve(), cutoff: 0 };
    const send = async () => {
      // Time spent behind writes that were stored does not count, so a long queue can drain.
      const cutoff = Math.max(ownCutoff, queue.cutoff);
      let sent = text;
      if (method === "delete" && (params.expect ?? params.seen ?? null) === null) {
        // So that, however late it arrives, it spares a later system of the same name.
        const latest = encode({ system: params.system, limit: 1 });
        const { revision } = await this.#call("history", latest, { deadline, cutoff });
        sent = encode({ ...params, seen: revision });
      }
      const result = await this.#call(method, sent, { mayRepeat, deadline, cutoff });
      queue.cutoff = this.#cutoff();
      return result;
    };
    const written = (queue.last = queue.last.then(send, send));
    this.#writeQueues.set(params.system, queue);
    try {
      return (await written).revision;
    } catch (error) {
      if (!(error instanceof LiveallocError)) throw error;
      // A copy, since all who wait on one connection attempt share its error.
      throw Object.assign(new LiveallocError(error.message, error), { key: params.key });
    } finally {
      if (queue.last === written) this.#writeQueues.delete(params.system);
    }
  }

  async *#follow(place, signal) {
    const stopped = () => this.#status === "closed" || signal?.aborted;
    for (let failures = 0; !stopped(); failures++) {
      const inbox = new Inbox();
      const end = () => inbox.end();
      signal?.addEventListener("abort", end);
      let link;
      try {
        link = await this.#connect();
        const subscribed = link.call("subscribe", encode(place), inbox);
        const { revision, stamp } = await before(this.#cutoff(), subscribed).catch((error) => {
          // The next try gets a new connection.
          if (isLost(error)) link.close();
          throw error;
        });
        if ((place.after ?? revision) === revision)
          Object.assign(place, { after: revision, stamp });
        failures = 0;
        for (let push; (push = await inbox.take()) && !stopped();) {
          const { method, params } = push;
          if (method === "ended") throw refusal(params.error);
          if (method === "deleted") {
            throw new LiveallocError(`${place.system} was deleted`, { kind: "not_found" });
          }
          if (params.stamp) Object.assign(place, { after: params.revision, stamp: params.stamp });
          delete params.subscription;
          yield push;
        }
      } catch (error) {
        // One error for a deletion, whether or not the name has been taken again since.
        if (error.reason === "deleted") error.kind = "not_found";
        if (!mayPass(error)) throw error;
        if (!isLost(error)) await backOff(failures, this.#closing.signal);
      } finally {
        signal?.removeEventListener("abort", end);
        link?.unsubscribe(inbox);
      }
    }
  }
}
