import json
import os
import subprocess
import sys

import pytest

from livealloc.examples import example_path
from tests.cli.in_process import livealloc

SMALLEST = example_path("smallest")


def test_the_table_gives_the_best_plan_in_everyday_terms():
    # By hand: 3 + 2 replicas fail 1 - (1 - 0.03^3)(1 - 0.005^2) = 5.2e-5 of the time.
    ran = livealloc("solve", SMALLEST)

    assert (ran.status, ran.err) == (0, "")
    assert "99.9948%; if that is a share of time, 2.25 minutes down in 30 days" in ran.out
    rows = [line.split() for line in ran.out.splitlines()]
    assert ["cost", "23", "24", "95.8%"] in rows
    assert ["api", "3", "x", "97%", "99.9973%", "9"] in rows


def test_the_same_seed_and_generations_give_the_same_json():
    flags = ("--json", "--algorithm", "de", "--seed", 3, "--generations", 5)
    first, second = (livealloc("solve", example_path("shop"), *flags).json for _ in range(2))

    assert first["plan"] == second["plan"]
    assert (first["system"], first["search"]["algorithm"]) == ("shop", "de")


def test_a_front_is_listed_with_its_chosen_plan():
    out = livealloc("solve", example_path("testing-hours"), "--generations", 5).out
    assert out.count("<- chosen") == 1


def test_an_infeasible_model_exits_1_and_names_the_limit(tmp_path):
    path = tmp_path / "poor.yaml"
    path.write_text(SMALLEST.read_text().replace("cost: 24", "cost: 8"))

    ran = livealloc("solve", path)

    assert ran.status == 1
    assert "cost: needs 10, has 8" in ran.out


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--seconds", "nan"), "--seconds"),
        (("--algorithm", "nsga"), "nsga2"),
        (("--encoding", "klingon"), "klingon"),
        (("--html", "no/such/folder/report.html"), "--html"),
    ],
)
def test_a_bad_flag_exits_2_and_says_why(flags, named):
    ran = livealloc("solve", SMALLEST, *flags)
    assert (ran.status, ran.out) == (2, "")
    assert named in ran.err


def test_a_report_is_written_but_never_over_the_model(tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text(SMALLEST.read_text())

    assert livealloc("solve", path, "--html", path).status == 2
    assert path.read_text() == SMALLEST.read_text()
    assert livealloc("solve", path, "--html", tmp_path / "report.html").status == 0
    assert "database" in (tmp_path / "report.html").read_text("utf-8")


def test_a_closed_ascii_pipe_is_neither_a_traceback_nor_infeasible(tmp_path):
    path = tmp_path / "model.json"
    path.write_text(json.dumps({"modules": {"数据库": {"reliability": 0.9}}}))
    reading, writing = os.pipe()
    os.close(reading)

    ran = subprocess.run(
        [sys.executable, "-m", "livealloc", "solve", path],
        stdout=writing,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    os.close(writing)

    assert (ran.returncode, ran.stderr) == (141, b"")
