import re

import pytest

from clients.js.generate_types import TYPES_FILE, op_type, regenerated

RELEASED = """Model Op Status Uses Budgets Front Ranges ModulePlan Plan Allocation Pair Choices
    Difference Outcome Summary Revision WriteOptions ConnectionStatus ClientOptions"""


def ops_of(**fields):
    op = {"properties": {"op": {"const": "new"}, **fields}, "required": ["op"]}
    part = {"type": "object", "properties": {"size": {"type": "number"}}}
    return {"items": {"anyOf": [{"$ref": "#/$defs/A"}]}, "$defs": {"A": op, "B": part}}


def test_the_committed_types_are_current():
    committed = TYPES_FILE.read_text("utf-8")
    assert committed == regenerated(committed), "run python -m clients.js.generate_types"


def test_every_released_type_is_still_exported():
    exported = re.findall(r"^export (?:type|interface) (\w+)", TYPES_FILE.read_text("utf-8"), re.M)
    assert set(RELEASED.split()) <= set(exported)
    assert len(exported) == len(set(exported))


@pytest.mark.parametrize(
    ("schema", "expected"),
    [
        ({"anyOf": [{"type": "integer"}, {"type": "number"}, {"type": "null"}]}, "number"),
        ({"type": "array", "items": {"type": ["string", "null"]}}, "(string | null)[]"),
        ({"type": "array", "prefixItems": [{"type": "boolean"}, {}]}, "[boolean, unknown]"),
        ({"type": "object", "additionalProperties": {"enum": [1, 2]}}, "Record<string, 1 | 2>"),
        ({"$ref": "#/$defs/B"}, "Record<string, unknown>"),
    ],
)
def test_a_new_op_gets_its_type(schema, expected):
    assert op_type(ops_of(x=schema)) == f'export type Op =\n  | {{ op: "new"; x?: {expected} }};'


def test_a_schema_with_no_translation_is_an_error():
    with pytest.raises(ValueError, match="allOf"):
        op_type(ops_of(x={"allOf": [{"type": "string"}]}))
