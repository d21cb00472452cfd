"""Holds every figure of an allocation to the oracle."""

import pytest

from tests.support.oracle.choices import check_choice
from tests.support.oracle.modules import (
    HIGH,
    LOW,
    module_unreliability,
    module_uses,
    need_of,
    risks_of,
)
from tests.support.oracle.plans import broken_limits, mean_unreliabilities, score


def _check_part(part, choice, fails):
    """A module or a risk, given its unreliability at each end."""
    works = [1 - q for q in fails]
    ranges = choice.get("ranges", {})
    assert choice["reliability"] == pytest.approx(works[LOW], abs=1e-12)
    assert ranges.get("reliability", [works[LOW]] * 2) == pytest.approx(works, abs=1e-12)
    least, most = (module_uses(part, choice, end) for end in (LOW, HIGH))
    assert choice["uses"] == pytest.approx(most, rel=1e-6)
    for name, amount in most.items():
        ends = ranges.get("uses", {}).get(name, [amount] * 2)
        assert ends == pytest.approx([least[name], amount], rel=1e-6)


def check_plan(document, plan, weights):
    """Its choices are allowed, and its figures are right."""
    choices = plan["modules"]
    assert choices.keys() == document["modules"].keys()
    means = [mean_unreliabilities(document, choices, end) for end in (LOW, HIGH)]
    for name, module in document["modules"].items():
        choice = choices[name]
        check_choice(module, choice)
        _check_part(module, choice, [mean[name] for mean in means])
        derived = not isinstance(module.get("need", 1), int)
        assert choice.get("need") == (need_of(module, choice["replicas"]) if derived else None)
        for _, risk, chosen in risks_of(module, choice):
            _check_part(risk, chosen, [module_unreliability(risk, chosen, e) for e in (LOW, HIGH)])
    system, uses, programs, _ = score(document, choices, weights)
    assert plan["unreliability"] == pytest.approx(system, rel=1e-8, abs=1e-14)
    assert plan["reliability"] == pytest.approx(1 - system, abs=1e-11)
    assert plan["uses"] == pytest.approx(uses, rel=1e-6)
    works = {name: 1 - q for name, q in programs.items()}
    assert plan.get("programs", {}) == pytest.approx(works, abs=1e-11)
    best, least, best_programs, _ = score(document, choices, weights, HIGH)
    ranges = plan.get("ranges", {})
    assert ranges.get("reliability", [plan["reliability"]] * 2) == pytest.approx(
        [1 - system, 1 - best], abs=1e-11
    )
    for name, amount in plan["uses"].items():
        ends = ranges.get("uses", {}).get(name, [amount] * 2)
        assert ends == pytest.approx([least[name], uses[name]], rel=1e-6)
    for name, r in works.items():
        ends = ranges.get("programs", {}).get(name, [r] * 2)
        assert ends == pytest.approx([r, 1 - best_programs[name]], abs=1e-11)


def check_allocation(document, allocation):
    """Every plan is right, and the status tells the truth."""
    weights = allocation["weights"]
    for plan in [allocation["plan"], *(p for p in allocation["front"] if "modules" in p)]:
        check_plan(document, plan, weights)
        choices = plan["modules"]
        broken = broken_limits(document, choices, weights)
        if allocation["status"] == "infeasible":
            listed = {violation["limit"] for violation in allocation["violations"]}
            assert listed
            assert broken <= listed <= broken_limits(document, choices, weights, slack=-1e-6)
        else:
            assert not broken
            assert not allocation["violations"]
