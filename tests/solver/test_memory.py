"""The `format-1-*` files are what release 0.1.0 saved after solving those `DOCUMENTS`."""

from pathlib import Path

import msgpack
import pytest

from livealloc.model import validate
from livealloc.solver import Solver
from livealloc.solver.memory import Memory

MODULES = {
    f"m{place}": {
        "reliability": 0.9 + place / 400,
        "replicas": {"min": 1, "max": 5},
        "uses": {"cost": 1 + place * 0.37 % 3},
    }
    for place in range(20)
}
BUDGETED = {"modules": MODULES, "budgets": {"cost": 130}}
DOCUMENTS = {
    "reliability": BUDGETED,
    "cost": BUDGETED | {"objectives": ["cost"], "target": 0.9},
    "unpriced": BUDGETED | {"search": {"algorithm": "de", "population": 4, "generations": 2}},
}


def released(name):
    return (Path(__file__).parent / f"format-1-{name}.msgpack").read_bytes()


def without_prices(saved):
    stored = msgpack.unpackb(saved)
    stored["retained"]["prices"] = {}
    return msgpack.packb(stored)


def solved_from(saved, name):
    solver = Solver.restore(saved)
    solver.load(validate(DOCUMENTS[name]), 2)
    while not solver.finished:
        solver.step()
    return solver.allocation(True, 0.0)


@pytest.mark.parametrize(("name", "objective"), [("reliability", "target"), ("cost", "cost")])
def test_the_marked_price_of_format_1_is_read_as_the_objective(name, objective):
    stored = msgpack.unpackb(released(name))
    worth = stored["retained"]["prices"]
    assert (stored["format"], worth.pop(objective)) == (1, -1)
    prices = Memory.from_bytes(released(name)).retained.prices
    assert (prices.objective, prices.worth) == (objective, worth)


@pytest.mark.parametrize("name", ["reliability", "cost"])
def test_format_1_opens_with_its_plans_and_its_prices(name):
    warm = solved_from(released(name), name)
    unpriced = solved_from(without_prices(released(name)), name)
    assert (warm["search"]["warm"], warm["moved"], warm["moved_since"]) == (True, [], 1)
    assert warm["search"]["evaluations"] < unpriced["search"]["evaluations"]


def test_format_1_opens_without_prices_too():
    assert Memory.from_bytes(released("unpriced")).retained.prices is None
    assert solved_from(released("unpriced"), "unpriced")["search"]["retained"] > 0


@pytest.mark.parametrize("name", DOCUMENTS)
def test_saving_again_in_the_current_format_loses_nothing(name):
    saved = Solver.restore(released(name)).save()
    assert msgpack.unpackb(saved)["format"] == 2
    assert solved_from(saved, name) == solved_from(released(name), name)


def test_the_prices_of_another_objective_are_not_used():
    saved = released("reliability")
    assert solved_from(saved, "cost") == solved_from(without_prices(saved), "cost")


def test_a_later_format_is_refused():
    stored = msgpack.unpackb(released("cost")) | {"format": 3}
    with pytest.raises(ValueError, match="format 3 is unknown"):
        Solver.restore(msgpack.packb(stored))


@pytest.mark.parametrize("prices", [{"objective": "cost"}, {"objective": "cost", "worth": 1}, [1]])
def test_damaged_prices_are_refused(prices):
    stored = msgpack.unpackb(Solver.restore(released("cost")).save())
    stored["retained"]["prices"] = prices
    with pytest.raises(ValueError, match="not a saved population"):
        Solver.restore(msgpack.packb(stored))
