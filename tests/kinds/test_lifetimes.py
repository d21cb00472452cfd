import math

import pytest

from livealloc import solve
from livealloc.errors import InvalidError
from livealloc.model import apply_change, validate
from tests.support.lifetimes import distribution

LIFETIMES = [
    {"rate": 2e-4},
    {"fit": 250},
    {"per_million_hours": 85.3},
    {"mttf": 4000},
    {"mtbf": 90},
    *({"weibull": {"shape": shape, "scale": 1500}} for shape in (0.4, 1, 3.5)),
    *(
        {"gamma": {"shape": shape, "rate": rate}}
        for shape in (0.05, 1, 2.5, 80)
        for rate in (1e-5, 0.002, 0.09)
    ),
]
NINES = {"cost": {"curve": "nines", "amount": 1, "at": 0.9, "factor": 2}}


def model(reliability, module=None, **top):
    return {
        "mission": 1000,
        "modules": {"a": {"reliability": reliability, **(module or {})}},
        **top,
    }


def plan(document):
    return solve(document)["plan"]


@pytest.mark.parametrize("written", LIFETIMES, ids=str)
def test_a_lifetime_is_the_chance_of_lasting_the_mission(written):
    unit, expected = validate(model(written)).modules["a"].unit, distribution(written)
    assert unit.reliability.low == pytest.approx(expected.sf(1000), rel=1e-11, abs=0)
    assert unit.unreliability.low == pytest.approx(expected.cdf(1000), rel=1e-11, abs=0)
    figure = unit.notation.figure_at(expected.sf(1000), expected.cdf(1000))
    ((key, stated),) = written.items()
    if expected.cdf(1000) > 1e-200:
        assert unit.notation.written(figure)[key] == pytest.approx(stated, rel=1e-9)


def test_a_lifetime_stands_wherever_a_reliability_does():
    def document(of):
        return {
            "mission": "1y",
            "zones": {"east": of(40), "west": [of(10), of(90)]},
            "modules": {
                "a": {"reliability": of(900), "zones": "all", "replicas": 2},
                "b": {"options": {"x": {"reliability": of(70)}}},
                "c": {
                    "reliability": {"min": of(500), "max": of(5)},
                    "pin": {"unit_reliability": of(50)},
                    "risks": {"surge": {"reliability": of(3)}},
                },
            },
            "programs": {"p": {"modules": ["a", "b", "c"], "target": of(400)}},
            "target": of(500),
        }

    def share(fit):
        return math.exp(-fit * 8760 / 1e9)

    plain = document(share)
    plain["zones"]["west"].reverse()
    found, expected = solve(document(lambda fit: {"fit": fit})), solve(plain)
    assert found["status"] == expected["status"] == "optimal"
    assert found["plan"]["unreliability"] == pytest.approx(
        expected["plan"]["unreliability"], rel=1e-9
    )
    assert found["plan"]["rate_unit"] == "fit"
    assert found["plan"]["modules"]["c"]["failure_rate"] == pytest.approx(53e-9, rel=1e-9)


def test_a_module_meets_a_target_of_its_own_rate():
    for fit in (0.3, 7, 10, 1234):
        document = model({"fit": fit}, mission=1, target={"fit": fit})
        assert solve(document)["status"] == "optimal"
        assert solve(document | {"target": {"fit": fit * 0.999}})["status"] == "infeasible"


@pytest.mark.parametrize(
    ("reliability", "target", "field", "expected"),
    [
        ({"fit": {"min": 50, "max": 5000}}, {"fit": 300}, "unit_lifetime", {"fit": 300}),
        (
            {"min": {"fit": 5000}, "max": {"mttf": 2e7}},
            {"mttf": 1e6},
            "unit_lifetime",
            {"fit": 1e3},
        ),
        ({"mtbf": {"min": "1y", "max": "50y"}}, {"rate": 1e-5}, "mtbf", 1e5),
        ({"mtbf": {"min": 100, "max": 1e5}, "mttr": 2}, 0.999, "mtbf", 1998),
        ({"mtbf": 999, "mttr": {"min": "10m", "max": "1d"}}, 0.999, "mttr", 1),
        ({"mtbf": 999, "mttr": {"min": "10m", "max": "1d"}}, 0.5, "mttr", 24),
    ],
)
def test_a_chosen_figure_is_answered_as_it_was_asked(reliability, target, field, expected):
    chosen = plan(model(reliability, {"uses": NINES}, target=target))["modules"]["a"]
    assert chosen[field] == pytest.approx(expected, rel=1e-4)


def test_a_chosen_mttr_needs_no_mission():
    reliability = {"mtbf": 999, "mttr": {"min": 0.5, "max": 9}}
    found = plan({"modules": {"a": {"reliability": reliability}}})
    assert found["modules"]["a"]["mttr"] == 0.5
    assert "failure_rate" not in found and "mission" not in found


def test_no_failure_rate_where_an_availability_feeds_it_or_it_is_infinite():
    modules = {
        "kept": {"reliability": {"rate": 1e-4}, "replicas": 2},
        "repaired": {"reliability": {"mtbf": 100, "mttr": 1}},
        "dead": {"reliability": 0},
    }
    start = validate({"mission": 1000, "modules": modules})
    seen = {"op": "observe", "name": "repaired", "trials": 1000, "failures": 30}
    for document in (start.document, apply_change(start, [seen]).model.document):
        found = plan(document)
        rates = {name: one.get("failure_rate") for name, one in found["modules"].items()}
        expected = -math.log(1 - (1 - math.exp(-0.1)) ** 2) / 1000
        assert rates == {"kept": pytest.approx(expected), "repaired": None, "dead": None}
        assert "failure_rate" not in found


def test_an_availability_beside_a_mission_gets_a_warning():
    (warning,) = validate(model({"mtbf": 100, "mttr": 1})).warnings
    assert "does not apply to 'a'" in warning.message


def test_a_grade_is_priced_at_a_rate():
    cost = {"curve": "nines", "amount": 70, "at": {"fit": 400}, "factor": 3}
    document = model({"fit": {"min": 400, "max": 900}}, {"uses": {"cost": cost}})
    assert plan(document)["uses"]["cost"] == pytest.approx(70)


def test_a_new_mission_changes_every_lifetime():
    start = validate(model({"mttf": 1000}))
    longer = apply_change(start, [{"op": "set", "path": ["mission"], "value": 3000}]).model
    assert longer.modules["a"].unit.reliability.low == pytest.approx(math.exp(-3))
    with pytest.raises(InvalidError, match="needs a mission"):
        apply_change(start, [{"op": "patch", "patch": {"mission": None}}])


def test_a_lifetime_takes_no_trials():
    seen = {"op": "observe", "name": "a", "trials": 10, "failures": 1}
    with pytest.raises(InvalidError, match="has a lifetime"):
        apply_change(validate(model({"fit": 5})), [seen])


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (
            model({"mtbf": "30d"}, mission=None),
            "mission: 1y; for a unit that is repaired, add mttr",
        ),
        (model({"fit": 1, "mttf": 2}), "keep only one of 'fit' and 'mttf'"),
        (model({"mtbf": 1, "mtr": 2}), "did you mean 'mttr'"),
        (model({"fit": -1}), "reliability.fit: expected a number, 0 or more"),
        (model({"weibull": 2}), "a map, {shape, scale}"),
        (model({"weibull": {"shape": 2, "scael": 5}}), "did you mean 'scale'"),
        (model({"min": {"fit": 5}, "max": {"fit": 50}}), "so it has the higher rate"),
        (model({"fit": {"min": 9, "max": 1}}), "min (9) is above max (1)"),
        (model({"mtbf": [1, 2], "mttr": {"min": 1, "max": 2}}), "since the plan chooses mttr"),
        (model({"mtbf": 9, "mttr": {"min": 1, "max": 2}}, {"failover": "1m"}), "one mttr above 0"),
        (model(0.9, target={"fit": [1, 2]}), "target.fit: expected a number"),
        (model({"fit": 1}, mission="a year"), "mission: 'a year' is no duration"),
    ],
)
def test_a_faulty_lifetime_names_its_remedy(document, message):
    with pytest.raises(InvalidError) as raised:
        validate(document)
    assert message in str(raised.value)
