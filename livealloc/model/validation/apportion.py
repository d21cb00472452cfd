"""What a module tells the handbook rules of apportionment."""

from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.values import POSITIVE
from livealloc.model.keys import APPORTION

_MOST_RATINGS = 20


def read_apportion(check: Checker, value: object, path: KeyPath) -> dict[str, Any]:
    raw = check.record(value, path, APPORTION.keys) or {}
    values = APPORTION.values(check, raw, path) or {}
    ratings, place = raw.get("ratings"), (*path, "ratings")
    if isinstance(ratings, list) and 0 < len(ratings) <= _MOST_RATINGS:
        values["ratings"] = [POSITIVE.read(check, one, place, at) for at, one in enumerate(ratings)]
    elif ratings is not None:
        check.expected(
            place, f"a list of 1 to {_MOST_RATINGS} ratings, such as [5, 6, 5, 5]", ratings
        )
    return values
