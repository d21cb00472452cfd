"""A load past what a module may have is a fact to plan for, not a mistake."""

import pytest

from livealloc import solve
from livealloc.explain.report import explain
from livealloc.model import validate
from tests.explain.test_remedy import fixes
from tests.support import oracle
from tests.support.small_models import Live

PLAIN = {"reliability": 0.99, "uses": {"cost": 1}}
MIXED = {"options": {"s": PLAIN, "l": {"reliability": 0.999, "uses": {"cost": 3}}}}


def loaded(load, module=PLAIN, **top):
    need = {"need": {"load": load, "capacity": 1}, "replicas": {"min": 1, "max": 3}}
    return {"modules": {"web": need | module}, **top}


def overloaded(document, needed):
    allocation = solve(document, generations=20)
    oracle.check_allocation(document, allocation)
    assert allocation["violations"][0] == {"limit": "web.replicas", "needed": needed, "allowed": 3}
    assert allocation["message"].startswith("No plan can carry the load of web")
    return allocation


@pytest.mark.parametrize("module", [PLAIN, MIXED])
@pytest.mark.parametrize(("load", "found"), [(5, [{"web.replicas": 5}]), (1001, []), (10**15, [])])
def test_the_fix_is_the_replicas_that_it_takes_where_a_model_may_have_them(module, load, found):
    assert fixes(overloaded(loaded(load, module), load)) == found


@pytest.mark.parametrize(
    "module", [PLAIN | {"pin": {"replicas": 3}}, MIXED | {"pin": {"options": {"s": 2, "l": 1}}}]
)
def test_a_pin_is_named_where_it_is_the_cause(module):
    allocation = overloaded(loaded(5, module | {"replicas": {"min": 1, "max": 9}}), 5)
    assert "pinned at 3" in allocation["message"]
    assert fixes(allocation) == [{"web.replicas": 5}]


def test_the_fix_has_the_spares_that_a_target_takes_and_no_more():
    zones = dict.fromkeys("abc", 0.999)
    document = loaded(20, PLAIN | {"zones": "all"}, zones=zones, target=0.99999)
    ((count,),) = (fix.values() for fix in fixes(overloaded(document, 20)))
    for most, status in [(count, "optimal"), (count - 1, "infeasible")]:
        document["modules"]["web"]["replicas"]["max"] = most
        assert solve(document)["status"] == status


def test_the_fix_raises_a_budget_that_cannot_pay_for_them():
    assert fixes(overloaded(loaded(5, budgets={"cost": 4}), 5)) == [{"web.replicas": 5, "cost": 5}]


def test_a_live_system_follows_its_load_past_the_most_and_back():
    live = Live(loaded(2, objectives=["cost"], target=0.9, stability=0.1))
    for load, status, replicas in [(3, "optimal", 3), (4, "infeasible", 3), (1, "optimal", 1)]:
        after = live.patch(modules={"web": {"need": {"load": load}}})
        web = after["plan"]["modules"]["web"]
        assert (after["status"], web["need"], web["replicas"]) == (status, load, replicas)


def test_today_may_be_short_of_its_load_but_cannot_mix_kinds_over_zones():
    def today(document):
        return explain(validate(document), solve(document))["today"]

    short = today(loaded(3, PLAIN | {"current": {"replicas": 2}}))
    assert (short["reliability"], short["breaks"]) == (0, ["web.replicas"])
    mixed = MIXED | {"mix": False, "zones": "all", "current": {"options": {"s": 1, "l": 2}}}
    assert today(loaded(1, mixed, zones={"a": 0.9, "b": 0.9}))["assumed"] == ["web"]


def test_a_load_that_leaves_too_few_spares_is_first_offered_more():
    document = loaded(3, target=0.999)
    allocation = solve(document, generations=20)
    # At 99% each, three of four work 99.94% of the time.
    assert fixes(allocation) == [{"web.replicas": 4}, {"target": pytest.approx(0.99**3)}]
    assert "web.replicas" in allocation["message"]
