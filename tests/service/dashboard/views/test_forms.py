"""Every form in which a model may write a figure, a target, a need, a block or a risk."""

import json
import re

from playwright.sync_api import expect

from livealloc.kinds.blocks import BLOCKS
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.kinds.lifetimes import BY_KEY
from livealloc.kinds.reliability import RELIABILITY_FORMS

BROKEN = re.compile(r"NaN|undefined|null|Infinity|∞|\[object|\bfalse\b|\{\w+\}")

# Each with what the plan says that it gets.
FIGURES = [
    (0.999, "1 × 99.9%"),
    (1, "1 × 100%"),
    (" 99,95 % ", "1 × 99.95%"),
    (1 - 1e-12, "1 × >99.99999%"),
    (["99%", 0.999], "1 × 99%"),
    ({"min": "90%", "max": 0.99}, "1 × 99%"),
    ({"mtbf": "999h", "mttr": 1}, "1 × 99.9%"),
    ({"mtbf": [99, "1y"], "mttr": "60m"}, "1 × 99%"),
    ({"mtbf": {"min": "1d", "max": "30d"}, "mttr": "1h"}, "1 × MTBF 30 days"),
    ({"mtbf": "30d", "mttr": {"min": "30m", "max": 2}}, "1 × MTTR 30 min"),
    ({"rate": 2e-6}, "1 × 0.000002 per hour"),
    ({"fit": 250, "rate": None}, "1 × 250 FIT"),
    ({"per_million_hours": 3}, "1 × 3 per million hours"),
    ({"mttf": "50y"}, "1 × MTTF 50y"),
    ({"mtbf": 400000}, "1 × MTBF 400000"),
    # exp(-1/100), and exp(-1) (1 + 1).
    ({"weibull": {"shape": 2, "scale": "10y"}}, "1 × 99.005%"),
    ({"gamma": {"shape": 2, "rate": 1 / 8760}}, "1 × 73.58%"),
    ({"mttf": ["100y", "200y"]}, "1 × 99.005%"),
    ([{"fit": 100}, {"mttf": "100y"}], "1 × 99.005%"),
    ({"fit": {"min": 100, "max": 900}}, "1 × 100 FIT"),
    ({"weibull": {"shape": 2, "scale": {"min": "5y", "max": "9y"}}}, "shape 2 scale 9 years"),
]
FOUR = {"reliability": "99%", "replicas": 4}
OPTIONS = {"small": {"reliability": "90%"}, "large": {"reliability": {"fit": 9}}}
RISKS = {
    "known": {"reliability": "99,9%"},
    "unsure": {"reliability": [0.99, "99.9%"]},
    "rate": {"reliability": {"mttf": "100y"}},
    "chosen": {"reliability": {"min": 0.9, "max": "99.5%"}, "current": {"unit_reliability": "95%"}},
    "deploys": {"options": OPTIONS, "pin": {"options": {"small": 1}}},
}
CURVE = {"faults": 9, "rate": 0.01, "max_hours": 900}
SHAPED = {"inflection-s": {"shape": 2}, "weibull": {"shape": 1}}
MODULES = [
    *(({"reliability": figure}, gets) for figure, gets in FIGURES),
    (FOUR | {"need": 2, "current": {"replicas": 4}, "pin": {"replicas": None}}, "needs 2 of 4"),
    (FOUR | {"need": "majority", "zones": "all"}, "4 × 99%, needs 3 of 4"),
    (FOUR | {"need": {"load": 1100, "capacity": 400}, "zones": ["a"]}, "needs 3 of 4"),
    (FOUR | {"common_cause": "5%", "uses": {"cost": [1, 2]}}, "4 × 99%"),
    (FOUR | {"reliability": {"mtbf": 99, "mttr": 1}, "failover": "30s"}, "4 × 99%"),
    (FOUR | {"reliability": {"fit": 900}, "standby": {"optional": True}}, "900 FIT, standby"),
    (
        {"options": OPTIONS, "replicas": 2, "current": {"options": {"small": 2}}},
        "2 largetoday 2 small",
    ),
    (
        {"reliability": 0.9, "risks": RISKS},
        "known: 99.9%unsure: 99%rate: 99.005%chosen: 99.5%, today 95%deploys: small",
    ),
    *(
        ({"testing": CURVE | {"curve": name} | SHAPED.get(name, {})}, "900 h of testing")
        for name in GROWTH_CURVES
    ),
]
# Each with its target, and how that is shown.
PROGRAMS = [
    ("m0", 0.9, "90%"),
    ({"series": ["m0", "pair"]}, "99.5%", "99.5%"),
    ({"parallel": ["m0", {"series": ["m2", "m4"]}]}, " 99,95 % ", "99.95%"),
    ({"at_least": 2, "of": ["m0", "m2", "m4"]}, {"fit": 4000}, "4000 FIT"),
    ({"paths": [["m0", "m2"], ["m4"]]}, {"mttf": "2y"}, "MTTF 2y"),
    ({"calls": 3, "of": {"impact": "12,5%", "of": "m0"}}, {"rate": 1e-5}, "0.00001 per hour"),
    ({"impact": 0, "of": "m4"}, {"weibull": {"shape": 2, "scale": "9y"}}, "shape 2 scale 9y"),
]
MODEL = {
    "mission": "1y",
    "target": "0,5%",
    "objectives": ["reliability"],
    "zones": {"a": "99,99%", "b": [0.999, "99.99%"], "c": {"fit": 50}},
    "blocks": {"pair": {"parallel": ["m2", "m4"]}},
    "modules": {f"m{at}": module for at, (module, _) in enumerate(MODULES)},
    "programs": {
        f"p{at}": {"structure": block, "target": target}
        for at, (block, target, _) in enumerate(PROGRAMS)
    }
    | {"all": {"modules": {f"m{at}": None for at in range(len(MODULES))}}},
}

# Chooses each row in turn, opens any form that it has, and gives all that could be read meanwhile.
TOUR = """async () => {
  const drawn = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const all = (selector) => [...document.querySelectorAll(selector)];
  const read = new Set();
  const press = async (button) => {
    button.click();
    await drawn();
    read.add(document.body.textContent);
    for (const each of all("[title], input, textarea")) read.add(each.title).add(each.value ?? "");
    for (const each of all("path")) read.add(each.getAttribute("d"));
  };
  for (const row of all(":is(#plan, #programs) tbody th button")) {
    await press(row);
    for (const change of all(".module button").filter((each) => each.textContent === "Change")) {
      await press(change);
      await press(all("dialog button").find((each) => /Close|Cancel/.test(each.outerHTML)));
    }
  }
  return [...read].join("\\n");
}"""


def test_the_model_has_every_form_that_is_declared():
    figures = [figure for figure, _ in FIGURES]
    kinds = {
        next(kind for kind, form in RELIABILITY_FORMS.items() if form.recognises(figure))
        for figure in figures
    }
    assert kinds == {*RELIABILITY_FORMS}
    assert {key for figure in figures if isinstance(figure, dict) for key in figure} >= {*BY_KEY}
    assert all(f'"{kind}"' in json.dumps(PROGRAMS) for kind in BLOCKS)


def test_every_form_is_shown(visit, system):
    system.put(MODEL)
    page = visit.open(system.page_url)
    expect(page.locator("#reliability")).to_contain_text("meets target 0.5%")
    gets = page.locator("#plan tbody td:nth-child(2)")
    expect(gets).to_contain_text([shown for _, shown in MODULES])
    expect(page.locator("#plan .pill")).to_have_text(["pinned"])
    targets = page.locator("#programs tbody td:nth-child(2)")
    expect(targets).to_contain_text([shown for *_, shown in PROGRAMS])
    read = page.evaluate(TOUR)
    assert not BROKEN.findall(read)
    for said in ("2 of 3", "any path", "any 1 of 2", "called 3 times", "impact 13%", "3 × 13%"):
        assert said in read
    for said in ("a load of 1,100, at 400 each", "Today2 small", "choose 1d to 30d"):
        assert said in read

    system.set(["budgets"], {"cost": 1})
    expect(page.get_by_role("alert")).to_contain_text("It needs 8 of cost, and has 1.")
    assert not BROKEN.findall(page.locator("body").text_content())
