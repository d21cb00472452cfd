"""What the page leads with, and that it says of a plan what the terminal does."""

import re

import pytest
from playwright.sync_api import expect

from livealloc.display import figures, summary
from livealloc.display.tables import target_verdicts
from livealloc.examples import example_path
from livealloc.model import read_model
from tests.cases import case
from tests.cli.render.test_today_and_plan import RELEASE
from tests.service.dashboard.driving import SMALL, replicated, report_of

PROD = case("faults/prod")


def cells(page, table):
    script = "rows => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    expect(page.locator(table)).to_be_visible()
    return page.locator(f"{table} tr").evaluate_all(script)


def test_programs_lead_with_target_today_planned_and_measured(visit, tmp_path):
    modules = {
        "web": replicated(0.9, 2, current={"replicas": 1}, labels={"team": "front"}),
        "db": replicated(0.99, 5, current={"replicas": 1}, labels={"team": "data"}),
    }
    observed = {"trials": 1000, "failures": 100, "reliability": [0.88, 0.92]}
    programs = {
        "read": {
            "modules": ["web"],
            "observed": {"trials": 1, "failures": 0, "reliability": [0.05, 1]},
        },
        "write": {"modules": ["web", "db"], "target": "98%", "observed": observed},
    }
    page = report_of(visit, SMALL | {"modules": modules, "programs": programs}, tmp_path)
    head, write, read = cells(page, "#programs")
    assert head == ["Program", "Target", "Today", "Planned", "Measured"]
    assert write == ["writemet, but not as measured", "98%", "89.1%", "98.01%", "90%88% to 92%"]
    assert read == ["read", "–", "90%", "99%", "100%5% to 100%"]
    first, average = (page.locator(part).bounding_box() for part in ("#programs", "#reliability"))
    assert first["x"] < average["x"] and first["y"] == average["y"]
    # web fails 0.01 of all reads and 0.0099 of all writes; db, 0.0099 of all writes.
    assert cells(page, "#labels") == [
        ["Team", "Modules", "Risk", "cost today", "planned cost"],
        ["front", "1", "67%", "2", "4"],
        ["data", "1", "33%", "5", "5"],
    ]


def test_a_target_that_only_the_plan_meets_is_not_green_and_the_changes_are_listed(visit, system):
    deploys = {
        "options": {"rolling": {"reliability": 0.99}, "canary": {"reliability": 0.99999}},
        "current": {"options": {"rolling": 1, "canary": 0}},
    }
    modules = {
        "web": replicated(0.9, 2, current={"replicas": 1}, risks={"deploys": deploys}),
        "db": replicated(0.99, 5, current={"replicas": 2}),
        "dns": {"reliability": {"min": 0.9, "max": 0.99}, "current": {"unit_reliability": "99%"}},
    }
    observed = {"trials": 1000, "failures": 100, "reliability": [0.88, 0.92]}
    programs = {
        "store": {"modules": ["db", "dns"], "target": "97%"},
        "read": {"modules": ["web"], "target": "98%"},
        "write": {"modules": ["web", "db"], "target": "97%", "observed": observed},
    }
    model = SMALL | {"target": "95%", "modules": modules, "programs": programs}
    allocation = system.put(model)
    page = visit.open(system.page_url)
    verdicts = {"read": "met, but not today", "write": "met, but not as measured", "store": "met"}
    assert target_verdicts(allocation) == verdicts
    expect(page.locator("#programs .pill")).to_have_text(list(verdicts.values()))
    expect(page.locator(".answer .pill.good")).to_have_text(["met"])
    expect(page.locator("#reliability .pill")).to_have_text("meets target 95%, but not today")
    expect(page.locator("#plan .today")).to_have_text(
        ["today 1 replica", "today rolling", "today 2 replicas"]
    )
    visit.press("2 to change")
    visit.expect_modules(["web", "db"])

    page.set_viewport_size({"width": 375, "height": 667})
    expect(page.locator("#programs :is([data-wide], [data-tall])")).to_have_count(0)
    for title, figure in zip(
        page.locator("#programs thead .number").all(),
        page.locator("#programs tbody tr:last-child td").all(),
        strict=True,
    ):
        assert title.bounding_box()["x"] == pytest.approx(figure.bounding_box()["x"], abs=1)
    assert visit.row("db").bounding_box()["y"] < 600

    # The list's entry comes from the plan while the system is watched, and else from its summary.
    entry = page.locator("nav li").filter(has_text=system.name)
    for url in (system.page_url, f"{system.service.url}/#/systems/another"):
        visit.open(url)
        expect(entry).to_contain_text("3 targets met, but 1 not as measured and 1 not today")


def test_a_what_if_says_first_which_target_it_would_miss_and_shows_no_futile_spending(
    visit, system
):
    system.put(PROD)
    page = visit.open(system.page_url)
    expect(page.locator("#programs tbody tr").first).to_contain_text(
        "checkoutmet, but not today99.95%"
    )
    visit.open_row("psp")
    visit.press("Change")
    visit.field("Reliability").fill("99.9%")
    visit.press("See the what-if")
    alert = visit.sheet.get_by_role("alert")
    expect(alert).to_have_text(
        re.compile(r"^checkout would miss its target: 99\.89\d% against 99\.95%.*fixed module psp")
    )
    expect(alert).to_contain_text("Feasible with checkout.target 99.89")
    expect(page.locator(".comparison td.down")).to_have_count(1)
    rows = cells(page, ".comparison")
    assert [row[0] for row in rows[1:]] == ["checkout target 99.95%", "Status"]
    assert alert.bounding_box()["y"] < page.locator(".comparison").bounding_box()["y"]

    visit.field("Reliability").fill("99.999%")
    visit.press("See the what-if")
    expect(page.locator(".comparison")).to_contain_text("would move")
    assert [row[0] for row in cells(page, ".comparison")[1:6]] == [
        *("checkout target 99.95%", "browse target 99.9%"),
        *("All programs, by weight", "Down in 30 days", "cost"),
    ]


def test_a_what_if_that_gains_but_misses_is_not_green(visit, system):
    system.put(SMALL)
    page = visit.open(system.page_url)
    visit.press("Change budget or target")
    visit.field("cost").fill("14")
    visit.field("Least reliability").fill("99.99%")
    visit.press("See the what-if")
    expect(page.locator(".comparison td.down")).to_have_text(["98.99%"])
    expect(page.locator(".comparison .up")).to_have_count(0)


def test_a_what_if_and_its_apply_agree_that_a_new_figure_moves_nothing(visit, system):
    system.put(SMALL)
    page = visit.open(system.page_url)
    visit.open_row("db")
    visit.press("Change")
    visit.field("Reliability").fill("99.9%")
    visit.press("See the what-if")
    expect(visit.sheet).to_contain_text("No module would move1 module keeps its choices")
    visit.apply()
    expect(page.locator(".latest")).to_contain_text("98.01% → 98.9%, nothing moved")


def test_an_assumed_ceiling_is_named_and_no_budget_is_blamed(visit, tmp_path):
    page = report_of(visit, case("faults/assumed-ceiling"), tmp_path)
    alert = page.get_by_role("alert")
    expect(alert).to_contain_text("it is capped at 99.68% by the assumed common_cause of")
    expect(alert).to_contain_text(summary.ceiling_sentence(visit.allocation))
    expect(alert).to_contain_text("Feasible with target 99.679%")
    said = "".join(summary.assumption_sentences(visit.allocation))
    expect(page.get_by_role("status")).to_contain_text(said)
    expect(visit.row("ads").locator(".assumed")).to_have_attribute("title", re.compile("common_"))
    visit.open_row("ads")
    expect(page.locator(".module")).to_contain_text("Assumedcommon_cause")
    expect(page.locator(".module")).not_to_contain_text(re.compile("budget|Next step"))
    expect(page.locator(".price")).to_have_count(0)


def test_a_test_plan_shows_today_and_its_guessed_curve(visit, tmp_path):
    page = report_of(visit, RELEASE, tmp_path)
    today = figures.percent(visit.allocation["today"]["unreliability"])
    expect(page.locator("#reliability")).to_contain_text(
        re.compile(f"but not today.*After the planned testing, .*not across that.*Today {today}$")
    )
    expect(visit.row("sync").locator(".assumed")).to_have_text("assumed")
    said = "".join(summary.assumption_sentences(visit.allocation))
    expect(page.get_by_role("status")).to_contain_text(said)


def test_a_target_of_certainty_is_missed_by_a_plan_that_rounds_to_it(visit, tmp_path):
    model = {"target": "100%", "modules": {"web": {"reliability": 0.999, "replicas": 9}}}
    page = report_of(visit, model, tmp_path)
    expect(page.get_by_role("alert")).to_contain_text("misses its target: >99.99999% against 100%")
    expect(page.locator("#reliability")).to_contain_text(re.compile("misses.*failure of 1e-27"))


def test_a_plan_at_a_ceiling_of_several_kinds_is_told_as_in_the_terminal(visit, tmp_path):
    web = replicated(0.99, 1, zones=["a"], risks={"dns": {"reliability": 0.999}})
    model = {
        "budgets": {"cost": 90},
        "zones": {"a": 0.9992},
        "assumed": {"zones": {"a": 0.9992}, "budgets": {"cost": 90}},
        "modules": {"web": web, "psp": {"reliability": 0.9996}, "cdn": {"reliability": 0.9997}},
    }
    page = report_of(visit, model, tmp_path)
    ceiling = summary.ceiling_sentence(visit.allocation)
    assert all(cause in ceiling for cause in ("risk dns of web", "assumed zone a", "psp and cdn"))
    assumptions = "".join(summary.assumption_sentences(visit.allocation))
    expect(page.get_by_role("status")).to_contain_text([ceiling, assumptions])
    expect(page.locator(".title")).to_contain_text(summary.sureness(visit.allocation))
    expect(page.locator(":is(.budget, #zones) .assumed")).to_have_count(2)


def test_figures_and_gaps_have_the_terminal_s_digits(visit, system):
    system.put(SMALL)
    lacks = [digits * 10.0**-power for power in range(1, 11) for digits in (1, 1.2345, 9.9996)]
    script = """async (lacks) => {
      const { percent, reachable, stated } = await import("./dashboard/base/figures.js");
      const { gapSentence } = await import("./dashboard/views/answer/sentences.js");
      const gapOf = (gap) => gapSentence({ status: "feasible", gap, objectives: ["cost"] });
      return lacks.map((lack) => [percent(lack), gapOf(lack / 2), stated(reachable(1 - lack))]);
    }"""
    feasible = {"status": "feasible", "objectives": ["cost"]}
    assert visit.open(system.page_url).evaluate(script, lacks) == [
        [
            figures.percent(lack),
            summary.sureness(feasible | {"gap": lack / 2}),
            figures.reachable_percent(1 - lack),
        ]
        for lack in lacks
    ]


def test_assumptions_and_thrift_are_worded_as_in_the_terminal(visit, system):
    worth = {"figure": "growth_curve", "name": "sync", "value": 180, "rise": 0.61, "breaks": []}
    assumed = {
        "counts": {"reliability": 1, "cost": 1, "growth_curve": 1, "weight": 3, "zone": 2},
        "together": [["reliability", "cost"], ["growth_curve"]],
        "rests": True,
        "worth_measuring": [worth | {"program": "buy"}],
    }
    lacks = {"unreliability": {"before": 0.01, "after": 0.02}}
    whatif = {"assumed": assumed, "difference": lacks, "objectives": ["cost"], "status": "optimal"}
    script = """async (whatif) => {
      const say = await import("./dashboard/views/answer/sentences.js");
      const [first] = whatif.assumed.worth_measuring;
      const worth = `Most worth measuring: ${say.worthMeasuring(first)}`;
      return [say.assumedSentence(whatif.assumed), worth, say.thriftSentence(whatif)];
    }"""
    expected = [*summary.assumption_sentences(whatif), summary.thrift_sentence(whatif)]
    assert visit.open(system.page_url).evaluate(script, whatif) == expected


@pytest.mark.parametrize(
    ("module", "more", "said"),
    [
        ({"reliability": {"mtbf": 999, "mttr": 1}}, {}, "43.2 minutes down in 30 days"),
        ({"reliability": 0.999}, {}, "If that is a share of time, 43.2 minutes down in 30 days"),
        ({"reliability": 0.999}, {"meaning": "probability"}, "The chance of no failure"),
        ({"reliability": {"fit": 9}}, {"mission": "5y"}, "The chance of 5 years without failure"),
    ],
)
def test_only_an_availability_has_a_downtime(visit, tmp_path, module, more, said):
    page = report_of(visit, {"modules": {"only": module}} | more, tmp_path)
    expect(page.locator("#reliability .about").first).to_have_text(said)


def test_the_plan_fills_its_card_and_is_on_a_phone_s_first_screen(visit, system):
    def box(selector):
        found = page.locator(selector).first.bounding_box()
        return found["x"], found["y"], found["x"] + found["width"], found["y"] + found["height"]

    cluster = read_model(example_path("cluster")).document
    page = visit.page
    for model in (PROD, cluster, SMALL):
        page.set_viewport_size({"width": 1440, "height": 900})
        system.put({key: value for key, value in model.items() if key != "name"})
        visit.open(system.page_url)
        visit.expect_modules(list(model["modules"]))
        card, table = box("#plan"), box("#plan table")
        assert box("#plan .scroller")[3] == pytest.approx(card[3], abs=2) and table[3] > card[3] - 2
        assert (table[0], table[2]) == pytest.approx((card[0], card[2]), abs=2)

        page.set_viewport_size({"width": 375, "height": 667})
        *_, right, bottom = box("#plan tbody tr:nth-child(2) .share")
        assert right < 375 and bottom < 667
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        if model is cluster:
            expect(page.locator("#diagram [data-wide]")).to_have_count(1)
