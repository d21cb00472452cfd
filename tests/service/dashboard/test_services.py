"""Zones, risks, needs and named blocks: shown, and edited."""

import re

from playwright.sync_api import expect

from livealloc.model import read_model
from tests.cases import case_path
from tests.service.dashboard.driving import SMALL, replicated, report_of

ZONES = read_model(case_path("zones")).document


def test_a_report_shows_needs_risks_zones_and_named_blocks(visit, tmp_path):
    page = report_of(visit, ZONES, tmp_path)
    expect(visit.row("web")).to_contain_text("5 × 99.8%, needs 3 of 5deploys: rolling")
    visit.open_row("web")
    expect(page.locator(".module")).to_contain_text("next step: canary")
    page.locator("#diagram .node", has_text="buy").click()
    expect(page.locator(".program h3")).to_contain_text("target 99.95%")
    expect(page.locator(".blocks .label")).to_have_text(["storage", "impact 10%"])
    expect(page.locator(".blocks .name")).to_have_text(["web", "etcd", "db", "psp"])
    names = page.locator(".graph .name").all_text_contents()
    assert sorted(names) == ["buy", "db", "etcd", "psp", "storage", "web"]


def test_zones_take_their_share_and_say_what_is_left_without_them(visit, tmp_path):
    modules = {"web": {"reliability": 0.8, "zones": ["a"]}}
    programs = {"buy": {"modules": ["web"], "target": "70%"}}
    page = report_of(
        visit, {"zones": {"a": 0.9}, "modules": modules, "programs": programs}, tmp_path
    )
    # By their odds of failing, 1/4 against 1/9.
    expect(visit.row("web")).to_contain_text("69%")
    expect(page.locator("#zones tr", has_text="Share of failures")).to_contain_text("31%")
    buy = page.locator("#zones tr", has_text="buy target 70%")
    expect(buy.locator("td")).to_have_text(["72%", "0%"])


def test_blocks_that_double_at_each_level_are_drawn_once_each(visit, tmp_path):
    blocks = {f"b{n}": {"series": [f"b{n - 1}" if n else "web"] * 2} for n in range(30)}
    model = SMALL | {"blocks": blocks, "programs": {"p": {"structure": {"series": ["b29", "db"]}}}}
    page = report_of(visit, model, tmp_path)
    page.locator("#diagram .of-programs").click()
    expect(page.locator(".blocks .named")).to_have_count(30)
    expect(page.locator(".blocks .again")).to_have_count(29)


def test_zones_are_added_given_to_a_module_changed_and_removed(visit, system):
    system.put(SMALL)
    page = visit.open(system.page_url)
    visit.press("Add zones")
    visit.field("Names").fill("a, b, c")
    visit.apply()
    expect(page.locator("#zones")).to_contain_text("c down")
    visit.open_row("web")
    visit.press("Change")
    visit.field("Zones").fill("a, b")
    visit.field("Replicas that must work").fill("majority")
    visit.apply()
    expect(page.locator(".module")).to_contain_text("A majority of its replicas")
    visit.press("Change zones")
    visit.field("a").fill("99%")
    visit.field("c").fill("")
    visit.field("Names").fill("b")
    visit.press("Apply")
    expect(visit.field("Names")).to_have_accessible_description(re.compile("already"))
    visit.field("Names").fill("")
    visit.apply()
    model = system.get()["model"]
    assert model["zones"] == {"a": 0.99, "b": 0.9995}
    assert model["modules"]["web"] == replicated(0.9, 2, zones=["a", "b"], need="majority")


def test_durations_and_a_load_are_edited_and_an_overload_is_mended(visit, system):
    system.put(ZONES)
    page = visit.open(system.page_url)
    visit.open_row("db")
    visit.press("Change")
    expect(visit.field("Time between failures")).to_have_value("30d")
    visit.field("Failover time").fill("20 s")
    visit.apply()
    assert system.get()["model"]["modules"]["db"] == ZONES["modules"]["db"] | {"failover": "20s"}

    system.set(["modules", "web", "pin"], {"replicas": 5})
    expect(visit.row("web")).to_contain_text("pinned")
    visit.open_row("web")
    visit.press("Change")
    expect(visit.field("Replicas that must work")).to_have_value("1100 / 400")
    visit.field("Replicas that must work").fill("4,400 / 400")
    visit.apply()
    expect(page.get_by_role("alert")).to_contain_text("web.replicas needs 11, but may have only 5")
    page.get_by_role("button", name="Try web.replicas").click()
    visit.apply()
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(visit.row("web")).to_contain_text("needs 11 of")


def test_each_kind_of_risk_is_added_and_one_is_pinned_and_removed(visit, system):
    system.put(SMALL | {"budgets": {"cost": 900}})
    visit.open(system.page_url)
    visit.open_row("web")
    for kind, name in enumerate(["certs", "deploys", "config"]):
        visit.press("Add a risk")
        visit.field("Name").fill(name)
        visit.field("What is chosen for it").select_option(index=kind)
        visit.apply()
        expect(visit.row("web")).to_contain_text(name)
    expect(visit.row("web")).to_contain_text("deploys: canary")
    visit.press("Change the risk deploys")
    visit.field("Pinned to").select_option("rolling")
    visit.field("cost").last.fill("70")
    visit.apply()
    expect(visit.row("web")).to_contain_text("deploys: rolling")
    visit.press("Change the risk deploys")
    visit.field("Pinned to").select_option(label="none")
    visit.apply()
    expect(visit.row("web")).to_contain_text("deploys: canary")
    visit.press("Change the risk certs")
    visit.press("Remove this risk")
    visit.apply()
    risks = system.get()["model"]["modules"]["web"]["risks"]
    assert list(risks) == ["deploys", "config"]
    assert risks["deploys"]["options"]["canary"] == {"reliability": 0.99998, "uses": {"cost": 70}}


def test_a_risks_button_stays_that_risks_when_rows_appear_above_it(visit, system):
    system.put(SMALL)
    system.set(
        ["modules", "web", "risks"], {name: {"reliability": 0.9999} for name in ("certs", "dns")}
    )
    page = visit.open(system.page_url)
    visit.open_row("web")
    button = page.get_by_role("button", name="Change the risk dns")
    button.focus()
    system.set(["modules", "web", "labels"], {"team": "storefront"})
    expect(page.locator(".module")).to_contain_text("storefront")
    expect(button).to_be_focused()


def test_a_block_is_named_and_then_used_with_an_impact(visit, system):
    system.put(SMALL)
    page = visit.open(system.page_url)
    visit.press("Change structure")
    visit.field("Of").select_option("A new named block")
    visit.field("JSON").fill('{"impact": 0.5, "of": "db"}')
    visit.field("Name").fill("store")
    visit.apply()
    expect(page.locator(".latest")).to_contain_text("blocks.store")
    visit.press("Change structure")
    visit.field("JSON").fill('{"series": ["web", "store"]}')
    visit.apply()
    expect(page.locator(".blocks .label")).to_have_text(["store", "impact 50%"])
    visit.expect_reliability(re.compile("98.51?%"))
