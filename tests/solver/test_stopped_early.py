from livealloc.model import apply_change, validate
from livealloc.solver import Solver
from tests.support.shapes import services


def test_a_search_that_is_stopped_at_once_still_fits_a_smaller_budget():
    document = services(3000, 1) | {"search": {"retain": 0.01}}
    model, solver = validate(document), Solver()
    solver.load(model, 1)
    while not solver.step():
        pass
    budget = 0.8 * document["budgets"]["cost"]
    smaller = {"op": "set", "path": ["budgets", "cost"], "value": budget}
    solver.load(apply_change(model, [smaller]).model, 2)
    allocation = solver.allocation(True, 0.0)
    assert solver.search.paused and not solver.search.result().feasible[0]
    assert allocation["status"] == "feasible" and allocation["plan"]["uses"]["cost"] <= budget
