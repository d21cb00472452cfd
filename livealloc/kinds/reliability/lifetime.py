"""`reliability: {fit: 250}`, or any other lifetime."""

from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.shapes import Shape
from livealloc.kinds.lifetimes import BY_KEY, lifetime_record, read_lifetime
from livealloc.kinds.reliability.base import ReliabilityForm
from livealloc.kinds.reliability.figures import every_form, read_figure
from livealloc.kinds.units.base import Unit

_RECORD = lifetime_record("", every_form)


class LifetimeForm(ReliabilityForm):
    kind = "lifetime"
    is_map = True

    @classmethod
    def shape(cls) -> Shape:
        return _RECORD

    @classmethod
    def recognises(cls, raw: object) -> bool:
        return isinstance(raw, dict) and not BY_KEY.keys().isdisjoint(raw)

    @classmethod
    def read(cls, check: Checker, raw: Any, path: KeyPath, key: str) -> Unit | None:
        read = read_lifetime(check, raw, (*path, key))
        return read and read_figure(check, *read)
