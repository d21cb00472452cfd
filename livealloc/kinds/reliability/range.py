"""`reliability: {min: 0.9, max: 0.9999}`: a range for the plan to choose from."""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.fields.values import SHARE
from livealloc.kinds.reliability.base import MapForm
from livealloc.kinds.units.chosen import Chosen


@dataclass
class ReliabilityRange(MapForm):
    """livealloc chooses the reliability."""

    kind = "range"
    known = False

    min: float = declare(SHARE, label="Lowest to choose")
    max: float = declare(SHARE, label="Highest to choose")

    def fault(self) -> str | None:
        return f"min ({self.min}) is above max ({self.max})" if self.min > self.max else None

    def unit(self) -> Chosen:
        return Chosen(self.min, self.max)
