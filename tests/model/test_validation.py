import math
import subprocess
import sys

import pytest

from livealloc.errors import InvalidError, TooLargeError
from livealloc.kinds.blocks.gates import AtLeast, Calls
from livealloc.kinds.units.base import Pin
from livealloc.model import NO_LIMITS, ModelLimits, check_system_name, validate
from livealloc.model.spec import SearchSettings
from tests.cases import case
from tests.model import known, problems

RANGE = {"min": 0.9, "max": 0.999}
TESTING = {"faults": 60, "rate": 0.006}
OPTIONS = {"s": {"reliability": 0.9}, "l": {"reliability": 0.99}}
NINES = {"curve": "nines", "amount": 1, "at": 0.9, "factor": 3}
LIFETIME = {"curve": "lifetime", "alpha": 1e-5, "beta": 1.5, "time": 1000}
METTAS = {"curve": "mettas", "feasibility": 0.5}


def module(**raw):
    return validate({"modules": {"m": raw}}).modules["m"]


def costing(usage, **raw):
    return {"reliability": RANGE, "uses": {"cost": usage}} | raw


def test_the_checkout_example_reads_into_its_normal_form():
    model = validate(case("checkout"))
    assert model.structure is None
    assert model.programs["pay"].block == AtLeast(
        4,
        ("gateway", "ledger", Calls(2, "database"), AtLeast(1, ("card-provider", "bank-provider"))),
    )
    assert model.modules["index"].uses["cost"].curve.amount == (18, 24)
    assert model.modules["database"].unit.kinds["large"].uses["cost"].scale == "n"
    assert model.modules["ledger"].uses["cost"].scale == "once"
    assert (model.share_cap, model.objectives, model.warnings) == (4, ("reliability",), ())
    assert model.document == case("checkout")


def test_defaults_are_filled_in():
    model = validate(known("a", "b"))
    assert model.structure == AtLeast(2, ("a", "b"))
    assert (model.pick, model.fusion, model.stability) == ("knee", "dempster", 0)
    assert model.search == SearchSettings("auto", 0, None, None, None, 100, 0.75)


def test_a_target_without_a_budget_asks_for_the_cheapest_plan():
    document = {"modules": {"m": costing(1)}, "target": "99%"}
    assert validate(document).objectives == ("cost",)
    assert validate(document | {"budgets": {"cost": 5}}).objectives == ("reliability",)
    assert validate(known("a", target=0.5)).objectives == ("reliability",)


@pytest.mark.parametrize(
    ("written", "reliability", "unreliability"),
    [
        (0.999999999, (0.999999999,) * 2, (1e-9,) * 2),
        ("99.9%", (0.999,) * 2, (0.001,) * 2),
        ("99,9 %", (0.999,) * 2, (0.001,) * 2),
        ("99.999999999999999999%", (1, 1), (1e-20,) * 2),
        (["99.9%", 0.9999], (0.999, 0.9999), (1e-4, 1e-3)),
        ({"mtbf": 999, "mttr": 1}, (0.999,) * 2, (0.001,) * 2),
    ],
)
def test_unreliability_keeps_the_digits_that_were_written(written, reliability, unreliability):
    unit = module(reliability=written).unit
    assert (unit.reliability, unit.unreliability) == (reliability, unreliability)


def test_fewer_replicas_than_are_needed_are_never_offered():
    found = module(reliability=0.9, replicas={"min": 1, "max": 5}, need=3)
    assert (found.min_replicas, found.max_replicas) == (3, 5)


def test_a_pinned_mix_is_whole():
    found = module(options=OPTIONS, replicas={"max": 3}, pin={"options": {"s": 2, "l": 0}})
    assert found.pin == Pin(options={"s": 2})


def test_what_runs_today_may_lie_outside_the_ranges():
    found = module(reliability=RANGE, current={"replicas": 7, "unit_reliability": "50%"})
    assert (found.current, found.pin) == (Pin(7, 0.5), Pin())
    assert "modules.m.current.hours" in problems(module, reliability=0.9, current={"hours": 1})


def test_paths_become_a_parallel_of_series():
    model = validate(known("a", "b", "c", structure={"paths": [["a", "b"], ["c"]]}))
    assert model.structure == AtLeast(1, (AtLeast(2, ("a", "b")), AtLeast(1, ("c",))))


@pytest.mark.parametrize(
    "raw",
    [
        {"reliability": {"min": 0.9, "max": 1}, "uses": {"cost": METTAS}},
        {"reliability": [0.9, 0.99], "uses": {"cost": NINES}},
        {"reliability": 0, "uses": {"cost": LIFETIME}},
        {"testing": TESTING, "uses": {"cost": NINES}},
        {"options": OPTIONS, "replicas": 2.0, "uses": {"cost": {"amount": 1, "scale": "once"}}},
    ],
)
def test_these_modules_are_sound(raw):
    assert "cost" in module(**raw).uses


@pytest.mark.parametrize(
    ("raw", "place", "words"),
    [
        ({}, "", "needs one of"),
        ({"reliability": 0.9, "testing": TESTING}, "", "keep only one"),
        ({"reliabilty": 0.9}, ".reliabilty", "did you mean 'reliability'?"),
        ({"reliability": 99.9}, ".reliability", "did you mean 99.9%, or 0.999?"),
        ({"reliability": True}, ".reliability", "not true"),
        ({"reliability": "0.9"}, ".reliability", "'0.9' is text"),
        ({"reliability": "101%"}, ".reliability", "percentage"),
        ({"reliability": math.nan}, ".reliability", "not nan"),
        ({"reliability": b"1"}, ".reliability", "bytes"),
        ({"reliability": [0.9, 0.8]}, ".reliability", "low end comes first"),
        ({"reliability": {"min": 0.9, "max": 0.8}}, ".reliability", "above max"),
        ({"testing": {"faults": 1}}, ".testing.rate", "missing"),
        ({"reliability": 0.9, "replicas": 0}, ".replicas", "1 or more"),
        ({"reliability": 0.9, "replicas": 2**64}, ".replicas", "past 64 bits"),
        ({"reliability": 0.9, "replicas": 2, "need": 3}, ".need", "allows only 2"),
        ({"reliability": 0.9, "mix": False}, ".mix", "'options'"),
        ({"reliability": 0.9, "labels": {"team": "\ud800"}}, ".labels.team", "surrogate"),
        ({"reliability": 0.9, "sources": {"s": {"x": math.inf}}}, ".sources.s.x", "finite"),
        ({"reliability": 0.9, "sources": {"s": {b"x": 1}}}, ".sources.s.<bytes>", "text"),
        ({"reliability": 0.9, "uses": {"a.b": 1}}, ".uses.a.b", "'.'"),
        ({"options": OPTIONS, "common_cause": 0.1}, ".common_cause", "'options'"),
        ({"options": {"s": {"reliability": RANGE}}}, ".options.s.reliability", "known"),
        ({"options": OPTIONS, "uses": {"cost": NINES}}, ".uses.cost", "on each option"),
        (costing(-1), ".uses.cost", "0 or more"),
        (costing(math.inf), ".uses.cost", "not inf"),
        (costing({"curve": "linear", "base": 1, "slope": -2}), ".uses.cost", "falls to"),
        (costing({"curve": "nine"}), ".uses.cost.curve", "did you mean 'nines'?"),
        (costing(NINES | {"at": 1}), ".uses.cost.at", "below 1"),
        (costing(NINES, reliability={"min": 0.9, "max": 1}), ".uses.cost", "infinite"),
        (costing(LIFETIME, reliability=[0.9, 1]), ".uses.cost", "infinite"),
        (costing(NINES | {"factor": 1e100}), ".uses.cost", "passes"),
        (costing({"curve": "exponential", "amount": 1, "growth": 900}), ".uses.cost", "passes"),
        (costing({"amount": 1e50, "scale": "n*exp(n/4)"}, replicas=1000), ".uses.cost", "passes"),
        (costing({"amount": 1, "scale": [1, 2]}, replicas=3), ".uses.cost", "2 factors"),
        (costing({"curve": "hourly", "rate": 1}), ".uses.cost", "'testing'"),
        (costing(METTAS, reliability=0.9), ".uses.cost", "range"),
        (costing(METTAS, pin={"unit_reliability": 0.999}), ".uses.cost", "infinite"),
        (costing(METTAS, pin={"unit_reliability": 0.99899999}), ".uses.cost", "passes"),
        (costing(1, pin={"unit_reliability": 0.5}), ".pin.unit_reliability", "outside"),
        (costing(1, pin={"replicas": 2}), ".pin.replicas", "outside"),
        (costing(1, pin={"hours": 2}), ".pin.hours", "'testing'"),
        ({"testing": TESTING | {"max_hours": 1}, "pin": {"hours": 2}}, ".pin.hours", "outside"),
        ({"options": OPTIONS, "pin": {"options": {"s": 2}}}, ".pin.options", "add up to 2"),
        (
            {"options": OPTIONS, "replicas": 2, "mix": False, "pin": {"options": {"s": 1, "l": 1}}},
            ".pin.options",
            "'mix' is false",
        ),
    ],
)
def test_a_faulty_module_gets_one_message_at_its_place(raw, place, words):
    found = problems(module, **raw)
    assert list(found) == [f"modules.m{place}"]
    assert words in found[f"modules.m{place}"]


PROGRAM = {"p": {"modules": ["web", "db"]}}


@pytest.mark.parametrize(
    ("rest", "place", "words"),
    [
        ({"structure": {"series": ["web", "dbs"]}}, "structure.series[1]", "did you mean 'db'?"),
        ({"structure": {"serie": ["web"]}}, "structure.serie", "did you mean 'series'?"),
        ({"structure": ["web"]}, "structure", "say how"),
        ({"structure": {"parallel": []}}, "structure.parallel", "one or more"),
        ({"structure": {"at_least": 3, "of": ["web", "db"]}}, "structure.at_least", "only 2"),
        ({"structure": "web", "programs": PROGRAM}, "structure", "its own"),
        ({"budgets": {"cost": 1}}, "budgets.cost", "no module uses"),
        ({"objectives": ["relability"]}, "objectives[0]", "did you mean 'reliability'?"),
        ({"objectives": ["reliability"] * 2}, "objectives[1]", "twice"),
        ({"search": {"algorithm": "nsga2"}}, "search.algorithm", "two or three"),
        ({"share_cap": 2}, "share_cap", "'programs'"),
        ({"share_cap": 2, "programs": PROGRAM}, "share_cap", "'cost' budget"),
        ({"name": "a/b"}, "name", "'/'"),
        ({"programs": {"p": {"modules": {"web": 0}}}}, "programs.p.modules.web", "above 0"),
        ({"programs": {"p": {"modules": ["web"] * 2}}}, "programs.p.modules[1]", "twice"),
        (
            {"programs": {"p": {"modules": ["web"], "structure": {"series": ["web", "db"]}}}},
            "programs.p.structure",
            "add it to 'modules'",
        ),
        (
            {"programs": {"p": {"modules": ["web"], "opinions": {"x": {"weights": {"db": 1}}}}}},
            "programs.p.opinions.x.weights.db",
            "not a child of 'p'",
        ),
        (
            {
                "programs": PROGRAM,
                "functions": {"f": {"programs": ["p"]}},
                "software": {"s": {"functions": ["f"], "weight": 2}, "t": {"functions": ["f"]}},
            },
            "software.t",
            "every software",
        ),
    ],
)
def test_a_faulty_model_gets_one_message_at_its_place(rest, place, words):
    found = problems(validate, known("web", "db", **rest))
    assert list(found) == [place]
    assert words in found[place]


def test_every_problem_is_told_at_once():
    document = case("checkout")
    document["modules"]["gateway"]["replicas"] = "two"
    document["modules"]["index"]["reliability"] = 97
    document["programs"]["reports"]["modules"] = ["ledgr"]
    document["pik"] = "knee"
    assert len(problems(validate, document)) == 4


@pytest.mark.parametrize("typed", ["srvice-4217", "service-4217x", "Service_4217"])
def test_a_slip_is_recognised_among_thousands_of_names(typed):
    document = known(*(f"service-{number}" for number in range(5000)), structure=typed)
    assert "did you mean 'service-4217'?" in problems(validate, document)["structure"]


def test_endless_problems_are_cut_short():
    with pytest.raises(InvalidError, match="more problems than these 500"):
        validate({"modules": {f"m{n}": 1 for n in range(5000)}})


def test_what_has_no_effect_gets_a_warning():
    document = known(
        *"abc",
        programs={
            "p": {"modules": ["a", "b"], "structure": "a"},
            "q": {"structure": "a", "weight": 2},
        },
        functions={"f": {"programs": ["p"]}},
    )
    assert {warning.place for warning in validate(document).warnings} == {
        "modules.c",
        "programs.p.modules",
        "programs.q",
        "programs.q.weight",
    }


@pytest.mark.parametrize("name", ["支付", "caf\u00e9", "نرم\u200cافزار", "api.v2/eu", "x" * 128])
def test_names_in_any_script_work(name):
    assert list(validate(known(name)).modules) == [name]


@pytest.mark.parametrize(
    "name", ["", "a|b", "a\x1b[2J", " a", "cafe\u0301", "x" * 129, "\ud800", 4]
)
def test_unsound_names_are_refused_in_printable_words(name):
    ((place, message),) = problems(validate, known(name)).items()
    assert (place + message).isprintable()


@pytest.mark.parametrize("name", ["a/b", "..", "", None])
def test_a_system_name_must_fit_in_a_url(name):
    assert list(problems(check_system_name, name)) == ["system"]


def nested(depth):
    block = "a"
    for _ in range(depth):
        block = {"series": [block]}
    return known("a", structure=block)


@pytest.mark.parametrize(
    ("limit", "sized"),
    [
        ("modules", lambda n: known(*map(str, range(n)))),
        ("nesting", nested),
        ("replicas", lambda n: {"modules": {"a": {"reliability": 0.9, "replicas": n}}}),
        ("need", lambda n: {"modules": {"a": {"reliability": 0.9, "replicas": 9, "need": n}}}),
        ("options", lambda n: {"modules": {"a": {"options": known(*"stuvwx"[:n])["modules"]}}}),
        (
            "resources",
            lambda n: {"modules": {"a": costing(1, uses=dict.fromkeys("stuvwx"[:n], 1))}},
        ),
        ("calls", lambda n: known("a", structure={"calls": n, "of": "a"})),
        ("population", lambda n: known("a", search={"population": n})),
        ("front", lambda n: known("a", search={"front": n})),
        ("search_seconds", lambda n: known("a", search={"seconds": n})),
        ("values", lambda n: known("a", structure={"series": ["a"] * n})),
    ],
)
def test_each_limit_admits_its_value_and_refuses_one_more(limit, sized):
    limits = ModelLimits(**{limit: 5})
    validate(sized(5), limits=limits)
    validate(sized(6), limits=NO_LIMITS)
    with pytest.raises(TooLargeError, match="the limit is 5"):
        validate(sized(6), limits=limits)


def test_a_document_that_holds_itself_is_refused():
    loop = {"series": []}
    loop["series"].append(loop)
    for document in (known("a", structure=loop), {"modules": {"a": {"sources": {"s": loop}}}}):
        with pytest.raises(TooLargeError, match="nested"):
            validate(document)


def test_the_package_loads_no_numerics():
    code = "import sys, livealloc.model, livealloc.weights; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "pydantic"} & set(loaded)
