"""One JSON Schema for every message."""

from functools import cache
from typing import Any

from livealloc.model import model_schema, ops_schema
from livealloc.wire.requests import METHODS, MODEL_SCHEMA_ID, OPS_SCHEMA_ID


def _envelope(required: dict[str, Any], **optional: Any) -> dict[str, Any]:
    return {
        "type": "object",
        "properties": {"jsonrpc": {"const": "2.0"}, **required, **optional},
        "required": ["jsonrpc", *required],
    }


def _ref(name: str) -> dict[str, str]:
    return {"$ref": f"#/$defs/{name}"}


@cache
def protocol_schema() -> dict[str, Any]:
    """It matches any frame. `$defs` names each part: `put.params`, `put.result`, `change.push`."""
    # Imported late: building these classes would slow every start for the sake of one route.
    from pydantic.json_schema import models_json_schema

    from livealloc.wire.results import NOTIFICATIONS, RESULTS, Error

    parts: dict[str, Any] = {
        **{f"{name}.params": shape for name, shape in METHODS.items()},
        **{f"{name}.result": shape for name, shape in RESULTS.items()},
        **{f"{name}.push": shape for name, shape in NOTIFICATIONS.items()},
        "error": Error,
    }
    refs, shared = models_json_schema([(shape, "validation") for shape in parts.values()])
    request_id = {"type": ["string", "number", "null"]}
    frames = []
    for name, shape in METHODS.items():
        method, params = {"method": {"const": name}}, {"params": _ref(f"{name}.params")}
        needed = any(field.is_required() for field in shape.model_fields.values())
        frames.append(_envelope(method | (params if needed else {}), id=request_id, **params))
    results = {"anyOf": [_ref(f"{name}.result") for name in RESULTS]}
    frames.append(_envelope({"id": request_id, "result": results}))
    frames.append(_envelope({"id": request_id, "error": _ref("error")}))
    frames += [
        _envelope({"method": {"const": name}, "params": _ref(f"{name}.push")})
        for name in NOTIFICATIONS
    ]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": "urn:livealloc:protocol",
        "description": "Later versions may add fields and notifications: ignore unknown ones.",
        "anyOf": frames,
        "$defs": {
            **{name: refs[shape, "validation"] for name, shape in parts.items()},
            "model": {**model_schema(), "$id": MODEL_SCHEMA_ID},
            "ops": {**ops_schema(), "$id": OPS_SCHEMA_ID},
            **shared["$defs"],
        },
    }
