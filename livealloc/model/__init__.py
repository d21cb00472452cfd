"""The model document: reading it, checking it and changing it. No numerics."""

from livealloc.fields.limits import NO_LIMITS, ModelLimits
from livealloc.fields.names import check_system_name
from livealloc.model.changes import Changed, apply_change, edit
from livealloc.model.keys import ALGORITHMS
from livealloc.model.reading import parse_document, read_document, read_model
from livealloc.model.schema import model_schema, ops_schema
from livealloc.model.spec import Document, Model
from livealloc.model.validation.document import validate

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
