"""Lengths of time, such as `30s` or `1.5h`. Inside, they are all hours."""

import re
from dataclasses import dataclass
from fractions import Fraction

from livealloc.errors import KeyPath
from livealloc.fields import checker
from livealloc.fields.checker import Checker, Key, shown
from livealloc.fields.shapes import Definitions, Schema
from livealloc.fields.values import Number

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 7 * 86_400, "y": 365 * 86_400}
_PATTERN = r"^\s*([0-9]{1,20}(?:\.[0-9]{1,20})?|\.[0-9]{1,20}) ?([smhdwy])\s*$"
_DURATION = re.compile(_PATTERN)


def hours_in(text: str) -> float | None:
    """None where the text is no duration."""
    match = _DURATION.fullmatch(text)
    return float(Fraction(match[1]) * _SECONDS[match[2]] / _SECONDS["h"]) if match else None


@dataclass(frozen=True)
class Duration(Number):
    """A number and its unit, or a bare number of hours."""

    input = "duration"

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> float | None:
        if not isinstance(value, str):
            return super().read(check, value, path, key)
        if (hours := hours_in(value)) is not None:
            return super().read(check, hours, path, key)
        remedy = "write one number and s, m, h, d, w or y, such as 90s or 1.5h, or bare hours"
        check.fail((*path, key), f"{shown(value)} is no duration; {remedy}")
        return None

    def schema(self, definitions: Definitions) -> Schema:
        return {"anyOf": [super().schema(definitions), {"type": "string", "pattern": _PATTERN}]}


DURATION = Duration(checker.NOT_NEGATIVE)
POSITIVE_DURATION = Duration(checker.POSITIVE)
