"""The model document: reading it, checking it and changing it. No numerics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from livealloc.fields.limits import NO_LIMITS, ModelLimits
from livealloc.fields.names import check_system_name
from livealloc.model.keys import ALGORITHMS
from livealloc.model.spec import Document, Model
from livealloc.model.validation.document import validate

if TYPE_CHECKING:
    from livealloc.model.changes import Changed, apply_change, edit
    from livealloc.model.reading import parse_document, read_document, read_model
    from livealloc.model.schema import model_schema, ops_schema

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

# Loaded on first use: scoring a model needs no ops, file syntax or schema.
_DEFERRED = {
    **dict.fromkeys(("Changed", "apply_change", "edit"), "changes"),
    **dict.fromkeys(("parse_document", "read_document", "read_model"), "reading"),
    **dict.fromkeys(("model_schema", "ops_schema"), "schema"),
}


def __getattr__(name: str) -> Any:
    if name not in _DEFERRED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_DEFERRED[name]}"), name)
