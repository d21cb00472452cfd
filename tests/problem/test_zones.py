"""Scores with zones, against simulation and differences."""

import math

import numpy as np
import pytest

import livealloc
from livealloc.model import validate
from livealloc.problem.problem import Problem
from livealloc.problem.repair import Repair
from tests.cases import case
from tests.support import oracle
from tests.support.random_models import random_model


def test_the_cheapest_plan_of_the_zoned_case():
    allocation = livealloc.solve(document := case("zones"))
    oracle.check_allocation(document, allocation)
    plan, plans = allocation["plan"], oracle.every_feasible_plan(document, allocation["weights"])
    costs = (oracle.score(document, each, allocation["weights"])[1]["cost"] for each in plans)
    assert (allocation["status"], plan["uses"]["cost"], min(costs)) == ("optimal", 2400, 2400)
    assert plan["reliability"] == pytest.approx(0.999577562274, abs=5e-13)


@pytest.mark.parametrize("seed", range(20))
def test_slopes_agree_with_finite_differences(seed):
    problem = Problem(validate(random_model(seed, 2 + seed % 5, services=True)))
    rng, measures = np.random.default_rng(seed), problem.measures
    features = problem.features(problem.genome.decode(Repair(problem, rng).random(1)))
    # Nothing can be less reliable than what is down.
    free = (
        features < np.where(np.arange(len(features)) < problem.usage.stop, 30, 0.999)[:, None, None]
    )
    way = features * rng.normal(size=features.shape) * free
    above, below = (measures.values(features + step * way) for step in (1e-6, -1e-6))
    slopes = measures.slopes(features)
    for row in np.flatnonzero(slopes.values < 30).tolist():
        slope = (slopes.weigh(np.eye(measures.count)[:, [row]]) * way).sum()
        noise = 1e-8 * slopes.values[row, 0] + 1e-200
        assert slope == pytest.approx((above - below)[row, 0] / 2e-6, rel=1e-5, abs=noise)


def simulated(rng, draws, placed):
    """Each program's outcomes. `placed` gives the zone of every replica."""

    def works(chance):
        return rng.random(draws) < chance

    zones = {"a": works(0.9), "b": works(0.8), "c": works(0.95)}

    def running(module, reliability):
        return sum(zones[zone] & works(reliability) for zone in placed[module])

    web = (running("web", 0.9) >= 3) & works(0.98)
    etcd = running("etcd", 0.85) > len(placed["etcd"]) / 2
    # A quarter of each outage of the database is over before its standby has taken over.
    uncovered = 0.25 * 0.1
    standing = sum(zones[zone] for zone in placed["db"])
    covered = works(1 - uncovered) & (running("db", 0.9 / (1 - uncovered)) >= 1)
    db = np.where(standing > 1, covered, running("db", 0.9) >= 1)
    cached = db | works(1 - 0.4)
    tax = (running("tax", 0.9) >= 1) & (running("tax", 0.9) >= 1)
    return {
        "buy": web & etcd & db & tax,
        "look": (web & cached) | (etcd & cached & (db | works(1 - 0.5))),
    }


@pytest.mark.parametrize(
    ("web", "etcd"), [("aabbcc", "abc"), ("aaabbbccc", "aabbcc"), ("abcab", "abcca")]
)
def test_a_simulation_agrees_where_the_spread_is_even_and_does_better_elsewhere(web, etcd):
    load, deploys = {"load": 1100, "capacity": 400}, {"deploys": {"reliability": 0.98}}
    modules = {
        "web": {"reliability": 0.9, "need": load, "zones": "all", "risks": deploys},
        "etcd": {"reliability": 0.85, "need": "majority", "zones": "all"},
        "db": {"reliability": {"mtbf": 9, "mttr": "1h"}, "failover": "15m", "zones": ["a", "b"]},
        "tax": {"reliability": 0.9, "zones": ["c"]},
    }
    placed = {"web": web, "etcd": etcd, "db": "ab", "tax": "c"}
    either = [
        {"series": ["web", "cached"]},
        {"series": ["etcd", "cached", {"impact": 0.5, "of": "db"}]},
    ]
    document = {
        "zones": {"a": 0.9, "b": 0.8, "c": 0.95},
        "modules": {name: one | {"replicas": len(placed[name])} for name, one in modules.items()},
        "blocks": {"cached": {"impact": 0.4, "of": "db"}},
        "programs": {
            "buy": {"structure": {"series": ["web", "etcd", "db", {"calls": 2, "of": "tax"}]}},
            "look": {"structure": {"parallel": either}},
        },
    }
    scored = livealloc.solve(document)["plan"]["programs"]
    for name, outcomes in simulated(np.random.default_rng(0), 400_000, placed).items():
        errors = (outcomes.mean() - scored[name]) * math.sqrt(len(outcomes)) / outcomes.std()
        assert errors > 4 if len(web) % 3 else abs(errors) < 4
