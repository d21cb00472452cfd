"""What the page needs to know of each kind, as a JavaScript module written from the registries."""

import json
from collections.abc import Mapping
from typing import Any

from livealloc.fields.records import Field, record_of
from livealloc.kinds.blocks import BLOCKS
from livealloc.kinds.blocks.base import parts_of
from livealloc.kinds.reliability import MAP_FIELDS, MAP_FORMS
from livealloc.kinds.usage import USAGE_CURVES
from livealloc.model import keys
from livealloc.model.ops import OPS

DECLARED = "declared.js"


def declared_source() -> str:
    shared = {key: keys.MODULE.fields[key] for key in ("common_cause", "failover", "zones")}
    redundancy = keys.REDUNDANCY_FIELDS | shared
    exports = {
        "BLOCKS": {
            name: {
                "partsKey": parts_of(kind)[0],
                "held": parts_of(kind)[1].held,
                "layout": kind.layout,
                "caption": kind.caption,
                "defaults": _defaults(kind),
            }
            for name, kind in BLOCKS.items()
        },
        "USAGE_CURVES": {
            name: _form(record_of(curve).fields) for name, curve in USAGE_CURVES.items()
        },
        "DEFAULT_CURVE": keys.DEFAULT_CURVE,
        "GROWTH_CURVES": {
            name: [field for field in _form(record.fields) if field["key"] != "curve"]
            for name, record in keys.TESTING.items()
        },
        "DEFAULT_GROWTH": keys.DEFAULT_GROWTH,
        "RELIABILITY_MAPS": {
            form.kind: _form(fields) for form, fields in zip(MAP_FORMS, MAP_FIELDS, strict=True)
        },
        "REDUNDANCY": _form(redundancy),
        "PIN": {field["key"]: field for field in _form(keys.PIN.fields)},
        "OPS": {
            name: {
                "caption": op.caption or op.summary[0].upper() + op.summary[1:],
                "defaults": _defaults(op),
            }
            for name, op in OPS.items()
        },
    }
    return "".join(f"export const {name} = {json.dumps(each)};\n" for name, each in exports.items())


def _defaults(kind: type) -> dict[str, Any]:
    fields = record_of(kind).fields
    return {key: field.default for key, field in fields.items() if not field.required}


def _form(fields: Mapping[str, Field]) -> list[dict[str, Any]]:
    return [
        {
            "key": key,
            "label": field.label or key,
            "input": field.shape.input,
            "default": None if field.required else field.default,
        }
        for key, field in fields.items()
    ]
