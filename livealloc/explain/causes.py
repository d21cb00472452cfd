"""Where a plan's failures come from: replicas, risks and zones, on one scale.

A cause counts by the chance that the system is down and would be up but for it. That is its
importance times its unreliability.
"""

import math

import numpy as np

from livealloc.allocation.plans import Json, describe_chances, reliability_of
from livealloc.explain.margins import Margins
from livealloc.problem.arrays import CERTAIN_FAILURE, Floats
from livealloc.problem.guards import NEGLIGIBLE_CHANCE
from livealloc.problem.measures import SYSTEM
from livealloc.problem.problem import Problem


def causes_of_failure(problem: Problem, margins: Margins) -> tuple[Floats, Json]:
    """Each part's share, and each zone with its own. Together the shares sum to 1."""
    measures, features, slopes = problem.measures, margins.features, margins.slopes
    own = np.minimum(features[0, :, 0], CERTAIN_FAILURE)
    decides = slopes.of_system[:, 0] * np.expm1(own) * (own > NEGLIGIBLE_CHANCE)
    # What an outage takes down altogether is the zone's doing.
    fails = features[measures.outages, :, 0].T
    decides += (slopes.of_system_in_outages[..., 0] * fails * (fails < 1)).sum(axis=1)
    by_zone = _by_zone(problem, features)
    total = float(decides.sum() + sum(by_zone)) or 1.0
    zones = {
        name: {
            "reliability": zone.reliability.low,
            "share": by_zone[at] / total,
            "down": _with_zone_down(problem, features, at),
        }
        for at, (name, zone) in enumerate(problem.model.zones.items())
    }
    return decides / total, zones


def _by_zone(problem: Problem, features: Floats) -> list[float]:
    """As a share of the system's reliability, like the slopes."""

    def system(chances: Floats) -> float:
        return float(problem.measures.with_chances(chances).values(features)[SYSTEM, 0])

    states = problem.zones
    gains = (
        system(states.chances) - system(states.given(zone, down=False))
        for zone in range(len(problem.model.zones))
    )
    return [math.expm1(min(max(gain, 0.0), CERTAIN_FAILURE)) for gain in gains]


def _with_zone_down(problem: Problem, features: Floats, zone: int) -> Json:
    measures = problem.measures.with_chances(problem.zones.given(zone, down=True))
    described = describe_chances(measures.values(features)[SYSTEM, 0])
    if programs := problem.model.programs:
        each = reliability_of(measures.tree_hazards(features)[:, 0]).tolist()
        described["programs"] = dict(zip(programs, each, strict=True))
    return described
