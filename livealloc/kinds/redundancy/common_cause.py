"""The beta-factor model, which goes with any scheme.

The share β of a replica's unreliability q strikes every replica at once. The module is then a part
of reliability 1 − βq, in series with independent replicas of (1 − q) / (1 − βq).

A failover leaves the first part of every outage uncovered, which adds failover / mttr to β wherever
there is a spare replica to fail over to.
"""

from livealloc.fields.durations import DURATION
from livealloc.fields.records import optional
from livealloc.fields.values import SHARE
from livealloc.kinds.formulas import ArrayModule, Numbers, cumulative_hazard_of, unreliability_of

COMMON_CAUSE = optional(
    SHARE, "The share of failures that take all replicas down.", 0.0, "Common cause"
)
FAILOVER = optional(
    DURATION, "How long a spare replica takes to stand in for a failed one.", 0.0, "Failover time"
)


def common_share(xp: ArrayModule, beta: Numbers, failover: Numbers, spares: Numbers) -> Numbers:
    """`failover` is a share of the time to repair."""
    return xp.minimum(beta + failover * (spares > 0), 1.0)


def common_part(xp: ArrayModule, cumulative_hazard: Numbers, beta: Numbers) -> Numbers:
    """The part of one replica's cumulative hazard that no other replica covers."""
    share = beta * unreliability_of(xp, cumulative_hazard)
    return xp.minimum(cumulative_hazard_of(xp, 1.0 - share, share), cumulative_hazard)
