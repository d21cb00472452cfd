"""What a software reliability growth curve defines."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from livealloc.estimation.failure_record import Period
from livealloc.kinds.units.base import Response


class GrowthCurve(Response, ABC):
    """A frozen dataclass whose declared fields are keys of `testing`.

    With m(t) the faults found by hour t, a replica's cumulative hazard is mission · m′(spent + t).
    The choice in its `Response` formulas is t, the further hours of testing. `choice_scale` only
    sizes the search's steps, so a typical value will do.
    """

    kind: ClassVar[str]

    @abstractmethod
    def parameters(self, mission: float, spent: float) -> tuple[float, ...]:
        """The arguments that its formulas end with."""

    def fault(self, mission: float) -> str | None:
        """Why fields that are sound one by one are not so together."""
        return None

    @classmethod
    @abstractmethod
    def refit(cls, periods: Sequence[Period], mission: float) -> dict[str, float]:
        """New values for its fields, or none while the periods do not tell them."""
