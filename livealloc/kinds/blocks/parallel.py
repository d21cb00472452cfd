"""`{parallel: [a, b]}`"""

from collections import Counter
from dataclasses import dataclass

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, shown
from livealloc.fields.limits import printable_step
from livealloc.fields.records import declare
from livealloc.kinds.blocks.base import BLOCK_LIST, BlockKind
from livealloc.kinds.blocks.gates import Block, Named, any_of


@dataclass
class Parallel(BlockKind):
    """Works if one part does."""

    kind = layout = "parallel"
    transparent = True

    parallel: tuple[Block, ...] = declare(BLOCK_LIST)

    def gates(self) -> Block:
        return any_of(self.parallel)

    def validate(self, check: Checker, path: KeyPath) -> None:
        named = (part.name if isinstance(part, Named) else part for part in self.parallel)
        for name, count in Counter(name for name in named if isinstance(name, str)).items():
            if count > 1:
                check.warn(
                    (*path, "parallel"),
                    f"{shown(name)} is the same part each time, so repeating it adds nothing; for "
                    f"a retry, give the share of failures that get through: "
                    f"{{impact: 0.1, of: {printable_step(name)}}}",
                )
