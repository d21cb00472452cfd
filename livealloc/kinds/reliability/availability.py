"""`reliability: {mtbf: 30d, mttr: 2h}`: the steady-state availability of a repaired unit."""

from dataclasses import dataclass

from livealloc.fields.durations import DURATION, POSITIVE_DURATION
from livealloc.fields.records import declare
from livealloc.fields.values import ExactOrInterval, Interval
from livealloc.kinds.reliability.base import MapForm
from livealloc.kinds.units.known import Known


@dataclass
class Availability(MapForm):
    """mtbf / (mtbf + mttr)."""

    kind = "availability"

    mtbf: Interval = declare(ExactOrInterval(POSITIVE_DURATION), label="Time between failures")
    mttr: float = declare(DURATION, label="Time to repair")

    def unit(self) -> Known:
        works = (mtbf / (mtbf + self.mttr) for mtbf in self.mtbf)
        fails = (self.mttr / (mtbf + self.mttr) for mtbf in reversed(self.mtbf))
        return Known(Interval(*works), Interval(*fails), self.mttr)
