"""Makes a module, as it runs today, as reliable as it was measured to be.

Replicas that are scaled up keep at least 1% of the measured failures, even where zones and risks
already account for all. A range to choose from is not scaled.
"""

import math
from typing import NamedTuple

from livealloc.estimation.trials import FINEST
from livealloc.fields.values import Interval
from livealloc.model.observing.today import BEST, WORST, Today

# However well a module does, this share of its measured failures is left to its replicas. Were
# they made perfect, to make up for a zone or a risk that is stated too low, a plan would drop them.
_LEAST_SHARE = 0.01
_MOST_STEPS = 40
# About the most scores that this takes.
SCORES = 20


class Adjustment(NamedTuple):
    """Chances of failing. None where there is nothing to change."""

    # One for each group of replicas.
    units: list[Interval] | None = None
    unexplained: Interval | None = None


def adjustment(today: Today, predicted: Interval, measured: Interval) -> Adjustment:
    """Where the two intervals of unreliability overlap, the prediction is only narrowed."""
    worse, better = measured.low > predicted.high, measured.high < predicted.low
    if not worse and not better:
        measured = Interval(max(measured.low, predicted.low), min(measured.high, predicted.high))
        if measured == predicted:
            return Adjustment()
    figures = today.unit_figures(WORST)
    scales, left = [], []
    for end in (BEST, WORST):
        others, replicas = today.other_causes(end), today.by_replicas(end, figures)
        wanted = max(measured[end] - others, _LEAST_SHARE * measured[end], FINEST)
        scales.append(_scale(today, end, figures, replicas, wanted) if wanted < replicas else 1.0)
        left.append((measured[end] - others - replicas) / (1 - others - replicas) if worse else 0.0)
    units = [Interval(min(scales) * figure, scales[WORST] * figure) for figure in figures]
    unchanged = units == [group.unit.unreliability for group in today.groups]
    unexplained = Interval(max(0.0, min(left)), left[WORST]) if worse else None
    return Adjustment(None if unchanged else units, unexplained)


def _scale(today: Today, end: int, figures: list[float], unscaled: float, wanted: float) -> float:
    """The factor on each replica's unreliability at which the replicas fail as much as is wanted.

    On logarithmic scales that is nearly a line, so Anderson and Björck's false position is quick.
    """

    def excess(log_scale: float) -> float:
        scale = math.exp(log_scale)
        fails = today.by_replicas(end, [scale * figure for figure in figures])
        return math.log(max(fails / wanted, 1e-300))

    last, last_excess = 0.0, math.log(unscaled / wanted)
    # Replicas mostly fail at least in proportion, so the first of these is far enough.
    for other in (max(-1.1 * last_excess, math.log(FINEST)), math.log(FINEST)):
        if (other_excess := excess(other)) < 0:
            break
    else:
        return FINEST
    for _ in range(_MOST_STEPS):
        if abs(last_excess) < 1e-4:
            break
        step = last - last_excess * (last - other) / (last_excess - other_excess)
        found = excess(step)
        if found * last_excess < 0:
            other, other_excess = last, last_excess
        else:
            other_excess *= 1 - found / last_excess if abs(found) < abs(last_excess) else 0.5
        last, last_excess = step, found
    return math.exp(last)
