"""`fit` on logs as they come."""

import math
import re
from datetime import date, datetime, timedelta
from xml.etree import ElementTree

import openpyxl
import pytest

from livealloc.model import apply_change, parse_document, validate
from tests.cases import CASES, case
from tests.cli.in_process import livealloc

LOGS = CASES / "logs"
HALVING = [8, 4, 2, 1]


@pytest.fixture
def fit(tmp_path):
    def run(text, *flags):
        (tmp_path / "log.csv").write_text(text, "utf-8")
        return livealloc("fit", tmp_path / "log.csv", *flags)

    return run


def figures(found):
    return found["faults"], found["rate"]


def tracker(spell, first=date(2024, 3, 11), header="Key,Component/s,Labels,Labels,Created"):
    days = [first + timedelta(at) for at, count in enumerate(HALVING) for _ in range(count)]
    return "\n".join(
        [header, *(f'B-{at},api,x,y,"{spell(day)}"' for at, day in enumerate(days[::-1]))]
    )


def test_each_module_of_a_file_gets_its_own_fit_and_unused_columns_are_named():
    ran = livealloc("fit", LOGS / "weekly.csv", "--json")
    stated = {name: one["testing"] for name, one in case("logs/release")["modules"].items()}
    assert list(ran.json["modules"]) == list(stated) and "not used: 'week'" in ran.err
    for name, found in ran.json["modules"].items():
        assert figures(found) == pytest.approx(figures(stated[name]), rel=1e-4)
    pasted = livealloc("fit", LOGS / "weekly.csv").out.partition("\n\n")[2]
    assert parse_document(pasted.encode(), "yaml")["modules"] == case("logs/release")["modules"]


def test_the_best_curve_is_the_one_of_least_aic():
    found = livealloc("fit", LOGS / "weekly.csv", "--json", "--curve", "best").json["modules"][
        "sync"
    ]
    assert (found["curve"], found["shape"]) == ("delayed-s", None)
    assert found["aic"] == min(filter(None, found["compared"].values()))
    assert found["aic"] == pytest.approx(4 - 2 * found["log_likelihood"])


def test_a_log_that_rises_before_it_falls_draws_a_warning_on_the_default_curve(fit):
    def warned(counts, *flags):
        log = "\n".join(["hours,failures", *(f"40,{count}" for count in counts)])
        return "fits poorly" in fit(log, *flags).err

    humped = [3, 7, 10, 9, 6, 4, 2, 1]
    assert warned(humped) and warned(humped, "--model")
    assert not warned(humped, "--curve", "best") and not warned([20, 17, 12, 11, 8, 6, 5, 4])


def test_hours_that_only_rise_are_asked_about():
    path = LOGS / "running-hours.csv"
    asked = livealloc("fit", path)
    assert (asked.status, asked.out) == (2, "") and "--running hours" in asked.err
    answers = [livealloc("fit", path, "--json", "--running", how) for how in ("hours", "none")]
    assert [ran.json["remaining"] for ran in answers] == pytest.approx([15.5, 1.4], abs=0.05)


def test_counts_that_only_rise_give_no_figures_until_they_are_explained(fit):
    text = "hours,failures\n1,8\n1,12\n1,14\n1,15\n"
    for flags in ((), ("--curve", "best"), ("--model",)):
        ran = fit(text, *flags)
        assert ran.status and not ran.out and "--running failures" in ran.err


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("T,FC,CFC\n1,8,8\n2,4,12\n3,2,14\n4,1,15", ()),
        ("T,FC\n1,8\n2,4\n3,2\n4,1", ()),
        ("T;CFC\n1;8\n2;12\n3;14\n4;15", ()),
        ("hours,failures\n1,8\n2,12\n3,14\n4,15", ("--running", "both")),
        ("hours,failures\n1,8\n1,12\n1,14\n1,15", ("--running", "failures")),
        ("time,count\n1,8\n2,4\n3,2\n4,1", ("--running", "hours")),
        (
            "Effort,Sev 1,bugs\n1,8,0\n1,4,0\n1,2,0\n1,1,0",
            ("--column=hours=effort", "--column=failures=Sev 1"),
        ),
        ("module,hours,failures\na,1,8\nb,1,4\nc,1,2\nd,1,1", ("--column", "module=")),
        ("date,bugs\n2024-01-01,8\n2024-01-02,4\n2024-01-03,2\n2024-01-04,1", ("--hours-a-day", 1)),
    ],
)
def test_one_log_gives_one_fit_however_it_is_laid_out(fit, text, flags):
    assert figures(fit(text, "--json", *flags).json) == pytest.approx((16, math.log(2)))


def test_sfrat_times_are_read_from_either_column(fit):
    plain = figures(fit("time\n2\n5\n11\n30\n100", "--json").json)
    assert figures(livealloc("fit", LOGS / "sfrat-headings.csv", "--json").json) == plain
    assert figures(fit("FN,IF\n1,2\n2,3\n3,6\n4,19\n5,70", "--json").json) == plain


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y-%m-%dT23:59:00.000+0900", "%Y/%m/%d 08:00", "%d/%b/%y 3:45 PM", "%Y%m%d"),
        *("%b %d, %Y", "%A, %d %B %Y", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%y 14:02"),
    ],
)
def test_a_trackers_export_is_read_by_the_day(fit, form):
    ran = fit(tracker(lambda day: day.strftime(form)), "--json", "--hours-a-day", 8)
    assert (*figures(ran.json), ran.json["until"]) == pytest.approx((16, math.log(2) / 8, 32))
    assert "from 2024-03-11 to 2024-03-14" in ran.err and "'key', 'labels'" in ran.err


def test_dates_that_read_both_ways_are_asked_about(fit):
    text = tracker(lambda day: day.strftime("%d/%m/%Y"), date(2024, 3, 1))
    assert "--dates dmy or mdy" in fit(text).err
    assert [fit(text, "--json", "--dates", o).json["until"] for o in ("dmy", "mdy")] == [
        96,
        24 * 92,
    ]


def test_components_share_the_days_tested_and_a_defect_without_one_is_named(fit):
    rows = ["B-90,ui,,,2024-03-11"] * 3 + ["B-91,ui,,,2024-03-12", "B-92,,,,2024-03-12"]
    ran = fit("\n".join([tracker(str), *rows]), "--json", "--until", "2024-03-20")
    assert {(one["failures"], one["until"]) for one in ran.json["modules"].values()} == {
        (15, 240),
        (4, 240),
    }
    assert "left out 1 row with no 'component/s', the first in line 21" in ran.err


def test_a_workbook_has_a_choice_of_sheet_and_dates_of_its_own(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time"], [1], [2], [40]):
        book.active.append(row)
    sheet = book.create_sheet("Sprint 2")
    sheet.append(["Created"])
    for at, count in enumerate(HALVING):
        for _ in range(count):
            sheet.append([datetime(2024, 3, 1 + at, 9)])
    book.save(path := tmp_path / "log.xlsx")
    assert "--sheet" in livealloc("fit", path).err
    assert "it has 'Sheet' and 'Sprint 2'" in livealloc("fit", path, "--sheet", "x").err
    assert livealloc("fit", path, "--sheet", "sprint 2", "--json").json["faults"] == pytest.approx(
        16
    )


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("time,count\n1,8\n2,4", (), "'count' its count, add --running hours"),
        ("T,FC,CFC\n1,8,8\n2,4,13", (), "line 3: cfc: rises by 5, but 'fc' is 4"),
        ("FN,IF,FT\n1,2,2\n2,3,9", (), "line 3: ft: rises by 7"),
        ("T,FC\n2,8\n1,4", (), "line 3: t: is a running total"),
        ("module,hours,failures\na,1,8\n,1,4", (), "line 3: module: is empty"),
        ("module,hours,failures\na|b,1,8", (), "line 2: module: a name cannot"),
        ("hours,failures,failures\n1,8,2", (), "two columns are named 'failures'"),
        ("a,b\n1,2", (), "--column"),
        ("hours,failures\n1,8", ("--column", "failures=x"), "no column is 'x'"),
        ("hours,failures\n1,8", ("--column", "x"), "ROLE=HEADING"),
        ("hours,failures\n1,8", ("--curve", "spline"), "'weibull'"),
        ("hours,failures\n1,8", ("--sheet", "a"), "no workbook"),
        ("hours,failures\n1,8", ("--until", "2024-01-01"), "no dates"),
        ("date\n2024-02-30", (), "line 2: date: '2024-02-30' is not a date"),
        ("date\n25/03/2024\n03/26/2024", (), "line 2: date"),
        ("date\n2024-03-02", ("--start", "2024-03-03"), "after the first failure"),
        ("date\n2024-03-02", ("--until", "9"), "give --until as one"),
        ("date\n2024-03-02", ("--hours-a-day", "0"), "above 0"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_remedy(fit, text, flags, words):
    ran = fit(text, *flags)
    assert (ran.status, ran.out) == (2, "") and words in ran.err


def test_periods_with_the_latest_first_draw_a_warning(fit):
    assert "line 3: 'week' goes back" in fit("week,hours,failures\n3,1,5\n2,1,4\n1,1,2").err


def test_a_module_with_no_estimate_does_not_hide_the_others(fit):
    ran = fit("module,hours,failures\na,1,8\na,1,4\nb,1,2\nb,1,2", "--json")
    assert ran.status == 1 and "b: No estimate" in ran.err
    assert [set(one) >= {"faults"} for one in ran.json["modules"].values()] == [True, False]


@pytest.mark.parametrize("curve", ["goel-okumoto", "best"])
def test_a_printed_model_keeps_its_logs_so_reports_go_on_from_them(fit, curve):
    text = (LOGS / "weekly.csv").read_text().rstrip()
    model = validate(parse_document(fit(text, "--model", "--curve", curve).out.encode(), "yaml"))
    assert len(model.modules) == 8
    assert ["nothing limits the hours" in each.message for each in model.warnings] == [True]
    op = {"op": "observe", "name": "sync", "hours": 40, "failures": 1}
    growth = apply_change(model, [op]).model.modules["sync"].unit.growth
    whole = fit(f"{text}\nsync,11,40,1", "--json", "--curve", growth.kind).json["modules"]["sync"]
    assert growth.figures[:2] == pytest.approx(figures(whole), rel=1e-6)


def test_a_module_without_growth_stays_in_the_model_with_a_warning(fit):
    ran = fit("module,hours,failures\nno,1,3\nno,1,9\nno,1,8\nidle,5,0", "--model", "--json")
    model = validate(ran.json)
    assert model.modules["no"].unit.growth.faults == pytest.approx(100)
    assert "not becoming rarer" in model.warnings[-1].message
    assert ran.status == 1 and "idle: No estimate" in ran.err


def test_the_page_draws_the_log_within_each_curves_band_and_keeps_names_as_text(fit, tmp_path):
    name, counts = "<script>alert(1)</script>", [3, 9, 14, 12, 8, 4, 2, 1]
    text = "module,hours,failures\n" + "".join(f"{name},5,{count}\n" for count in counts)
    assert fit(text, "--curve", "weibull", "--html", tmp_path / "fit.html").status == 0
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "http" not in page
    figures = [ElementTree.fromstring(one) for one in re.findall("<figure.*?</figure>", page)]
    (chosen,) = (one for one in figures if one.get("class") == "chosen")
    assert len(figures) == 5 and chosen.find(".//b").text == "weibull"
    band, curve, data = (
        [tuple(map(float, pair.split(","))) for pair in shape.get("points").split()]
        for shape in (chosen.find(f".//*[@class='{kind}']") for kind in ("band", "curve", "data"))
    )
    assert len(data) == len(counts) + 1
    for (x, y), (_, low), (_, high) in zip(curve, band, band[::-1], strict=False):
        assert high <= y <= low, x
    assert min(math.dist(data[-1], point) for point in curve) < 4


def test_an_empty_module_column_is_named(fit):
    assert "'module' is empty, so all rows" in fit("module,hours,failures\n,1,8\n,1,4").err
