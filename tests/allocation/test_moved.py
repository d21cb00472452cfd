import msgpack
import pytest

from livealloc.allocation.difference import difference
from livealloc.model import apply_change
from livealloc.solver import Solver
from tests.cases import case
from tests.support.small_models import Live


def counted(works, cost):
    return {"reliability": works, "replicas": {"min": 1, "max": 5}, "uses": {"cost": cost}}


MIX = {"options": {"s": {"reliability": 0.999}}, "replicas": 2}
SHOP = {
    "budgets": {"cost": 14},
    "modules": {"web": counted(0.9, 1), "db": counted(0.99, 5), "mix": MIX},
}
MORE = {"op": "patch", "patch": {"budgets": {"cost": 15}}}


def moves(allocation):
    return allocation["moved"], allocation["moved_since"]


def test_the_first_plan_has_nothing_to_move_from():
    assert moves(Live(SHOP).final) == ([], None)


def test_every_push_counts_from_the_last_final_of_an_earlier_revision():
    live = Live(SHOP)
    assert moves(live.change(MORE)) == moves(live.pushes[-1]) == (["web"], 1)
    assert moves(live.solver.allocation(True, 0.0)) == (["web"], 1)
    assert moves(live.solve()) == ([], 2)


def test_a_revision_without_a_final_is_passed_over():
    live = Live(SHOP)
    live.solver.load(apply_change(live.model, [MORE]).model, 2)
    live.solver.allocation(False, 0.0)
    live.revision = 2
    assert moves(live.change(MORE)) == (["web"], 1)


def test_a_new_estimate_is_no_move_and_a_new_module_is_one():
    live = Live(SHOP)
    added = {"op": "add_module", "name": "dns", "module": {"reliability": 0.999}}
    patch = {"op": "patch", "patch": {"modules": {"db": {"reliability": 0.991}}}}
    assert live.change(added, patch)["moved"] == ["dns"]


def test_choices_follow_renames_even_in_a_circle():
    turns = [("web", "x"), ("db", "web"), ("mix", "db"), ("x", "mix")]
    ops = [{"op": "rename_module", "name": old, "to": new} for old, new in turns]
    assert Live(SHOP).change(*ops)["moved"] == []


@pytest.mark.parametrize("copy", [Solver.fork, lambda solver: Solver.restore(solver.save())])
def test_a_copy_counts_from_the_same_plan_and_leaves_the_original_alone(copy):
    live = Live(SHOP)
    original, model, live.solver = live.solver, live.model, copy(live.solver)
    assert moves(live.change(MORE)) == (["web"], 1)
    live.solver, live.model = original, model
    assert moves(live.solve()) == ([], 1)


def test_a_population_saved_without_a_last_plan_is_still_read():
    live = Live(SHOP)
    stored = msgpack.unpackb(live.solver.save())
    del stored["baseline"]
    live.solver = Solver.restore(msgpack.packb(stored))
    assert moves(live.solve()) == ([], None)


@pytest.mark.parametrize("damage", [{"modules": b"x"}, {"names": []}, {"revision": None}])
def test_a_damaged_last_plan_is_refused(damage):
    stored = msgpack.unpackb(Live(SHOP).solver.save())
    stored["baseline"] |= damage
    with pytest.raises(ValueError, match="not a saved population"):
        Solver.restore(msgpack.packb(stored))


def test_solving_levels_again_is_within_rounding():
    live = Live(case("estate-100"))
    before, after = live.final, live.solve()
    assert after["moved"] == []
    assert difference(before, after)["modules"] == {}


def test_a_difference_lists_modules_that_came_went_or_changed():
    live = Live(SHOP)
    before = live.final
    added = {"op": "add_module", "name": "dns", "module": {"reliability": 0.9, "uses": {"ip": 1}}}
    found = difference(before, live.change(MORE, added, {"op": "remove_module", "name": "mix"}))
    assert found["uses"] == {
        "cost": {"before": 14, "after": 15},
        "ip": {"before": None, "after": 1},
    }
    assert found["modules"] == {
        "web": {
            "before": {"replicas": 4, "unit_reliability": 0.9},
            "after": {"replicas": 5, "unit_reliability": 0.9},
        },
        "dns": {"before": None, "after": {"replicas": 1, "unit_reliability": 0.9}},
        "mix": {"before": {"replicas": 2, "options": {"s": 2}}, "after": None},
    }


def test_a_difference_tells_high_nines_apart():
    def planned(works):
        return Live({"modules": {"a": {"reliability": works}}}).final

    assert list(difference(planned(0.9999999), planned(0.99999999))["modules"]) == ["a"]
    assert not difference(planned(0.99), planned(0.99 + 1e-9))["modules"]


def test_a_new_risk_is_a_move_only_if_it_has_a_choice():
    live = Live(SHOP)
    seen = {"op": "observe", "name": "mix", "scope": "module", "trials": 10**5, "failures": 90}
    final = live.change(seen)
    assert "unexplained" in final["plan"]["modules"]["mix"]["risks"] and final["moved"] == []
    risks = {
        "deploys": {"options": {"slow": {"reliability": 0.99}, "safe": {"reliability": 0.999}}}
    }
    assert live.change({"op": "patch", "patch": {"modules": {"db": {"risks": risks}}}})[
        "moved"
    ] == ["db"]
