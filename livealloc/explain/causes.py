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
from livealloc.problem.measures import SYSTEM, Slopes
from livealloc.problem.problem import Problem


def causes_of_failure(problem: Problem, margins: Margins) -> tuple[Floats, Json]:
    """Each part's share, and each zone with its own. Together the shares sum to 1."""
    features = margins.features
    decides, by_zone = deciding(problem, features, margins.slopes, SYSTEM)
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


def deciding(
    problem: Problem, features: Floats, slopes: Slopes, row: int
) -> tuple[Floats, list[float]]:
    """How much each part and each zone counts in the failures of the system or of a target."""
    measures = problem.measures
    weights = slopes.weigh(np.eye(measures.count, 1, -row))[:, :, 0]
    own = np.minimum(features[0, :, 0], CERTAIN_FAILURE)
    decides = weights[0] * np.expm1(own) * (own > NEGLIGIBLE_CHANCE)
    # What an outage takes down altogether is the zone's doing.
    fails = features[measures.outages, :, 0]
    decides += (weights[measures.outages] * fails * (fails < 1)).sum(axis=0)
    return decides, _by_zone(problem, features, row)


def _by_zone(problem: Problem, features: Floats, row: int) -> list[float]:
    """As a share of the row's reliability, like the slopes."""

    def system(chances: Floats) -> float:
        return float(problem.measures.with_chances(chances).values(features)[row, 0])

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
