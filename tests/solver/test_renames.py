"""A change of names alone keeps the finished answer. The searches here are far from converged."""

import json

import msgpack
import pytest

from livealloc.model import ALGORITHMS, apply_change, validate
from livealloc.solver import Solver
from tests.cases import case
from tests.support.small_models import Live

# Of the revision, and not of its answer.
PASSING = ("revision", "search", "moved", "moved_since")
LEDGER = {"ledger": "books"}


def renaming(*pairs):
    return [{"op": "rename_module", "name": name, "to": to} for name, to in pairs]


def brief(algorithm="nsga2", **more):
    objectives = ["reliability"] if algorithm == "de" else ["reliability", "cost"]
    search = {"algorithm": algorithm, "population": 16, "generations": 3, "front": 6}
    return case("checkout") | {"objectives": objectives, "search": search} | more


def answer(solver, renames=None):
    """All that is published, with any `renames` made in its text."""
    allocation = solver.allocation(True, 0.0) | {"front": solver.front_plans()}
    kept = {key: value for key, value in allocation.items() if key not in PASSING}
    text = json.dumps(kept, default=lambda array: array.tolist())
    for name, to in (renames or {}).items():
        text = text.replace(name, to)
    return json.loads(text)


def searched(live):
    return live.final["search"]["evaluations"] > 0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_rename_and_its_revert_keep_the_answer_of_every_algorithm(algorithm):
    live = Live(document := brief(algorithm))
    first, renamed = answer(live.solver), answer(live.solver, LEDGER)
    assert live.change(*renaming(("ledger", "books")))["moved"] == []
    assert answer(live.solver) == renamed and not searched(live)
    live.change(*renaming(("books", "ledger")), {"op": "set", "path": [], "value": document})
    assert answer(live.solver) == first and not searched(live)
    assert live.patch(budgets={"cost": 700})["search"]["retained"] > 0 and searched(live)


@pytest.mark.parametrize(
    "more",
    [{"objectives": ["reliability"]}, {"budgets": {"cost": 1}}, {"stability": 0.2}],
    ids=["one plan", "infeasible", "steadied"],
)
def test_a_restart_loses_nothing_of_it(more):
    live = Live(brief("auto", **more))
    live.patch(budgets={"hours": 900})
    renamed = answer(live.solver, LEDGER)
    live.solver = Solver.restore(live.solver.save())
    live.change(*renaming(("ledger", "books")))
    assert answer(live.solver) == renamed and not searched(live)


def test_names_may_change_places_and_a_group_may_lose_its_spaces():
    document = brief()
    opinion = document["programs"]["pay"]["opinions"]["product"]
    opinion["weights"] = {"card-provider | ledger": 0.4, "gateway": 0.4}
    live = Live(document)
    swapped = answer(live.solver, {"ledger": "@", "gateway": "ledger", "@": "gateway"})
    live.change(*renaming(("ledger", "x"), ("gateway", "ledger"), ("x", "gateway")))
    assert answer(live.solver) == swapped and not searched(live)


@pytest.mark.parametrize(
    "patch",
    [
        {"budgets": {"cost": 700}},
        {"search": {"seed": 5}},
        {"programs": {"reports": {"modules": {"database": 3}}}},
        {"modules": {"ledger": {"reliability": 0.9}}},
    ],
)
def test_anything_else_in_the_change_is_searched(patch):
    live = Live(brief())
    live.change(*renaming(("ledger", "books")), {"op": "patch", "patch": patch})
    assert searched(live)


def test_two_modules_that_change_places_in_the_structure_too_are_searched():
    live = Live(brief())
    programs = {"op": "set", "path": ["programs"], "value": live.model.document["programs"]}
    live.change(*renaming(("ledger", "x"), ("gateway", "ledger"), ("x", "gateway")), programs)
    assert searched(live)


@pytest.mark.parametrize("ended", [False, True])
def test_a_search_that_was_overtaken_goes_on_unless_its_time_was_up(ended):
    solver, model = Solver(), validate(brief())
    solver.load(model, 1)
    solver.allocation(True, 0.0, ended=ended)
    model, renames = apply_change(model, renaming(("ledger", "books")))
    solver.load(model, 2, renames)
    solver.step()
    assert solver.finished == ended


def test_a_start_that_is_another_plan_is_weighed():
    live = Live(brief())
    model, renames = apply_change(live.model, renaming(("ledger", "books")))
    own = {key.replace("ledger", "books"): x for key, x in live.solver.choices().items()}
    for choices, is_kept in ((own, True), (dict.fromkeys(own, 0.0), False)):
        solver = live.solver.fork()
        solver.load(model, 2, renames, choices)
        solver.step()
        assert solver.finished == is_kept


@pytest.mark.parametrize("damage", [{"place": 99}, {"place": None}, {"plans": 1}, {"bound": "x"}])
def test_a_damaged_answer_is_refused(damage):
    stored = msgpack.unpackb(Live(brief()).solver.save())
    stored["settled"] |= damage
    with pytest.raises(ValueError, match="not a saved population"):
        Solver.restore(msgpack.packb(stored))
