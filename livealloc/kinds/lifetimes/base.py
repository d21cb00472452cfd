"""What a distribution of lifetimes defines."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Range
from livealloc.fields.records import Field, Record
from livealloc.fields.shapes import Shape
from livealloc.fields.values import Number
from livealloc.kinds.formulas import CERTAIN_FAILURE, ArrayModule, Numbers, exact_cumulative_hazard
from livealloc.kinds.notation import Notation

_SHAPE = Number(Range(0.01, 100, "a number from 0.01 to 100"))


class Written(NamedTuple):
    """Where a notation's figure stands, not yet read, and how one value of it is read."""

    raw: object
    path: KeyPath
    key: str
    number: Number


@dataclass(frozen=True)
class Lifetime(Notation):
    """The chance of lasting the mission. At shape 1, every distribution is a constant rate."""

    kind: ClassVar[str]
    # Each key of a `reliability` that it reads, and the field of its figure.
    keys: ClassVar[dict[str, Field]]
    # The figure's key, where it stands in a map beside `shape`.
    beside_shape: ClassVar[str | None] = None

    key: str
    mission: float
    shape: float = 1.0

    @abstractmethod
    def cumulative_hazard(self, figure: float) -> float: ...

    @abstractmethod
    def figure_with(self, cumulative_hazard: float) -> float: ...

    @staticmethod
    @abstractmethod
    def in_turn(
        xp: ArrayModule, cumulative_hazard: Numbers, units: Numbers, shape: Numbers
    ) -> Numbers:
        """The cumulative hazard of units that run one after another. The arrays are flat."""

    def standby_fault(self, units: int) -> str | None:
        """Why `in_turn` cannot serve."""
        return None

    def chances(self, figure: float) -> tuple[float, float]:
        hazard = self.cumulative_hazard(figure)
        return (math.exp(-hazard), -math.expm1(-hazard)) if hazard < CERTAIN_FAILURE else (0.0, 1.0)

    def figure_at(self, reliability: float, unreliability: float) -> float:
        return self.figure_with(exact_cumulative_hazard(reliability, unreliability))

    def written(self, figure: object) -> dict[str, Any]:
        inner = self.beside_shape
        return {self.key: {"shape": self.shape, inner: figure} if inner else figure}

    @classmethod
    def described(cls, key: str, title: str, forms: Callable[[Shape], Shape]) -> Shape:
        """The value of `key`. `forms` gives all the shapes that its figure may take."""
        field = cls.keys[key]
        if cls.beside_shape is None:
            return forms(field.shape)
        figure = Field(forms(field.shape), label=field.label)
        return Record(
            title + key.title(), {"shape": Field(_SHAPE, label="Shape"), cls.beside_shape: figure}
        )

    @classmethod
    def read(
        cls, check: Checker, raw: object, path: KeyPath, key: str, mission: float
    ) -> tuple[Self, Written] | None:
        number, inner, place = cls.keys[key].shape, cls.beside_shape, (*path, key)
        assert isinstance(number, Number)
        if inner is None:
            return cls(key, mission), Written(raw, path, key, number)
        if not isinstance(raw, dict):
            check.expected(place, f"a map, {{shape, {inner}}}", raw)
            return None
        check.record(raw, place, frozenset(("shape", inner)))
        if (shape := _SHAPE.read(check, raw.get("shape"), place, "shape")) is None:
            return None
        return cls(key, mission, shape), Written(raw.get(inner), place, inner, number)
