"""What every algorithm must do, `auto` too. Plans are checked by the brute-force oracle."""

import numpy as np
import pytest

from livealloc.errors import InvalidError
from livealloc.model import ALGORITHMS as NAMES
from livealloc.model import apply_change, validate
from livealloc.search.papers import published
from livealloc.search.registry import ALGORITHMS
from livealloc.solver import Solver
from tests.cases import case
from tests.support.layouts import in_columns
from tests.support.oracle import check_allocation
from tests.support.random_models import random_model

# `mosso` is variant 001, so with 110 each level of each factor is met.
DISTINCT = [name for name in NAMES if not name.startswith("mosso-") or name == "mosso-110"]
PUBLISHED = [name for name in DISTINCT if name != "auto"]
SPARE = {
    "reliability": {"min": 0.9, "max": 0.9999},
    "uses": {"cost": {"curve": "linear", "slope": 9}},
}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_name = pytest.mark.parametrize("algorithm", NAMES)
every_algorithm = pytest.mark.parametrize("algorithm", DISTINCT)
every_published = pytest.mark.parametrize("algorithm", PUBLISHED)


def patch(**fields):
    return {"op": "patch", "patch": fields}


# One of each op, and a change at each layer. They apply to `checkout` in this order.
CHANGES = [
    {"op": "add_module", "name": "cache", "module": SPARE, "programs": {"search": 2}},
    {"op": "link", "program": "reports", "name": "cache", "weight": 1},
    {"op": "unlink", "program": "search", "name": "cache"},
    {"op": "rename_module", "name": "ledger", "to": "books"},
    {"op": "observe", "name": "card-provider", "trials": 10000, "failures": 15},
    patch(budgets={"cost": 700, "hours": 1000}),
    patch(modules={"gateway": {"reliability": {"min": 0.999, "max": 0.9999}}}),
    patch(modules={"database": {"options": {"small": None, "tiny": {"reliability": 0.97}}}}),
    patch(modules={"index": {"pin": {"replicas": 2}}}),
    {"op": "set", "path": ["modules", "cache"], "value": {"testing": {"faults": 1, "rate": 0.01}}},
    patch(programs={"pay": {"opinions": {"product": {"trust": 0.5}}}}),
    patch(functions={"refund": {"programs": {"reports": 4}}}),
    patch(software={"storefront": {"functions": {"browse": 6}}}),
    patch(fusion="proportional", share_cap=None),
    patch(target=0.99),
    patch(search={"population": 21}),
    {"op": "remove_module", "name": "cache"},
]

# These apply to `zones`.
SERVICE_CHANGES = [
    {"op": "rename_module", "name": "web", "to": "shop"},
    patch(zones={"d": [0.99, 0.999]}),
    patch(modules={"shop": {"need": {"load": 5000}}}),
    patch(modules={"etcd": {"risks": {"upgrades": SPARE}}}),
    patch(modules={"shop": {"need": {"load": 700}}}, zones={"c": None}),
    {"op": "add_module", "name": "cache", "module": SPARE, "parallel_with": "db"},
]


def model_for(algorithm, document, **search):
    objectives = document.get("objectives", ["reliability", "cost"])
    if algorithm == "de":
        objectives = objectives[:1]
    search = {"algorithm": algorithm, "population": 16, "generations": 4, "front": 6, **search}
    return validate(document | {"objectives": objectives, "search": search})


def finish(solver):
    for _ in range(20_000):
        solver.step()
        if solver.search.finished:
            return solver.allocation(False, 0.0) | {"front": solver.front_plans()}
    raise AssertionError("the search does not end")


def solved(model, solver=None, revision=1, renames=None):
    solver = solver or Solver()
    solver.load(model, revision, renames)
    allocation = finish(solver)
    check_allocation(model.document, allocation)
    return allocation


def test_the_names_that_a_model_may_give_are_the_ones_registered():
    assert sorted(ALGORITHMS) == sorted(NAMES)


@every_name
def test_it_starts_warm_and_plans_rightly_after_every_kind_of_change(algorithm):
    model, solver = model_for(algorithm, case("checkout"), generations=2, front=3), Solver()
    assert not solved(model, solver)["search"]["warm"]
    for revision, op in enumerate(CHANGES, 2):
        changed = apply_change(model, [op])
        model = changed.model
        allocation = solved(model, solver, revision, changed.renames)
        assert allocation["revision"] == revision
        assert allocation["search"]["warm"]
        assert allocation["search"]["retained"] > 0, op
    assert allocation["status"] != "infeasible"


@every_algorithm
def test_what_it_learnt_survives_a_rename_a_new_order_and_a_restart(algorithm):
    document, solver = case("rrap-series"), Solver()
    before = model_for(algorithm, document, generations=30 if algorithm != "auto" else 2)
    solved(before, solver)
    best = solver.search.result().best().loss[0]
    after = before.document["modules"].copy()
    after["first"] = after.pop("s1")
    solver = Solver.restore(solver.save())
    solver.load(validate(before.document | {"modules": after}), 2, {"s1": "first"})
    solver.step()
    assert solver.search.result().best().loss[0] <= best * (1 + 1e-6)


@every_published
def test_three_quarters_of_the_population_are_retained(algorithm):
    document = case("testing-larger")
    solver = Solver()
    solved(model_for(algorithm, document, population=40, generations=1), solver)
    for revision, (retain, kept) in enumerate([(0.75, 30), (0.1, 4), (0.001, 0), (0, 0)], 2):
        model = model_for(algorithm, document, population=40, generations=1, retain=retain)
        search = solved(model, solver, revision)["search"]
        assert (search["retained"], search["population"]) == (kept, 40)


@every_name
def test_a_seed_decides_the_result(algorithm):
    def allocation(seed):
        solver = Solver()
        solver.load(model_for(algorithm, case("checkout"), seed=seed), 1)
        return finish(solver)

    assert allocation(1) == allocation(1)
    if algorithm != "auto":
        assert allocation(1)["plan"] != allocation(2)["plan"]


@every_algorithm
@pytest.mark.parametrize("tight", [False, True])
def test_it_plans_rightly_on_random_models(algorithm, tight):
    choices = (["reliability", "cost"], ["cost", "reliability"])
    for turn, objectives in enumerate(choices):
        seed = 4 * NAMES.index(algorithm) + 2 * tight + turn
        document = random_model(seed, objectives=objectives, tight=tight, services=turn)
        solved(model_for(algorithm, document, population=4 + turn, generations=3))


@every_algorithm
def test_it_follows_a_service_through_changes_to_its_zones_load_and_risks(algorithm):
    document = case("zones") | {"objectives": ["cost", "reliability"]}
    model, solver = model_for(algorithm, document, generations=2, front=3), Solver()
    solved(model, solver)
    for revision, op in enumerate(SERVICE_CHANGES, 2):
        model, renames = apply_change(model, [op])
        solver = Solver.restore(solver.save())
        assert solved(model, solver, revision, renames)["search"]["retained"] > 0
    rows, columns = (solver.allocation(True, 0.0, layout) for layout in ("rows", "columns"))
    np.testing.assert_equal(columns, in_columns(rows))


@pytest.mark.parametrize("algorithm", [name for name in DISTINCT if name != "de"])
@pytest.mark.parametrize(
    ("name", "objectives"),
    [
        ("checkout", ["cost", "reliability", "hours"]),
        ("testing-star", ["reliability", "cost", "hours"]),
        ("rrap-turbine", ["cost", "weight"]),
    ],
)
def test_it_takes_any_two_or_three_objectives(algorithm, name, objectives):
    target = {} if "reliability" in objectives else {"target": 0.6}
    document = case(name) | target | {"objectives": objectives}
    allocation = solved(model_for(algorithm, document, generations=8))
    assert allocation["status"] != "infeasible"
    assert allocation["front"]


@every_published
def test_objectives_that_it_cannot_take_are_refused_by_name(algorithm):
    objectives = ["reliability", "cost"] if algorithm == "de" else ["reliability"]
    document = case("rrap-series") | {"objectives": objectives, "search": {"algorithm": algorithm}}
    with pytest.raises(InvalidError, match=f"'{algorithm}' takes"):
        validate(document)


@every_algorithm
@pytest.mark.parametrize(
    ("limits", "needed", "replicas"),
    [({"budgets": {"cost": 1}}, 2, 1), ({"budgets": {"cost": 5}, "target": 0.9999}, 0.9999, 2)],
)
def test_an_infeasible_model_gives_its_nearest_miss(algorithm, limits, needed, replicas):
    module = {"reliability": 0.9, "replicas": {"min": 1, "max": 3}, "uses": {"cost": 2}}
    allocation = solved(model_for(algorithm, {"modules": {"web": module}, **limits}))
    assert (allocation["status"], allocation["front"]) == ("infeasible", [])
    assert allocation["plan"]["modules"]["web"]["replicas"] == replicas
    assert len(allocation["violations"]) == 1
    assert needed in allocation["violations"][0].values()


@every_algorithm
def test_a_model_may_lose_all_its_choices_and_gain_them_again(algorithm):
    fixed = {"modules": {"web": {"reliability": 0.9, "uses": {"cost": 2}}}}
    solver = Solver()
    for revision, document in enumerate([fixed, case("interval-1"), fixed], 1):
        allocation = solved(model_for(algorithm, document), solver, revision)
    assert allocation["status"] == "optimal"
    assert allocation["plan"]["reliability"] == pytest.approx(0.9)


@every_algorithm
def test_ranges_may_reach_0_and_1_and_budgets_may_be_0(algorithm):
    usage = {"cost": {"curve": "linear", "slope": 1e7}, "power": 0}
    modules = {
        "anything": {"reliability": {"min": 0, "max": 1}, "uses": usage},
        "tested": {"testing": {"faults": 5, "rate": 0.01}},
        "free": {"reliability": 0.5, "replicas": {"min": 1, "max": 4}},
    }
    document = {"modules": modules, "budgets": {"power": 0, "hours": 0}}
    assert solved(model_for(algorithm, document))["status"] != "infeasible"


@pytest.mark.parametrize(
    ("algorithm", "objectives", "population", "generations"),
    [
        ("de", 1, 60, 1000),
        ("nsga2", 2, 200, 200),
        ("had-moea", 3, 500, 200),
        ("ip-moea", 2, 50, 100),
        ("ip-ica-moea", 2, 50, 100),
        ("mosso", 2, 100, 1000),
        ("mopso", 2, 100, 1000),
    ],
)
def test_left_alone_it_ends_at_the_paper_s_settings(algorithm, objectives, population, generations):
    objectives = ["reliability", "cost", "hours"][:objectives]
    settings = {"objectives": objectives, "search": {"algorithm": algorithm, "front": 5}}
    search = solved(validate(case("testing-simple") | settings))["search"]
    assert (search["population"], search["generations"]) == (population, generations)
    assert search["evaluations"] == population * (generations + 1)


@every_published
def test_a_large_model_is_searched_in_parts_and_may_change_at_any_of_them(algorithm, monkeypatch):
    model, solver = model_for(algorithm, case("checkout"), population=9, generations=2), Solver()
    solver.load(model, 1)
    monkeypatch.setattr(published, "_CELLS_IN_A_STEP", 2 * solver.search.problem.size)
    for steps in range(1, 30, 4):
        solver.load(model, steps)
        for _ in range(steps):
            before = solver.search.evaluations
            solver.step()
            assert solver.search.evaluations - before <= 2
        check_allocation(model.document, solver.allocation(False, 0.0))
    assert finish(solver)["search"]["generations"] == 2


@every_published
def test_once_it_has_a_feasible_plan_it_always_has_one(algorithm):
    # So high a target that the papers' penalties barely tell the plans that miss it.
    document = case("rrap-bridge") | {"target": 0.95}
    solver = Solver()
    solver.load(model_for(algorithm, document, population=4, generations=60), 1)
    feasible = []
    while not solver.search.finished:
        solver.search.step()
        feasible.append(bool(solver.search.result().feasible.any()))
    assert feasible[-1]
    assert feasible == sorted(feasible)
