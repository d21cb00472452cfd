"""Zones, risks and derived needs, as the commands print them."""

import csv
import io
import re

import livealloc as library
from livealloc import solve
from livealloc.allocation.difference import difference
from livealloc.cli.render.difference import render_difference
from livealloc.cli.render.plan import render_plan
from livealloc.model import apply_change, read_model
from tests.cases import case_path
from tests.cli.in_process import livealloc

ZONES = case_path("zones")
# One replica in one zone, with one risk. Each cause's share is by its odds of striking.
LONE = """
zones: {a: 90%}
modules:
  web: {reliability: 80%, zones: all, risks: {deploys: {reliability: 50%}}}
programs:
  buy: {target: 30%, modules: [web]}
"""


def rows(text):
    return [re.split(r" {2,}", line) for line in text.splitlines()]


def solved_after(path, value):
    ops = [{"op": "set", "path": path, "value": value}]
    return library.solve(apply_change(read_model(ZONES), ops).model.document)


def test_a_plan_shows_needs_risks_and_zones():
    table = rows(livealloc("solve", ZONES).out)
    assert ["web", "5 x 99.8%, needs 3 of 5", "deploys: rolling"] in [row[:3] for row in table]
    assert ["c", "99.9%"] in [row[:2] for row in table]
    assert "4 modules, 1 risk, 3 zones and 1 program" in livealloc("check", ZONES).out


def test_replicas_risks_and_zones_are_ranked_together(write):
    table = rows(livealloc("explain", write("lone.yaml", LONE)).out)
    first = table.index(["cause", "choice", "share", "importance", "held back by"]) + 1
    odds = {"web: deploys": 1, "web": 1 / 4, "zone a": 1 / 9}
    shares = [(name, f"{each / sum(odds.values()):.1%}") for name, each in odds.items()]
    assert [(row[0], row[2]) for row in table[first : first + 3]] == shares
    assert ["buy", "30%", "36%", "0%"] in table


def test_the_next_steps_include_a_risk_s_and_a_majority_s():
    steps = [row[:3] for row in rows(livealloc("explain", ZONES).out)]
    assert ["web: deploys", "canary", "cost +150"] in steps
    assert ["etcd", "5 x 99.5%", "cost +200"] in steps


def test_another_choice_for_a_risk_is_a_move():
    before = library.solve(ZONES)
    after = solved_after(["modules", "web", "risks", "deploys", "pin"], {"options": {"canary": 1}})
    assert "was deploys: rolling" in render_plan(after, previous=before)
    told = render_difference(after | {"difference": difference(before, after)})
    assert re.search(r"needs 3 of 5; deploys: rolling +\| .*needs 3 of 5; deploys: canary", told)


def test_a_load_that_cannot_be_carried_names_the_replicas():
    after = solved_after(["modules", "web", "need", "load"], 4400)
    assert "web.replicas: needs 11, but may have only 9" in render_plan(after)


def test_exports_have_needs_risks_and_outages():
    web, _, db, _ = csv.DictReader(io.StringIO(livealloc("export", ZONES).out))
    assert [(row["need"], row["risks.deploys"]) for row in (web, db)] == [
        ("3", "rolling"),
        ("", ""),
    ]
    page = livealloc("export", ZONES, "--format", "markdown").out
    assert re.search(r"\| buy +\| 99.95% \| 99.9578% \|", page)


def test_whatif_shows_each_program_with_a_target():
    def solved(reliability):
        programs = {"pay": {"modules": ["a"], "target": 0.9}, "rest": {"modules": ["a"]}}
        return solve({"modules": {"a": {"reliability": reliability}}, "programs": programs})

    before, after = solved(0.95), solved(0.92)
    text = render_difference(after | {"difference": difference(before, after)})
    assert re.search(r"pay *\| *90% *\| *95% *\| *92% *\| met", text) and "rest" not in text
