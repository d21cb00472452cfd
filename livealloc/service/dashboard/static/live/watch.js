// All that the page knows of one system, kept current from the service's two streams.

import { redraw } from "../base/dom.js";
import { Viewpoint } from "../views/scene.js";

const MOST_RECORDS = 50;
const MOST_STEPS = 100;
const MEASURED_POINTS = 120;

/** `task`, one run at a time. However often it is asked for during a run, one more follows. */
function coalesced(task) {
  let [running, wanted] = [false, false];
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      // The streams report whatever is wrong with the system or the connection.
      await task().catch(() => {});
      redraw();
    }
    running = false;
  };
}

export class Watch {
  viewpoint = new Viewpoint();
  model = null;
  /** The revision that `model` is of. */
  modelRevision = 0;
  records = [];
  allocation = null;
  /** The last final allocation of an earlier revision. */
  before = null;
  /** The latest allocation that was fetched with its front's modules. */
  whole = null;
  /** The allocations of the latest revision, as {seconds, plan, front}. */
  steps = [];
  /** What was measured and predicted, at a sample of the revisions. */
  measurements = [];
  measuredPages = 1;
  /** The service's word on a revision that it cannot search. */
  failure = null;
  /** The error that ended the streams. */
  ended = null;
  #client;
  #final = null;
  #stopping;

  constructor(client, name) {
    this.#client = client;
    this.name = name;
  }

  /** The latest revision that is known to exist. */
  get revision() {
    return Math.max(
      this.modelRevision,
      this.records.at(-1)?.revision ?? 0,
      this.allocation?.revision ?? 0,
    );
  }

  /** The programs' targets, which only final allocations have. */
  get targets() {
    return this.#final?.targets;
  }

  async start() {
    const stopping = (this.#stopping = new AbortController());
    const { signal } = stopping;
    this.model = this.allocation = this.before = this.whole = this.#final = null;
    this.ended = this.failure = null;
    [this.records, this.steps, this.measurements, this.modelRevision] = [[], [], [], 0];
    try {
      await Promise.all([this.#followChanges(signal), this.#followAllocations(signal)]);
    } catch (error) {
      if (!signal.aborted) this.ended = error;
      stopping.abort();
      redraw();
    }
  }

  stop() {
    this.#stopping.abort();
  }

  #fetchModel = coalesced(async () => {
    const { model, revision } = await this.#client.get(this.name);
    Object.assign(this, { model, modelRevision: revision });
  });

  fetchFront = coalesced(async () => {
    const { whole, allocation, viewpoint } = this;
    const isCurrent = whole?.revision === allocation.revision && whole.step >= allocation.step;
    if (!viewpoint.pick || isCurrent) return;
    this.whole = await this.#client.allocation(this.name, { front: "plans" });
  });

  /** For the results of revisions that were searched while we were away. */
  #fetchResults = coalesced(async () => {
    for (const { revision, result } of await this.#client.history(this.name, {
      limit: MOST_RECORDS,
    })) {
      this.#noteResult(revision, result);
    }
  });

  /** Only the new ones, until there are so many that a fresh sample is due. */
  #fetchMeasurements = coalesced(async () => {
    const { measured, plan } = this.#final;
    if (!measured && !Object.values(plan.modules).some(({ observed }) => observed)) {
      this.measurements = [];
      return;
    }
    const kept = this.measurements.length < 2 * MEASURED_POINTS ? this.measurements : [];
    const options = { after: kept.at(-1)?.revision, limit: MEASURED_POINTS };
    this.measurements = [...kept, ...(await this.#client.measurements(this.name, options))];
  });

  #noteResult(revision, result) {
    this.records = this.records.map((record) =>
      result && record.revision === revision ? { ...record, result } : record,
    );
  }

  async #followChanges(signal) {
    const records = await this.#client.history(this.name, { limit: MOST_RECORDS });
    if (signal.aborted) return;
    this.records = records;
    this.#noteFinal();
    this.#fetchModel();
    const { revision: after, stamp } = records.at(-1);
    for await (const { model, ...record } of this.#client.changes(this.name, {
      after,
      stamp,
      signal,
    })) {
      this.records = [...this.records, record].slice(-MOST_RECORDS);
      this.#noteFinal();
      if (record.revision > this.modelRevision) this.#fetchModel();
      redraw();
    }
  }

  async #followAllocations(signal) {
    const onFailed = (failure) => {
      this.failure = failure;
      redraw();
    };
    for await (const allocation of this.#client.allocations(this.name, { signal, onFailed })) {
      this.#take(allocation);
      redraw();
    }
  }

  #take(allocation) {
    const { revision, final, status, front, search } = allocation;
    const { modules, ...plan } = allocation.plan;
    const earlier = revision === this.allocation?.revision ? this.steps : [];
    // A search that starts again after a crash starts its clock again too.
    const kept = earlier.filter(({ seconds }) => seconds <= search.seconds);
    const thinned = kept.length < MOST_STEPS ? kept : kept.filter((_, at) => at % 2 === 0);
    this.steps =
      status === "infeasible" ? [] : [...thinned, { seconds: search.seconds, plan, front }];
    if (this.#final && this.#final.revision < revision) this.before = this.#final;
    if (revision >= this.failure?.revision) this.failure = null;
    this.allocation = allocation;
    if (revision > this.modelRevision) this.#fetchModel();
    if (!final) return;
    if (revision > this.#final?.revision + 1) this.#fetchResults();
    this.#final = allocation;
    this.#noteFinal();
    this.fetchFront();
    this.#fetchMeasurements();
  }

  /** A revision's record and its final plan come on two streams, in either order. */
  #noteFinal() {
    if (!this.#final) return;
    const { revision, status, plan } = this.#final;
    this.#noteResult(revision, { status, unreliability: plan.unreliability, uses: plan.uses });
  }
}
