"""`make test-lowest`: real commands, on the lowest version of each dependency that is allowed."""

import json
import sys
import urllib.request
from pathlib import Path

import pytest

from livealloc.examples import example_names, example_path
from livealloc.wire.schema import protocol_schema
from tests.install.commands import BEST, OFFLINE, assert_prints
from tests.support.postgres import Postgres
from tests.support.server import Server

ROOT = Path(__file__).parents[2]
PYTHON = str(ROOT / ".venv" / "lowest" / "bin" / "python")


@pytest.fixture(autouse=True)
def servers_run_on_the_lowest(monkeypatch):
    monkeypatch.setattr(sys, "executable", PYTHON)


def test_the_commands_that_need_no_service(inputs):
    assert_prints(OFFLINE, PYTHON, inputs)
    refusals = [("solve web.yaml --seed x", "seed"), ("solve compose.yaml", "import")]
    assert_prints(refusals, PYTHON, inputs, status=2)


def test_each_kind_of_search(inputs):
    models = [*map(example_path, example_names()), ROOT / "tests" / "cases" / "fleet-100.json"]
    for model in models:
        (inputs / model.name).write_bytes(model.read_bytes())
    solved = r'"status": "(optimal|feasible)"'
    lines = [(f"solve {model.name} --json --seconds 1", solved) for model in models]
    lines += [
        ("explain shop.yaml --json", "cost"),
        ("compare web.yaml --seeds 2 --generations 3", "auto"),
    ]
    assert_prints(lines, PYTHON, inputs)


def test_a_service_on_each_store(inputs):
    def use(server, lines):
        assert_prints(lines, PYTHON, inputs, LIVEALLOC_URL=server.url)
        assert server.metrics()["system_reliability:web"] > 0.9998
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"{server.url}/v1/schema", timeout=60) as response:
            assert json.load(response) == protocol_schema()
        assert '"level": "error"' not in server.log()

    with Server(inputs) as server:
        use(server, [("push web.yaml --wait --json", BEST), ("backup copy.db", "backed up")])
    with Postgres() as postgres:
        assert_prints([(f"copy-store copy.db {postgres.url()}", "copied 1")], PYTHON, inputs)
        with Server(inputs, store=postgres.url()) as server:
            lines = [
                ("change web --set budgets.cost=28 --wait --json", '"revision": 2'),
                ("whatif web --set budgets.cost=20 --json", BEST),
            ]
            use(server, lines)
