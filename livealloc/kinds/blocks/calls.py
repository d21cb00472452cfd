"""`{calls: 3, of: a}`"""

from dataclasses import dataclass

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.limits import too_large
from livealloc.fields.records import declare
from livealloc.fields.values import COUNT
from livealloc.kinds.blocks import gates
from livealloc.kinds.blocks.base import BLOCK, BlockKind
from livealloc.kinds.blocks.gates import Block


@dataclass
class Calls(BlockKind):
    """Works if so many independent runs of the part all do, which is Rⁿ."""

    kind = "calls"
    layout = "series"
    caption = "called {calls} times"

    calls: int = declare(COUNT)
    of: Block = declare(BLOCK)

    def gates(self) -> Block:
        return gates.Calls(self.calls, self.of)

    def validate(self, check: Checker, path: KeyPath) -> None:
        if self.calls > check.limits.calls:
            too_large((*path, "calls"), f"{self.calls:,} calls", check.limits.calls)
