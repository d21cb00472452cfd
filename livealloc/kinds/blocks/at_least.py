"""`{at_least: 2, of: [a, b, c]}`"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, shown
from livealloc.fields.records import declare
from livealloc.fields.values import COUNT
from livealloc.kinds.blocks import gates
from livealloc.kinds.blocks.base import BLOCK_LIST, BlockKind
from livealloc.kinds.blocks.gates import Block


@dataclass
class AtLeast(BlockKind):
    """Works if so many of its parts do."""

    kind = "at_least"
    layout = "parallel"
    caption = "{at_least} of {count}"

    at_least: int = declare(COUNT)
    of: tuple[Block, ...] = declare(BLOCK_LIST)

    def gates(self) -> Block:
        return gates.AtLeast(self.at_least, self.of)

    def validate(self, check: Checker, path: KeyPath) -> None:
        if self.at_least > len(self.of):
            message = f"{self.at_least} must work, but 'of' has only {len(self.of)}"
            check.fail((*path, "at_least"), message)

    @classmethod
    def objection(cls, written: Mapping[str, Any], parts: int) -> str | None:
        count = written.get("at_least")
        if isinstance(count, int | float) and count > parts:
            return f"a block needs at least {shown(count)} of only {parts}; first lower 'at_least'"
        return None
