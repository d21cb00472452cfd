"""How usage grows with the number of replicas."""

from collections.abc import Callable
from typing import cast

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Key
from livealloc.fields.limits import too_large
from livealloc.fields.shapes import Definitions, ListOf, Schema
from livealloc.fields.values import AMOUNT, Choice, Value
from livealloc.kinds.formulas import SCALARS, ArrayModule, Numbers

# A formula's name, or the factors for one replica, two replicas and so on.
Scale = str | tuple[float, ...]

# Keeps the factor finite. Validation refuses any amount that it would matter to.
_LARGEST_EXPONENT = 600.0


def _interconnection(xp: ArrayModule, n: Numbers) -> Numbers:
    return xp.exp(xp.minimum(n / 4, _LARGEST_EXPONENT))


SCALES: dict[str, Callable[[ArrayModule, Numbers], Numbers]] = {
    "n": lambda xp, n: n,
    "once": lambda xp, n: n**0,
    "n^2": lambda xp, n: n * n,
    "n+exp(n/4)": lambda xp, n: n + _interconnection(xp, n),
    "n*exp(n/4)": lambda xp, n: n * _interconnection(xp, n),
}


def largest_factor(scale: Scale, replicas: int) -> float:
    return max(scale[:replicas]) if isinstance(scale, tuple) else SCALES[scale](SCALARS, replicas)


class _ScaleValue(Value[Scale]):
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> Scale | None:
        place = (*path, key)
        if not isinstance(value, list) or not value:
            name = "".join(value.split()) if isinstance(value, str) else value
            return check.choice(name, place, SCALES)
        if len(value) > check.limits.replicas:
            too_large(place, f"factors for {len(value):,} replicas", check.limits.replicas)
        check.count(len(value), place)
        factors = [AMOUNT.read(check, item, place, at) for at, item in enumerate(value)]
        return None if None in factors else cast(tuple[float, ...], tuple(factors))

    def schema(self, definitions: Definitions) -> Schema:
        return (Choice(SCALES) | ListOf(AMOUNT, 1)).schema(definitions)


SCALE = _ScaleValue()
