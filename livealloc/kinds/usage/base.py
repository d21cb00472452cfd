"""What a usage curve defines."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from livealloc.fields.records import Field, optional
from livealloc.kinds.formulas import SCALARS, Numbers, parameter_names
from livealloc.kinds.units.base import Pin, Unit
from livealloc.kinds.usage.scales import SCALE, Scale


class UsageCurve:
    """How much of a resource one replica uses: a frozen dataclass of declared fields.

    It has two formulas, as static methods:

        amount_at(xp, replica, *parameters)
        affordable(xp, amount, *parameters)    the inverse: the unreliability that an amount buys

    Both list the same parameters. For an amount that buys nothing, `affordable` may give any
    figure of 1 or more.

    It must be monotonic, so that it is sound over a range if it is sound at both ends.
    """

    __slots__ = ()

    kind: ClassVar[str]
    amount_at: ClassVar[Callable[..., Numbers]]
    affordable: ClassVar[Callable[..., Numbers]]
    # The figure of a replica that it reads, and that `affordable` answers in.
    depends_on: ClassVar[str | None] = "unreliability"
    # Whether, wherever it does not fall with reliability, it is convex in ln(-ln r). A model of
    # such curves gets a tight bound.
    convex: ClassVar[bool] = False
    scale: ClassVar[Field] = optional(
        SCALE, "What the amount is multiplied by for n replicas.", "n"
    )

    def parameters(self, unit: Unit) -> tuple[float, ...]:
        """The arguments that its formulas end with. By default, its fields of those names."""
        return tuple([getattr(self, key) for key in parameter_names(self.amount_at, 2)])

    def field_fault(self) -> tuple[str, str] | None:
        """A field that its type admits but the curve does not, and why."""
        return None

    def pole(self, unit: Unit) -> float:
        """The reliability at which the amount is infinite, if there is one."""
        return math.inf

    def reach(self, least: float, most: float) -> float:
        """The highest reliability of a range that is worth searching."""
        return most

    def misfit(self, unit: Unit, pin: Pin) -> str | None:
        """Why it cannot apply to this unit."""
        if self.pole(unit) == 1 and unit.extremes(pin)[1].unreliability == 0:
            remedy = "keep the reliability below 1"
            return f"the {self.kind} curve is infinite at reliability 1; {remedy}"
        return None

    def extremes(self, unit: Unit, pin: Pin) -> list[float]:
        """The amounts that must be sound."""
        parameters = self.parameters(unit)
        return [self.amount_at(SCALARS, end, *parameters) for end in unit.extremes(pin)]


@dataclass(frozen=True, slots=True)
class Usage:
    """How much of one resource a module uses."""

    curve: UsageCurve
    scale: Scale
