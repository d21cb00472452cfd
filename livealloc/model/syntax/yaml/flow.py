"""Writing a value as YAML on one line."""

import json
import re
from collections.abc import Mapping
from typing import Any

# YAML 1.1 readers take these for booleans or null.
_RESERVED = ("true", "false", "yes", "no", "on", "off", "y", "n", "null")


def flow(value: Any) -> str:
    """Readers of YAML 1.1 and of 1.2 take the result the same way."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    if not isinstance(value, str):
        return re.sub(r"^(\d+)e", r"\1.0e", json.dumps(value))
    if re.fullmatch(r"[^\W\d_][\w./-]*", value) and value.lower() not in _RESERVED:
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(sign if sign.isprintable() else f"\\U{ord(sign):08x}" for sign in quoted)
