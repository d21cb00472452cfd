"""What every output leads with, and what it must not say."""

import json
import pkgutil
import re

import pytest

from livealloc import solve
from livealloc.allocation.difference import difference
from livealloc.cli import TASKS, commands
from livealloc.cli.render.difference import render_difference
from livealloc.cli.render.plan import render_plan
from livealloc.cli.render.revisions import tightest_target
from livealloc.display.summary import sureness
from livealloc.model import edit, read_model, validate
from livealloc.service.program_figures import program_figures
from tests.cases import CASES
from tests.cli.in_process import livealloc

PROD = read_model(CASES / "faults/prod.yaml").document
TREE = """<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><or><basic-event name="a"/><basic-event name="b"/></or></define-gate>
<define-basic-event name="a"><float value="0.01"/></define-basic-event>
<define-basic-event name="b"><float value="0.02"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def said(*arguments):
    return " ".join(livealloc(*arguments).out.split())


def whatif(document, path, value):
    before, after = (
        solve(document),
        solve(edit(document, [{"op": "set", "path": path, "value": value}])),
    )
    return render_difference(after | {"difference": difference(before, after)})


def test_programs_with_targets_come_before_the_average():
    seen = {"op": "observe", "program": "checkout", "trials": 10**6, "failures": 900}
    text = " ".join(render_plan(solve(edit(PROD, [seen]))).split())
    row = r"checkout 99.95% 99.831% 99.9502% 99.91% \S+ to \S+ 4.8% met, but not as measured browse"
    assert re.match(
        rf"prod, revision 1: optimal program target today planned measured .*{row}", text
    )
    assert (
        text.index("browse")
        < text.index("averaged by weight")
        < text.index("team modules cost today planned cost")
    )
    assert "4 x 99.8%, needs 2 of 4" in text


def test_a_whatif_leads_with_the_missed_target_and_shows_no_futile_spending():
    heading, miss, *rest = whatif(PROD, ["modules", "psp", "reliability"], "99.9%").split("\n\n")
    assert heading.endswith("the target of checkout")
    assert miss == "- checkout would miss its target: 99.892% against 99.95%"
    assert "capped at 99.892% by the fixed module psp" in rest[1]
    assert not re.search("canary|cost|averaged", "".join(rest))


def test_a_summary_names_the_tightest_program():
    document = edit(
        PROD, [{"op": "set", "path": ["modules", "psp", "reliability"], "value": 0.999}]
    )
    summary = program_figures(validate(document), solve(document))
    assert tightest_target(summary) == "checkout 99.892% misses 99.95%"


@pytest.mark.parametrize("command", [["solve"], ["explain"], ["export", "--format", "markdown"]])
def test_an_assumed_ceiling_is_not_blamed_on_the_budget(command):
    text = said(*command, CASES / "faults/assumed-ceiling.yaml")
    assert "No budget helps: it is capped at 99.68% by the assumed common_cause of" in text
    assert "rests on assumed figures" in text and "ost worth measuring" in text
    assert not re.search("the budget cost|next step would|11,590|fused", text)


def test_a_hundred_percent_cannot_be_reached():
    text = said("solve", CASES / "faults/target-100.yaml")
    assert "needs 100%, which cannot be reached" in text and "99.999999" not in text


@pytest.mark.parametrize("command", [["solve"], ["explain"], ["export", "--format", "markdown"]])
def test_only_an_availability_has_minutes_down(command, write):
    tested = said(*command, CASES / "logs/release.yaml")
    assert "the chance of 1 hour without failure" in tested and "minutes" not in tested
    tree = said(*command, write("t.yaml", livealloc("import", write("t.xml", TREE)).out))
    assert "the chance of no failure" in tree and "minutes" not in tree
    assert "rests on assumed figures: the cost and max replicas of 2 modules; the budget" in tree
    for figure, top, gloss in [
        (0.999, {}, "; if that is a share of time,"),
        (0.999, {"meaning": "availability"}, ","),
        ({"mtbf": 999, "mttr": 1}, {}, ","),
    ]:
        path = write("m.json", json.dumps({"modules": {"a": {"reliability": figure}}, **top}))
        assert f"99.9%{gloss} 43.2 minutes down in 30 days" in said(*command, path)


def test_a_mix_of_tested_and_other_modules_names_the_mission_of_the_tested():
    tested = {"testing": {"faults": 30, "rate": 0.01, "mission": 2, "max_hours": 100}}
    text = render_plan(solve({"modules": {"a": tested, "b": {"reliability": 0.99}}}))
    assert "no failure, over 2 hours for its tested modules" in text and "minutes" not in text


def test_a_new_mission_leaves_the_earlier_failure_rate_as_it_was():
    document = {"mission": "1y", "modules": {"a": {"reliability": {"fit": 100}}}}
    text = whatif(document, ["mission"], "5y")
    assert re.search(r"mission +\| 1 year +\| 5 years", text)
    assert re.search(r"failure rate \| 100 FIT +\| 100 FIT", text)


@pytest.mark.parametrize(
    ("target", "shown"), [(0.9123456789012345, "91.234567890123%"), ({"fit": 0}, "0")]
)
def test_a_target_is_shown_in_the_form_that_it_was_given_whatever_its_digits(target, shown):
    document = {"mission": "1y", "target": target, "modules": {"a": {"reliability": {"fit": 100}}}}
    assert f"Target {shown}, " in render_plan(solve(document))


@pytest.mark.parametrize(("gap", "words"), [(0.00291, "0.3%"), (0.003, "0.3%"), (1e-9, "0.01%")])
def test_the_gap_is_rounded_up_and_put_in_words(gap, words):
    text = sureness({"status": "feasible", "gap": gap, "objectives": ["cost"]})
    assert text == f"It is at most {words} from the best possible, in cost."


def test_help_puts_every_command_under_one_task():
    files = [found.name for found in pkgutil.iter_modules(commands.__path__)]
    grouped = " ".join(TASKS.values()).split()
    assert sorted(grouped) == sorted(name.rstrip("_").replace("_", "-") for name in files)
    assert re.search(".*".join(TASKS), said("--help"))
