"""What estimation needs of a growth curve. The curves themselves are in `kinds/growth/`.

Formulas take an array module `xp` (see `kinds/formulas.py`), and the scaled time x = rate · t.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from livealloc.estimation.slopes import Surface

# A stretch of testing: its start, its hours and its failures.
Span = tuple[float, float, float]


class Figures(NamedTuple):
    """Floats, or arrays of them. The shape is 0 for a curve that has none."""

    faults: Any
    rate: Any
    shape: Any = 0.0


class Curve(ABC):
    """m(t), the faults found by time t, is `faults` times a share that depends on x and `shape`."""

    __slots__ = ()

    kind: ClassVar[str]
    # The shapes that a fit may choose from, if it has one.
    shapes: ClassVar[tuple[float, float] | None] = None
    # Whether the faults ever run out.
    finite: ClassVar[bool] = True
    # Whether a period's length alone decides what share of the faults left it finds.
    memoryless: ClassVar[bool] = False

    @staticmethod
    @abstractmethod
    def depth(xp: Any, x: Any, shape: Any) -> Any:
        """How far testing has gone: a share exp(−depth) of the faults is left."""

    @staticmethod
    @abstractmethod
    def time_at_depth(xp: Any, depth: Any, shape: Any) -> Any:
        """The inverse of `depth`."""

    @staticmethod
    @abstractmethod
    def log_slope(xp: Any, x: Any, shape: Any) -> Any:
        """ln(m′ / (faults · rate))"""

    @classmethod
    @abstractmethod
    def log_chance(cls, spans: Sequence[Span], end: float) -> Surface:
        """Σ failures · `log_share` and its slopes, in the coordinates of `place_of`, in floats.

        An update spends most of its time here, which is why the slopes are written out.
        """

    @staticmethod
    def peak(xp: Any, shape: Any) -> Any:
        """The x at which failures come fastest. A peak at 0 would put a kink in slopes there."""
        return -math.inf

    @staticmethod
    def log_share(xp: Any, before: Any, after: Any) -> Any:
        """The logarithm of the share of `faults` that is found between two depths."""
        return xp.log(1e-300 - xp.expm1(before - after)) - before

    @classmethod
    def named(cls, figures: Figures) -> dict[str, float]:
        """The figures that this curve has, as the keys of `testing`."""
        return dict(zip(Figures._fields, figures if cls.shapes else figures[:2], strict=False))

    @classmethod
    def intensity(cls, xp: Any, figures: Figures, time: Any) -> Any:
        """Failures in a unit of time. Few before the peak mean few found, not few there."""
        faults, rate, shape = figures
        x = xp.maximum(rate * time, cls.peak(xp, shape))
        return faults * rate * xp.exp(cls.log_slope(xp, x, shape))

    @classmethod
    def found(cls, xp: Any, figures: Figures, start: Any, end: Any) -> Any:
        """m(end) − m(start)"""
        faults, rate, shape = figures
        before, after = cls.depth(xp, rate * start, shape), cls.depth(xp, rate * end, shape)
        return faults * xp.exp(cls.log_share(xp, before, after))

    @classmethod
    def left(cls, xp: Any, figures: Figures, time: Any) -> Any:
        """The faults not found by then, for a curve that is `finite`."""
        faults, rate, shape = figures
        return faults * xp.exp(-cls.depth(xp, rate * time, shape))

    @classmethod
    def place_of(cls, xp: Any, figures: Figures, end: float) -> tuple[float, float]:
        """Where figures lie in the coordinates that fits search: ln(depth at `end`), ln(1 + shape).

        In these, all curves meet the limit of no growth in the same way.
        """
        depth = cls.depth(xp, figures.rate * end, figures.shape)
        return math.log(depth), math.log1p(figures.shape)

    @classmethod
    def log_shapes(cls) -> tuple[float, float]:
        """The range of the second coordinate."""
        least, most = cls.shapes or (0, 0)
        return math.log1p(least), math.log1p(most)

    @classmethod
    def rate_and_shape(cls, xp: Any, log_depth: Any, log_shape: Any, end: float) -> tuple[Any, Any]:
        """The inverse of `place_of`."""
        shape = xp.expm1(log_shape)
        return cls.time_at_depth(xp, xp.exp(log_depth), shape) / end, shape
