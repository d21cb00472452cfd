"""`reliability: [0.97, 0.99]`: somewhere between two ends."""

from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.shapes import Pair, Shape
from livealloc.fields.values import SHARE, Interval, read_interval
from livealloc.kinds.reliability.base import ReliabilityForm
from livealloc.kinds.reliability.figure import complement
from livealloc.kinds.units.known import Known


class ReliabilityInterval(ReliabilityForm):
    kind = "interval"

    @classmethod
    def shape(cls) -> Shape:
        return Pair(SHARE)

    @classmethod
    def recognises(cls, raw: object) -> bool:
        return isinstance(raw, list)

    @classmethod
    def read(cls, check: Checker, raw: Any, path: KeyPath, key: str) -> Known | None:
        if (ends := read_interval(check, raw, (*path, key), SHARE)) is None:
            return None
        return Known(ends, Interval(*sorted(map(complement, raw, ends))))
