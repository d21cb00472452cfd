"""The dependency graph: what it draws of each kind of model, read back from the picture."""

import re
from pathlib import Path

from playwright.sync_api import expect

from tests.service.dashboard.driving import report_of
from tests.support.tools import run_node_tests

# Follows each line of the picture from the box where it starts to the box where it ends.
LINES = """() => {
  const boxes = [...document.querySelectorAll(".graph .node")];
  const paths = [...document.querySelectorAll(".graph path")].map((path) => {
    const at = (part) =>
      path.getPointAtLength(part * path.getTotalLength()).matrixTransform(path.getScreenCTM());
    const ends = [at(0), at(1)];
    return { kind: path.matches(".back") ? "back" : path.matches(".soft") ? "soft" : "hard", ends };
  });
  const boxAt = ({ x, y }) =>
    boxes.find((box) => {
      const { left, right, top, bottom } = box.getBoundingClientRect();
      return x > left - 2 && x < right + 2 && y > top && y < bottom;
    })?.querySelector(".name").textContent;
  const after = ({ x, y }) =>
    paths.find(({ ends: [start] }) => Math.hypot(start.x - x, start.y - y) < 1);
  const end = ({ ends }) => boxAt(ends[1]) ?? end(after(ends[1]));
  return paths.filter(({ ends }) => boxAt(ends[0])).map((path) => {
    const names = [boxAt(path.ends[0]), end(path)];
    return (path.kind === "back" ? names.reverse() : names).join(" > ") + ` ${path.kind}`;
  });
}"""


def lines(page):
    expect(page.locator(".graph")).to_be_visible()
    return sorted(page.evaluate(LINES))


def declared(name, *needs, **record):
    record = {"name": name, "needs": list(needs), **record}
    return {"reliability": 0.99, "sources": {"repo": record}}


def test_declared_calls_are_drawn_with_soft_calls_cycles_pools_apis_and_zones(visit, tmp_path):
    modules = {
        "web": declared("web", "api", "ads", "old-db", "gone", impacts={"ads": 0.25}),
        "api": declared("api", "auth", "v1", "v2", consumes=["pay"]) | {"zones": "all"},
        "auth": declared("auth", "api", "old-db"),
        "db": declared("old-db") | {"zones": ["eu-1b"]},
        "psp": declared("psp", provides=["pay"]),
        **{name: declared(name) for name in ("ads", "v1", "v2")},
        "odd": {"reliability": 0.9, "sources": {"a": [1], "b": {"needs": 7, "impacts": "x"}}},
    }
    series = ["web", "api", "auth", "db", "psp", {"impact": 0.25, "of": "ads"}]
    programs = {"web": {"structure": {"series": [*series, {"parallel": ["v1", "v2"]}]}}}
    zones = {"eu-1a": 0.999, "eu-1b": 0.999}
    page = report_of(visit, {"zones": zones, "modules": modules, "programs": programs}, tmp_path)
    assert lines(page) == [
        "any 1 of 2 > v1 hard",
        "any 1 of 2 > v2 hard",
        "api > any 1 of 2 hard",
        "api > auth hard",
        "api > psp hard",
        "auth > api back",
        "auth > db hard",
        "web > ads soft",
        "web > api hard",
        "web > db hard",
    ]
    expect(page.locator(".graph .tag")).to_have_text(["impact 25%"])
    expect(page.locator(".graph .node:has(.zone) .line")).to_have_text(["apiab", "dbb"])
    page.get_by_role("button", name="zone eu-1a").click()
    expect(page.locator(".graph .node:not(.faded) .name")).to_have_text(["api"])
    page.locator(".graph .node", has_text="entry").click()
    expect(page.locator(".program h3")).to_contain_text("web as it is scored")
    expect(page.locator(".graph .faded .name")).to_have_text(["odd"])


def test_followed_calls_are_soft_where_the_program_makes_them_so(visit, tmp_path):
    modules = {
        "web": {"reliability": 0.99, "followed": {"service": "web.shop", "calls": ["ads"]}},
        "ads": {"reliability": 0.99},
        "db": {"reliability": 0.99, "followed": {"callers": ["web.shop"]}},
    }
    programs = {"buy": {"structure": {"series": ["db", {"impact": "10%", "of": "ads"}, "web"]}}}
    page = report_of(visit, {"modules": modules, "programs": programs}, tmp_path)
    assert lines(page) == ["buy > web hard", "web > ads soft", "web > db hard"]
    expect(page.locator(".graph .tag")).to_have_text(["impact 10%"])


def test_a_large_tangle_shows_its_riskiest_and_then_all_the_calls_of_one_module(visit, tmp_path):
    count = 600
    needs = {at: {(7 * at + 1) % count, (at + 1) % count, at // 2} - {at} for at in range(count)}
    modules = {
        f"s{at}": declared(f"s{at}", *(f"s{n}" for n in needs[at])) | {"reliability": 0.99999}
        for at in needs
    }
    modules["s444"]["reliability"] = 0.9
    programs = {"s0": {"modules": list(modules)}}
    page = report_of(visit, {"modules": modules, "programs": programs}, tmp_path)
    expect(page.locator(".cut")).to_contain_text("40 of 600 boxes")
    real = {(f"s{at}", f"s{n}") for at in needs for n in needs[at]}
    assert {tuple(re.findall(r"s\d+", line)) for line in lines(page)} < real

    page.locator(".graph .node", has_text="s444").click()
    expect(page.locator(".cut")).to_contain_text("those around s444")
    around = {tuple(re.findall(r"s\d+", line)) for line in lines(page)}
    assert {call for call in real if "s444" in call} <= around < real


def test_layouts_and_excerpts_pass_their_own_tests():
    run_node_tests(Path(__file__).with_name("graph.test.mjs"))
