"""Each module's `slo`, against filling done one target at a time on the oracle's scores."""

import random
from decimal import Decimal

import pytest

from livealloc import solve
from livealloc.cli.render.plan import render_plan
from livealloc.display.figures import promise
from tests.support import oracle, shapes
from tests.support.random_models import random_model


class Filling:
    def __init__(self, document, allocation):
        self.document, self.weights = document, allocation["weights"]
        choices = allocation["plan"]["modules"]
        self.states = list(oracle.zone_states(document, choices))
        self.own = oracle.mean_unreliabilities(document, choices)
        owners = {None: document, **document.get("programs", {})}
        self.allowed = {
            name: 1 - target
            for name, owner in owners.items()
            if (target := oracle.end_of(owner.get("target", 0), oracle.LOW))
        }

    def scores(self, states):
        system, programs = oracle.unreliabilities(self.document, states, self.weights)
        return {None: system, **programs}

    def lowered(self, lacking):
        """The unreliabilities, with each module scaled to lack so much, or else its own."""
        lost = {m: (q - own) / (1 - own) for m, q in lacking.items() if q > (own := self.own[m])}
        return self.scores(
            [
                (chance, {m: q + (1 - q) * lost.get(m, 0) for m, q in fails.items()})
                for chance, fails in self.states
            ]
        )

    def broken(self, lacking, slack):
        scores = self.lowered(lacking)
        return [name for name, most in self.allowed.items() if scores[name] > most * (1 + slack)]

    def dependents(self, module):
        usual = dict.fromkeys(self.own, 0.1)
        up, down = (self.scores([(1, usual | {module: q})]) for q in (0, 1))
        return {name for name in self.allowed if down[name] > up[name] + 1e-13}

    def slos(self):
        rising = {m: targets for m in self.own if (targets := self.dependents(m))}
        frozen = {}
        while rising:
            low, high = 1e-20, 1.0
            for _ in range(48):
                middle = (low * high) ** 0.5
                broken = self.broken(frozen | dict.fromkeys(rising, middle), 1e-10)
                low, high = (low, middle) if broken else (middle, high)
            stopped = set(self.broken(frozen | dict.fromkeys(rising, high), 1e-10) or self.allowed)
            # A hair lower, so that a settled target is not broken again by rounding.
            frozen |= {m: low * (1 - 1e-11) for m, its in rising.items() if its & stopped}
            rising = {m: its for m, its in rising.items() if m not in frozen}
        return {m: 1 - max(q, self.own[m]) for m, q in frozen.items()}


def slos_of(allocation):
    return {name: m["slo"] for name, m in allocation["plan"]["modules"].items() if "slo" in m}


def check(document, allocation):
    filling, slos = Filling(document, allocation), slos_of(allocation)
    lacking = {name: 1 - slo for name, slo in slos.items()}
    expected = {name: 1 - slo for name, slo in filling.slos().items()}
    assert lacking == pytest.approx(expected, rel=1e-4, abs=1e-13)
    assert all(slo <= allocation["plan"]["modules"][m]["reliability"] for m, slo in slos.items())
    assert not filling.broken(lacking, 1e-8)
    assert not filling.broken({m: float(1 - promise(slo)) for m, slo in slos.items()}, 1e-8)


def with_loose_targets(document, plan, rng):
    """Targets that this plan meets, by a little or by far."""
    owners = [(document, plan["reliability"])]
    owners += [(document["programs"][name], r) for name, r in plan.get("programs", {}).items()]
    for owner, reliability in owners:
        owner.pop("target", None)
        if rng.random() < 0.7 and 0.01 < reliability < 1 - 1e-7:
            owner["target"] = round(reliability ** rng.choice([1.05, 1.5, 4, 20]), 13)
    return document


@pytest.mark.parametrize("seed", range(14))
def test_random_models_agree_with_plain_filling(seed):
    document = random_model(seed, 5, objectives=["reliability"], services=seed % 3 > 0)
    document.pop("target", None)
    first = solve(document, generations=5)
    allocation = solve(
        with_loose_targets(document, first["plan"], random.Random(seed)), generations=5
    )
    if allocation["status"] == "infeasible":
        assert not slos_of(allocation)
    else:
        check(document, allocation)


@pytest.mark.parametrize("seed", range(4))
def test_many_programs_that_share_modules_agree_with_plain_filling(seed):
    rng, document = random.Random(seed), shapes.services(40, seed)
    if seed % 2:
        document = shapes.with_risks_and_soft_calls(shapes.in_zones(document, seed), seed)
        document["zones"].pop("c")
    elif seed % 4:
        document = shapes.with_fallbacks(document, seed)
    first = solve(document, generations=3)["plan"]
    for name, module in document["modules"].items():
        choice = first["modules"][name]
        module["pin"] = {
            key: choice[key] for key in ["options" if "options" in choice else "replicas"]
        }
    allocation = solve(with_loose_targets(document, first, rng), generations=3)
    assert len(slos_of(allocation)) > 10
    check(document, allocation)


def known(**reliabilities):
    return {name: {"reliability": r, "uses": {"cost": 1}} for name, r in reliabilities.items()}


def test_the_best_modules_share_what_the_worst_leaves():
    allocation = solve({"target": 0.99, "modules": known(a=0.999999, b=0.9999, c=0.994)})
    shared = pytest.approx((0.99 / 0.994) ** 0.5, abs=1e-13)
    assert slos_of(allocation) == {"a": shared, "b": shared, "c": 0.994}
    assert "99.799%" in render_plan(allocation)


def test_a_module_that_no_target_depends_on_has_none_and_one_that_none_stops_has_0():
    calls = [{"impact": 0, "of": "log"}, {"impact": 1e-6, "of": "ads"}]
    programs = {
        "buy": {"target": 0.99, "structure": {"series": ["web", *calls]}},
        "home": {"target": 0.9999, "modules": ["web"]},
        "admin": {"modules": ["ops"]},
    }
    modules = known(web=0.99999, log=0.9, ads=0.99, ops=0.9)
    slos = slos_of(solve({"modules": modules, "programs": programs}))
    assert slos == {"web": pytest.approx(0.9999, abs=1e-15), "ads": 0}


def test_a_target_of_1_leaves_perfect_modules_perfect():
    assert slos_of(solve({"target": 1, "modules": known(a=1, b=1)})) == {"a": 1, "b": 1}


@pytest.mark.parametrize("limits", [{}, {"target": 0.999}])
def test_there_is_none_without_a_target_or_a_feasible_plan(limits):
    allocation = solve({"modules": known(a=0.99), **limits})
    assert not slos_of(allocation)
    assert "slo" not in render_plan(allocation)


@pytest.mark.parametrize(
    ("slo", "promised"),
    [
        (0.999, "0.999"),
        (0.9990000000000001, "0.999"),
        (0.99999999, "0.99999999"),
        (0.99966655, "0.999667"),
        (0.9991231, "0.999124"),
        (0.4321, "0.433"),
        (1.0, "1"),
        (0.0, "0"),
    ],
)
def test_a_promise_is_rounded_up_to_three_digits_of_its_error_budget(slo, promised):
    assert promise(slo) == Decimal(promised)
