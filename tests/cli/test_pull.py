"""pull, and push of a pulled file, against a real service."""

import json

import pytest
from ruamel.yaml import YAML

from livealloc.client import Client
from livealloc.model import read_model
from livealloc.model.editing.three_way import merge
from tests.cases import case, case_path
from tests.cli.in_process import livealloc


@pytest.fixture
def file(system, tmp_path):
    path = tmp_path / "pulled.yaml"
    path.write_text(livealloc("pull", system).out)
    return path


def live(system, *flags):
    document = livealloc("pull", system, "--json", *flags).json
    del document["pulled"]
    return document


def edit(file, change):
    document = YAML(typ="safe").load(file)
    change(document)
    file.write_text(json.dumps(document))


def report(system, module="index"):
    counts = ("--trials", 1000, "--failures", 20)
    assert livealloc("report", system, "--module", module, *counts).status == 0


def test_a_pulled_file_is_the_model_whatever_its_text(system, tmp_path):
    odd = ["no", "1e3", "a: b #c", "Касса", "two\nlines", "2024-01-01", "null", "", "99%"]
    labels = {f"k{at}": text for at, text in enumerate(odd)}
    module = {"reliability": {"mtbf": 1e22, "mttr": 1e-7}, "labels": labels}
    document = {"modules": {"on": module, "1": module, "a b: c": module}}
    (tmp_path / "odd.json").write_text(json.dumps(document))
    assert livealloc("push", tmp_path / "odd.json", "--system", system).status == 0
    (tmp_path / "back.yaml").write_text(livealloc("pull", system).out)
    back = read_model(tmp_path / "back.yaml").document
    assert back.pop("pulled")["revision"] == 2
    assert back == live(system) == document
    assert live(system, "--revision", 1) == case("checkout")


def test_changes_before_the_pull_do_not_block_it(system, tmp_path):
    livealloc("change", system, "--set", "budgets.hours=900")
    (file := tmp_path / "any.json").write_text(livealloc("pull", system, "--json").out)
    assert livealloc("push", file, "--json").json == {"system": system, "revision": 2}
    edit(file, lambda model: model.update(target=0.5))
    assert livealloc("push", file, "--json").json == {"system": system, "revision": 3}
    assert (live(system)["target"], live(system)["budgets"]["hours"]) == (0.5, 900)


def test_evidence_is_kept_over_several_pushes_of_one_file(system, file):
    for target in (0.5, 0.6, None):
        report(system)
        livealloc("report", system, "--module", "ledger", "--hours", 10, "--failures", 1)
        expected = live(system) | {"target": target}
        edit(file, lambda model, target=target: model.update(target=target))
        assert livealloc("push", file).status == 0
        assert live(system) == expected
    assert expected["modules"]["index"]["observed"]["trials"] == 3000


def test_an_older_file_does_not_erase_the_evidence_that_a_pulled_one_kept(system, file):
    report(system)
    edit(file, lambda model: model.update(target=0.5))
    assert livealloc("push", file).status == 0
    refused = livealloc("push", case_path("checkout"), "--system", system)
    assert refused.status == 3 and "evidence on index that is not in this file" in refused.err
    assert live(system)["modules"]["index"]["observed"]["trials"] == 1000
    assert livealloc("push", case_path("checkout"), "--system", system, "--force").status == 0
    assert live(system) == case("checkout")


def test_evidence_that_came_in_a_file_may_be_replaced_by_a_file_with_a_warning(system, file):
    report(system)
    file.write_text(json.dumps(live(system) | {"target": 0.5}))
    assert livealloc("push", file, "--system", system, "--force").status == 0
    pushed = livealloc("push", case_path("checkout"), "--system", system)
    assert pushed.status == 0 and "revision 3 still has it" in pushed.err


def test_a_report_says_when_it_overspends_the_hours(system):
    left = live(system)["budgets"]["hours"]
    week = ("report", system, "--module", "ledger", "--failures", 1, "--hours")
    assert "overspends" not in livealloc(*week, left - 10).out
    assert "overspends the budget of hours, which had 10 left" in livealloc(*week, 11).out


def test_an_edit_that_is_taken_back_is_pushed_too(system, file):
    original = file.read_text()
    edit(file, lambda model: model["budgets"].update(hours=7))
    livealloc("push", file)
    file.write_text(original)
    assert livealloc("push", file).status == 0
    assert live(system) == case("checkout")


def test_an_edited_figure_overrules_earlier_evidence_only(system, file):
    report(system)
    edit(file, lambda model: model["modules"]["index"].update(reliability=0.5))
    assert "modules.index.reliability: evidence has changed" in livealloc("push", file).err
    assert live(system)["modules"]["index"]["reliability"] == 0.5
    report(system)
    measured = live(system)
    assert (livealloc("push", file).status, live(system)) == (0, measured)


def test_evidence_that_arrives_during_the_push_is_kept(system, file, monkeypatch):
    put, seen = Client.put, [{"op": "observe", "name": "index", "trials": 9, "failures": 1}]

    async def overtaken(client, name, *arguments, **options):
        await client.change(name, seen, key="once")
        return await put(client, name, *arguments, **options)

    monkeypatch.setattr(Client, "put", overtaken)
    edit(file, lambda model: model.update(target=0.5))
    assert livealloc("push", file).status == 0
    model = live(system)
    assert (model["target"], model["modules"]["index"]["observed"]["trials"]) == (0.5, 9)


@pytest.mark.parametrize("other", ["change", "push", "copy", "recreate"])
def test_anybody_elses_edit_blocks_it_until_forced(system, file, other):
    if other == "change":
        livealloc("change", system, "--set", "target=0.4")
    elif other == "copy":
        (copy := file.with_name("copy.yaml")).write_text(file.read_text())
        edit(copy, lambda model: model.update(target=0.4))
        livealloc("push", copy)
    else:
        if other == "recreate":
            assert livealloc("delete", system, "--yes").status == 0
        livealloc("push", case_path("fleet-12"), "--system", system)
    theirs = live(system)
    edit(file, lambda model: model.update(target=0.5))
    refused = livealloc("push", file)
    assert (refused.status, "--force" in refused.err, live(system)) == (3, True, theirs)
    assert (livealloc("push", file, "--force").status, live(system)["target"]) == (0, 0.5)


def test_a_pulled_file_can_start_another_system(system, file):
    edit(file, lambda model: model.update(name=f"{system}-copy"))
    assert livealloc("push", file, "--json").json == {"system": f"{system}-copy", "revision": 1}
    assert live(system) == case("checkout")


def test_both_sides_can_add_to_a_map_that_neither_had_or_that_one_emptied():
    both = {"risks": {"deploys": 1, "unexplained": 2}}
    ours, theirs = ({"risks": {name: risk}} for name, risk in both["risks"].items())
    assert merge({}, ours, theirs) == (both, [])
    assert merge(theirs, both, {}) == (ours, [])
