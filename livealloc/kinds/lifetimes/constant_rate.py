"""`{fit: 250}` or `{mttf: 20y}`: a constant failure rate, in any of its units."""

from typing import ClassVar

from livealloc.fields.durations import POSITIVE_DURATION
from livealloc.fields.records import Field
from livealloc.fields.values import AMOUNT
from livealloc.kinds.formulas import ArrayModule, Numbers
from livealloc.kinds.lifetimes.base import Lifetime
from livealloc.kinds.lifetimes.gamma import Gamma

# The hours that each rate counts its failures in. The other keys are mean times.
RATE_HOURS = {"rate": 1.0, "fit": 1e9, "per_million_hours": 1e6}


class ConstantRate(Lifetime):
    """exp(−λt)"""

    kind = "constant-rate"
    keys: ClassVar[dict[str, Field]] = {
        "rate": Field(AMOUNT, "Failures per hour.", label="Failures per hour"),
        "fit": Field(AMOUNT, "Failures per 10⁹ hours.", label="FIT"),
        "per_million_hours": Field(AMOUNT, label="Failures per million hours"),
        "mttf": Field(POSITIVE_DURATION, "Mean time to failure.", label="Time to failure"),
        "mtbf": Field(POSITIVE_DURATION, "Alone, as `mttf`.", label="Time between failures"),
    }

    def cumulative_hazard(self, figure: float) -> float:
        hours = RATE_HOURS.get(self.key)
        return figure / hours * self.mission if hours else self.mission / figure

    def figure_with(self, cumulative_hazard: float) -> float:
        return in_unit(cumulative_hazard / self.mission, self.key)

    @staticmethod
    def in_turn(
        xp: ArrayModule, cumulative_hazard: Numbers, units: Numbers, shape: Numbers
    ) -> Numbers:
        return Gamma.tail(xp, units, cumulative_hazard)


def in_unit(rate: float, key: str) -> float:
    """A rate per hour as the figure of that key. A mean time needs a rate above 0."""
    return rate * RATE_HOURS[key] if key in RATE_HOURS else 1 / rate
