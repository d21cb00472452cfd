import json
import random

import pytest
from jsonschema import Draft202012Validator

from livealloc.errors import InvalidError, TooLargeError
from livealloc.model import apply_change, model_schema, ops_schema, validate
from tests.cases import CASES, case
from tests.model import known
from tests.model.test_fuzzing import mutated
from tests.support.lifetimes import HARDWARE

MODELS = Draft202012Validator(model_schema())
CHANGES = Draft202012Validator(ops_schema())


def test_both_schemas_are_schemas():
    for validator in (MODELS, CHANGES):
        validator.check_schema(validator.schema)


@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.yaml")))
def test_every_case_fits_the_schema(name):
    MODELS.validate(case(name))


def test_changes_and_what_they_leave_fit_the_schemas():
    for ops in json.loads((CASES / "three-states.changes.json").read_text()):
        CHANGES.validate(ops)
    ops = [
        {"op": "observe", "name": "ledger", "hours": 5, "failures": ["a"]},
        {"op": "observe", "name": "index", "trials": 5, "failures": 1},
        {"op": "link", "program": "reports", "name": "index"},
    ]
    CHANGES.validate(ops)
    MODELS.validate(apply_change(validate(case("checkout")), ops).model.document)


@pytest.mark.parametrize("document", [case("checkout"), case("zones"), HARDWARE])
def test_the_schema_refuses_nothing_that_is_valid(document):
    draw, accepted = random.Random(1), 0
    while accepted < 40:
        damaged = mutated(draw, document)
        try:
            validate(damaged)
        except (InvalidError, TooLargeError):
            continue
        MODELS.validate(damaged)
        accepted += 1


@pytest.mark.parametrize(
    "document",
    [
        {},
        known("a", budget={}),
        known("a", structure={"series": []}),
        {"modules": {"a": {}}},
        {"modules": {"a": {"reliability": 99.9}}},
        {"modules": {"a": {"reliability": 0.9, "testing": {"faults": 1, "rate": 1}}}},
        {"modules": {"a": {"reliability": 0.9, "uses": {"cost": {"curve": "nines"}}}}},
    ],
)
def test_the_schema_catches_common_slips(document):
    assert not MODELS.is_valid(document)
