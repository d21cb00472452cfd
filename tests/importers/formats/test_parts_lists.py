import math
from pathlib import Path

import pytest

from livealloc import solve
from livealloc.errors import InvalidError
from livealloc.importers.drafting.draft import draft_model
from tests.cli.in_process import livealloc
from tests.importers.sync.test_merge import Live

TABLES = Path(__file__).parent / "tables"


@pytest.fixture
def drafted(read):
    return lambda text: draft_model(read(text, suffix="csv").declared, None)


def test_a_parts_list_adds_up():
    model = livealloc("import", TABLES / "parts.csv", "--mission", "5 years", "--json").json
    plan = solve(model)["plan"]
    assert (model["mission"], list(model["modules"])) == ("5y", ["U1", "PS1", "FAN1", "C1-C40"])
    assert plan["failure_rate"] == pytest.approx(17_240e-9)
    assert plan["uses"]["cost"] == pytest.approx(850 + 420 + 105 + 48)
    labels = {"description": "Fan", "part_number": "9GA0812", "quantity": "3"}
    assert model["modules"]["FAN1"]["labels"] == labels


def test_an_assumed_mission_is_marked():
    ran = livealloc("import", TABLES / "parts.csv")
    assert 'mission: "1y"  # ASSUMED' in ran.out
    assert "--mission T" in ran.err


def test_units_in_headings_or_in_a_row():
    pump = livealloc("import", TABLES / "unit-headings.csv", "--json").json["modules"]["pump"]
    assert pump["reliability"] == {"mtbf": 1000, "mttr": "30m"}
    (web,) = livealloc("import", TABLES / "units-row.csv", "--json").json["modules"].values()
    assert (web["reliability"], web["uses"]) == (0.99, {"cost": 3})


@pytest.mark.parametrize(
    ("heading", "unit", "cell", "meant"),
    [
        ("Failure rate", "FIT", "5", {"fit": 5}),
        ("λ", "failures/10⁹ h", "5", {"fit": 5}),
        ("Rate", "FITs", "5", {"fit": 5}),
        ("Lambda", "1/h", "2E-06", {"rate": 2e-6}),
        ("Failure Rate", "per 10^6 hours", "5", {"per_million_hours": 5}),
        ("Failure Rate", "FPMH", "5", {"per_million_hours": 5}),
        ("Failure Rate", "×10⁻⁶/h", "5", {"per_million_hours": 5}),
        ("Failure Rate", "x10^-9/h", "5", {"fit": 5}),
        ("MTBF", "years", "5", {"mtbf": "5y"}),
        ("MTTF", "h", "5", {"mttf": 5}),
        ("Reliability", "%", "99.5", 0.995),
    ],
)
def test_a_unit_means_the_same_wherever_it_stands(drafted, heading, unit, cell, meant):
    tables = [f"Ref,{heading} ({unit})\nU1,{cell}\n", f"Ref,{heading}\n,[{unit}]\nU1,{cell}\n"]
    tables += [f"Ref,{heading}\nU1,{cell} {unit}\n"] * (heading != "Rate" and unit != "1/h")
    for table in tables:
        assert drafted(table)["modules"]["U1"]["reliability"] == meant


@pytest.mark.parametrize(
    ("headings", "cells", "one"),
    [
        ("MTTF", "20y", math.exp(-1 / 20)),
        ("Beta,Eta (years)", "1.5,4", math.exp(-(0.25**1.5))),
        ("Reliability", "0.99", 0.99),
    ],
)
def test_a_quantity_is_in_series(drafted, headings, cells, one):
    plan = solve(drafted(f"Part,Qty,Unit cost (EUR),{headings}\nfan,3,1.1,{cells}\n"))["plan"]
    assert (plan["reliability"], plan["uses"]["cost"]) == pytest.approx((one**3, 3.3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ref,failure rate\nU1,5\n", "line 2: failure_rate: '5' is ambiguous, as it has no unit"),
        ("ref,failure rate (%)\nU1,5\n", "a unit that is not known"),
        ("ref,rate\nU1,5\n", "failure_rate, with its unit"),
        ("ref,mttf\n,months\nU1,5\n", "line 2: mttf: 'months' is no unit of time"),
        ("ref,fit\n,1/h\nU1,5\n", "not the unit that the heading gives"),
        ("ref,fit,mission\nU1,5,100\n", "--mission"),
        ("ref,fit,mttf\nU1,5,100\n", "give one of them"),
        ("ref,fit,standby\nU1,5,warm\n", "needs dormant"),
        ("ref,fit,standby,switch\nU1,5,no,0.9\n", "needs standby"),
    ],
)
def test_what_is_unclear_is_refused(drafted, text, message):
    with pytest.raises(InvalidError, match=message):
        drafted(text)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("name,zones\nweb,a b c\n", "'a b c' is taken as one zone"),
        ("name,zones\nweb,a/b\n", "'a/b' is taken as one zone"),
        ("ref,qty,fit\nR1,40,\n", "'R1' has no failure rate"),
        ("ref,fit\nC1-C4,5\n", "counts as one part"),
        ("name,reliability,failure rate\nweb,0.99,1%\n", "ambiguous"),
        ("ref,failure rate source,fit\nU1,217F,5\n", "'failure_rate_source' is unused"),
        ("name,reliability,standby\nweb,0.99,yes\n", "needs a column with a lifetime"),
    ],
)
def test_a_doubt_is_named(read, text, doubt):
    (warning,) = read(text, suffix="csv").warnings
    assert doubt in warning


def test_a_sync_carries_labels_of_hardware_and_the_mission(read):
    live = Live(draft_model(read("services: {pump: {}}").declared, "a"))
    labels = "livealloc.failure-rate=50 FIT, livealloc.quantity=2, livealloc.standby=optional"
    architecture = read(f"services: {{pump: {{labels: [{labels}]}}}}")
    assert "mission is assumed" in live.sync(architecture).warnings[0]
    pump = live.modules["pump"]
    assert (pump["reliability"], pump["standby"]) == ({"fit": 100}, {"optional": True})
    architecture.mission = "2y"
    live.sync(architecture)
    assert live.model.mission == 2 * 8760


def test_a_word_for_standby_and_dormant_must_agree(read):
    table = "ref,fit,standby,dormant\nU1,100,{},{}\n"
    assert read(table.format("hot", ""), suffix="csv").declared["U1"].figures["dormant"] == 1
    with pytest.raises(InvalidError, match="is 0 for cold standby"):
        read(table.format("cold", 0.3), suffix="csv")
