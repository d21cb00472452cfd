"""Syncs into models that release 0.1.0 imported, whose rules for entry points were others.

Each `NAME.model.json` is what its `import NAME.compose.yaml --source shop --json` printed.
"""

import json
from pathlib import Path

import pytest

from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.reading import read_architecture
from livealloc.importers.sync.merge import plan_sync
from livealloc.model import edit

RELEASED = Path(__file__).with_name("released")


def synced(name, *by_hand, source="shop"):
    """The model after these ops and then a sync of the same file, and the sync."""
    text = (RELEASED / f"{name}.model.json").read_text().replace('"shop"', json.dumps(source))
    model = edit(json.loads(text), list(by_hand)) if by_hand else json.loads(text)
    found = read_architecture([RELEASED / f"{name}.compose.yaml"], environment={})
    sync = plan_sync(model, found, "shop")
    model = edit(model, sync.ops)
    assert plan_sync(model, found, "shop").ops == []
    return model, sync


def members(model):
    return {name: set(program["modules"]) for name, program in model["programs"].items()}


def patch(**keys):
    return {"op": "patch", "patch": keys}


@pytest.mark.parametrize("source", ["shop", "(import)"])
@pytest.mark.parametrize("name", ["shop", "bare", "sparse"])
def test_an_untouched_model_becomes_what_an_import_gives_today(name, source):
    model = synced(name, source=source)[0]
    found = read_architecture([RELEASED / f"{name}.compose.yaml"], environment={})
    fresh = draft_model(found.declared, "shop")
    assert members(model) == members(fresh)
    assert model["modules"] == fresh["modules"]


def test_work_done_by_hand_stays():
    tuned = {"mailer": {"reliability": 0.9}, "debug": {"uses": {"cost": 7}}}
    model, _ = synced(
        "shop",
        patch(budgets={"cost": 40}, modules=tuned, programs={"reports": {"weight": 0.1}}),
        patch(programs={"web": {"target": 0.99}, "mine": {"modules": ["jaeger"]}}),
        {"op": "unlink", "program": "web", "name": "ads"},
        {"op": "link", "program": "web", "name": "standby"},
    )
    assert members(model) == {
        "web": {"web", "cart", "search", "db", "standby"},
        "reports": {"reports", "db"},
        "mine": {"jaeger"},
    }
    programs, modules = model["programs"], model["modules"]
    assert (programs["web"]["target"], programs["reports"]["weight"]) == (0.99, 0.1)
    assert (model["budgets"], modules["mailer"]["reliability"]) == ({"cost": 40}, 0.9)
    assert [modules[name]["uses"]["cost"] for name in ("debug", "standby", "migrate")] == [7, 1, 0]
    assert modules["standby"]["replicas"] == {"min": 1, "max": 4}


def test_an_edited_series_of_everything_gets_no_rival():
    model, sync = synced("bare", {"op": "unlink", "program": "all", "name": "audit"})
    assert members(model) == {"all": {"edge", "app", "db"}}
    assert "stays in place of edge" in sync.warnings[0]


def test_a_program_removed_by_hand_is_not_presumed_back():
    model, _ = synced("sparse", patch(programs={"h": None}))
    assert members(model) == {"a": set("abcdefg")}
