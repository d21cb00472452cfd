from jsonschema import Draft202012Validator

from livealloc.fields.records import Field, Record
from livealloc.fields.shapes import json_schema
from livealloc.fields.values import COUNT, TEXT


def test_two_kinds_of_one_name_keep_their_own_schemas():
    first, second = (Record("Nines", {"value": Field(shape)}) for shape in (COUNT, TEXT))
    both = Record("Both", {"first": Field(first), "second": Field(second)})
    validator = Draft202012Validator(json_schema(both.in_full))
    assert validator.is_valid({"first": {"value": 1}, "second": {"value": "a"}})
    assert not validator.is_valid({"first": {"value": 1}, "second": {"value": 1}})
