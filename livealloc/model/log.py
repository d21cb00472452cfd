"""A testing module's log in normal form: its periods, and how they moved its figures."""

from collections.abc import Sequence
from typing import NamedTuple

from livealloc.estimation.failure_record import Period
from livealloc.estimation.growth import Figures
from livealloc.estimation.updating import Surprise
from livealloc.kinds.units.base import Unit
from livealloc.kinds.units.testing import Testing


class Statement(NamedTuple):
    curve: str
    figures: Figures
    spent: float


class Fit(NamedTuple):
    stated: Statement
    fitted: Statement
    assumed: bool
    surprise: Surprise | None

    def describes(self, unit: Unit | None) -> bool:
        """Whether the module still has the figures that the fit gave it."""
        if not isinstance(unit, Testing):
            return False
        return (unit.growth.kind, unit.growth.figures) == (self.fitted.curve, self.fitted.figures)


class Log(NamedTuple):
    periods: Sequence[Period] = ()
    # Of the faults that have been found.
    ids: Sequence[str] = ()
    fit: Fit | None = None
