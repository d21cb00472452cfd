"""Slips in the keys of a service, and the limits on them."""

import pytest

from livealloc import solve
from livealloc.admission import admit
from livealloc.errors import InvalidError, TooLargeError
from livealloc.model import apply_change, validate
from tests.model import known, problems
from tests.model.test_schema import MODELS

ZONES = {"zones": {"a": 0.999, "b": 0.999}}
REPAIRED = {"reliability": {"mtbf": "30d", "mttr": "1h"}}
OPTIONS = {"reliability": None, "options": {"s": {"reliability": 0.9}}}


def web(top=ZONES, **keys):
    module = {
        key: value for key, value in ({"reliability": 0.9} | keys).items() if value is not None
    }
    return {"modules": {"web": module}, **top}


# The schema can tell these too.
MALFORMED = [
    (web({"zones": 3}), "zones", "zones: {a: 99.95%"),
    (web({"zones": ["a"]}), "zones", "a name and its reliability"),
    (web({"zones": {"a": {"min": 0.9, "max": 1}}}), "zones.a", "known, not chosen"),
    (web({}, zones=3), "modules.web.zones", "first name them at the top level"),
    (web(zones=3), "modules.web.zones", "'all' or a list"),
    (web(zones="a"), "modules.web.zones", "such as ['a']"),
    (web(zones=[]), "modules.web.zones", "'all' or a list"),
    (web(need="Majority"), "modules.web.need", "did you mean 'majority'"),
    (web(need={"load": 5}), "modules.web.need.capacity", "missing"),
    (web(need={"load": 5, "capacity": 0}), "modules.web.need.capacity", "above 0"),
    (web(**REPAIRED, failover="1h30m"), "modules.web.failover", "no duration"),
    (web(**REPAIRED, failover=-1), "modules.web.failover", "0 or more"),
    (web(risks={"deploys": 0.99}), "modules.web.risks.deploys", "{reliability: 99.98%}"),
    (web(risks={"deploys": {}}), "modules.web.risks.deploys", "'reliability' or 'options'"),
    (web(risks={"d": OPTIONS | {"reliability": 0.9}}), "modules.web.risks.d", "only one"),
    (
        web(risks={"d": {"reliability": 0.9, "replicas": 2}}),
        "modules.web.risks.d.replicas",
        "unknown key",
    ),
    (web({"structure": {"impact": 2, "of": "web"}}), "structure.impact", "did you mean 2%"),
    (web({"structure": {"impact": 0.1}}), "structure.of", "missing"),
    (web({"blocks": {"x": ["web"]}}), "blocks.x", "how these combine"),
]
INCONSISTENT = [
    (web(zones=["a", "a"]), "modules.web.zones[1]", "listed twice"),
    (web(zones=["c"]), "modules.web.zones[0]", "no zone 'c'"),
    (web(**OPTIONS, zones="all"), "modules.web.zones", "mix: false"),
    (web(failover="30s"), "modules.web.failover", "{mtbf, mttr}"),
    (web({"blocks": {"web": "web"}}), "blocks.web", "a module has this name"),
    (web({"blocks": {"x": "y", "y": {"series": ["x"]}}}), "blocks.y.series[0]", "'x' → 'y' → 'x'"),
]


@pytest.mark.parametrize(("document", "place", "hint"), MALFORMED + INCONSISTENT)
def test_a_slip_is_named_with_its_remedy(document, place, hint):
    assert hint in problems(validate, document)[place]


@pytest.mark.parametrize("document", [document for document, *_ in MALFORMED])
def test_the_schema_refuses_what_is_malformed(document):
    assert not MODELS.is_valid(document)


@pytest.mark.parametrize(
    ("written", "hours"),
    [("90s", 0.025), ("90m", 1.5), (".5h", 0.5), (3, 3), ("2 d", 48), ("1w", 168), ("1y", 8760)],
)
def test_a_duration_is_so_many_hours(written, hours):
    MODELS.validate(document := web({}, reliability={"mtbf": written, "mttr": 1}))
    assert solve(document)["plan"]["unreliability"] == pytest.approx(1 / (1 + hours))


def test_a_name_repeated_in_parallel_is_pointed_to_impact():
    (warning,) = validate(known("tax", structure={"parallel": ["tax", "tax"]})).warnings
    assert "{impact: 0.1, of: tax}" in warning.message


def doubling(levels, wrap):
    blocks = {f"b{n + 1}": {"series": [wrap(f"b{n}"), wrap(f"b{n}")]} for n in range(levels)}
    return known("a", blocks=blocks | {"b0": "a"}, structure=f"b{levels}")


def called(name):
    return {"calls": 2, "of": name}


def test_a_block_that_is_named_a_million_times_over_is_still_one_part():
    assert solve(doubling(20, str))["plan"]["reliability"] == pytest.approx(0.9)
    soft = doubling(20, lambda name: {"impact": 0.5, "of": name})
    assert solve(soft)["plan"]["unreliability"] == pytest.approx(0.1 * 0.75**20)


def test_calls_copy_a_named_block_up_to_a_limit_for_the_whole_model():
    assert solve(doubling(2, called))["plan"]["reliability"] == pytest.approx(0.9**16)
    with pytest.raises(TooLargeError, match=r"^structure: each `calls` copies.*250,000"):
        validate(doubling(20, called))
    document = doubling(14, called)
    program = {"structure": document.pop("structure")}
    model = validate(document | {"programs": {"p": program, "q": program}})
    with pytest.raises(TooLargeError, match=r"^programs: each `calls` copies"):
        apply_change(model, [{"op": "set", "path": ["programs", "r"], "value": program}])


def test_zones_are_limited_and_so_is_the_work_of_scoring_their_states():
    zones = dict.fromkeys("abcdefgh", 0.999)
    with pytest.raises(TooLargeError, match="9 zones; the limit is 8"):
        validate(web({"zones": zones | {"i": 0.999}}))
    spread = {f"m{n}": {"reliability": 0.9, "zones": "all"} for n in range(8000)}
    admit(validate({"zones": zones, "modules": spread}))
    apart = {zone: {"reliability": 0.9, "zones": [zone]} for zone in zones}
    with pytest.raises(TooLargeError, match="each of 256 states"):
        admit(validate({"zones": zones, "modules": spread | apart}))


def test_a_zone_that_is_another_but_for_its_spelling_is_refused():
    with pytest.raises(InvalidError, match="too like 'eu-1c'"):
        validate(web({"zones": {"eu-1c": 0.999, "EU1c": 0.99}}))


@pytest.mark.parametrize(
    ("module", "zone", "told"),
    [
        ({"risks": {"deploys": {"reliability": "0.02%"}}}, 0.999, "wrong way up"),
        ({}, "0.05%", "wrong way up"),
        ({"reliability": {"mtbf": "3m", "mttr": "1h"}}, 0.999, "m is minutes"),
    ],
)
def test_a_figure_that_is_the_wrong_way_up_gets_a_warning(module, zone, told):
    modules = {"web": {"reliability": 0.9, "zones": "all"} | module}
    (warning,) = validate({"zones": {"a": zone}, "modules": modules}).warnings
    assert told in warning.message
