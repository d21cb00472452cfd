"""The shape of all that the server sends, for the protocol's schema and the TypeScript types.

No message is built from these classes, which would be slow. Tests hold real messages to them.
"""

from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from livealloc.wire.errors import Reason
from livealloc.wire.requests import ModelDocument, Ops

Status = Literal["optimal", "feasible", "infeasible"]
Uses = dict[str, float]
Lifetime = dict[str, float | dict[str, float]]
Range = tuple[float, float]
Probability = Annotated[float, Field(ge=0, le=1)]
T = TypeVar("T")

# Marks a field that may be left out. It is null only where its type says so.
ABSENT: Any = Field(default_factory=lambda: None)


class Level(BaseModel):
    reliability: Probability
    unreliability: Probability


class Ranges(BaseModel):
    """Both ends of each figure that an interval feeds."""

    reliability: Range = ABSENT
    unreliability: Range = ABSENT
    unit_reliability: Range = ABSENT
    uses: dict[str, Range] = ABSENT
    programs: dict[str, Range] = ABSENT


class NextStep(BaseModel):
    """What the next better count would use, and the system reliability that it would buy."""

    replicas: int
    options: dict[str, int] = ABSENT
    uses: Uses
    gain: float


class Observations(BaseModel):
    """A module's trials so far, and the 90% interval that they give for its reliability."""

    trials: int
    failures: int
    reliability: Range
    scope: Literal["module"] = ABSENT


class Measurement(BaseModel):
    """What a program achieved, its 90% interval, and what the model predicts for `current`."""

    reliability: Probability
    interval: Range
    predicted: Probability


class ChosenFigures(BaseModel):
    """A chosen reliability, in the form that its range was written in. Times are in hours."""

    mtbf: float = ABSENT
    mttr: float = ABSENT
    unit_lifetime: Lifetime = ABSENT


class RiskChoices(ChosenFigures):
    reliability: Probability
    options: dict[str, int] = ABSENT


class RiskPlan(RiskChoices):
    """A cause of failure that no replica helps with."""

    uses: Uses
    ranges: Ranges = ABSENT
    share: float = ABSENT
    held_by: list[str] = ABSENT
    next_step: NextStep = ABSENT


class ReplicaChoices(ChosenFigures):
    replicas: int
    standby: bool = ABSENT
    need: int = ABSENT
    quorum: int = ABSENT
    unit_reliability: Probability = ABSENT
    hours: float = ABSENT
    options: dict[str, int] = ABSENT


class Choices(ReplicaChoices):
    """What a plan decides for one module."""

    risks: dict[str, RiskChoices] = ABSENT


class TestingIntervals(BaseModel):
    """At 90%, from the testing so far. Where growth is unsure, the faults left have no high end."""

    reliability_today: Range
    unit_reliability: Range
    faults_left: tuple[float, float | None] = ABSENT


class TestingOutlook(BaseModel):
    """Where one replica of a testing module stands. Some curves never run out of faults."""

    mission: float
    reliability_today: Probability
    faults_left: float = ABSENT
    faults_left_planned: float = ABSENT
    intervals: TestingIntervals = ABSENT


class Release(BaseModel):
    """The mission that the testing modules share, and a 90% interval for the plan's reliability."""

    mission: float = ABSENT
    interval: Range = ABSENT


class ModulePlan(ReplicaChoices):
    reliability: Probability
    failure_rate: float = ABSENT
    uses: Uses
    risks: dict[str, RiskPlan] = ABSENT
    observed: Observations = ABSENT
    testing: TestingOutlook = ABSENT
    assumed: list[str] = ABSENT
    ranges: Ranges = ABSENT
    importance: float
    slo: Probability = ABSENT
    share: float = ABSENT
    held_by: list[str] = ABSENT
    next_step: NextStep = ABSENT


class ModuleColumns(BaseModel):
    """The modules in the layout `columns`: equal lists, with null where a module lacks a field."""

    name: list[str]
    replicas: list[int]
    unit_reliability: list[Probability | None] = ABSENT
    hours: list[float | None] = ABSENT
    options: list[dict[str, int] | None] = ABSENT
    reliability: list[Probability]
    uses: dict[str, list[float | None]]
    need: list[int | None] = ABSENT
    quorum: list[int | None] = ABSENT
    assumed: list[list[str] | None] = ABSENT
    standby: list[bool | None] = ABSENT
    mtbf: list[float | None] = ABSENT
    mttr: list[float | None] = ABSENT
    unit_lifetime: list[Lifetime | None] = ABSENT
    failure_rate: list[float | None] = ABSENT
    risks: list[dict[str, RiskPlan] | None] = ABSENT
    observed: list[Observations | None] = ABSENT
    testing: list[TestingOutlook | None] = ABSENT
    ranges: list[Ranges | None] = ABSENT
    importance: list[float]
    slo: list[Probability | None] = ABSENT
    share: list[float] = ABSENT
    held_by: list[list[str]] = ABSENT
    next_step: list[NextStep | None] = ABSENT


class Point(Level):
    uses: Uses
    failure_rate: float = ABSENT
    mission: float = ABSENT
    rate_unit: str = ABSENT
    lifetime_targets: list[str] = ABSENT
    meaning: str = ABSENT
    ranges: Ranges = ABSENT
    programs: dict[str, float] = ABSENT
    modules: dict[str, ModulePlan] | ModuleColumns = ABSENT


class ZoneDown(Level):
    """What the plan achieves while one zone is down."""

    programs: dict[str, float] = ABSENT


class ZonePlan(BaseModel):
    reliability: Probability
    share: float
    down: ZoneDown


class Plan(Point):
    modules: dict[str, ModulePlan] | ModuleColumns
    zones: dict[str, ZonePlan] = ABSENT


class Budget(BaseModel):
    used: float
    allowed: float


class Violation(BaseModel):
    limit: str
    needed: float
    allowed: float


class Weights(BaseModel):
    software: dict[str, float]
    functions: dict[str, float]
    programs: dict[str, float]
    modules: dict[str, float]


class SearchReport(BaseModel):
    algorithm: str
    seed: int
    warm: bool
    retained: int
    population: int
    generations: int
    evaluations: int
    seconds: float


class LimitChange(BaseModel):
    limit: str
    before: float
    after: float


class Fix(Level):
    changes: list[LimitChange]
    uses: Uses


class Remedy(BaseModel):
    fixes: list[Fix]
    ceiling: Level
    reachable: Level = ABSENT


class CurrentRisk(BaseModel):
    reliability: Probability = ABSENT
    options: dict[str, int] = ABSENT


class CurrentChoices(BaseModel):
    """Those of a module's choices today that the plan changes."""

    replicas: int = ABSENT
    options: dict[str, int] = ABSENT
    unit_reliability: Probability = ABSENT
    hours: float = ABSENT
    risks: dict[str, CurrentRisk] = ABSENT


class Today(Level):
    """What `current` states, with the limits that it breaks. `unstated` modules are as planned."""

    uses: Uses
    programs: dict[str, float] = ABSENT
    failure_rate: float = ABSENT
    breaks: list[str]
    unstated: int
    modules: dict[str, CurrentChoices] = ABSENT


class CeilingCause(BaseModel):
    kind: str
    name: str
    risk: str = ABSENT
    share: float
    assumed: bool


class Ceiling(Level):
    """What no budget gets the system or a program past. `target` is there if it lies beyond.

    A plan that uses only `enough` fails at most 0.1% more often.
    """

    program: str = ABSENT
    target: Probability = ABSENT
    enough: Uses = ABSENT
    kinds: dict[str, float]
    counts: dict[str, int]
    causes: list[CeilingCause]


class Assumption(BaseModel):
    """Twice as bad, this figure would break these targets, and add the share `rise` to the
    failures of `program`, or else of the system."""

    figure: str
    name: str
    value: float
    rise: float
    program: str = ABSENT
    breaks: list[str]


class Assumptions(BaseModel):
    counts: dict[str, int]
    together: list[list[str]] = ABSENT
    rests: bool
    rise: float
    program: str = ABSENT
    binding: list[str]
    worth_measuring: list[Assumption]


class LabelTotal(BaseModel):
    modules: int
    uses: Uses
    uses_today: Uses = ABSENT
    share: float


_COLUMNS: Any = {"required": ["name"], "properties": {"name": {"type": "array"}}}
_EARLY_COLUMNS: Any = {"final": {"const": False}, "plan": {"properties": {"modules": _COLUMNS}}}


class Allocation(BaseModel):
    model_config = ConfigDict(
        json_schema_extra={"if": {"properties": _EARLY_COLUMNS}, "else": {"required": ["weights"]}}
    )

    system: str
    revision: int
    stamp: str
    step: int
    final: bool
    status: Status
    plan: Plan
    front: list[Point]
    weights: Weights = ABSENT
    violations: list[Violation]
    search: SearchReport
    objectives: list[str]
    budgets: dict[str, Budget]
    prices: dict[str, float]
    moved: list[str]
    moved_since: int | None
    target: float = ABSENT
    targets: dict[str, Probability] = ABSENT
    message: str = ABSENT
    bound: float = ABSENT
    gap: float = ABSENT
    plan_index: int = ABSENT
    knee_index: int = ABSENT
    given_up: float = ABSENT
    measured: dict[str, Measurement] = ABSENT
    release: Release = ABSENT
    remedy: Remedy = ABSENT
    today: Today = ABSENT
    ceiling: Ceiling = ABSENT
    assumed: Assumptions = ABSENT
    by_label: dict[str, dict[str, LabelTotal]] = ABSENT


class Pair(BaseModel, Generic[T]):
    before: T
    after: T


class Difference(BaseModel):
    """A side is null where the resource or the module is absent.

    `moved` has those of `modules` that came, went or have another choice.
    """

    status: Pair[Status]
    reliability: Pair[float]
    unreliability: Pair[float]
    uses: dict[str, Pair[float | None]]
    programs: dict[str, Pair[float | None]] = ABSENT
    failure_rate: Pair[float | None] = ABSENT
    mission: Pair[float | None] = ABSENT
    modules: dict[str, Pair[Choices | None]]
    moved: list[str] = ABSENT


class WhatIfAllocation(Allocation):
    difference: Difference
    start: dict[str, float] = ABSENT


class Written(BaseModel):
    revision: int


class StoredModel(BaseModel):
    revision: int
    stamp: str
    pushed: int
    model: ModelDocument


class Tightest(BaseModel):
    program: str
    target: Probability
    reliability: Probability


class ProgramTargets(BaseModel):
    """How many programs have a target, and the one that has used most of its error budget."""

    count: int
    missed: int
    not_today: int = ABSENT
    not_as_measured: int = ABSENT
    tightest: Tightest


class Summary(BaseModel):
    system: str
    revision: int
    planned: int = ABSENT
    status: Status = ABSENT
    reliability: Probability = ABSENT
    unreliability: Probability = ABSENT
    uses: Uses = ABSENT
    failure_rate: float = ABSENT
    mission: float = ABSENT
    rate_unit: str = ABSENT
    lifetime_targets: list[str] = ABSENT
    program_targets: ProgramTargets = ABSENT
    target: float = ABSENT
    budgets: dict[str, Budget] = ABSENT
    error: str = ABSENT


class Systems(BaseModel):
    systems: list[Summary]


class Outcome(Level):
    status: Status
    uses: Uses
    failure_rate: float = ABSENT
    mission: float = ABSENT
    rate_unit: str = ABSENT
    lifetime_targets: list[str] = ABSENT
    program_targets: ProgramTargets = ABSENT


class Revised(BaseModel):
    revision: int
    stamp: str
    kind: Literal["put", "change"]
    time: str
    author: str | None
    note: str | None
    key: str | None
    ops: Ops = ABSENT


class Record(Revised):
    result: Outcome = ABSENT


class HistoryPage(BaseModel):
    changes: list[Record]
    revision: int
    oldest: int


class ModuleMeasurement(BaseModel):
    """What its trials alone say, and what its stated figures predict where it has any."""

    reliability: Probability
    interval: Range
    predicted: Probability = ABSENT
    outdated: bool = ABSENT


class MeasuredPoint(BaseModel):
    revision: int
    time: str
    programs: dict[str, Measurement]
    modules: dict[str, ModuleMeasurement]
    renamed: dict[str, str] = ABSENT


class MeasuredPoints(BaseModel):
    points: list[MeasuredPoint]


class Subscribed(BaseModel):
    subscription: int
    revision: int
    stamp: str | None


class Unsubscribed(BaseModel):
    pass


class Rights(BaseModel):
    access: Literal["read", "write"]
    systems: list[str] | None


class Problem(BaseModel):
    path: list[str | int]
    message: str


class ErrorData(BaseModel):
    kind: Literal[
        "invalid",
        "unauthorized",
        "forbidden",
        "not_found",
        "conflict",
        "compacted",
        "too_large",
        "rate_limited",
        "unavailable",
    ]
    problems: list[Problem] = ABSENT
    reason: Literal[Reason, "failed"] = ABSENT


class Error(BaseModel):
    code: int
    message: str
    data: ErrorData


class Push(BaseModel):
    subscription: int
    system: str


class AllocationPush(Push, Allocation):
    pass


class ChangePush(Push, Revised):
    model: ModelDocument = ABSENT


class FailedPush(Push):
    revision: int
    message: str


class DeletedPush(Push):
    revision: int


class EndedPush(Push):
    error: Error


RESULTS: dict[str, type[BaseModel]] = {
    "put": Written,
    "change": Written,
    "get": StoredModel,
    "list": Systems,
    "delete": Written,
    "history": HistoryPage,
    "measurements": MeasuredPoints,
    "allocation": Allocation,
    "whatif": WhatIfAllocation,
    "subscribe": Subscribed,
    "unsubscribe": Unsubscribed,
    "auth": Rights,
}
NOTIFICATIONS: dict[str, type[BaseModel]] = {
    "allocation": AllocationPush,
    "change": ChangePush,
    "failed": FailedPush,
    "deleted": DeletedPush,
    "ended": EndedPush,
}
