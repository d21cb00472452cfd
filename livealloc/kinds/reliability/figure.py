"""`reliability: 0.999`, or `99.9%`."""

from decimal import Context, Decimal
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, percentage
from livealloc.fields.shapes import Shape
from livealloc.fields.values import SHARE
from livealloc.kinds.reliability.base import ReliabilityForm
from livealloc.kinds.units.known import Known

_EXACT = Context(prec=50)


class Figure(ReliabilityForm):
    kind = "figure"

    @classmethod
    def shape(cls) -> Shape:
        return SHARE

    @classmethod
    def recognises(cls, raw: object) -> bool:
        return not isinstance(raw, (dict, list))

    @classmethod
    def read(cls, check: Checker, raw: Any, path: KeyPath, key: str) -> Known | None:
        value = SHARE.read(check, raw, path, key)
        return None if value is None else Known.exactly(value, complement(raw, value))


def complement(written: object, value: float) -> float:
    """1 - value, from the digits as written: in binary, 1 - 0.999999999 is right to 7 digits."""
    if value <= 0.99:
        return 1 - value
    # Up to 15 places, floats can do it exactly, and far sooner.
    if type(written) is float and (parts := round(value * 1e15)) / 1e15 == value:
        return (1e15 - parts) / 1e15
    exact = percentage(written) if isinstance(written, str) else None
    return float(_EXACT.subtract(1, exact or Decimal(repr(value))))
