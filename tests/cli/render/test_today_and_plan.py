"""Outputs say which figures are today's, which are planned, and whose they are."""

import json
import math
import re

import pytest

from livealloc import solve
from livealloc.allocation.difference import difference, moved_modules
from livealloc.cli.render.difference import render_difference
from livealloc.cli.render.plan import render_plan
from livealloc.cli.render.revisions import model_edits, without_renames
from livealloc.display.figures import module_slo
from livealloc.model import edit, validate
from tests.cli.in_process import livealloc

CURVE = {"faults": 180, "rate": 0.0007, "spent": 320}
GUESSED = {"fit": {"stated": CURVE | {"spent": 0}, "fitted": CURVE, "assumed": True}}
RELEASE = {
    "target": 0.92,
    "modules": {
        "sync": {"testing": CURVE, "observed": GUESSED},
        "auth": {"testing": {"faults": 45, "rate": 0.008, "spent": 320}},
    },
}


def unit(reliability, today=None, most=4, **more):
    current = {"current": {"replicas": today}} if today else {}
    module = {"reliability": reliability, "replicas": {"max": most}, "uses": {"cost": 1}}
    return module | current | more


def flowing(text):
    return " ".join(text.split())


@pytest.fixture
def run(tmp_path):
    def command(name, document, *flags):
        (path := tmp_path / "shop.json").write_text(json.dumps(document))
        return livealloc(name, path, *flags)

    return command


def whatif(document, changed):
    after = solve(changed)
    found = difference(solve(document), after)
    found["moved"] = moved_modules(found["modules"], validate(changed))
    return found["moved"], render_difference(after | {"difference": found})


def test_a_test_plan_gives_today_and_says_that_its_interval_is_planned(run):
    intensity = 180 * 0.0007 * math.exp(-0.0007 * 320) + 45 * 0.008 * math.exp(-0.008 * 320)
    report = run("explain", RELEASE, "--json").json
    for today in (report["today"], report["allocation"]["today"]):
        assert today["reliability"] == pytest.approx(math.exp(-intensity))
    text = render_plan(report["allocation"])
    assert f"\nToday {100 * math.exp(-intensity):.2f}%\n" in text and "as planned," not in text
    assert "\nAfter the planned testing, " in text and "met at the likeliest figures" in text


def test_a_guessed_growth_curve_is_marked_until_another_is_stated():
    allocation = solve(RELEASE)
    sync, lacks = allocation["plan"]["modules"]["sync"], allocation["plan"]["unreliability"]
    [worth] = allocation["assumed"]["worth_measuring"]
    assert worth["rise"] == pytest.approx((1 - (1 - lacks) * sync["reliability"]) / lacks - 1)
    text = flowing(render_plan(allocation))
    assert "rests on assumed figures: the growth curve of 1 module" in text
    assert "the growth curve of sync (180 faults)" in text and re.search(r"sync \S+ hours\*", text)
    restated = [{"op": "set", "path": ["modules", "sync", "testing", "faults"], "value": 100}]
    assert "assumed" not in solve(edit(RELEASE, restated))


@pytest.mark.parametrize("command", [["solve"], ["export", "--format", "markdown"]])
def test_a_plan_says_what_to_change_and_what_it_does_not_know_of_today(run, command):
    options = {"slow": {"reliability": 0.99}, "safe": {"reliability": 0.9999}}
    deploys = {"options": options, "current": {"options": {"slow": 1}}}
    web = unit(0.9, 1, zones="all", risks={"deploys": deploys}, labels={"team": "a"})
    modules = {"web": web, "db": unit(0.9, 4), "api": unit(0.9)}
    document = {"budgets": {"cost": 12}, "zones": {"x": 0.99, "y": 0.99}, "modules": modules}
    text = flowing(run(command[0], document, *command[1:]).out.replace("|", ""))
    assert re.search("plan[- ]+web 1 replica; deploys: slow 4 replicas; deploys: safe [#t]", text)
    assert "Today's figures take 1 module as planned" in text
    shares = re.findall(r"([\d.]+)%", text.partition("planned cost share of planned failures")[2])
    assert len(shares) == 3 and sum(map(float, shares)) == pytest.approx(100, abs=0.2)


def test_a_rise_names_whose_failures_it_is_of_and_counts_keep_modules_apart(run):
    modules = {
        "orders": {"reliability": 0.99, "assumed": {"reliability": 0.99}},
        "psp": {"reliability": 0.9, "uses": {"cost": 1}, "assumed": {"cost": 1}},
    }
    programs = {
        "checkout": {"modules": ["orders", "psp"], "target": 0.89},
        "account": {"modules": ["orders"], "target": 0.9},
    }
    document = {"modules": modules, "programs": programs}
    text = flowing(run("solve", document).out)
    assert "the reliability of 1 module; the cost of 1 module." in text
    assert "99% to the failures of account, and the plan would miss the target of checkout" in text
    assert "+99% account the target of checkout" in flowing(run("explain", document).out)


def test_a_move_is_a_changed_choice_and_a_cheapest_plan_says_that_it_spends_a_gain():
    modules = {"web": unit(0.99), "psp": {"reliability": 0.99}}
    document = {"objectives": ["cost"], "target": 0.985, "modules": modules}
    better = document | {"modules": modules | {"psp": {"reliability": 0.996}}}
    moved, text = whatif(document, better)
    assert moved == ["web"] and "1 module moves." in text and "1 module keeps its choices" in text
    assert "aims at the least cost, so it gives up any reliability that no target needs" in text
    assert "gives up" not in whatif(better, document)[1]


def test_a_chosen_reliability_moves():
    web = {"reliability": {"min": 0.9, "max": 0.99}}
    wider = {"reliability": {"min": 0.9, "max": 0.999}}
    assert whatif({"modules": {"web": web}}, {"modules": {"web": wider}})[0] == ["web"]


def test_a_ceiling_is_stated_once():
    document = {"target": 0.9, "modules": {"web": unit(0.99), "psp": {"reliability": 0.98765}}}
    text = whatif(document, document | {"target": 0.999})[1]
    assert "capped at 98.76%" in text and "No plan can meet" not in text
    assert "would fix it. That target is rounded to the safe" in text and "are left out" in text


def test_cut_sets_have_today_beside_the_plan(run):
    modules = {"a": unit(0.7, 1, 2), "b": unit(0.6, 1, 2), "web": unit(0.9, 1, 3)}
    structure = {"series": ["web", {"parallel": ["a", "b"]}]}
    text = flowing(run("explain", {"modules": modules, "structure": structure}).out)
    assert "probability as planned today a and b 0.0144 0.12 web 0.001 0.1" in text
    assert "planned replicas probability as planned today web 3 0.001 0.1 A module counts" in text


def test_agree_says_why_its_shares_miss_the_target(run):
    pump = unit({"fit": 9}, apportion={"parts": 1, "importance": 0.5})
    modules = {"pump": pump, "valve": unit({"fit": 9}, apportion={"parts": 1})}
    document = {"mission": "1y", "target": 0.81, "modules": modules}
    out = run("apportion", document, "--method", "agree").out
    assert re.search(r"shares give 72.9%, and the target is 81%: .* hours of pump\.\n", out)
    assert "Together" not in run("apportion", document, "--method", "equal").out


@pytest.mark.parametrize(
    ("reliability", "slo", "shown"),
    [(0.9970413, 0.9970412, "99.704%"), (0.9999844, 0.9999843, "99.9984%"), (0.9, 0.8001, "80.1%")],
)
def test_an_slo_is_never_shown_above_the_plan(reliability, slo, shown):
    assert module_slo({"reliability": reliability, "slo": slo}) == shown


def test_a_rename_is_told_as_one_and_hides_no_other_edit():
    modules = {"web": unit(0.9), "db": unit(0.99)}
    programs = {"a": {"modules": ["web", "db"]}, "b": {"structure": {"series": ["db", "web"]}}}
    before = {"modules": modules, "programs": programs}
    ops = [
        {"op": "rename_module", "name": "web", "to": "shop"},
        {"op": "set", "path": ["modules", "db", "reliability"], "value": 0.9},
    ]
    renames, rest = without_renames(list(model_edits(before, edit(before, ops))))
    assert renames == {"web": "shop"}
    assert rest == [{"path": ["modules", "db", "reliability"], "before": 0.99, "after": 0.9}]


def test_a_target_on_a_module_is_sent_to_a_program(run):
    ran = run("check", {"modules": {"web": unit(0.9, target=0.99)}})
    assert "give a target to a program that lists this module" in ran.err + ran.out
