import re

import numpy as np
from playwright.sync_api import expect

from tests.service.dashboard.driving import Visit, replicated

MARKUP = "<img src=x onerror=alert(1)><b>&amp;"
# The front is one to four replicas.
LADDER = {"objectives": ["reliability", "cost"], "modules": {"web": replicated([0.5, 0.6], [2, 3])}}

MIXED = {
    "objectives": ["reliability", "cost", "watts"],
    "modules": {
        "a": {
            "replicas": {"min": 1, "max": 3},
            "options": {
                "fast": {"reliability": 0.9, "uses": {"cost": 1, "watts": 5}},
                "cool": {"reliability": 0.9, "uses": {"cost": 5, "watts": 1}},
            },
        }
    },
}

# What a reader makes of shapes: their edges, measured against the labels of the axes.
READ_OFF = """(shapes) => {
    const reader = (axis, key, lowered) => {
        const [[p, a], [q, b]] = [...document.querySelectorAll(`#front .tick.${axis}`)].map(
            (tick) => [tick.getAttribute(key) - lowered, parseFloat(tick.textContent)]);
        return (pixel) => a + ((pixel - p) * (b - a)) / (q - p);
    };
    const [across, up] = [reader("across", "x", 0), reader("up", "y", 4)];
    return shapes.map((shape) => shape.getBBox()).map(({ x, y, width, height }) =>
        [across(x), across(x + width), up(y + height), up(y)]);
}"""


def read_off(page, shapes):
    return np.array(page.locator(f"#front {shapes}").evaluate_all(READ_OFF))


def test_a_front_has_boxes_and_a_knee_and_a_clicked_point_stays_chosen(visit, system):
    allocation = system.put(LADDER)
    page = visit.open(system.page_url)
    expect(page.locator("#front .name")).to_have_text(["knee"])
    knee = allocation["plan"]
    middle = read_off(page, ".mark").reshape(2, 2).mean(axis=1)
    assert np.allclose(middle, [knee["uses"]["cost"], 100 * knee["reliability"]], atol=0.1)
    boxes = [[2 * n, 3 * n, 100 - 100 * 0.5**n, 100 - 100 * 0.4**n] for n in (4, 3, 2, 1)]
    assert np.allclose(read_off(page, ".box"), boxes, atol=0.1)

    visit.click_point([plan["uses"]["cost"] for plan in allocation["front"]].index(12))
    expect(visit.row("web")).to_contain_text("4 × 50%")
    visit.expect_reliability("93.75%")
    system.set(["modules", "web", "reliability"], 0.51)
    expect(visit.row("web")).to_contain_text("4 × 51%")

    # As in the chart, the cheapest plan is on the left.
    page.get_by_role("slider").press("Home")
    expect(visit.row("web")).to_contain_text("1 × 51%")
    visit.press("Back to the knee")
    expect(visit.row("web")).to_contain_text("2 × 51%")
    system.set(["pick"], "cheapest")
    expect(page.locator("#front .name")).to_have_text(["cheapest", "knee"])


def test_a_front_is_zoomed_by_a_drag_and_read_and_chosen_from_by_keyboard(visit, system):
    system.put(LADDER)
    page = visit.open(system.page_url)
    (right, top), (left, bottom) = visit.point_at(0), visit.point_at(1)
    page.mouse.move(left - 20, bottom + 10)
    page.mouse.down()
    page.mouse.move(right + 20, top - 10)
    page.mouse.up()
    expect(page.get_by_role("button", name="Reset the view")).to_be_visible()
    ticks = [float(text) for text in page.locator("#front .tick.across").all_text_contents()]
    assert 8 < min(ticks) <= 9 and 12 <= max(ticks) < 13
    expect(visit.row("web")).to_contain_text("2 × 50%")

    chart = page.locator("#front").get_by_role("application")
    chart.press("Escape")
    expect(page.get_by_role("button", name="Reset the view")).to_have_count(0)
    chart.press("End")
    chart.press("ArrowLeft")
    chart.press("ArrowLeft")
    expect(page.locator("#front .tip p").first).to_have_text("cost: 6 to 9")
    chart.press("Enter")
    expect(visit.row("web")).to_contain_text("3 × 50%")


def test_a_tap_on_a_phone_tells_of_a_plan_and_shows_it(browser, system):
    system.put(LADDER)
    with browser.new_context(viewport={"width": 360, "height": 700}, has_touch=True) as phone:
        page = Visit(phone.new_page()).open(system.page_url)
        page.locator("#front .point").first.tap(force=True, timeout=60_000)
        expect(page.locator("#front .tip")).to_contain_text("cost: 8 to 12")
        expect(page.locator("#plan")).to_contain_text("4 × 50%")
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_three_objectives_are_drawn_in_a_space_that_turns(visit, system):
    front = system.put(MIXED)["front"]
    page = visit.open(system.page_url)
    expect(page.locator("#front .axis")).to_have_text(["cost", "watts", "reliability"])
    figures = [[*plan["uses"].values(), plan["reliability"], 1] for plan in front]

    def projection():
        """The places on screen are a linear function of the figures, with reliability upright."""
        centres = "dots => dots.map(({cx, cy}) => [cx.baseVal.value, cy.baseVal.value])"
        seen = page.locator("#front .point").evaluate_all(centres)
        found = np.linalg.lstsq(figures, seen)[0]
        assert np.allclose(figures @ found, seen, atol=0.2)
        assert abs(found[2, 0]) < 2 and found[2, 1] < -1000
        return found

    # A drag that starts on a plan turns the scene; a click shows the plan.
    before, shown = projection(), page.locator("#front footer .about").text_content()
    fast = [plan["uses"] for plan in front].index({"cost": 1, "watts": 5})
    x, y = visit.point_at(fast)
    expect(page.locator("#front .tip")).to_contain_text("watts: 5")
    page.mouse.down()
    page.mouse.move(x + 60, y)
    page.mouse.up()
    expect(page.get_by_role("button", name="Reset the view")).to_be_visible()
    assert not np.allclose(projection()[:2], before[:2], atol=1)
    expect(page.locator("#front footer .about")).to_have_text(shown)
    visit.click_point(fast)
    expect(visit.row("a")).to_contain_text("1 fast")

    visit.press("3-D")
    expect(page.locator("#front .legend")).to_contain_text("watts")
    expect(page.locator("#front .axis.up")).to_have_text("reliability")


def test_markup_in_names_labels_and_notes_stays_text(visit, service):
    system = service.system(f"{MARKUP}?#%")
    module = replicated(0.5, 1, labels={MARKUP: MARKUP}) | {"uses": {MARKUP: 1}}
    modules = {
        MARKUP: module,
        "constructor": {"reliability": 0.9},
        "__proto__": {"reliability": 0.9},
    }
    programs = {MARKUP: {"modules": list(modules)}}
    system.put({"objectives": ["reliability", MARKUP], "modules": modules, "programs": programs})
    system.set(["target"], 0.1, author=MARKUP, note=MARKUP)
    page = visit.open(system.page_url)
    visit.expect_modules(list(modules))
    expect(page.locator("#front .axis.across")).to_have_text(MARKUP)
    expect(page.locator(".graph .name")).to_have_text([MARKUP, *modules])
    expect(page.locator(".latest .cause p")).to_have_text(MARKUP)
    expect(page).to_have_title(re.compile(re.escape(MARKUP)))
    visit.click_point(0)
    expect(page.locator("#front .tip")).to_contain_text(f"{MARKUP}: 4")

    visit.open_row(MARKUP)
    expect(page.locator(".module dd").last).to_have_text(MARKUP)
    visit.press("Remove")
    expect(visit.sheet.get_by_role("heading")).to_have_text(f"Remove {MARKUP}")
    expect(page.locator("img")).to_have_count(0)
    system.delete()
