/** A model document, as docs/model.md describes it. */
export type Model = { modules: Record<string, unknown>; [key: string]: unknown };

export type Pair<T> = { before: T; after: T };

// Generated from the protocol's schema by `python -m clients.js.generate_types`.

export type Op =
  | {
      op: "patch";
      /** A JSON Merge Patch on the model. */
      patch: Record<string, unknown>;
    }
  | {
      op: "set";
      path: (string | number)[];
      /** Null removes the key. */
      value: unknown;
    }
  | {
      op: "add_module";
      name: string;
      module: Record<string, unknown>;
      programs?: Record<string, number | null> | string[];
      series_with?: string;
      parallel_with?: string;
    }
  | { op: "link"; program: string; name: string; weight?: number }
  | {
      op: "unlink";
      program: string;
      name: string;
      /** Allowed so that a `link` can be reversed. */
      weight?: number;
    }
  | { op: "remove_module"; name: string }
  | { op: "rename_module"; name: string; to: string }
  | {
      op: "observe";
      /** A count, or ids. With hours, an id counts once ever. */
      failures: number | string[];
      /** A module. */
      name?: string;
      /** Instead of a module. */
      program?: string;
      /** For a testing module. */
      hours?: number;
      /** For any other module, or a program. */
      trials?: number;
      /** Whose trials they are. Default replica. */
      scope?: "replica" | "module";
      /** The time that the counts cover. They replace all earlier ones. */
      window?: number | string;
    };

export type Status = "optimal" | "feasible" | "infeasible";
export type Uses = Record<string, number>;
export type Budgets = Record<string, Budget>;
export type Front = "points" | "plans";
export type Layout = "rows" | "columns";

export type Budget = {
  used: number;
  allowed: number;
};

/** Both ends of each figure that an interval feeds. */
export interface Ranges {
  reliability?: [number, number];
  unreliability?: [number, number];
  unit_reliability?: [number, number];
  uses?: Record<string, [number, number]>;
  programs?: Record<string, [number, number]>;
}

/** What the next better count would use, and the system reliability that it would buy. */
export type NextStep = {
  replicas: number;
  options?: Record<string, number>;
  uses: Uses;
  gain: number;
};

/** A chosen reliability, in the form that its range was written in. Times are in hours. */
export type ChosenFigures = {
  mtbf?: number;
  mttr?: number;
  unit_lifetime?: Record<string, number | Record<string, number>>;
};

export type RiskChoices = ChosenFigures & {
  reliability: number;
  options?: Record<string, number>;
};

/** A cause of failure that no replica helps with. */
export type RiskPlan = RiskChoices & {
  uses: Uses;
  ranges?: Ranges;
  share?: number;
  held_by?: string[];
  next_step?: NextStep;
};

/** A module's trials so far, and the 90% interval that they give for its reliability. */
export type Observations = {
  trials: number;
  failures: number;
  reliability: [number, number];
  scope?: "module";
};

/** At 90%, from the testing so far. Where growth is unsure, the faults left have no high end. */
export type TestingIntervals = {
  reliability_today: [number, number];
  unit_reliability: [number, number];
  faults_left?: [number, number | null];
};

/** Where one replica of a testing module stands. Some curves never run out of faults. */
export type TestingOutlook = {
  mission: number;
  reliability_today: number;
  faults_left?: number;
  faults_left_planned?: number;
  intervals?: TestingIntervals;
};

export type ReplicaChoices = ChosenFigures & {
  replicas: number;
  standby?: boolean;
  need?: number;
  quorum?: number;
  unit_reliability?: number;
  hours?: number;
  options?: Record<string, number>;
};

export interface ModulePlan extends ReplicaChoices {
  reliability: number;
  failure_rate?: number;
  uses: Uses;
  risks?: Record<string, RiskPlan>;
  observed?: Observations;
  testing?: TestingOutlook;
  assumed?: string[];
  ranges?: Ranges;
  importance?: number;
  slo?: number;
  share?: number;
  held_by?: string[];
  next_step?: NextStep;
  [field: string]: unknown;
}

export type Level = {
  reliability: number;
  unreliability: number;
};

/** What the plan achieves while one zone is down. */
export type ZoneDown = Level & {
  programs?: Record<string, number>;
};

export type ZonePlan = {
  reliability: number;
  share: number;
  down: ZoneDown;
};

export interface Plan extends Level {
  uses: Uses;
  failure_rate?: number;
  mission?: number;
  rate_unit?: string;
  lifetime_targets?: string[];
  meaning?: string;
  ranges?: Ranges;
  programs?: Record<string, number>;
  modules?: Record<string, ModulePlan>;
}

export type FullPlan = Plan & {
  modules: Record<string, ModulePlan>;
  zones?: Record<string, ZonePlan>;
};

export type Weights = {
  software: Record<string, number>;
  functions: Record<string, number>;
  programs: Record<string, number>;
  modules: Record<string, number>;
};

export type Violation = {
  limit: string;
  needed: number;
  allowed: number;
};

export type SearchReport = {
  algorithm: string;
  seed: number;
  warm: boolean;
  retained: number;
  population: number;
  generations: number;
  evaluations: number;
  seconds: number;
};

/** What a program achieved, its 90% interval, and what the model predicts for `current`. */
export type Measurement = {
  reliability: number;
  interval: [number, number];
  predicted: number;
};

/** The mission that the testing modules share, and a 90% interval for the plan's reliability. */
export type Release = {
  mission?: number;
  interval?: [number, number];
};

export type LimitChange = {
  limit: string;
  before: number;
  after: number;
};

export type Fix = Level & {
  changes: LimitChange[];
  uses: Uses;
};

export type Remedy = {
  fixes: Fix[];
  ceiling: Level;
  reachable?: Level;
};

export type CurrentRisk = {
  reliability?: number;
  options?: Record<string, number>;
};

/** Those of a module's choices today that the plan changes. */
export type CurrentChoices = {
  replicas?: number;
  options?: Record<string, number>;
  unit_reliability?: number;
  hours?: number;
  risks?: Record<string, CurrentRisk>;
};

/** What `current` states, with the limits that it breaks. `unstated` modules are as planned. */
export type Today = Level & {
  uses: Uses;
  programs?: Record<string, number>;
  failure_rate?: number;
  breaks: string[];
  unstated: number;
  modules?: Record<string, CurrentChoices>;
};

export type CeilingCause = {
  kind: string;
  name: string;
  risk?: string;
  share: number;
  assumed: boolean;
};

/**
 * What no budget gets the system or a program past. `target` is there if it lies beyond. A plan
 * that uses only `enough` fails at most 0.1% more often.
 */
export type Ceiling = Level & {
  program?: string;
  target?: number;
  enough?: Record<string, number>;
  kinds: Record<string, number>;
  counts: Record<string, number>;
  causes: CeilingCause[];
};

/**
 * Twice as bad, this figure would break these targets, and add the share `rise` to the failures of
 * `program`, or else of the system.
 */
export type Assumption = {
  figure: string;
  name: string;
  value: number;
  rise: number;
  program?: string;
  breaks: string[];
};

export type Assumptions = {
  counts: Record<string, number>;
  together?: string[][];
  rests: boolean;
  rise: number;
  program?: string;
  binding: string[];
  worth_measuring: Assumption[];
};

export type LabelTotal = {
  modules: number;
  uses: Uses;
  uses_today?: Record<string, number>;
  share: number;
};

export interface Allocation {
  system: string;
  revision: number;
  stamp: string;
  step: number;
  final: boolean;
  status: Status;
  plan: FullPlan;
  front: Plan[];
  weights: Weights;
  violations: Violation[];
  search: SearchReport;
  objectives?: string[];
  budgets?: Budgets;
  prices?: Record<string, number>;
  moved?: string[];
  moved_since?: number | null;
  target?: number;
  targets?: Record<string, number>;
  message?: string;
  bound?: number;
  gap?: number;
  plan_index?: number;
  knee_index?: number;
  given_up?: number;
  measured?: Record<string, Measurement>;
  release?: Release;
  remedy?: Remedy;
  today?: Today;
  ceiling?: Ceiling;
  assumed?: Assumptions;
  by_label?: Record<string, Record<string, LabelTotal>>;
  [field: string]: unknown;
}

/** What a plan decides for one module. */
export type Choices = ReplicaChoices & {
  risks?: Record<string, RiskChoices>;
};

/**
 * A side is null where the resource or the module is absent. `moved` has those of `modules` that
 * came, went or have another choice.
 */
export interface Difference {
  status: Pair<"optimal" | "feasible" | "infeasible">;
  reliability: Pair<number>;
  unreliability: Pair<number>;
  uses: Record<string, Pair<number | null>>;
  programs?: Record<string, Pair<number | null>>;
  failure_rate?: Pair<number | null>;
  mission?: Pair<number | null>;
  modules: Record<string, Pair<Choices | null>>;
  moved?: string[];
}

export type WhatIfAllocation = Allocation & {
  difference: Difference;
  start?: Record<string, number>;
};

export type StoredModel = {
  revision: number;
  stamp: string;
  pushed: number;
  model: Model;
};

export type Tightest = {
  program: string;
  target: number;
  reliability: number;
};

/** How many programs have a target, and the one that has used most of its error budget. */
export type ProgramTargets = {
  count: number;
  missed: number;
  not_today?: number;
  not_as_measured?: number;
  tightest: Tightest;
};

export interface Summary {
  system: string;
  revision: number;
  planned?: number;
  status?: Status;
  reliability?: number;
  unreliability?: number;
  uses?: Uses;
  failure_rate?: number;
  mission?: number;
  rate_unit?: string;
  lifetime_targets?: string[];
  program_targets?: ProgramTargets;
  target?: number;
  budgets?: Budgets;
  error?: string;
}

export interface Outcome extends Level {
  status: Status;
  uses: Uses;
  failure_rate?: number;
  mission?: number;
  rate_unit?: string;
  lifetime_targets?: string[];
  program_targets?: ProgramTargets;
}

export interface Revision {
  revision: number;
  stamp: string;
  kind: "put" | "change";
  time: string;
  author: string | null;
  note: string | null;
  key: string | null;
  ops?: Op[];
}

export type HistoryRecord = Revision & {
  result?: Outcome;
};

export type Rights = {
  access: "read" | "write";
  systems: string[] | null;
};

export type Push = {
  subscription: number;
  system: string;
};

export type ChangePush = Push & Revision & {
  model?: Model;
};

export type FailedPush = Push & {
  revision: number;
  message: string;
};

export type Problem = {
  path: (string | number)[];
  message: string;
};

export type ErrorData = {
  kind:
    | "invalid"
    | "unauthorized"
    | "forbidden"
    | "not_found"
    | "conflict"
    | "compacted"
    | "too_large"
    | "rate_limited"
    | "unavailable";
  problems?: Problem[];
  reason?: "compacted" | "deleted" | "diverged" | "failed";
};

/** The modules in the layout `columns`: equal lists, with null where a module lacks a field. */
export type ModuleColumns = {
  name: string[];
  replicas: number[];
  unit_reliability?: (number | null)[];
  hours?: (number | null)[];
  options?: (Record<string, number> | null)[];
  reliability: number[];
  uses: Record<string, (number | null)[]>;
  need?: (number | null)[];
  quorum?: (number | null)[];
  assumed?: (string[] | null)[];
  standby?: (boolean | null)[];
  mtbf?: (number | null)[];
  mttr?: (number | null)[];
  unit_lifetime?: (Record<string, number | Record<string, number>> | null)[];
  failure_rate?: (number | null)[];
  risks?: (Record<string, RiskPlan> | null)[];
  observed?: (Observations | null)[];
  testing?: (TestingOutlook | null)[];
  ranges?: (Ranges | null)[];
  importance: number[];
  slo?: (number | null)[];
  share?: number[];
  held_by?: string[][];
  next_step?: (NextStep | null)[];
};

/** What its trials alone say, and what its stated figures predict where it has any. */
export type ModuleMeasurement = {
  reliability: number;
  interval: [number, number];
  predicted?: number;
  outdated?: boolean;
};

export type MeasuredPoint = {
  revision: number;
  time: string;
  programs: Record<string, Measurement>;
  modules: Record<string, ModuleMeasurement>;
  renamed?: Record<string, string>;
};

// End of the generated types.

/** Unlike `Omit`, it keeps the named fields of a type that takes any field. */
type Without<T, Keys> = { [K in keyof T as K extends Keys ? never : K]: T[K] };

/** An allocation in the layout `L`. In columns it has `weights` only if it is final. */
export type InLayout<A extends Allocation, L extends Layout> = L extends "rows" ? A : InColumns<A>;
export type InColumns<A extends Allocation = Allocation> = {
  plan: Omit<Plan, "modules"> & { modules: ModuleColumns };
  front: (Omit<Plan, "modules"> & { modules?: ModuleColumns })[];
  weights?: Weights;
} & Without<A, "plan" | "front" | "weights">;

export interface WriteOptions {
  /** Refuse the write unless the system is at this revision; 0 means that it must not exist. */
  expect?: number;
  /** Makes the write safe to repeat. A random one is used where none is given. */
  key?: string;
  author?: string;
  note?: string;
}

export interface ChangeOptions extends WriteOptions {
  /** The `start` of these ops' what-if. Its plan then stands, unless a better one is found. */
  start?: Record<string, number>;
}

export type ConnectionStatus = "idle" | "online" | "offline" | "closed";

export interface ClientOptions {
  token?: string;
  /** Seconds for which a call is tried again, or waits for its answer. Default 30. */
  timeout?: number;
  /** Seconds of silence before the service is asked for a sign of life. Default 15. */
  heartbeat?: number;
  onStatus?: (status: ConnectionStatus) => void;
  /** Replaces the global WebSocket, or that of the package `ws`. */
  WebSocket?: new (url: string) => unknown;
}

export type AllocationOptions = { revision?: number; timeout?: number; front?: Front };

export type StreamOptions = {
  front?: Front;
  signal?: AbortSignal;
  /** Told of a revision that cannot be searched. The stream goes on. */
  onFailed?: (failure: Omit<FailedPush, "subscription">) => void;
};

export class LiveallocError extends Error {
  kind: ErrorData["kind"];
  problems: Problem[];
  /** Why a stream cannot resume, or `failed` where a search keeps failing. */
  reason?: NonNullable<ErrorData["reason"]>;
  /** Of a failed write. After `unavailable`, send the write again under this key. */
  key?: string;
}

export class Client {
  /** Connects at the first call. */
  constructor(url: string | URL, options?: ClientOptions);
  readonly status: ConnectionStatus;

  /** Resolves to the new revision, once it is committed. */
  put(system: string, model: Model, options?: WriteOptions): Promise<number>;
  /** Resolves to the new revision, once it is committed. */
  change(system: string, ops: Op[], options?: ChangeOptions): Promise<number>;
  /** Resolves to the system's last revision. It is not sent again after a lost reply. */
  delete(system: string, options?: { expect?: number; seen?: number }): Promise<number>;
  get(system: string, options?: { revision?: number }): Promise<StoredModel>;
  list(): Promise<Summary[]>;
  /** Oldest first: the first `limit` above `after`, or without `after` the newest `limit`. */
  history(system: string, options?: { after?: number; limit?: number }): Promise<HistoryRecord[]>;
  /** What was measured and predicted, at up to `limit` revisions spread over those above `after`. */
  measurements(
    system: string,
    options?: { after?: number; limit?: number },
  ): Promise<MeasuredPoint[]>;
  /** The latest. With `revision`, waits up to `timeout` seconds for a final one at or past it. */
  allocation<L extends Layout>(
    system: string,
    options: AllocationOptions & { layout: L },
  ): Promise<InLayout<Allocation, L>>;
  allocation(system: string, options?: AllocationOptions): Promise<Allocation>;
  whatif<L extends Layout>(
    system: string,
    ops: Op[],
    options: { front?: Front; layout: L },
  ): Promise<InLayout<WhatIfAllocation, L>>;
  whatif(system: string, ops: Op[], options?: { front?: Front }): Promise<WhatIfAllocation>;
  /** What the token allows. `systems` is null where it is for all of them. */
  rights(): Promise<Rights>;

  /** The latest allocation, then newer ones. A slow reader skips to the newest. */
  allocations<L extends Layout>(
    system: string,
    options: StreamOptions & { layout: L },
  ): AsyncGenerator<InLayout<Allocation, L>, void>;
  allocations(system: string, options?: StreamOptions): AsyncGenerator<Allocation, void>;
  /** Each revision above `after`, once and in order. Without it, those after the loop starts. */
  changes(
    system: string,
    options?: { after?: number; stamp?: string; signal?: AbortSignal },
  ): AsyncGenerator<Omit<ChangePush, "subscription">, void>;

  /** Ends the streams, and fails the open calls with `unavailable`. */
  close(): void;
}
