"""One replica, and what a plan may choose about it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

from livealloc.fields.records import declare
from livealloc.fields.shapes import MapOf
from livealloc.fields.values import AMOUNT, COUNT, WHOLE
from livealloc.kinds.formulas import Numbers, exact_cumulative_hazard
from livealloc.kinds.lifetimes import CHANCE
from livealloc.kinds.notation import Notation


@dataclass(frozen=True, slots=True)
class Pin:
    """A module's choices, written out."""

    replicas: int | None = declare(COUNT, default=None, label="Replicas")
    unit_reliability: float | None = declare(
        CHANCE, default=None, label="Reliability of one replica"
    )
    hours: float | None = declare(AMOUNT, default=None, label="Hours of testing")
    options: Mapping[str, int] | None = declare(
        MapOf(WHOLE), "The whole mix: a kind that is left out is held at none.", None
    )

    @property
    def count(self) -> int | None:
        """The replicas, whether they are stated or follow from the mix."""
        return self.replicas if self.options is None else sum(self.options.values())


class Replica(Protocol):
    """The figures of one replica that a usage curve may depend on."""

    @property
    def reliability(self) -> Numbers: ...
    @property
    def unreliability(self) -> Numbers: ...
    @property
    def cumulative_hazard(self) -> Numbers: ...
    @property
    def hours(self) -> Numbers: ...


class Point(NamedTuple):
    """A `Replica` in floats. Both chances are kept, since 1 - r loses precision near 1."""

    reliability: float
    unreliability: float
    hours: float = 0.0

    @property
    def cumulative_hazard(self) -> float:
        return exact_cumulative_hazard(self.reliability, self.unreliability)


class Response:
    """How a replica's cumulative hazard follows from the plan's continuous choice for it.

    It must never rise with the choice. The formulas all end with the same parameters:

        cumulative_hazard(xp, choice, *parameters)
        choice_at(xp, unreliability, *parameters)    the inverse
        choice_scale(xp, *parameters)    the step in the choice that divides H by about e
    """

    # Whether the hours that it spends, if any, are convex in ln H. It earns a model a tight bound.
    convex: ClassVar[bool] = False
    # Whether its scale changes along its range. It then has `scale_at(xp, choice, *parameters)`.
    stretches: ClassVar[bool] = False

    scale_at: ClassVar[Callable[..., Numbers]]
    cumulative_hazard: ClassVar[Callable[..., Numbers]]
    choice_at: ClassVar[Callable[..., Numbers]]
    choice_scale: ClassVar[Callable[..., Numbers]]


class Compiled(NamedTuple):
    """A unit as numbers. Without a response, the parameters are H at the worse and better end."""

    response: type[Response] | None
    parameters: tuple[float, ...]
    lowest_choice: float = 0.0
    highest_choice: float = 0.0
    # Where the range truly ends, if searches stop short of that.
    limit_choice: float | None = None


class Bounding(Protocol):
    def reach(self, least: float, most: float) -> float:
        """The highest reliability of a range at which this can still be paid for."""


class Unit(ABC):
    __slots__ = ()

    # Saved with each system's last plan, so a number is never reused.
    code: ClassVar[int]
    # The key of `pin` that fixes what the plan chooses here, beside the replicas.
    choice: ClassVar[str | None] = None
    # Where its reliability was written as a lifetime or an availability.
    notation: Notation | None = None

    @property
    def repair(self) -> float | None:
        """The mean hours to repair it, where those are given."""
        return self.notation.repair if self.notation else None

    @property
    def is_availability(self) -> bool:
        return self.notation is not None and self.notation.is_repaired

    @property
    def resources(self) -> Collection[str]:
        """What it draws on, beside the module's own `uses`."""
        return ()

    @property
    def choice_range(self) -> tuple[float, float] | None:
        """What a pin of a continuous choice must lie within."""
        return None

    @property
    def is_open(self) -> bool:
        """Whether a plan has more than one thing to choose from."""
        return self.choice is not None

    @abstractmethod
    def extremes(self, pin: Pin) -> list[Point]:
        """The worst replica that a plan can have, the best, and any other that it is held at."""

    @abstractmethod
    def compile(self, pin: Pin, curves: Iterable[Bounding]) -> Compiled: ...

    def held(self, stated: Pin, planned: Mapping[str, Any]) -> Pin:
        """Every choice fixed: as stated, or else as in a module of an allocation."""
        replicas = stated.count or planned["replicas"]
        if self.choice is None:
            return Pin(replicas)
        value = getattr(stated, self.choice)
        return Pin(replicas, **{self.choice: planned[self.choice] if value is None else value})
