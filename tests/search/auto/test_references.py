"""`auto` against published and proven answers."""

import json

import moocore
import numpy as np
import pytest

import livealloc
from tests.cases import EXPECTED, case, outside
from tests.support import oracle


@pytest.mark.parametrize("name", [name for name, known in EXPECTED.items() if "best" in known])
def test_the_best_known_plan_is_reached(name):
    document = case(name) | {"objectives": ["reliability"]}
    allocation = livealloc.solve(document, generations=20)
    oracle.check_allocation(document, allocation)
    assert allocation["plan"]["unreliability"] <= (1 - EXPECTED[name]["best"]) * (1 + 1e-5)
    assert allocation["status"] in (
        {"optimal"} if name.startswith("fleet") else {"optimal", "feasible"}
    )
    # The best known figures are rounded.
    assert 1 - allocation["bound"] <= (1 - EXPECTED[name]["best"]) * (1 + 1e-5)


@pytest.mark.parametrize("name", [name for name, known in EXPECTED.items() if "front" in known])
def test_fronts_cover_the_best_known(name):
    known = EXPECTED[name]["front"]
    document = case(name) | known.get("patch", {})
    allocation = livealloc.solve(document, generations=16)
    front = allocation["front"]
    oracle.check_allocation(document, allocation | {"front": front[::10]})
    points = [
        [
            1 - np.mean(ends.get("reliability", plan["reliability"])),
            np.mean(ends.get("uses", plan["uses"])["cost"]),
        ]
        for plan in front
        for ends in [plan.get("ranges", {})]
    ]
    corner = [1 - known["corner"][0], known["corner"][1]]
    assert moocore.hypervolume(points, ref=corner) / np.prod(corner) >= 0.99 * known["hypervolume"]
    if best := EXPECTED[name].get("best"):
        assert min(plan["unreliability"] for plan in front) <= 1.01 * (1 - best)


@pytest.mark.parametrize("name", ["interval-1", "interval-2"])
def test_interval_fronts_are_exact_and_keep_their_knee_when_cut(name):
    whole = livealloc.solve(case(name) | {"search": {"front": 1000, "generations": 50}})
    cut = livealloc.solve(case(name) | {"search": {"front": 12, "generations": 50}})
    assert (whole["status"], len(whole["front"]), len(cut["front"])) == (
        "optimal",
        EXPECTED[name]["front"]["size"],
        12,
    )
    for ranges in (whole["plan"]["ranges"], cut["plan"]["ranges"]):
        assert ranges["reliability"] == pytest.approx(
            EXPECTED[name]["knee"]["reliability"], abs=5e-5
        )
        assert ranges["uses"]["cost"] == pytest.approx(EXPECTED[name]["knee"]["cost"])


def problems(file):
    return [json.loads(line) for line in outside(f"data/{file}.jsonl").read_text().splitlines()]


def test_all_of_fyffes_problems_are_proven():
    for problem in problems("fyffe"):
        allocation = livealloc.solve(problem["model"], generations=50)
        assert allocation["status"] == "optimal"
        assert allocation["plan"]["reliability"] == pytest.approx(problem["best"], abs=1e-9)


def test_a_sample_of_networks_reaches_and_never_passes_the_proven_optimum():
    sample = [problem for problem in problems("networks") if problem["proven"]][::30]
    gaps = [
        problem["best"] - livealloc.solve(problem["model"], generations=60)["plan"]["reliability"]
        for problem in sample
    ]
    assert min(gaps) > -1e-9
    assert sum(gap < 1e-9 for gap in gaps) >= 0.8 * len(sample)
