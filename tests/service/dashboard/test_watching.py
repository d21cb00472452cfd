import json
import re

from playwright.sync_api import expect

from tests.service.dashboard.driving import SMALL, replicated
from tests.support.server import wait_until


def estate(count):
    """Ten children to a parent, and each module weaker than the last."""
    modules = {f"m{at}": {"reliability": 1 - (at + 1) * 1e-6} for at in range(count)}
    names = list(modules)
    programs = {f"p{at}": {"modules": names[10 * at :][:10]} for at in range(count // 10)}
    functions = {
        f"f{at}": {"programs": list(programs)[10 * at :][:10]} for at in range(count // 100)
    }
    software = {"all": {"functions": list(functions)}}
    return {"modules": modules, "programs": programs, "functions": functions, "software": software}


def test_a_change_from_another_client_appears_with_what_it_moved(visit, system):
    system.put(SMALL | {"target": 0.95})
    page = visit.open(system.page_url)
    visit.expect_reliability("98.01%")
    expect(page.get_by_role("link", name=system.name)).to_contain_text(
        re.compile("98.01%target 95%cost100%")
    )

    system.set(["budgets", "cost"], 14, author="finance", note="More money")
    visit.expect_reliability("98.99%")
    expect(visit.row("db").locator("td")).to_have_text(["2 × 99%", "99.99%", "4.00", "10", "0.98%"])
    expect(page.locator("tr.moved th")).to_have_text([re.compile("db▲ 1→2")])
    expect(page.locator(".latest")).to_contain_text(
        re.compile("finance.*More money.*98.01% → 98.99%, 1 module moved")
    )
    expect(page.locator(".records .result")).to_have_text(["98.99%", "98.01%"])
    expect(page.locator("#timeline .point")).to_have_count(2)
    expect(page.locator("#search .facts")).to_be_hidden()
    page.locator("#search summary").press("Enter")
    expect(page.get_by_text(re.compile(r"\d+ of \d+ plans? kept from the last"))).to_be_visible()


def test_the_list_and_the_latest_change_say_that_a_program_misses_its_target(visit, system):
    system.put(SMALL | {"programs": {"buy": {"modules": ["web", "db"], "target": 0.95}}})
    page = visit.open(system.page_url)
    listed = page.get_by_role("link", name=system.name)
    expect(listed).to_contain_text("1 target met")
    system.set(["programs", "buy", "target"], 0.99)
    expect(page.locator(".latest .effect p")).to_contain_text("buy misses its target")
    expect(listed).to_contain_text("1 of 1 target missed")


def test_a_budget_shows_the_price_that_calculus_gives(visit, system):
    # With r = cost / 1000, ten more buys a hundredth, of the tenth that is lacking.
    uses = {"cost": {"curve": "linear", "slope": 1000}}
    module = {"reliability": {"min": 0.5, "max": 0.99}, "uses": uses}
    system.put({"budgets": {"cost": 900}, "modules": {"web": module}})
    page = visit.open(system.page_url)
    expect(page.locator(".budget")).to_contain_text("10 more would cut failures by 10%")


def test_the_plan_sorts_and_is_searched_by_name_and_label(visit, system):
    figures = {"m10": 0.9, "m2": 0.999, "Zürich": 0.99}
    modules = {name: {"reliability": reliability} for name, reliability in figures.items()}
    modules["m2"]["labels"] = {"team": "payments"}
    system.put({"modules": modules})
    page = visit.open(system.page_url)
    visit.press("Module")
    visit.expect_modules(["m2", "m10", "Zürich"])
    visit.press("Nines")
    visit.expect_modules(["m2", "Zürich", "m10"])
    page.locator("[aria-sort=descending] button").click()
    visit.expect_modules(["m10", "Zürich", "m2"])
    for query, found in (("ZÜR", ["Zürich"]), ("payments", ["m2"]), ("none", [])):
        page.get_by_label("Search modules").fill(query)
        visit.expect_modules(found)


def test_an_update_keeps_scroll_focus_selection_and_elements(visit, system):
    system.put({"modules": {f"m{at}": {"reliability": 0.9999} for at in range(60)}})
    page = visit.open(system.page_url)
    visit.open_row("m30")
    expect(page.locator("tr.detail")).to_be_visible()
    place = """() => [scrollY, document.querySelector("#plan .scroller").scrollTop,
        String(getSelection()), document.activeElement.textContent, document.activeElement.mark]"""
    page.evaluate("""() => {
        document.activeElement.mark = "the same element";
        getSelection().selectAllChildren(document.querySelector("tr.open td"));
        scrollTo(0, 200);
    }""")
    before = page.evaluate(place)
    assert before[0] == 200 and before[1] > 0
    assert before[2:] == ["1 × 99.99%", "m30", "the same element"]

    system.set(["modules", "m1", "reliability"], 0.5)
    expect(visit.row("m1")).to_contain_text("1 × 50%")
    expect(page.locator("tr.detail")).to_be_visible()
    assert page.evaluate(place) == before


def test_the_structure_is_drawn_and_coloured_by_share_of_unreliability(visit, system):
    figures = {"a": 0.99, "b": 0.5, "c": 0.5}
    modules = {name: {"reliability": reliability} for name, reliability in figures.items()}
    system.put({"modules": modules, "structure": {"series": ["a", {"parallel": ["b", "c"]}]}})
    nodes = visit.open(system.page_url).locator("#diagram .node")
    # a decides 0.75 × 0.01 of the outcomes, and b and c each 0.99 × 0.5 × 0.5.
    expect(nodes).to_have_text(["a1.5% risk", "b49% risk", "c49% risk"])
    heats = nodes.evaluate_all(
        "nodes => nodes.map((node) => node.style.getPropertyValue('--heat'))"
    )
    assert heats == ["0.030", "1.000", "1.000"]
    a, b, c = (node.bounding_box() for node in nodes.all())
    assert a["x"] + a["width"] < b["x"] == c["x"] and b["y"] < a["y"] < c["y"]


def test_the_hierarchy_labels_use_and_risk_and_shows_a_program_s_own_diagram(visit, system):
    programs = {"read": {"modules": ["web"], "weight": 3}, "write": {"modules": ["web", "db"]}}
    system.put(SMALL | {"programs": programs})
    page = visit.open(system.page_url)
    # Three reads fail 0.01 each for one write that fails 0.0199.
    shown = ["75% of use · 60% risk", "25% of use · 40% risk", "×2 · 80% risk", "20% risk"]
    expect(page.locator(".graph .value")).to_have_text(shown)
    expect(page.locator(".graph path")).to_have_count(3)
    page.locator(".graph .node", has_text="write").click()
    expect(page.locator(".program .name")).to_have_text(["web", "db"])


def test_a_thousand_modules_make_a_small_page_from_which_each_can_be_reached(visit, system):
    system.put(estate(1000))
    page = visit.open(system.page_url)
    expect(page.locator("#plan tbody th button").first).to_have_text("m999")
    assert page.locator("*").count() < 2500
    visit.press("Show more")
    expect(page.locator("#plan tbody tr")).to_have_count(200)
    page.get_by_label("Search modules").fill("m123")
    visit.open_row("m123")
    expect(page.locator(".graph .name")).to_have_text(["f1", "p12", "m123"])


def test_a_narrow_screen_does_not_scroll_sideways_and_the_theme_is_kept(visit, system):
    system.put({"budgets": {"cost": 9}, "modules": {"long" * 30: replicated(0.9, 2)}})
    visit.page.set_viewport_size({"width": 360, "height": 700})
    visit.page.emulate_media(color_scheme="dark")
    page = visit.open(system.page_url)
    visit.expect_reliability("99.99%")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("body")).to_have_css("background-color", "rgb(15, 18, 24)")
    visit.press("Light theme")
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", "rgb(244, 245, 248)")


def test_a_deleted_system_says_so_and_one_of_the_same_name_takes_its_place(visit, system):
    system.put(SMALL)
    page = visit.open(system.page_url)
    visit.expect_reliability("98.01%")
    system.delete()
    expect(page.get_by_text("There is no such system.")).to_be_visible()
    system.put({"modules": {"other": {"reliability": 0.5}}})
    visit.expect_modules(["other"])


def test_a_plan_that_is_behind_its_model_is_marked_stale_and_a_failure_is_told(visit, system):
    held, holding, sockets = [], [], []

    def hold_back_plans(socket):
        def relay(frame):
            if holding and json.loads(frame).get("method") == "allocation":
                held.append(frame)
            else:
                socket.send(frame)

        sockets.append(socket)
        socket.connect_to_server().on_message(relay)

    system.put(SMALL)
    visit.page.route_web_socket("**/v1/ws", hold_back_plans)
    page = visit.open(system.page_url)
    visit.expect_reliability("98.01%")
    holding.append(True)
    system.set(["budgets", "cost"], 14)
    expect(page.locator("h1")).to_contain_text("Stale: the plan is for revision 1 of 2")

    wait_until(lambda: page.wait_for_timeout(10) or held)
    subscription = json.loads(held[0])["params"]["subscription"]
    failure = {"subscription": subscription, "revision": 2, "message": "It ran out of memory."}
    sockets[-1].send(json.dumps({"method": "failed", "params": failure}))
    expect(page.get_by_role("alert")).to_have_text("Revision 2 has no plan. It ran out of memory.")

    holding.clear()
    for frame in held:
        sockets[-1].send(frame)
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(page.locator("h1")).not_to_contain_text("Stale")
