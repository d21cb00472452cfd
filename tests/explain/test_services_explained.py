"""What a final plan says of zones, quorums and risks, against the oracle."""

import copy
import itertools
import math
import random

import pytest

from livealloc import solve
from livealloc.explain.report import explain
from livealloc.model import validate
from tests.explain.test_prices import nines
from tests.explain.test_remedy import changed, fixes
from tests.support import oracle
from tests.support.random_models import EVERY_KIND, small_service

SEEDS = range(11)


class Solved:
    def __init__(self, document):
        self.document, self.allocation = document, solve(document, generations=3)
        self.plan, self.weights = self.allocation["plan"], self.allocation["weights"]
        self.choices = self.plan["modules"]
        self.states = list(oracle.zone_states(document, self.choices))

    def fails(self, choices):
        return oracle.score(self.document, self.choices | choices, self.weights)[0]

    def slope(self, name, direction):
        """Of the system's unreliability, as the module's moves by `direction` in each state."""
        step, ends = 1e-6, []
        for sign in (1, -1):
            states = [
                (chance, fails | {name: fails[name] + sign * step * way})
                for (chance, fails), way in zip(self.states, direction, strict=True)
            ]
            ends.append(oracle.unreliabilities(self.document, states, self.weights)[0])
        return (ends[0] - ends[1]) / (2 * step)

    def with_zone(self, zone, reliability):
        document = self.document | {"zones": self.document["zones"] | {zone: reliability}}
        return oracle.score(document, self.choices, self.weights)


def solved(seed, **more):
    return Solved(small_service(seed, 2 + seed % 3, **more))


@pytest.mark.parametrize("seed", SEEDS)
def test_importance_is_the_slope_in_a_module_in_every_state_at_once(seed):
    one = solved(seed, kinds=EVERY_KIND)
    for name, module in one.choices.items():
        slope = one.slope(name, [1] * len(one.states))
        assert module["importance"] == pytest.approx(slope, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_share_is_what_mending_a_cause_would_save(seed):
    one = solved(seed)
    document, saved, shares = one.document, {}, {}
    for zone, described in one.plan.get("zones", {}).items():
        system, _, programs, _ = one.with_zone(zone, 0)
        assert described["reliability"] == pytest.approx(oracle.end_of(document["zones"][zone], 0))
        assert described["down"]["unreliability"] == pytest.approx(system, rel=1e-9, abs=1e-15)
        works = {name: 1 - fails for name, fails in programs.items()}
        assert described["down"].get("programs", {}) == pytest.approx(works, abs=1e-12)
        saved[zone], shares[zone] = one.fails({}) - one.with_zone(zone, 1)[0], described["share"]
    assert shares.keys() == document.get("zones", {}).keys()
    for name, module in document["modules"].items():
        choice, works = one.choices[name], [1 - fails[name] for _, fails in one.states]
        spared = math.prod(risk["reliability"] for risk in choice.get("risks", {}).values())
        # Replicas that a zone took down altogether are the zone's doing.
        saved[name] = one.slope(name, [(spared - r) * (r > 0) for r in works])
        shares[name] = choice["share"]
        for risk, _, chosen in oracle.risks_of(module, choice):
            saved[name, risk] = one.slope(name, [r / chosen["reliability"] - r for r in works])
            shares[name, risk] = chosen["share"]
            shares[name] -= chosen["share"]
    if (total := sum(saved.values())) > 1e-7:
        assert shares == pytest.approx({k: v / total for k, v in saved.items()}, abs=1e-9 / total)


def steps_of(module, choice):
    """For the module and each risk: what it reports, its own choices, and the module with one."""
    yield (
        choice,
        oracle.whole_choices(module | {"risks": {}}),
        lambda own: choice | own | {"risks": choice.get("risks", {})},
    )
    for name, risk, chosen in oracle.risks_of(module, choice):
        yield (
            chosen,
            oracle.whole_choices(risk),
            lambda own, name=name: choice | {"risks": choice["risks"] | {name: own}},
        )


@pytest.mark.parametrize("seed", range(30))
def test_a_next_step_is_better_and_costs_and_buys_what_it_says(seed):
    one = solved(seed, objectives=["cost"])
    for name, module in one.document["modules"].items():

        def own_fails(choice, name=name):
            return oracle.mean_unreliabilities(one.document, one.choices | {name: choice})[name]

        now = own_fails(choice := one.choices[name])
        for part, settings, taking in steps_of(module, choice):
            better = [
                each
                for each in settings
                if own_fails(taking(each)) < now * (1 - 1e-11)
                and each["replicas"] >= part["replicas"]
            ]
            if "unused" in part["held_by"]:
                assert "next_step" not in part
            elif (step := part.get("next_step")) is None:
                assert not better
                assert {"maximum", "fixed", "pin"} & set(part["held_by"])
            else:
                after = taking({key: step[key] for key in ("replicas", "options") if key in step})
                oracle.check_choice(module, after)
                gain = one.fails({}) - one.fails({name: after})
                assert step["gain"] == pytest.approx(gain, rel=1e-6, abs=1e-14)
                assert step["gain"] >= 0
                uses = oracle.module_uses(module, after, oracle.HIGH)
                more = {r: uses[r] - had for r, had in choice["uses"].items()}
                assert dict.fromkeys(more, 0) | step["uses"] == pytest.approx(more)
                assert "maximum" not in part["held_by"]
                assert ("objective:cost" in part["held_by"]) == (more["cost"] > 1e-9)
                if module.get("need") == "majority" and "options" not in part:
                    assert step["replicas"] == better[0]["replicas"]


@pytest.mark.parametrize("unit", [{"reliability": 0.99}, {"options": {"s": {"reliability": 0.99}}}])
@pytest.mark.parametrize(
    ("need", "zone", "counts"), [("majority", 1, (3, 5)), ("majority", 0.9, (3, 9)), (2, 0, (3, 5))]
)
def test_the_next_step_passes_over_counts_that_are_no_better(unit, need, zone, counts):
    module = unit | {"need": need, "zones": "all", "replicas": {"min": counts[0], "max": 12}}
    module |= {"uses": {"cost": 1}, "mix": False if "options" in unit else None}
    document = {"zones": {"a": zone, "b": 1, "c": 1}, "modules": {"m": module}}
    planned = solve(document | {"budgets": {"cost": counts[0]}})["plan"]["modules"]["m"]
    assert (planned["next_step"]["replicas"], planned["held_by"]) == (counts[1], ["budget:cost"])


def every_plan(document):
    picks = itertools.product(*map(oracle.whole_choices, document["modules"].values()))
    return [dict(zip(document["modules"], each, strict=True)) for each in picks]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_plan_passes_the_ceiling_and_each_fix_works(seed):
    document = small_service(seed, 2 + seed % 2, most_plans=100, tight=True) | {"target": 1 - 1e-9}
    allocation = solve(document, generations=40)
    if allocation["status"] != "infeasible":
        return
    weights, ceiling = allocation["weights"], allocation["remedy"]["ceiling"]["unreliability"]
    best = min(oracle.score(document, plan, weights)[0] for plan in every_plan(document))
    assert ceiling <= best * (1 + 1e-9)
    if not any(m.get("need") == "majority" and "zones" in m for m in document["modules"].values()):
        assert ceiling == pytest.approx(best, rel=1e-9)
    assert fixes(allocation)
    for fix in fixes(allocation):
        mended = document
        for limit, value in fix.items():
            mended = changed(mended, limit, value)
        assert any(oracle.every_feasible_plan(mended, solve(mended, generations=1)["weights"]))


@pytest.mark.parametrize("seed", SEEDS)
def test_today_is_scored_with_its_risks_and_an_even_split_is_a_plan(seed):
    document = small_service(seed, 2 + seed % 3)
    running = random.Random(seed).choice(every_plan(document))
    for name, module in document["modules"].items():
        choice = running[name]
        module["current"] = {key: choice[key] for key in ("replicas", "options") if key in choice}
        for _, risk, chosen in oracle.risks_of(module, choice):
            risk["current"] = {"options": chosen["options"]} if "options" in risk else {}
    allocation = solve(document, generations=3)
    report, weights = explain(validate(document), allocation), allocation["weights"]
    today, (fails, uses, *_) = report["today"], oracle.score(document, running, weights)
    assert today["unreliability"] == pytest.approx(fails, rel=1e-9, abs=1e-15)
    assert (today["uses"], today["assumed"]) == (pytest.approx(uses), [])
    assert set(today["breaks"]) == oracle.broken_limits(
        document | {"share_cap": None}, running, weights
    )
    if even := report["even_split"]:
        scores = (
            oracle.score(document, plan, weights)[:2]
            for plan in every_plan(document)
            if not any(
                limit.endswith(("cost", "memory", "_cap"))
                for limit in oracle.broken_limits(document, plan, weights)
            )
        )
        assert (pytest.approx(even["unreliability"]), pytest.approx(even["uses"])) in scores


@pytest.mark.parametrize("cap", [None, 1.1])
def test_a_price_counts_zones_impact_and_risks(cap):
    soft = {"impact": 0.3, "of": "b"}
    document = {
        "budgets": {"cost": 150},
        "share_cap": cap,
        "zones": {"x": 0.99, "y": 0.9},
        "modules": {
            "a": nines(9, zones="all", replicas=2, risks={"deploys": nines(8)}),
            "b": nines(9, zones=["y"]),
            "c": nines(2, zones="all", replicas=3, need="majority"),
        },
        "programs": {"p": {"structure": {"series": ["a", soft, "c"]}}},
    }
    allocation = solve(document, generations=4)
    more = copy.deepcopy(document) | {
        "budgets": {"cost": 150.01},
        "share_cap": cap and cap * 150 / 150.01,
    }
    gain = allocation["plan"]["unreliability"] - solve(more, generations=4)["plan"]["unreliability"]
    assert allocation["prices"] == {"cost": pytest.approx(gain / 0.01, rel=3e-3)}
    a = allocation["plan"]["modules"]["a"]
    assert (
        a["held_by"]
        == a["risks"]["deploys"]["held_by"]
        == ["budget:cost", "share_cap"][: 2 if cap else 1]
    )
