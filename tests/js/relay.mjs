import { once } from "node:events";
import net from "node:net";

/** A TCP relay to the service, which fails as networks do. */
export class Relay {
  /** While set, new connections are cut at once. */
  refusing = false;
  /** While set, the connection is cut in place of delivering the next data that has this text. */
  cutAt = null;
  /** For each coming connection, how many of the service's replies it delivers before silence. */
  replies = [];
  connections = 0;
  #pairs = new Set();
  #server;

  static async to(serviceUrl) {
    const relay = new Relay();
    relay.#server = net.createServer((near) => relay.#join(near, new URL(serviceUrl)));
    await once(relay.#server.listen(0, "127.0.0.1"), "listening");
    relay.url = `http://127.0.0.1:${relay.#server.address().port}`;
    return relay;
  }

  #join(near, { hostname, port }) {
    this.connections++;
    if (this.refusing) return near.resetAndDestroy();
    const far = net.connect(port, hostname);
    let replies = this.replies.shift() ?? Infinity;
    const pair = {
      silent: false,
      cut: () => (near.destroy(), far.destroy(), this.#pairs.delete(pair)),
    };
    this.#pairs.add(pair);
    for (const socket of [near, far]) socket.on("error", pair.cut);
    near.on("close", pair.cut).on("data", (data) => pair.silent || far.write(data));
    far.on("end", () => near.end());
    far.on("data", (data) => {
      if (replies-- <= 0) return;
      if (!this.cutAt || !data.includes(this.cutAt)) return pair.silent || near.write(data);
      this.cutAt = null;
      pair.cut();
    });
  }

  cut() {
    for (const pair of this.#pairs) pair.cut();
  }

  /** The open connections stay open and carry nothing more. */
  silence() {
    for (const pair of this.#pairs) pair.silent = true;
  }

  close() {
    this.#server.close();
    this.cut();
  }
}
