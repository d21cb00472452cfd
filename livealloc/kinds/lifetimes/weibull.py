"""`{weibull: {shape: 1.5, scale: 1000h}}`: wear-out above shape 1, and early failures below it."""

import math
from typing import ClassVar

from livealloc.fields.durations import POSITIVE_DURATION
from livealloc.fields.records import Field
from livealloc.kinds.formulas import CERTAIN_FAILURE, ArrayModule, Numbers
from livealloc.kinds.lifetimes.base import Lifetime

# A sum of Weibull lifetimes has no closed form. Its numerical convolution takes this many units, of
# these shapes, and this many different shapes in one model.
MOST_UNITS, SHAPES, MOST_SHAPES = 32, (0.2, 10), 100


class Weibull(Lifetime):
    """exp(−(t / scale)^shape)"""

    kind = "weibull"
    keys: ClassVar[dict[str, Field]] = {"weibull": Field(POSITIVE_DURATION, label="Scale")}
    beside_shape = "scale"

    def cumulative_hazard(self, figure: float) -> float:
        ratio = self.mission / figure
        if self.shape * math.log(ratio) > math.log(CERTAIN_FAILURE):
            return CERTAIN_FAILURE
        return math.pow(ratio, self.shape)

    def figure_with(self, cumulative_hazard: float) -> float:
        return self.mission * math.exp(
            min(-math.log(cumulative_hazard) / self.shape, CERTAIN_FAILURE / 2)
        )

    @staticmethod
    def in_turn(
        xp: ArrayModule, cumulative_hazard: Numbers, units: Numbers, shape: Numbers
    ) -> Numbers:
        return xp.weibull_sum(cumulative_hazard, units, shape)

    def standby_fault(self, units: int) -> str | None:
        if units > MOST_UNITS:
            return f"takes at most {MOST_UNITS} replicas with a Weibull lifetime"
        if not SHAPES[0] <= self.shape <= SHAPES[1]:
            return "takes a Weibull shape from {} to {}".format(*SHAPES)
        return None
