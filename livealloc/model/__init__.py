"""The model document: reading it, checking it and changing it. No numerics."""

from typing import Any

from livealloc.fields.limits import NO_LIMITS, ModelLimits
from livealloc.fields.names import check_system_name
from livealloc.model.ops.change import Changed, apply_change, edit
from livealloc.model.reading import parse_document, read_document, read_model
from livealloc.model.spec import Document, Model
from livealloc.model.validation.document import validate
from livealloc.model.validation.settings import ALGORITHMS

__all__ = [
    "ALGORITHMS",
    "NO_LIMITS",
    "Changed",
    "Document",
    "Model",
    "ModelLimits",
    "apply_change",
    "check_system_name",
    "edit",
    "model_schema",
    "ops_schema",
    "parse_document",
    "read_document",
    "read_model",
    "validate",
]


def model_schema() -> dict[str, Any]:
    """The JSON Schema of a model."""
    # Imported late: nothing else here needs pydantic, which is slow to load.
    from livealloc.model import schema

    return schema.describe(schema.Model)


def ops_schema() -> dict[str, Any]:
    """The JSON Schema of a change: a list of ops."""
    from livealloc.model import schema

    return schema.describe(schema.Change)
