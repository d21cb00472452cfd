"""A model and a change as JSON Schema, for editors and other tools.

`validate` also checks what a schema cannot, and costs only what a change touches.
"""

from livealloc.fields.shapes import Either, ListOf, Schema, json_schema
from livealloc.model.keys import MODEL
from livealloc.model.ops import OPS


def model_schema() -> Schema:
    """The JSON Schema of a model."""
    return json_schema(MODEL.in_full)


def ops_schema() -> Schema:
    """The JSON Schema of a change: a list of ops."""
    change = ListOf(Either(tuple(op.record() for op in OPS.values())), 1)
    about = {"title": "Change", "description": "Ops that are applied all or nothing."}
    return about | json_schema(change.schema)
