"""Durations, needs, zones, risks and soft calls, from files to a model."""

import datetime

import openpyxl
import pytest

from livealloc import solve
from livealloc.errors import InvalidError
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.reading import read_architecture
from tests.cli.in_process import livealloc

TABLE = """module,reliability,mtbf,mttr,failover,need,load,capacity,zones,risk.deploys,depends on
web,99.8%,,,,,1100,400,all,99.98%,"etcd, db, psp (10%)"
etcd,99.5%,,,,Majority,,,ALL,,
db,,30d,1h,30s,,,,"a, B",,
psp,99.9%,,,,,,,none,,
"""
COMPOSE = """
services:
  web:
    depends_on: [etcd, db, psp]
    labels:
      livealloc.reliability: 99.8%
      livealloc.load: 1100
      livealloc.capacity: 400
      livealloc.zones: all
      livealloc.risk.deploys: 99.98%
      livealloc.depends-on: psp (impact 0.1)
  etcd: {labels: [livealloc.reliability=99.5%, livealloc.need=majority, livealloc.zones=all]}
  db:
    labels:
      {livealloc.mtbf: 30 days, livealloc.mttr: 1h, livealloc.failover: 30s, livealloc.zones: "a,B"}
  psp: {labels: {livealloc.reliability: 99.9%}}
"""
BACKSTAGE = "---".join(
    f"\napiVersion: backstage.io/v1alpha1\nkind: Component\nmetadata:\n  name: {name}\n"
    + "  annotations:\n"
    + "".join(f"    livealloc/{setting}\n" for setting in settings.split(";"))
    for name, settings in {
        "web": "reliability: 99.8%;load: '1100';capacity: '400';zones: all;risk.deploys: 99.98%;"
        "depends-on: etcd, db, PSP (10%)",
        "etcd": "reliability: 99.5%;need: majority;zones: all",
        "db": "mtbf: 30d;mttr: 1 hour;failover: 30 s;zones: B|a",
        "psp": "reliability: 99.9%",
    }.items()
)


def drafted(read, table):
    return draft_model(read(table, suffix="csv").declared, None)


@pytest.mark.parametrize(
    ("name", "text"), [("t.csv", TABLE), ("c.yaml", COMPOSE), ("b.yaml", BACKSTAGE)]
)
def test_every_format_states_the_same_service(write, name, text):
    ran = livealloc("import", write(name, text), "--zones", 3, "--json")
    model, modules = ran.json, ran.json["modules"]
    assert "warning" not in ran.err
    assert model["zones"] == dict.fromkeys(["B", "a", "c"], 0.9995)
    assert model["programs"]["web"]["structure"] == {
        "series": ["db", "etcd", "web", {"impact": 0.1, "of": "psp"}]
    }
    for module, keys in {
        "web": {"need": {"load": 1100, "capacity": 400}, "replicas": {"min": 3, "max": 6}},
        "etcd": {"need": "majority", "zones": "all"},
        "db": {"reliability": {"mtbf": "30d", "mttr": 1}, "failover": "30s", "zones": ["B", "a"]},
    }.items():
        assert modules[module] | keys == modules[module]
    assert modules["web"]["risks"] == {"deploys": {"reliability": 0.9998}}
    assert "zones" not in modules["psp"]


def test_the_printed_model_marks_its_zones_and_solves(write):
    text = livealloc("import", write("t.csv", TABLE.replace('"a, B"', "all"))).out
    assert "# ASSUMED: there are 3 zones" in text and "  c: 0.9995  # ASSUMED" in text
    assert solve(write("model.yaml", text))["plan"]["modules"]["web"]["need"] == 3
    refused = livealloc("import", write("t.csv", TABLE), "--zones", 1)
    assert "--zones is 1, but the files name B, a" in refused.err


@pytest.mark.parametrize(
    ("heading", "cell", "value"),
    [
        ("mttr", "90 Minutes", "90m"),
        ("mttr", '"1,5 d"', "1.5d"),
        ("mttr", "1e-5s", "0.00001s"),
        ("mttr", "0:01:30", "90s"),
        ("MTTR (minutes)", "30", "30m"),
        ("MTTR [min]", "2h", 2),
    ],
)
def test_durations_are_read_as_people_write_them(read, heading, cell, value):
    model = drafted(read, f"module,mtbf,{heading}\ndb,900,{cell}\n")
    assert model["modules"]["db"]["reliability"]["mttr"] == value


def test_a_workbook_s_cells_of_time_are_durations(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["module", "mtbf", "mttr"])
    book.active.append(["db", datetime.timedelta(days=30), datetime.time(0, 45)])
    book.save(tmp_path / "t.xlsx")
    [db] = read_architecture([tmp_path / "t.xlsx"], environment={}).declared.values()
    assert db.figures == {"mtbf": "43200m", "mttr": "45m"}


@pytest.mark.parametrize(
    ("columns", "cells", "told"),
    [
        ("mtbf,mttr", "900,1:30", "is no duration"),
        ("mtbf,mttr", "900,1h30m", "is no duration"),
        ("mtbf,mttr", "2 months,1", "is no duration"),
        ("mtbf,mttr,failover", ",,30s", "needs mtbf and mttr"),
        ("need", "most", "neither a number nor majority"),
        ("need,load,capacity", "2,9,3", "cannot stand beside need"),
        ("load,capacity", "9,", "needs capacity"),
        ("zones", "3", "give --zones 3"),
        ("zones", '"all, a"', "cannot name a zone"),
        ("risk.deploys", "0.02%", "write 99.98%"),
        ("depends_on", "db (150%)", "not between 0 and 1"),
    ],
)
def test_a_doubtful_setting_is_refused(read, columns, cells, told):
    with pytest.raises(InvalidError, match=told):
        read(f"module,{columns}\nweb,{cells}\n", suffix="csv")


@pytest.mark.parametrize(
    ("columns", "cells", "told"),
    [
        ("capacity", "100 GB", "needs a column 'load'"),
        ("mtbf,mttr,failover", "900,1,automatic", "holds no figures"),
        ("mtbf,mttr,failover", "900,1,30", "a bare number is hours"),
        ("Risk: deploys", "99%", "write risk.deploys"),
    ],
)
def test_a_column_that_may_mean_something_else_gets_a_warning(read, columns, cells, told):
    [warning] = read(f"module,{columns}\nweb,{cells}\n", suffix="csv").warnings
    assert told in warning


def test_a_load_past_the_stated_maximum_is_infeasible(read):
    model = drafted(read, "module,load,capacity,max_replicas\nweb,1100,400,2\n")
    assert solve(model)["violations"] == [{"limit": "web.replicas", "needed": 3, "allowed": 2}]


def test_a_later_file_replaces_the_form_of_a_need(read):
    tables = "module,load,capacity\nweb,9,3\n", "module,need\nweb,majority\n"
    assert read(*tables, suffix="csv").declared["web"].figures == {"need": "majority"}


def test_a_soft_call_covers_what_only_it_needs_and_impacts_multiply(read):
    model = drafted(
        read,
        "module;reliability;max_replicas;depends_on\n"
        "web;1;1;db, ads (12,5%)\nads;0,9;1;db, index, geo (50%)\n"
        "db;0,99;1;\nindex;0,8;1;\ngeo;0,7;1;\n",
    )
    expected = 0.99 * (1 - 0.125 * (1 - 0.9 * 0.8)) * (1 - 0.125 * 0.5 * 0.3)
    assert solve(model)["plan"]["reliability"] == pytest.approx(expected)
