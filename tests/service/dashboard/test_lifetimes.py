"""Lifetimes, missions and standby: shown in the units that were given, and edited."""

import math
import re

from playwright.sync_api import expect

from livealloc.kinds.lifetimes import BY_KEY

HARDWARE = {
    "mission": "1y",
    "target": {"fit": 4000},
    "modules": {
        "fpga": {"reliability": {"fit": {"min": 300, "max": 900}}},
        "pump": {"reliability": {"mttf": "10y"}, "replicas": 2, "standby": {"optional": True}},
    },
}
TYPED = {
    "2e-6 per hour": {"rate": 2e-6},
    "100 to 300 fit": {"fit": [100, 300]},
    "choose 1 to 2 per million hours": {"per_million_hours": {"min": 1, "max": 2}},
    "MTTF 5y to 9y": {"mttf": ["5y", "9y"]},
    "mtbf 30 y": {"mtbf": "30y"},
    "Weibull shape 1.5, scale choose 4y to 8y": {
        "weibull": {"shape": 1.5, "scale": {"min": "4y", "max": "8y"}}
    },
    "gamma shape 2 rate 0.005": {"gamma": {"shape": 2, "rate": 0.005}},
    "300 FIT to MTTF 900y": [{"fit": 300}, {"mttf": "900y"}],
}


def test_a_mission_is_shown_in_rates_and_edited_in_them(visit, system):
    system.put(HARDWARE)
    page = visit.open(system.page_url)
    # Two units in turn last with the chance exp(-x) (1 + x).
    fit = 300 + 1e9 * (0.1 - math.log(1.1)) / 8760
    for text in ("meets target 4000 FIT", "1 year without failure", f"{fit:.1f} FIT"):
        expect(page.locator("#reliability")).to_contain_text(text)
    expect(visit.row("fpga")).to_contain_text("1 × 300 FIT")
    expect(visit.row("pump")).to_contain_text("standby")

    visit.open_row("fpga")
    visit.press("Pin")
    expect(visit.field("Reliability of one replica")).to_have_value("300 FIT")
    visit.field("Reliability of one replica").fill("500 FIT")
    visit.apply()
    expect(visit.row("fpga")).to_contain_text("1 × 500 FIT")

    visit.open_row("pump")
    visit.press("Change")
    expect(visit.field("Reliability")).to_have_value("MTTF 10y")
    visit.field("Standby").fill("switch 99,9%, optional")
    visit.press("See the what-if")
    expect(page.locator(".comparison")).to_contain_text(re.compile(r"Failure rate[\d,]+ FIT"))
    expect(page.locator("body")).not_to_contain_text(re.compile("NaN|30 days|uptime"))
    visit.apply()

    visit.press("Change budget or target")
    expect(visit.field("Least reliability")).to_have_value("4000 FIT")
    visit.field("Mission").fill("2 y")
    visit.apply()
    model = system.get()["model"]
    assert (model["mission"], model["target"]) == ("2y", {"fit": 4000})
    assert model["modules"]["fpga"]["pin"] == {"unit_reliability": {"fit": 500}}
    assert model["modules"]["pump"]["standby"] == {"switch": 0.999, "optional": True}


def test_a_remedy_keeps_the_unit_of_the_target(visit, system):
    system.put(HARDWARE | {"target": {"fit": 100}})
    page = visit.open(system.page_url)
    page.get_by_role("button", name=re.compile("Try target .* FIT")).click()
    visit.apply()
    expect(page.locator("#reliability")).to_contain_text(re.compile(r"meets target 8[\d.]+ FIT"))
    expect(page.locator("nav [aria-current]")).to_contain_text(re.compile(r"FITtarget 8[\d.]+ FIT"))


def test_a_time_to_repair_is_chosen_from_a_typed_range(visit, system):
    system.put({"modules": {"db": {"reliability": {"mtbf": "30d", "mttr": "2h"}}}})
    visit.open(system.page_url)
    visit.open_row("db")
    visit.press("Change")
    expect(visit.field("Time between failures")).to_have_value("30d")
    visit.field("Time to repair").fill("choose 90m to 8h")
    visit.apply()
    expect(visit.row("db")).to_contain_text("1 × MTTR 1.5 h")


def test_every_form_is_read_and_reads_back(visit, system):
    assert {key for form in TYPED.values() if isinstance(form, dict) for key in form} == {*BY_KEY}
    system.put(HARDWARE)
    script = """async (texts) => {
      const home = document.querySelector("script[src$='main.js']").src;
      const { RELIABILITY: { read, show } } = await import(new URL("../editor/typing.js", home));
      return texts.map((text) => [read(text), read(show(read(text)))]);
    }"""
    found = visit.open(system.page_url).evaluate(script, list(TYPED))
    assert found == [[form, form] for form in TYPED.values()]
