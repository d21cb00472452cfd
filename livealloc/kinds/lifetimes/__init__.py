"""Distributions of lifetimes. Each means the chance of lasting the model's `mission`."""

from collections.abc import Callable
from typing import Any, NamedTuple

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Key, listed
from livealloc.fields.records import Record, optional
from livealloc.fields.registry import load_kinds
from livealloc.fields.shapes import Definitions, Schema, Shape
from livealloc.fields.values import SHARE, Value
from livealloc.kinds.lifetimes.base import Lifetime, Written

LIFETIMES: dict[str, type[Lifetime]] = load_kinds(
    __name__,
    Lifetime,
    "constant_rate",
    "weibull",
    "gamma",
)
BY_KEY = {key: kind for kind in LIFETIMES.values() for key in kind.keys}


def lifetime_record(title: str, forms: Callable[[Shape], Shape]) -> Record:
    fields = {
        key: optional(kind.described(key, title, forms), kind.keys[key].about)
        for key, kind in BY_KEY.items()
    }
    about = "The chance of lasting the mission. Has exactly one of these keys."
    return Record(f"{title}Lifetime", fields, about, {"minProperties": 1})


def read_lifetime(
    check: Checker, raw: dict[str, Any], place: KeyPath
) -> tuple[Lifetime, Written] | None:
    given = [key for key in BY_KEY if raw.get(key) is not None]
    strays = [key for key in raw if key not in BY_KEY]
    for key in strays:
        hint = check.suggestion(key, [*BY_KEY, "mttr"] if "mtbf" in raw else BY_KEY)
        hint = hint or f"; a lifetime has one of {listed(BY_KEY)}, and nothing else"
        check.fail((*place, key), f"unknown key{hint}")
    if len(given) > 1:
        check.fail(place, f"keep only one of {listed(given, 'and')}")
    elif not given and not strays:
        check.fail(place, f"a lifetime needs one of {listed(BY_KEY)}")
    if strays or len(given) != 1:
        return None
    (key,) = given
    if check.mission is None:
        repaired = "; for a unit that is repaired, add mttr here" * (key == "mtbf")
        remedy = f"say at the top level how long it must last, as in mission: 1y{repaired}"
        check.fail(place, f"a lifetime needs a mission: {remedy}")
        return None
    return BY_KEY[key].read(check, raw[key], place, key, check.mission)


class Exact(NamedTuple):
    reliability: float
    unreliability: float
    lifetime: Lifetime


def read_exact(check: Checker, raw: dict[str, Any], place: KeyPath) -> Exact | None:
    if (read := read_lifetime(check, raw, place)) is None:
        return None
    lifetime, written = read
    figure = written.number.read(check, written.raw, written.path, written.key)
    return None if figure is None else Exact(*lifetime.chances(figure), lifetime)


class _Chance(Value[float]):
    """One reliability: a share, or a lifetime."""

    input = "chance"
    _forms = SHARE | lifetime_record("Exact", lambda number: number)

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> float | None:
        if not isinstance(value, dict):
            return SHARE.read(check, value, path, key)
        exact = read_exact(check, value, (*path, key))
        return None if exact is None else exact.reliability

    def schema(self, definitions: Definitions) -> Schema:
        return self._forms.schema(definitions)


CHANCE = _Chance()
