"""The two ends of an interval or a range, each a figure or a lifetime."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Key
from livealloc.fields.values import SHARE, Interval
from livealloc.kinds.lifetimes import read_exact
from livealloc.kinds.lifetimes.base import Lifetime
from livealloc.kinds.reliability.figure import complement


class Ends(NamedTuple):
    """In the order in which they were written."""

    reliability: Interval
    unreliability: Interval
    # Where both ends are lifetimes of one distribution.
    lifetime: Lifetime | None


def read_ends(check: Checker, ends: Iterable[tuple[Key, Any]], place: KeyPath) -> Ends | None:
    first, second = (_read_end(check, raw, place, key) for key, raw in ends)
    if first is None or second is None:
        return None
    works, fails, (one, other) = zip(first, second, strict=True)
    alike = one and other and (one.kind, one.shape) == (other.kind, other.shape)
    return Ends(Interval(*works), Interval(*fails), one if alike else None)


def _read_end(check: Checker, raw: object, place: KeyPath, key: Key) -> tuple[Any, ...] | None:
    if isinstance(raw, dict):
        return read_exact(check, raw, (*place, key))
    value = SHARE.read(check, raw, place, key)
    return None if value is None else (value, complement(raw, value), None)
