"""`reliability: [0.97, 0.99]`: somewhere between two ends."""

from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.shapes import Pair, Shape
from livealloc.fields.values import SHARE, Interval, read_interval
from livealloc.kinds.lifetimes import CHANCE
from livealloc.kinds.reliability.base import ReliabilityForm
from livealloc.kinds.reliability.ends import read_ends
from livealloc.kinds.reliability.figure import complement
from livealloc.kinds.units.known import Known


class ReliabilityInterval(ReliabilityForm):
    kind = "interval"

    @classmethod
    def shape(cls) -> Shape:
        return Pair(CHANCE)

    @classmethod
    def recognises(cls, raw: object) -> bool:
        return isinstance(raw, list)

    @classmethod
    def read(cls, check: Checker, raw: Any, path: KeyPath, key: str) -> Known | None:
        if len(raw) == 2 and (isinstance(raw[0], dict) or isinstance(raw[1], dict)):
            # People write rates from low to high, which is the other way round.
            if (both := read_ends(check, enumerate(raw), (*path, key))) is None:
                return None
            works, fails = sorted(both.reliability), sorted(both.unreliability)
            return Known(Interval(*works), Interval(*fails), both.lifetime)
        if (ends := read_interval(check, raw, (*path, key), SHARE)) is None:
            return None
        worst, best = complement(raw[0], ends.low), complement(raw[1], ends.high)
        return Known(ends, Interval(best, worst) if best <= worst else Interval(worst, best))
