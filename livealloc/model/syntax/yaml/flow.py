"""Writing a value as YAML on one line."""

import json
import re
from collections.abc import Mapping
from typing import Any

# YAML 1.1 readers take these for booleans or null.
_RESERVED = ("true", "false", "yes", "no", "on", "off", "y", "n", "null")
_PLAIN = re.compile(r"[^\W\d_][\w./-]*")


def flow(value: Any) -> str:
    """Readers of YAML 1.1 and of 1.2 take the result the same way."""
    if isinstance(value, str):
        return _text(value)
    if type(value) is int:
        return str(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    return re.sub(r"^(\d+)e", r"\1.0e", json.dumps(value))


def _text(value: str) -> str:
    if _PLAIN.fullmatch(value) and value.lower() not in _RESERVED:
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(sign if sign.isprintable() else f"\\U{ord(sign):08x}" for sign in quoted)
