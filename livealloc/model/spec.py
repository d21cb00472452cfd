"""A valid model in normal form: defaults filled in, and one spelling for each idea.

Everything here is immutable. After a change, each part that the change left alone is the same
object as before, so later stages can tell with `is` what they need not compute again.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress
from operator import is_not
from typing import Any, Literal, TypeVar

from livealloc.errors import Finding
from livealloc.fields.values import Interval
from livealloc.kinds.blocks.gates import Block
from livealloc.kinds.options import Options
from livealloc.kinds.redundancy.base import Redundancy
from livealloc.kinds.units.base import Pin, Unit
from livealloc.kinds.units.known import Known
from livealloc.kinds.usage.base import Usage
from livealloc.model.log import Log

Document = dict[str, Any]
Part = TypeVar("Part")

# The labels that say who answers for a module.
PEOPLE_LABELS = ("team", "owner")


@dataclass(frozen=True, slots=True)
class Observed:
    """Trials so far, and the 90% interval that they give for the reliability."""

    trials: int
    failures: int
    reliability: Interval
    # Whether they are of all the module's replicas together.
    of_module: bool = False


@dataclass(frozen=True, slots=True)
class Module:
    unit: Unit
    min_replicas: int
    max_replicas: int
    redundancy: Redundancy
    common_cause: float
    uses: Mapping[str, Usage]
    pin: Pin
    observed: Observed | None = None
    # What runs today. It may lie outside the ranges, and has no effect on a plan.
    current: Pin = field(default_factory=Pin)
    # The time to fail over, as a share of the time to repair.
    failover: float = 0.0
    zones: tuple[str, ...] = ()
    # Each is a module of one replica, in series with this one's replicas.
    risks: Mapping[str, "Module"] | None = None
    # What the handbook rules read. It has no effect on a plan.
    apportion: Mapping[str, Any] | None = None
    # What the next period of testing adds to. It has no effect on a plan.
    log: Log | None = field(default=None, compare=False)

    @property
    def usages(self) -> list[Usage]:
        """Its own, and those of its options."""
        kinds = self.unit.kinds.values() if isinstance(self.unit, Options) else ()
        return [*self.uses.values(), *(usage for kind in kinds for usage in kind.uses.values())]

    @property
    def most_priced(self) -> float:
        """The most replicas that every list of factors covers."""
        lists = (usage.scale for usage in self.usages if not isinstance(usage.scale, str))
        return min(map(len, lists), default=math.inf)

    @property
    def resources(self) -> set[str]:
        own = {*self.uses, *self.unit.resources}
        return own.union(*(risk.resources for risk in self.risks.values())) if self.risks else own


@dataclass(frozen=True, slots=True)
class Opinion:
    """One source of evidence on a parent's children. Its masses sum to 1 at most."""

    source: str
    trust: float
    masses: Mapping[frozenset[str], float]


@dataclass(frozen=True, slots=True)
class Parent:
    """A node of the hierarchy. Inline weights are among its opinions."""

    children: tuple[str, ...]
    opinions: tuple[Opinion, ...]


@dataclass(frozen=True, slots=True)
class Program(Parent):
    block: Block
    target: float | None
    weight: float
    # The named blocks that its own structure mentions.
    named: frozenset[str] = frozenset()
    observed: Observed | None = None
    # The parts of named blocks that its `calls` repeat.
    copies: int = 0


@dataclass(frozen=True, slots=True)
class Software(Parent):
    budgets: Mapping[str, float]
    weight: float | None


@dataclass(frozen=True, slots=True)
class SearchSettings:
    algorithm: str
    seed: int
    # None where the model sets no limit of its own; see `time_limit`.
    seconds: float | None
    generations: int | None
    population: int | None
    front: int
    retain: float

    @property
    def time_limit(self) -> float | None:
        """Seconds that a search may take; None where only `generations` bounds it."""
        if self.seconds is None and self.generations is None:
            return 2.0
        return self.seconds


@dataclass(frozen=True, slots=True)
class Model:
    # As the user wrote it, with no defaults. It shares parts with other revisions: never mutate.
    document: Document
    name: str | None
    zones: Mapping[str, Known]
    modules: Mapping[str, Module]
    # None exactly when there are programs.
    structure: Block | None
    programs: Mapping[str, Program]
    functions: Mapping[str, Parent]
    software: Mapping[str, Software]
    budgets: Mapping[str, float]
    target: float | None
    objectives: tuple[str, ...]
    pick: Literal["knee", "most_reliable", "cheapest"]
    share_cap: float | None
    fusion: Literal["dempster", "proportional"]
    stability: float
    search: SearchSettings
    warnings: tuple[Finding, ...]
    # In hours.
    mission: float | None = None
    # What validation keeps so that the next revision costs only what it touches.
    memo: object = field(default=None, compare=False, repr=False)


def changed_parts(parts: Mapping[str, Part], before: Mapping[str, Part]) -> dict[str, Part]:
    """The parts of a layer that are not the same objects as before, found at the speed of C."""
    if parts is before:
        return {}
    return dict(compress(parts.items(), map(is_not, parts.values(), map(before.get, parts))))
