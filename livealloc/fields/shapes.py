"""The shapes that a value may have, each with its JSON Schema.

A bare `Shape` only describes. It is for values that can be read only beside their neighbours, such
as a pin, which must lie within its module's ranges. `values` has the shapes that read themselves.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

Schema = dict[str, Any]

DIALECT = "https://json-schema.org/draft/2020-12/schema"


class Definitions(dict[str, Schema]):
    """The `$defs` of a schema under construction."""

    def __init__(self) -> None:
        self._names: dict[object, str] = {}

    def reference(self, owner: object, title: str, build: Callable[[], Schema]) -> Schema:
        """Kinds of different families may share a title, so a later one is numbered."""
        if owner not in self._names:
            names = chain([title], (f"{title}{number}" for number in count(2)))
            name = self._names[owner] = next(name for name in names if name not in self)
            # Entered before it is built, since a block's schema refers to itself.
            self[name] = {}
            self[name] = build()
        return {"$ref": f"#/$defs/{self._names[owner]}"}


class Shape(ABC):
    # The dashboard's input for such a value: a key of `INPUTS` in its editor/typing.js.
    input = "document"

    @abstractmethod
    def schema(self, definitions: Definitions) -> Schema: ...

    def __or__(self, other: "Shape") -> "Either":
        return Either((self, other))


def json_schema(build: Callable[[Definitions], Schema]) -> Schema:
    """A whole schema, with all that it refers to."""
    definitions = Definitions()
    root = build(definitions)
    return {"$schema": DIALECT, "$defs": dict(sorted(definitions.items())), **root}


@dataclass(frozen=True)
class Literally(Shape):
    fragment: Schema

    def schema(self, definitions: Definitions) -> Schema:
        return dict(self.fragment)


NULL = Literally({"type": "null"})


@dataclass(frozen=True)
class Either(Shape):
    shapes: tuple[Shape, ...]

    def schema(self, definitions: Definitions) -> Schema:
        schemas = (shape.schema(definitions) for shape in self.shapes)
        flat = [each for one in schemas for each in one.get("anyOf", [one])]
        return {"anyOf": flat}


@dataclass(frozen=True)
class ListOf(Shape):
    item: Shape
    fewest: int = 0
    most: int | None = None

    def schema(self, definitions: Definitions) -> Schema:
        bounds = {"minItems": self.fewest, "maxItems": self.most}
        items = {"type": "array", "items": self.item.schema(definitions)}
        return items | {key: bound for key, bound in bounds.items() if bound}


@dataclass(frozen=True)
class Pair(Shape):
    item: Shape

    def schema(self, definitions: Definitions) -> Schema:
        ends = [self.item.schema(definitions)] * 2
        return {"type": "array", "prefixItems": ends, "minItems": 2, "maxItems": 2}


@dataclass(frozen=True)
class MapOf(Shape):
    """A map with keys of the user's choosing."""

    item: Shape
    fewest: int = 0

    def schema(self, definitions: Definitions) -> Schema:
        entries = {"type": "object", "additionalProperties": self.item.schema(definitions)}
        return entries | ({"minProperties": self.fewest} if self.fewest else {})
