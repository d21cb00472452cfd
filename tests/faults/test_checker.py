"""The checker passes a sound history, and names each way of spoiling it."""

import copy

import pytest

from tests.faults.checker import check
from tests.faults.history import History, Read, Step, Stream, Write


def model(budget, reliability=0.9):
    module = {"reliability": reliability, "replicas": {"min": 1, "max": 3}, "uses": {"cost": 2}}
    return {"budgets": {"cost": budget}, "modules": {"web": module}}


def ops(budget):
    return [{"op": "set", "path": ["budgets", "cost"], "value": budget}]


def record(revision, key, budget):
    return {"revision": revision, "stamp": f"s{revision}", "key": key, "ops": ops(budget)}


def plan(revision, replicas, reliability, final=True):
    modules = {"web": {"replicas": replicas}}
    scored = {"reliability": reliability, "uses": {"cost": 2 * replicas}, "modules": modules}
    return {"revision": revision, "final": final, "status": "feasible", "plan": scored}


def sound():
    log = [{"revision": 1, "stamp": "s1", "key": "put"}, record(2, "a", 4), record(3, "b", 6)]
    plans = [plan(1, 1, 0.9), plan(2, 2, 0.99), plan(3, 2, 0.99, False), plan(3, 3, 0.999)]
    return History(
        models={"shop": model(2)},
        writes=[
            Write("shop", "a", ops(4), 0, None, 1, "acknowledged", 2),
            Write("shop", "b", ops(6), 2, 2, 3, "acknowledged", 3),
            Write("shop", "a", ops(4), 4, None, 5, "acknowledged", 2),
            Write("shop", "a", ops(9), 6, None, 7, "conflict"),
            Write("shop", "lost", ops(8), 8, None, 9, "unknown"),
        ],
        reads=[Read("shop", 1.5, 2, model(4))],
        change_streams=[Stream("shop", copy.deepcopy(log))],
        allocation_streams=[Stream("shop", plans)],
        logs={"shop": log},
        lives={
            "mortal": [
                Step("put", "acknowledged", 10, 1),
                Step("change", "unknown", 11),
                Step("get", "acknowledged", 11, 2),
                Step("delete", "unknown"),
                Step("delete", "not_found"),
                Step("put", "acknowledged", 12, 3),
                Step("change", "acknowledged", 13, 4),
            ]
        },
    )


def log(history):
    return history.logs["shop"]


def changes(history):
    return history.change_streams[0].items


def plans(history):
    return history.allocation_streams[0].items


def then(*steps):
    return lambda history: history.lives["mortal"].extend(Step(*step) for step in steps)


def rescore(history):
    history.models["shop"] = model(2, reliability=0.8)


SPOILERS = {
    "an acknowledged change is lost": ("durable", lambda h: log(h).pop()),
    "a retry gets another revision": ("durable", lambda h: setattr(h.writes[2], "revision", 3)),
    "a key takes other ops": ("durable", lambda h: setattr(h.writes[2], "ops", ops(9))),
    "a key applies twice": ("once", lambda h: log(h).append(record(4, "a", 4))),
    "a refused write applies": ("refused", lambda h: setattr(h.writes[1], "outcome", "conflict")),
    "expect is ignored": ("expect", lambda h: setattr(h.writes[1], "expect", 1)),
    "nobody wrote a revision": ("invented", lambda h: log(h).append(record(4, "z", 4))),
    "a plan has no revision": ("invented", lambda h: plans(h).append(plan(4, 1, 0.9))),
    "the log has a gap": ("gapless", lambda h: log(h).pop(1)),
    "writes swap places": ("order", lambda h: setattr(h.writes[0], "started", 3.5)),
    "a delete comes late": ("late", then(("get", "not_found"))),
    "a change comes late": ("late", then(("get", "acknowledged", 11, 4))),
    "a late write is written over": ("late", then(("change", "acknowledged", 14, 6))),
    "a deletion is undone": (
        "late",
        then(("delete", "acknowledged", None, 4), ("change", "acknowledged", 14, 5)),
    ),
    "a new life counts from 1": (
        "reused",
        then(("delete", "acknowledged", None, 4), ("put", "acknowledged", 14, 1)),
    ),
    "a search raises": ("clean", lambda h: h.tracebacks.append("Traceback")),
    "a read is wrong": ("read", lambda h: setattr(h.reads[0], "model", model(5))),
    "a read is stale": ("fresh", lambda h: setattr(h.reads[0], "started", 3.5)),
    "a change is skipped": ("changes", lambda h: changes(h).pop(1)),
    "a change is repeated": ("changes", lambda h: changes(h).insert(1, changes(h)[1])),
    "changes are reordered": ("changes", lambda h: changes(h).reverse()),
    "the last change never comes": ("changes", lambda h: changes(h).pop()),
    "an undone commit was pushed": ("changes", lambda h: changes(h)[2].update(stamp="other")),
    "plans go backwards": ("backwards", lambda h: plans(h).insert(2, plans(h)[0])),
    "a final plan is reopened": ("backwards", lambda h: plans(h).insert(2, plans(h)[3])),
    "the last plan never comes": ("latest", lambda h: plans(h).pop()),
    "no plan comes": ("latest", lambda h: plans(h).clear()),
    "a plan is scored on another model": ("plan", rescore),
    "a plan breaks its budget": ("plan", lambda h: plans(h).insert(1, plan(1, 2, 0.99))),
    "a plan hides its cost": ("plan", lambda h: plans(h)[1]["plan"]["uses"].update(cost=1)),
    "a plan has no replica": ("plan", lambda h: plans(h).insert(0, plan(1, 0, 0.0))),
}


def test_a_sound_history_passes():
    assert check(sound()) == []


def test_a_write_of_unknown_outcome_may_have_applied():
    history = sound()
    history.writes[1].outcome, history.writes[1].revision = "unknown", None
    assert check(history) == []


@pytest.mark.parametrize("flaw", SPOILERS)
def test_a_spoilt_history_is_caught(flaw):
    guarantee, spoil = SPOILERS[flaw]
    history = sound()
    spoil(history)
    assert guarantee in {breach.partition(":")[0] for breach in check(history)}
