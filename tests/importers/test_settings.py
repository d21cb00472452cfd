"""The importers' settings, held to the model's own declarations."""

import pytest

from livealloc.errors import InvalidError
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.figures import FIGURES, find_figure
from livealloc.importers.settings import KEYS
from livealloc.model import model_schema, validate

SCHEMA = model_schema()
MODULE = ("modules", "web")

PATHS = {key: find_figure(key).path for key in (*FIGURES, "uses.memory", "risk.deploys")}
PATHS |= {key: ("labels", key) for key in ("owner", "part_number", "description")}
PATHS |= {"zones": ("zones",), "standby": ("standby",), "failure_rate": ("reliability", "fit")}
PATHS |= {"curve": ("testing", "curve")}
# These decide which programs have a module, and set none of its keys.
OF_PROGRAMS = {"depends_on", "entry", "ignore"}
# `sources` is written by every import, but no setting gives it.
NOT_SETTABLE = {"apportion", "assumed", "options", "mix", "pin", "observed", "sources", "followed"}

# Rows of a table that between them give every setting, each with a value of its own.
ROWS = [
    {"reliability": 0.9, "common_cause": 0.25, "cost": 7, "uses.memory": 8, "owner": "ops"},
    {"reliability_low": 0.8, "reliability_high": 0.95},
    {"mtbf": 900, "mttr": "2d", "failover": "30s"},
    {"load": 1100, "capacity": 400, "zones": "all", "risk.deploys": 0.9998},
    {"faults": 30, "rate": 0.01, "mission": 2, "spent": 5, "max_hours": 400},
    {"curve": "weibull", "faults": 30, "rate": 0.01, "shape": 1.5},
    {"fit": 120, "quantity": "1", "part_number": "T495", "description": "Capacitor"},
    {"failures_per_hour": 2e-6, "standby": True},
    {"per_million_hours": 2, "standby": "warm", "switch": 0.99, "dormant": 0.1},
    {"failure_rate": "80 FIT"},
    {"mttf": "30y"},
    {"weibull_shape": 1.5, "weibull_scale": "4y"},
    {"need": 2, "min_replicas": 3, "replicas": 4, "max_replicas": 5},
]
# What the model has for a value that it does not take as it is written.
MEANT = {"warm": {"switch": 0.99, "dormant": 0.1}, "80 FIT": 80}


def forms(schema):
    """`schema` and each alternative that it allows, with references followed."""
    yield schema
    if "$ref" in schema:
        yield from forms(SCHEMA["$defs"][schema["$ref"].rpartition("/")[2]])
    for keyword in ("anyOf", "oneOf", "allOf"):
        for alternative in schema.get(keyword, ()):
            yield from forms(alternative)


def member(form, step):
    if isinstance(step, int):
        return dict(enumerate(form.get("prefixItems", ()))).get(step, form.get("items"))
    return form.get("properties", {}).get(step, form.get("additionalProperties"))


def declared_at(*path):
    found = list(forms(SCHEMA))
    for step in path:
        members = [member(form, step) for form in found]
        found = [form for each in members if isinstance(each, dict) for form in forms(each)]
    return found


def test_every_setting_has_a_place_and_a_row_here():
    assert set(KEYS) - OF_PROGRAMS <= PATHS.keys() == set().union(*ROWS)


@pytest.mark.parametrize("key", PATHS)
def test_a_setting_s_path_is_in_the_schema(key):
    assert declared_at(*MODULE, *PATHS[key])


@pytest.mark.parametrize("path", [("weight",), ("testing", "hours"), ("reliability", 2)])
def test_a_path_that_a_module_lacks_is_not_found(path):
    assert not declared_at(*MODULE, *path)


def test_every_module_key_is_settable_or_is_known_not_to_be():
    keys = {key for form in declared_at(*MODULE) for key in form.get("properties", ())}
    settable = {path[0] for path in PATHS.values()}
    assert keys - settable == NOT_SETTABLE


@pytest.mark.parametrize("row", ROWS, ids=lambda row: next(iter(row)))
def test_a_setting_lands_at_its_path(read, row):
    table = f"module,{','.join(row)}\nweb,{','.join(map(str, row.values()))}\n"
    model = validate(draft_model(read(table, suffix="csv").declared, None)).document
    for key, value in row.items():
        found = model
        for step in (*MODULE, *PATHS[key]):
            found = found[step]
        assert found == MEANT.get(value, value)


def test_a_curve_is_tested_until_as_many_faults_are_found_as_by_default(read):
    table = "module,faults,rate,curve,shape\nweb,30,0.01,Weibull,0.5\ndb,30,0.01,,\n"
    modules = draft_model(read(table, suffix="csv").declared, None)["modules"]
    # (0.01 · 2,500) ** 0.5 = 0.01 · 500
    assert [modules[name]["testing"]["max_hours"] for name in ("web", "db")] == [2500, 500]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("gompertz,", "must be one of goel-okumoto"),
        ("weibull,", "needs shape"),
        ("weibull,0", "from 0.05 to 50"),
        ("delayed-s,2", "goes only with"),
    ],
)
def test_a_curve_and_a_shape_must_suit_each_other(read, cells, words):
    with pytest.raises(InvalidError, match=words):
        read(f"module,faults,rate,curve,shape\nweb,30,0.01,{cells}\n", suffix="csv")


def test_a_part_s_curve_and_shape_are_no_settings(read):
    found = read("module,mttf,curve,shape\nbreaker,9y,C,2U\n", suffix="csv")
    assert found.declared["breaker"].figures == {"mttf": "9y"}
