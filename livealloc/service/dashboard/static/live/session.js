// The page's connection to the service: its token and rights, the list of systems, and which of
// them is being watched.

import { redraw } from "../base/dom.js";
import { setting } from "../base/values.js";
import { Client } from "../livealloc.js";
import { Watch } from "./watch.js";

// The service pushes nothing about the list itself.
const LIST_MILLISECONDS = 2000;
// Longer than the service waits for a body.
const FETCH_SECONDS = 150;
const SERVICE = new URL(".", location.href);
// The browser remembers a proxy's password, and `fetch` refuses an address that holds one.
SERVICE.username = SERVICE.password = "";

/** The JSON at a path of the service. A refusal is thrown, with its `kind` if it has one. */
export async function fetchJson(path, options = {}) {
  const signal = AbortSignal.timeout(FETCH_SECONDS * 1000);
  const response = await fetch(new URL(path, SERVICE), { ...options, signal }).catch((error) => {
    throw signal.aborted ? new Error(`the service gave no answer in ${FETCH_SECONDS} s`) : error;
  });
  if (response.ok) return response.json();
  const { message, data } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(message ?? `a proxy answered with HTTP ${response.status}`), data);
}

export const linkTo = (system) => `#/systems/${encodeURIComponent(system)}`;
export const NEW_SYSTEM = "#/new";

function systemInLink() {
  try {
    return decodeURIComponent(location.hash.match(/^#\/systems\/(.+)/)?.[1] ?? "") || null;
  } catch {
    return null;
  }
}

export class Session {
  // For this tab only: a write token should not outlast it.
  token = setting("sessionStorage", "livealloc.token");
  client = null;
  /** Null until the service has answered. */
  systems = null;
  access = null;
  /** The service's refusal to talk to us, such as for want of a token. */
  refusal = null;
  offlineSince = null;
  watch = null;
  #timer;

  get mayWrite() {
    return this.access === "write";
  }

  get online() {
    return this.client.status === "online";
  }

  start() {
    addEventListener("hashchange", () => this.#follow());
    document.addEventListener("visibilitychange", () => document.hidden || this.refresh());
    this.useToken(this.token.get());
  }

  useToken(token) {
    this.token.set(token);
    this.watch?.stop();
    this.client?.close();
    this.systems = this.access = this.refusal = this.watch = null;
    const onStatus = (status) => {
      if (status === "offline") this.offlineSince ??= Date.now();
      if (status === "online") this.offlineSince = null;
      redraw();
    };
    this.client = new Client(SERVICE, { token, timeout: 10, heartbeat: 5, onStatus });
    this.refresh();
  }

  async refresh() {
    const { client } = this;
    try {
      const [{ access }, systems] = await Promise.all([client.rights(), client.list()]);
      if (client !== this.client) return;
      Object.assign(this, { access, systems, refusal: null });
      this.#follow();
    } catch (error) {
      if (client !== this.client) return;
      if (error.kind === "unauthorized") {
        this.refusal = error;
        return redraw();
      }
    }
    clearTimeout(this.#timer);
    const again = () => (document.hidden && this.online) || this.refresh();
    this.#timer = setTimeout(again, LIST_MILLISECONDS);
  }

  /** Create a system from a file's bytes or text. Only the HTTP route reads YAML and TOML. */
  async create(name, body, syntax, note) {
    const query = new URLSearchParams({ expect: 0, author: "dashboard", note });
    const headers = { "Content-Type": `application/${syntax}` };
    // An Authorization header would replace the password that the browser sends to a proxy.
    if (this.token.get()) headers["Livealloc-Token"] = this.token.get();
    const path = `v1/systems/${encodeURIComponent(name)}?${query}`;
    await fetchJson(path, { method: "PUT", headers, body });
    await this.refresh();
    location.hash = linkTo(name);
  }

  /** Watch the system that the address names, or the first where it names none. */
  #follow() {
    if (!this.systems) return;
    if (!systemInLink() && location.hash !== NEW_SYSTEM && this.systems.length) {
      history.replaceState(null, "", linkTo(this.systems[0].system));
    }
    const name = systemInLink();
    const isListed = this.systems.some(({ system }) => system === name);
    if (name !== (this.watch?.name ?? null)) {
      this.watch?.stop();
      this.watch = name && new Watch(this.client, name);
      this.watch?.start();
    } else if (this.watch?.ended && isListed) {
      this.watch.start();
    }
    document.title = name ? `${name} · livealloc` : "livealloc";
    redraw();
  }
}
