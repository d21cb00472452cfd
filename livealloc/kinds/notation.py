"""A reliability that is written as another figure, such as a failure rate or a time to repair."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar


class Notation(ABC):
    """All of such a form but that one figure, which may be an interval or be chosen by the plan.

    Reliability is monotonic in the figure. Plans and evidence answer in the same form.
    """

    __slots__ = ()
    # Whether it is an availability, and so has no failure rate over a mission.
    is_repaired: ClassVar[bool] = False
    # Of the figure, in a `reliability`.
    key: str

    @abstractmethod
    def chances(self, figure: float) -> tuple[float, float]:
        """The reliability and the unreliability, each to full precision."""

    @abstractmethod
    def figure_at(self, reliability: float, unreliability: float) -> float:
        """The inverse, for chances that are both above 0."""

    @abstractmethod
    def written(self, figure: object) -> dict[str, Any]:
        """As the value of a `reliability`."""

    @property
    def repair(self) -> float | None:
        """The mean hours to repair, where those are fixed."""
        return None
