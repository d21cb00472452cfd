"""The beta-factor model, which goes with any scheme.

The share β of a replica's unreliability q strikes every replica at once. The module is then a part
of reliability 1 − βq, in series with independent replicas of (1 − q) / (1 − βq).
"""

from livealloc.fields.records import optional
from livealloc.fields.values import SHARE
from livealloc.kinds.formulas import ArrayModule, Numbers, cumulative_hazard_of, unreliability_of

COMMON_CAUSE = optional(
    SHARE, "The share of failures that take all replicas down.", 0.0, "Common cause"
)


def common_part(xp: ArrayModule, cumulative_hazard: Numbers, beta: Numbers) -> Numbers:
    """The part of one replica's cumulative hazard that no other replica covers."""
    share = beta * unreliability_of(xp, cumulative_hazard)
    return xp.minimum(cumulative_hazard_of(xp, 1.0 - share, share), cumulative_hazard)
