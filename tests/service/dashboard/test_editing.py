import json
import re

from playwright.sync_api import expect

from tests.service.dashboard.driving import SMALL

LIMITS = "Change budget or target"


def compared(visit, label):
    row = visit.sheet.locator("tr", has=visit.page.get_by_role("rowheader", name=label, exact=True))
    return row.locator("td")


def test_a_what_if_is_shown_beside_the_plan_and_then_applied_all_by_keyboard(visit, system):
    system.put(SMALL)
    page = visit.open(system.page_url)
    visit.expect_reliability("98.01%")
    for key in ("Tab", "Enter", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(visit.field("cost")).to_be_focused()
    page.keyboard.press("Control+A")
    page.keyboard.type("14\n")
    expect(compared(visit, "Reliability")).to_have_text(["98.01%", "98.99%"])
    expect(compared(visit, "db")).to_have_text(["1 × 99%", "2 × 99%"])
    assert system.get()["revision"] == 1

    for key in ("Tab", "Tab", "Tab", *"Sale", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    visit.expect_reliability("98.99%")
    expect(page.locator(".latest")).to_contain_text("Sale")
    expect(page.get_by_role("button", name=LIMITS)).to_be_focused()
    assert system.get()["model"] == SMALL | {"budgets": {"cost": 14}}


def test_apply_sends_the_plan_of_the_what_if_on_show(visit, system):
    system.put(SMALL)
    sent = []
    visit.page.on(
        "websocket", lambda socket: socket.on("framesent", lambda text: sent.append(text))
    )
    visit.open(system.page_url)
    visit.press(LIMITS)
    visit.field("cost").fill("14")
    visit.press("See the what-if")
    expect(compared(visit, "cost")).to_have_text(["9", "14"])
    visit.apply()
    [change] = [message for message in map(json.loads, sent) if message["method"] == "change"]
    assert change["params"]["start"] == {"web|replicas": 2, "db|replicas": 2}


def test_errors_appear_at_their_fields(visit, system):
    system.put(SMALL)
    visit.open(system.page_url)
    visit.press(LIMITS)
    cost, target = visit.field("cost"), visit.field("Least reliability")
    target.fill("99.9")
    visit.press("See the what-if")
    expect(target).to_have_accessible_description(re.compile(r"Did you mean 99\.9%\?"))
    expect(target).to_be_focused()

    target.fill("")
    cost.fill("-3")
    visit.press("Apply")
    expect(cost).to_have_attribute("aria-invalid", "true")
    expect(cost).to_have_accessible_description(re.compile("-3"))
    expect(target).to_have_attribute("aria-invalid", "false")
    assert system.get()["revision"] == 1


def test_a_change_made_meanwhile_is_pointed_out_and_other_fields_are_left_alone(visit, system):
    system.put(SMALL)
    visit.open(system.page_url)
    visit.press(LIMITS)
    visit.field("cost").fill("14")
    visit.press("See the what-if")
    expect(compared(visit, "cost")).to_have_text(["9", "14"])
    system.set(["target"], 0.9)
    system.set(["budgets", "cost"], 11)
    expect(visit.sheet).to_contain_text("Someone has set this to 11")
    expect(visit.sheet).to_contain_text("The system is now at revision 3")
    visit.press("Apply anyway")
    expect(visit.sheet).to_have_count(0)
    assert system.get()["model"] == SMALL | {"budgets": {"cost": 14}, "target": 0.9}


def test_a_module_is_changed_pinned_and_freed(visit, system):
    system.put(SMALL)
    visit.open(system.page_url)
    visit.open_row("web")
    visit.press("Change")
    visit.field("Reliability").fill("80 to 85%")
    visit.apply()
    web = SMALL["modules"]["web"] | {"reliability": [0.8, 0.85]}
    assert system.get()["model"]["modules"]["web"] == web
    visit.expect_reliability("95.04%")

    visit.press("Pin")
    expect(visit.field("Replicas")).to_have_value("2")
    visit.field("Replicas").fill("1")
    visit.apply()
    visit.expect_reliability("79.2%")
    expect(visit.row("web")).to_contain_text("pinned")
    visit.press("Pin")
    visit.press("Unpin")
    visit.apply()
    visit.expect_reliability("95.04%")

    visit.press("Change")
    visit.press("Edit as JSON")
    visit.field("JSON").fill('{"reliability": 0.5}')
    visit.apply()
    assert system.get()["model"]["modules"]["web"] == {"reliability": 0.5}


def test_a_module_is_added_beside_another_and_removed(visit, system):
    system.put(SMALL)
    visit.open(system.page_url)
    visit.press("Add a module")
    visit.field("Reliability").fill("50%")
    visit.field("Replicas").fill("1")
    visit.field("Place").select_option("In parallel with…")
    visit.field("Module").select_option("db")
    visit.field("Name").fill("web")
    visit.press("See the what-if")
    expect(visit.field("Name")).to_have_attribute("aria-invalid", "true")
    visit.field("Name").fill("cache")
    visit.apply()
    visit.expect_reliability(re.compile("98.51?%"))
    assert system.get()["model"]["structure"] == {"series": ["web", {"parallel": ["db", "cache"]}]}

    visit.open_row("cache")
    visit.press("Remove")
    expect(compared(visit, "cache")).to_have_text(["1 × 50%", "–"])
    visit.apply()
    visit.expect_reliability("98.01%")


def test_each_kind_of_module_can_join_a_program_as_it_is_offered(visit, system):
    system.put(SMALL | {"budgets": {"cost": 900}, "programs": {"read": {"modules": ["web", "db"]}}})
    visit.open(system.page_url)
    for kind in range(5):
        visit.press("Add a module")
        visit.field("Name").fill(f"kind {kind}")
        visit.field("What is chosen for it").select_option(index=kind)
        visit.apply()
        expect(visit.row(f"kind {kind}")).to_be_visible()
    model = system.get()["model"]
    assert len(model["programs"]["read"]["modules"]) == 7
    assert model["modules"]["kind 1"]["uses"]["cost"]["curve"] == "nines"
    assert model["modules"]["kind 2"]["testing"] == {"faults": 50, "rate": 0.01}
    assert model["modules"]["kind 3"]["failover"] == "30s"


def test_an_infeasible_system_says_so_and_its_remedy_can_be_applied(visit, system):
    system.put(SMALL | {"budgets": {"cost": 6}})
    page = visit.open(system.page_url)
    expect(page.get_by_role("alert")).to_contain_text("It needs 7 of cost, and has 6")
    expect(page.locator(".budget")).to_contain_text("over by 1")
    visit.press("Try cost 7")
    expect(compared(visit, "Status")).to_have_text(["Infeasible", "Optimal"])
    visit.apply()
    expect(page.get_by_role("alert")).to_have_count(0)
