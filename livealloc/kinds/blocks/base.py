"""What a block defines."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Literal

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.records import record_of
from livealloc.fields.shapes import Definitions, Either, ListOf, Schema, Shape
from livealloc.fields.values import NAME
from livealloc.kinds.blocks.gates import Block


@dataclass(frozen=True)
class Parts(Shape):
    """The field of a block that holds its modules. Validation, ops and drawing go by `held`."""

    held: Literal["one", "list", "routes"]

    def schema(self, definitions: Definitions) -> Schema:
        if self.held == "routes":
            return ListOf(ListOf(NAME, 1), 1).schema(definitions)
        if self.held == "list":
            return ListOf(BLOCK, 1).schema(definitions)
        # Imported late, since the registry imports each block and each block imports this.
        from livealloc.kinds.blocks import BLOCKS

        return Either((NAME, *map(record_of, BLOCKS.values()))).schema(definitions)


# A `Block`; a tuple of one or more of them; and a tuple of tuples of names.
BLOCK, BLOCK_LIST, ROUTES = Parts("one"), Parts("list"), Parts("routes")


class BlockKind(ABC):
    """A dataclass whose declared fields are the keys of a block. Exactly one of them is `Parts`."""

    # The key by which it is known.
    kind: ClassVar[str]
    # How it is drawn: its parts across or stacked, under a caption. That may name any field in
    # braces, and `{count}` for the number of parts.
    layout: ClassVar[Literal["series", "parallel"]]
    caption: ClassVar[str | None] = None
    # Whether it is the same as its part when it has only one.
    transparent: ClassVar[bool] = False

    @abstractmethod
    def gates(self) -> Block:
        """What it means. A part may be used more than once."""

    def validate(self, check: Checker, path: KeyPath) -> None:
        """Tell `check` of fields that are sound one by one but not together."""
        return

    @classmethod
    def objection(cls, written: Mapping[str, Any], parts: int) -> str | None:
        """Why the block cannot be left with so few parts, and the remedy."""
        return None


@cache
def parts_of(kind: type[BlockKind]) -> tuple[str, Parts]:
    """The key under which a block holds its parts, and how."""
    shapes = ((key, field.shape) for key, field in record_of(kind).fields.items())
    (found,) = ((key, shape) for key, shape in shapes if isinstance(shape, Parts))
    return found
