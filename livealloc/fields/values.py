"""The shapes that read themselves: each checks a value, and says the same in its schema."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from livealloc.errors import KeyPath
from livealloc.fields import checker
from livealloc.fields.checker import Checker, Key, Range
from livealloc.fields.names import MAX_NAME_LENGTH
from livealloc.fields.shapes import Definitions, Pair, Schema, Shape

Read = TypeVar("Read", covariant=True)


class Interval(NamedTuple):
    """A figure known to lie between two ends. An exact one has both ends equal."""

    low: float
    high: float


class Value(Shape, Generic[Read]):
    @abstractmethod
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> Read | None:
        """The value under `key` of the map at `path`; None, and a fault, where it is unsound."""


@dataclass(frozen=True)
class Number(Value[float]):
    allowed: Range
    input = "number"

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> float | None:
        if type(value) is float and self.allowed.low <= value <= self.allowed.high:
            return value
        return check.number(value, path, key, self.allowed)

    def schema(self, definitions: Definitions) -> Schema:
        floor = {0: {"minimum": 0}, checker.TINY: {"exclusiveMinimum": 0}}
        return {"type": "number", **floor.get(self.allowed.low, {})}


class Share(Value[float]):
    """From 0 to 1, or a percentage."""

    input = "probability"

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> float | None:
        if type(value) is float and 0 <= value <= 1:
            return value
        return check.share(value, path, key)

    def schema(self, definitions: Definitions) -> Schema:
        percentage = {"type": "string", "pattern": r"^\s*[0-9]{1,3}([.,][0-9]+)?\s*%\s*$"}
        return {"anyOf": [{"type": "number", "minimum": 0, "maximum": 1}, percentage]}


@dataclass(frozen=True)
class Whole(Value[int]):
    least: int
    input = "number"

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> int | None:
        return check.integer(value, path, key, self.least)

    def schema(self, definitions: Definitions) -> Schema:
        return {"type": "integer", "minimum": self.least}


@dataclass(frozen=True)
class Choice(Value[str]):
    among: Collection[str]
    input = "text"

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> str | None:
        return check.choice(value, (*path, key), self.among)

    def schema(self, definitions: Definitions) -> Schema:
        first, *others = self.among
        return {"type": "string", **({"enum": [first, *others]} if others else {"const": first})}


class Flag(Value[bool]):
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> bool | None:
        if isinstance(value, bool):
            return value
        check.expected((*path, key), "true or false", value)
        return None

    def schema(self, definitions: Definitions) -> Schema:
        return {"type": "boolean"}


class Text(Value[str]):
    input = "text"

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> str | None:
        return str(value) if check.text(value, (*path, key)) else None

    def schema(self, definitions: Definitions) -> Schema:
        return {"type": "string"}


class Name(Value[str]):
    input = "text"

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> str | None:
        return str(value) if check.name(value, (*path, key)) else None

    def schema(self, definitions: Definitions) -> Schema:
        lengths = {"minLength": 1, "maxLength": MAX_NAME_LENGTH}
        return {"type": "string", **lengths, "pattern": "^[^|]*$"}


class Anything(Value[Any]):
    """Any value, null included."""

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> Any:
        return value

    def schema(self, definitions: Definitions) -> Schema:
        return {}


@dataclass(frozen=True)
class AnyMap(Value[Any]):
    """A map whose entries are checked later, in the place where they end up."""

    described_as: Shape | None = None

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> Any:
        return check.table(value, (*path, key))

    def schema(self, definitions: Definitions) -> Schema:
        if self.described_as is None:
            return {"type": "object", "additionalProperties": True}
        return self.described_as.schema(definitions)


@dataclass(frozen=True)
class ExactOrInterval(Value[Interval]):
    end: Number

    @property
    def input(self) -> str:  # type: ignore[override]
        return "amount" if self.end.input == "number" else self.end.input

    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> Interval | None:
        if isinstance(value, list):
            return read_interval(check, value, (*path, key), self.end, "g")
        exact = self.end.read(check, value, path, key)
        return None if exact is None else Interval(exact, exact)

    def schema(self, definitions: Definitions) -> Schema:
        return (self.end | Pair(self.end)).schema(definitions)


def read_interval(
    check: Checker, ends: list[Any], path: KeyPath, end: Value[float], style: str = ""
) -> Interval | None:
    """`style` formats the ends in a message."""
    if len(ends) != 2:
        check.fail(path, "an interval has two ends, [low, high]")
        return None
    low, high = end.read(check, ends[0], path, 0), end.read(check, ends[1], path, 1)
    if low is None or high is None:
        return None
    if low > high:
        check.fail(path, f"the low end comes first: [{high:{style}}, {low:{style}}]")
        return None
    return Interval(low, high)


NUMBER = Number(checker.ANY)
AMOUNT = Number(checker.NOT_NEGATIVE)
POSITIVE = Number(checker.POSITIVE)
SHARE = Share()
WHOLE = Whole(0)
COUNT = Whole(1)
FLAG = Flag()
TEXT = Text()
NAME = Name()
AMOUNT_OR_INTERVAL = ExactOrInterval(AMOUNT)
