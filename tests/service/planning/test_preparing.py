"""A worker compiles a change while it is committed. Only what was committed may be planned."""

import time

import orjson
import pytest

from livealloc.model import validate
from livealloc.service.fairness import UNKNOWN_CLIENT
from livealloc.service.limits import Limits
from livealloc.service.planning.messages import Planned, Prepare, Revise
from livealloc.service.planning.worker.slots import Allowance, LiveSlot
from livealloc.service.systems.demand import Demand
from livealloc.service.writes.batch import changed_model
from livealloc.solver import Solver
from tests.service.models import best_of_small, set_budget, small


def revise(revision, model=None, budgets=()):
    effects = list(map(effect, budgets))
    wanted = Demand().take()
    return Revise(1, revision, "stamp", model, effects, {}, None, wanted, UNKNOWN_CLIENT, True)


def effect(budget):
    return changed_model(validate(small()), set_budget(budget), Limits())[1]


def planned(slot, *commands):
    for command in commands:
        slot.revise(command, None)
    reports = []
    while slot.runnable:
        reports += slot.run_slice()
    return [report for report in reports if isinstance(report, Planned)][-1].summary["reliability"]


@pytest.mark.parametrize(
    ("base", "committed", "compiles"),
    [
        pytest.param(1, [[12]], 1, id="it lands"),
        pytest.param(1, [[16]], 2, id="another lands in its place"),
        pytest.param(1, [[12, 16]], 2, id="it lands with another"),
        pytest.param(1, [[12], [16]], 2, id="another follows at once"),
        pytest.param(1, [[16], [12]], 2, id="it lands after another"),
        pytest.param(7, [[12]], 1, id="it is of a revision that the worker lacks"),
    ],
)
def test_the_plan_is_of_what_was_committed(monkeypatch, base, committed, compiles):
    first = revise(1, orjson.dumps(small()))
    slot = LiveSlot(first, Allowance(10, time.monotonic))
    assert planned(slot, first) == pytest.approx(best_of_small(20))
    compiled, compile_ = [], Solver.compile
    monkeypatch.setattr(Solver, "compile", lambda *given: compiled.append(1) or compile_(*given))

    slot.prepare(Prepare(1, base, effect(12)))
    assert not slot.runnable
    assert slot.latest_model().budgets["cost"] == 20
    commands = [revise(at, budgets=budgets) for at, budgets in enumerate(committed, 2)]
    assert planned(slot, *commands) == pytest.approx(best_of_small(committed[-1][-1]))
    assert len(compiled) == compiles
