"""push, change, whatif, watch, history, diff and revert, against a real service."""

import asyncio
import json
import signal
import socket
import subprocess
import sys
import uuid

import pytest

from livealloc.client import Client
from livealloc.examples import example_path
from tests.cli.in_process import livealloc
from tests.support.server import Server

SMALLEST = example_path("smallest")


@pytest.fixture
def system(server, monkeypatch):
    monkeypatch.setenv("LIVEALLOC_URL", server.url)
    name = uuid.uuid4().hex
    assert livealloc("push", SMALLEST, "--system", name, "--wait").status == 0
    return name


def stored(system):
    async def get():
        async with Client() as client:
            return await client.get(system)

    return asyncio.run(get())


def test_pushing_the_same_model_again_makes_no_revision(system):
    ran = livealloc("push", SMALLEST, "--system", system, "--json")
    assert ran.json == {"system": system, "revision": 1}


def test_push_overwrites_live_changes_only_by_force(system):
    livealloc("change", system, "--set", "budgets.cost=30")

    refused = livealloc("push", SMALLEST, "--system", system)
    assert refused.status == 3 and "--force" in refused.err
    assert stored(system)["model"]["budgets"] == {"cost": 30}

    assert livealloc("push", SMALLEST, "--system", system, "--force").status == 0
    assert stored(system)["model"]["budgets"] == {"cost": 24}


def test_flags_make_one_revision(system):
    ran = livealloc(
        *("change", system, "--remove", "database", "--rename", "api=api.v2"),
        *("--set", 'modules."api.v2".pin={replicas: 2}', "--set", "target=0.5"),
        *("--unset", "target", "--wait", "--json"),
    )

    assert ran.json["revision"] == 2
    assert {name: got["replicas"] for name, got in ran.json["plan"]["modules"].items()} == {
        "api.v2": 2
    }
    assert "target" not in stored(system)["model"]


OP = {"op": "set", "path": ["budgets", "cost"], "value": 31}


@pytest.mark.parametrize("document", [OP, [OP], {"ops": [OP]}])
def test_ops_come_from_a_file_or_a_pipe(system, tmp_path, document):
    (tmp_path / "ops.yaml").write_text(json.dumps(document))
    # As PowerShell writes it.
    piped = json.dumps(document).encode("utf-16")

    assert livealloc("change", system, tmp_path / "ops.yaml", "--key", "k").status == 0
    assert livealloc("change", system, "-", "--key", "k", stdin=piped).status == 0
    got = stored(system)
    assert (got["revision"], got["model"]["budgets"]) == (2, {"cost": 31})


@pytest.mark.parametrize(
    ("arguments", "status", "named"),
    [
        ((), 2, "say what to change"),
        (("-",), 2, "standard input"),
        ((SMALLEST,), 2, "livealloc push"),
        (("--set", "budgets.cost"), 2, "PATH=VALUE"),
        (("--set", "budgets.cost=.nan"), 2, "--set"),
        (("--set", "budgets.cost=1,000"), 2, "budgets.cost"),
        (("--set", "modules.api.reliability=2"), 2, "modules.api.reliability"),
        (("--remove", "apii"), 2, "did you mean"),
        (("--rename", "api"), 2, "OLD=NEW"),
        (("--set", "budgets.cost=30", "--expect", 7), 3, "revision"),
    ],
)
def test_a_refused_change_says_why_and_stores_nothing(system, arguments, status, named):
    ran = livealloc("change", system, *arguments)

    assert (ran.status, ran.out) == (status, "")
    assert named in ran.err
    assert stored(system)["revision"] == 1


def test_waiting_for_an_infeasible_plan_exits_1(system):
    assert livealloc("change", system, "--set", "budgets.cost=5", "--wait").status == 1
    assert livealloc("watch", system, "--once").status == 1


def test_whatif_prints_markdown_gates_on_the_target_and_stores_nothing(system):
    passed = livealloc("whatif", system, "--set", "budgets.cost=26")
    missed = livealloc("whatif", system, "--set", "target=0.99999")

    assert passed.status == 0
    assert "| api    | 3 x 97% | 4 x 97% |" in passed.out
    assert missed.status == 1 and "misses a limit" in missed.out
    assert stored(system)["revision"] == 1


def test_history_and_diff_show_who_changed_what_and_the_result(system):
    flags = ("--author", "ana", "--note", "[red]more[/red]\n\x1b[2J", "--wait")
    livealloc("change", system, "--set", "budgets.cost=26", *flags)

    last = livealloc("history", system).out.splitlines()[-1]
    for part in ("ana", "99.9974%", "budgets.cost = 26", r"[red]more[/red]\n\x1b[2J"):
        assert part in last
    assert [r["revision"] for r in livealloc("history", system, "--limit", 1, "--json").json] == [2]

    old, new, *edits = livealloc("diff", system).out.splitlines()
    assert old.endswith("99.9948%, cost 23") and new.endswith("99.9974%, cost 26")
    assert edits == ["- budgets.cost: 24", "+ budgets.cost: 26"]


def test_revert_makes_an_old_model_the_next_revision(system):
    original = stored(system)["model"]
    livealloc("change", system, "--set", "target=0.9", "--remove", "api")

    assert livealloc("revert", system, 1, "--expect", 1).status == 3
    assert livealloc("revert", system, 9).status == 3
    assert livealloc("revert", system, 1).status == 0

    got = stored(system)
    assert (got["revision"], got["model"], got["pushed"]) == (3, original, 1)


@pytest.mark.parametrize(
    "changes",
    [
        [["--rename", "api=edge"]],
        [["--rename", "api=edge"], ["--rename", "edge=gate", "--set", "target=0.5"]],
        [["--rename", "api=x", "--rename", "database=api", "--rename", "x=database"]],
        [["--rename", "api=edge"], ["--set", "modules.api={reliability: 0.999}"]],
    ],
    ids=["one", "twice", "swapped", "name taken"],
)
def test_reverting_renames_moves_nothing_and_nor_does_reverting_that(system, changes):
    original = stored(system)["model"]
    for flags in changes:
        assert livealloc("change", system, *flags, "--wait").status == 0
    renamed = stored(system)

    assert livealloc("revert", system, 1, "--wait", "--json").json["moved"] == []
    assert stored(system)["model"] == original
    again = livealloc("revert", system, renamed["revision"], "--wait", "--json").json
    is_added = len(renamed["model"]["modules"]) > len(original["modules"])
    assert again["moved"] == (["api"] if is_added else [])
    assert stored(system)["model"] == renamed["model"]


def test_change_keeps_the_plan_of_a_saved_what_if(system, tmp_path):
    saved, more = tmp_path / "whatif.json", ["--set", "budgets.cost=40"]
    shown = livealloc("whatif", system, *more, "--json").json
    saved.write_text(json.dumps(shown), encoding="utf-16")
    feeble = ["--set", "search={algorithm: de, generations: 1, population: 4, retain: 0}"]
    got = livealloc("change", system, *more, *feeble, "--start", saved, "--wait", "--json").json
    assert got["plan"]["reliability"] == shown["plan"]["reliability"]

    refused = livealloc("change", system, *more, "--start", SMALLEST)
    assert refused.status == 2 and "the output of `livealloc whatif --json`" in refused.err


def test_watch_shows_each_plan_with_its_cause_until_interrupted(system):
    command = [sys.executable, "-m", "livealloc", "watch", system]
    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True) as watch:
        try:
            next(line for line in watch.stdout if line.startswith("database"))
            livealloc("change", system, "--set", "budgets.cost=26", "--author", "ana")
            assert "by ana: budgets.cost = 26" in next(x for x in watch.stdout if "Revision" in x)
            assert "was 3 x 97%" in next(x for x in watch.stdout if x.startswith("api"))
        finally:
            watch.send_signal(signal.SIGINT)
        assert "Traceback" not in watch.communicate()[1]


def test_watch_needs_a_name_only_among_several_systems(tmp_path, monkeypatch):
    with Server(tmp_path) as own:
        monkeypatch.setenv("LIVEALLOC_URL", own.url)
        assert livealloc("watch", "--once").status == 3
        livealloc("push", SMALLEST)
        assert livealloc("watch", "--once", "--json").json["system"] == "smallest"
        livealloc("push", SMALLEST, "--system", "other")
        ran = livealloc("watch", "--once")
    assert ran.status == 2 and "'other', 'smallest'" in ran.err


def test_an_absent_service_exits_3():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        ran = livealloc("history", "shop", "--url", f"127.0.0.1:{unused.getsockname()[1]}")
    assert ran.status == 3 and "cannot reach" in ran.err
