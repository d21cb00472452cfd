"""Naming, listing and deleting systems, and the slips that people make on a command line."""

import io
import uuid

import pytest

from livealloc.examples import example_path
from tests.cli.in_process import livealloc

SMALLEST = example_path("smallest")


@pytest.fixture
def system(server, monkeypatch):
    monkeypatch.setenv("LIVEALLOC_URL", server.url)
    name = uuid.uuid4().hex
    assert livealloc("push", SMALLEST, "--system", name, "--wait").status == 0
    return name


def revisions():
    return {listed["system"]: listed["revision"] for listed in livealloc("list", "--json").json}


def answering(monkeypatch, answer):
    """Stand at a terminal, and reply with what `answer()` gives."""

    class Terminal(io.TextIOWrapper):
        def isatty(self):
            return True

        def readline(self):
            return answer()

    monkeypatch.setattr(io, "TextIOWrapper", Terminal)


def test_list_shows_each_systems_plan(system):
    livealloc("change", system, "--set", "target=99.9%", "--wait")
    [row] = [line for line in livealloc("list").out.splitlines() if line.startswith(system)]
    assert " ".join(row.split()[1:]) == "2 optimal 99.9948% 99.9% cost 23 of 24"


def test_without_a_terminal_delete_needs_yes(system):
    refused = livealloc("delete", system, stdin=b"y\n")
    assert (refused.status, "--yes" in refused.err, system in revisions()) == (2, True, True)
    assert livealloc("delete", system, "--yes", "--expect", 7).status == 3
    assert livealloc("delete", system, "--yes", "--json").json == {"system": system, "revision": 1}
    assert system not in revisions()


@pytest.mark.parametrize(("answer", "kept"), [("y\n", False), ("\n", True), ("", True)])
def test_delete_asks_first(system, monkeypatch, answer, kept):
    answering(monkeypatch, lambda: answer)
    ran = livealloc("delete", system)
    assert "[y/N]" in ran.err
    assert (ran.status, system in revisions()) == (2 if kept else 0, kept)


def test_delete_spares_a_system_that_changes_during_the_question(system, monkeypatch):
    def answer():
        livealloc("change", system, "--set", "budgets.cost=30")
        return "yes\n"

    answering(monkeypatch, answer)
    assert livealloc("delete", system).status == 3
    assert revisions()[system] == 2


@pytest.mark.parametrize(
    "command",
    ["history", "watch", "diff", "export", "explain", "delete --yes", "whatif --set target=0.5"],
)
def test_an_unknown_system_gets_the_nearest_name(system, command):
    name, *flags = command.split()
    ran = livealloc(name, system[:-1], *flags)
    assert ran.status == 3
    assert f"did you mean '{system}'?" in ran.err and "`livealloc push FILE`" in ran.err


@pytest.mark.parametrize("command", ["whatif", "change", "history", "watch", "delete"])
def test_a_file_is_not_taken_for_a_system(system, command):
    ran = livealloc(command, SMALLEST)
    assert (ran.status, "is a file" in ran.err, "livealloc push" in ran.err) == (2, True, True)


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("--set budgets.cost 3", "--set PATH=VALUE"),
        ("budgets.cost=3", "put --set before each PATH=VALUE"),
        ("--set target=0.5 budgets.cost=3", "put --set before each PATH=VALUE"),
        ("--set budgets.cost=1,200", "write 1200"),
        ("--unset budgets.cots", "did you mean 'cost'?"),
    ],
)
def test_a_mistyped_change_makes_no_revision(system, arguments, told):
    ran = livealloc("change", system, *arguments.split())
    assert (ran.status, told in ran.err, revisions()[system]) == (2, True, 1)


def test_an_unset_can_be_run_again_under_its_key(system):
    for _ in range(2):
        assert livealloc("change", system, "--unset", "budgets.cost", "--key", "k").status == 0
    assert revisions()[system] == 2


@pytest.mark.parametrize("command", ["check", "solve", "push"])
def test_a_misspelt_resource_is_warned_of(system, tmp_path, command):
    path = tmp_path / "misspelt.yaml"
    path.write_text(SMALLEST.read_text().replace("cost: 7", "cots: 7"))
    ran = livealloc(command, path)
    assert (ran.status, "counts 'cots'; did you mean 'cost'?" in ran.err) == (0, True)


def test_the_status_in_history_has_a_heading(system):
    livealloc("change", system, "--set", "budgets.cost=1", "--wait")
    heading, _, last = livealloc("history", system).out.splitlines()
    assert heading.index("status") == last.index("infeasible")


@pytest.mark.parametrize("command", [[], ["change"]])
def test_help_gives_a_flag_no_type(command):
    shown = livealloc(*command, "--help").out
    assert "Show this message" in shown and "bool" not in shown.lower()
