"""The forms in which a system's plans are being read, so that its worker makes no others."""

from collections import Counter
from typing import NamedTuple

from livealloc.service.systems.plan import Form


class Wanted(NamedTuple):
    """The forms to make of one revision's plans."""

    early: frozenset[Form]
    final: frozenset[Form]


class Demand:
    def __init__(self) -> None:
        self.subscribed: Counter[Form] = Counter()
        # By calls of `allocation` since the last revision went to the worker.
        self.asked: set[Form] = set()

    def take(self) -> Wanted:
        """For the next revision. Whoever asked for the last one's plan is expected again."""
        subscribed, asked = frozenset(+self.subscribed), frozenset(self.asked)
        self.asked.clear()
        early = subscribed or asked or frozenset({Form()})
        return Wanted(early, early | asked)
