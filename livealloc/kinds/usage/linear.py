"""A cost in proportion to reliability, as in Zhang, Zhang, Su and Yue 2018."""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.fields.values import NUMBER
from livealloc.kinds.formulas import ArrayModule, Numbers
from livealloc.kinds.units.base import Replica
from livealloc.kinds.usage.base import UsageCurve


@dataclass(frozen=True, slots=True, kw_only=True)
class Linear(UsageCurve):
    """base + slope · r"""

    kind = "linear"

    base: float = declare(NUMBER, default=0.0)
    slope: float = declare(NUMBER)

    @staticmethod
    def amount_at(xp: ArrayModule, replica: Replica, base: Numbers, slope: Numbers) -> Numbers:
        return base + slope * replica.reliability

    @staticmethod
    def affordable(xp: ArrayModule, spent: Numbers, base: Numbers, slope: Numbers) -> Numbers:
        return (base + slope - spent) / slope
