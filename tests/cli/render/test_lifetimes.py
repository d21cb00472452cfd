"""With a mission, text and exports answer in the units that were given."""

import csv
import io
import json
import math
import re

import pytest

from livealloc import solve
from livealloc.allocation.difference import difference
from livealloc.cli.render.difference import render_difference
from tests.cli.in_process import livealloc

MODULES = {
    "fpga": {"reliability": {"fit": {"min": 300, "max": 900}}},
    "pump": {"reliability": {"mttf": "10y"}, "replicas": 2, "standby": {"optional": True}},
}
MODEL = {"mission": "1y", "target": {"fit": 4000}, "modules": MODULES}
# Two units in turn last with the chance exp(-x) (1 + x).
PUMP_FIT = 1e9 * (0.1 - math.log(1.1)) / 8760


@pytest.fixture
def run(tmp_path):
    def run(command, *flags, **keys):
        (path := tmp_path / "rack.json").write_text(json.dumps(MODEL | keys))
        return livealloc(command, path, *flags)

    return run


@pytest.mark.parametrize("command", [["solve"], ["explain"], ["export", "--format", "markdown"]])
def test_a_plan_is_given_in_rates(run, command):
    out = run(*command).out
    for text in (f"{300 + PUMP_FIT:.1f} FIT", "300 FIT", "standby", "1 year"):
        assert text in out
    assert "minutes" not in out


def test_a_time_to_repair_is_given_as_a_time(run):
    modules = {"db": {"reliability": {"mtbf": "30d", "mttr": {"min": "90m", "max": "8h"}}}}
    assert "MTTR 1.5 h" in run("solve", modules=modules).out


@pytest.mark.parametrize(
    ("target", "needs", "remedy"),
    [
        ({"fit": 100}, "100 FIT", r"to ([\d.]+) FIT"),
        ({"mttf": "500y"}, "MTTF 500 y", r"to MTTF ([\d.]+ y)"),
    ],
)
def test_a_remedy_can_be_copied_into_the_target(run, target, needs, remedy):
    out = run("explain", target=target).out
    assert f"target: needs {needs}, has " in out
    assert re.search("it is capped at [^%]+ by", out) and "% would fix" not in out
    assert solve(MODEL | {"target": target})["message"].startswith(
        f"No plan can meet target {needs}: "
    )
    figure = re.search(remedy, out)[1]
    mended = {"fit": float(figure)} if "fit" in target else {"mttf": figure}
    assert solve(MODEL | {"target": mended})["status"] == "optimal"


def test_a_difference_is_given_in_rates():
    before, after = solve(MODEL), solve(MODEL | {"modules": {"fpga": MODULES["fpga"]}})
    text = render_difference(after | {"difference": difference(before, after)})
    assert re.search(rf"{300 + PUMP_FIT:.1f} FIT +\| 300 FIT", text)
    assert "4,000 FIT" in text and "minutes" not in text


def test_csv_has_rates_and_choices(run):
    fpga, pump = csv.DictReader(io.StringIO(run("export", "--format", "csv").out))
    assert float(pump["failure_rate"]) == pytest.approx(PUMP_FIT / 1e9)
    assert (fpga["unit_lifetime"], pump["standby"]) == ("300 FIT", "true")
    assert not any("minutes" in column for column in pump)


@pytest.mark.parametrize("form", ["openslo", "sloth", "prometheus"])
def test_a_mission_is_not_passed_off_as_an_objective(run, form):
    result = run("export", "--format", form)
    assert not result.out and "mission" in result.err
