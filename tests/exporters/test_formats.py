import csv
import io
import json
import re
import unicodedata

import pytest
from ruamel.yaml import YAML

from tests.cli.in_process import livealloc

HOSTILE = '=HYPERLINK("x");@a'
MODULES = {
    "web": {"reliability": 0.99, "replicas": 2, "uses": {"cost": 3}, "labels": {"owner": "-1+2"}},
    "Web": {"reliability": {"mtbf": 999, "mttr": 1}},
    "支付": {"testing": {"faults": 1, "rate": 0.01, "mission": 2, "max_hours": 100}},
    HOSTILE: {"reliability": 1},
}


@pytest.fixture
def export(tmp_path):
    def export(*flags, **model):
        document = {"modules": MODULES, "search": {"generations": 3}, **model}
        (path := tmp_path / "shop.json").write_text(json.dumps(document))
        return livealloc("export", path, *flags)

    return export


def test_csv_has_true_figures_and_no_formula(export):
    text = export("--window", "1w").out
    assert text.startswith("\ufeff")
    web, _, tested, hostile = csv.DictReader(io.StringIO(text[1:]))
    assert float(web["reliability"]) == pytest.approx(0.9999)
    assert float(web["minutes_down_in_1w"]) == pytest.approx(1.008)
    assert (web["replicas"], web["uses.cost"], web["labels.owner"]) == ("2", "6", "'-1+2")
    assert (tested["module"], tested["minutes_down_in_1w"]) == ("支付", "")
    assert hostile["module"] == "'=HYPERLINK(\"x\");'@a"


def test_no_csv_cell_breaks_a_line_reorders_its_row_or_hides_a_formula(export):
    explicit = ("LRE", "RLE", "PDF", "LRO", "RLO", "LRI", "RLI", "FSI", "PDI")
    signs = [
        sign
        for sign in map(chr, range(1, 0x3000))
        if unicodedata.bidirectional(sign) in explicit or len(f"a{sign}b".splitlines()) > 1
    ]
    labels = {str(ord(sign)): f"{sign}=1{sign}2" for sign in signs} | {"fa": "می\u200cرود"}
    text = export(modules={"web": {"reliability": 0.9, "labels": labels}}).out
    (row,) = csv.DictReader(text.splitlines())
    assert {row[f"labels.{ord(sign)}"] for sign in signs} == {"' =1 2"}
    assert row["labels.fa"] == labels["fa"]


def test_markdown_gives_downtime_in_the_window_and_keeps_names_as_text(export):
    text = export("--format", "markdown").out
    assert re.search(r"\| web .*\| 99\.99% *\| 4\.32 ", text)
    assert f"`{HOSTILE}`" in text


def test_openslo_counts_each_module_in_the_way_that_its_figure_means(export):
    text = export("--format", "openslo", "--window", "28").out
    service, *slos = YAML(typ="safe").load_all(text)
    specs = {slo["metadata"]["displayName"]: slo["spec"] for slo in slos}
    found = {name: (spec["budgetingMethod"], *spec["objectives"]) for name, spec in specs.items()}
    assert found["web"] == ("Occurrences", {"target": 0.9999})
    assert found["Web"] == ("RatioTimeslices", {"target": 0.999, "timeSliceWindow": "1m"})
    # exp(-2 * 0.01 / e) is 0.992669, which must not be rounded up.
    slices = {"target": 0.99266, "timeSliceTarget": 1, "timeSliceWindow": "120m"}
    assert found["支付"] == ("Timeslices", slices)
    assert found[HOSTILE][1]["target"] == 0.999999999
    names = {slo["metadata"]["name"] for slo in slos}
    assert len(names) == 5
    assert all(re.fullmatch("[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?", name) for name in names)
    for spec in specs.values():
        assert spec["timeWindow"] == [{"duration": "28d", "isRolling": True}]
        assert spec["service"] == service["metadata"]["name"] == "shop"


def test_a_time_slice_is_whole_minutes_and_no_longer_than_the_mission(export):
    testing = MODULES["支付"]["testing"] | {"mission": 0.125}
    ran = export("--format", "openslo", modules={"job": {"testing": testing}})
    *_, slo = YAML(typ="safe").load_all(ran.out)
    assert slo["spec"]["objectives"][0]["timeSliceWindow"] == "7m"
    assert "job: OpenSLO has whole minutes" in ran.err


def test_a_mission_longer_than_the_window_gets_no_objective(export):
    ran = export("--format", "openslo", "--window", "1h")
    assert "支付 is left out" in ran.err
    assert "支付" not in ran.out


def test_a_plan_that_breaks_a_limit_is_exported_only_where_it_can_say_so(export):
    for name in ("csv", "openslo"):
        assert export("--format", name, budgets={"cost": 1})[:2] == (1, "")
    ran = export("--format", "markdown", budgets={"cost": 1})
    assert ran.status == 1
    assert "nearest miss" in ran.out


@pytest.mark.parametrize("window", ["1M", "0d", "1.5d", "soon"])
def test_a_window_must_be_a_fixed_span(export, window):
    assert export("--window", window).status == 2
