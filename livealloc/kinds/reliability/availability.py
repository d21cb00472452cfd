"""`reliability: {mtbf: 720, mttr: 2}`: the steady-state availability of a repaired unit."""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.fields.values import AMOUNT, POSITIVE
from livealloc.kinds.reliability.base import MapForm
from livealloc.kinds.units.known import Known


@dataclass
class Availability(MapForm):
    """mtbf / (mtbf + mttr)."""

    kind = "availability"

    mtbf: float = declare(POSITIVE, label="Time between failures")
    mttr: float = declare(AMOUNT, label="Time to repair")

    def unit(self) -> Known:
        cycle = self.mtbf + self.mttr
        return Known.exactly(self.mtbf / cycle, self.mttr / cycle)
