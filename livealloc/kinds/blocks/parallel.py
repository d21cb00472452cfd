"""`{parallel: [a, b]}`"""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.kinds.blocks.base import BLOCK_LIST, BlockKind
from livealloc.kinds.blocks.gates import Block, any_of


@dataclass
class Parallel(BlockKind):
    """Works if one part does."""

    kind = layout = "parallel"
    transparent = True

    parallel: tuple[Block, ...] = declare(BLOCK_LIST)

    def gates(self) -> Block:
        return any_of(self.parallel)
