"""`{series: [a, b]}`"""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.kinds.blocks.base import BLOCK_LIST, BlockKind
from livealloc.kinds.blocks.gates import Block, all_of


@dataclass
class Series(BlockKind):
    """Works if every part does."""

    kind = layout = "series"
    transparent = True

    series: tuple[Block, ...] = declare(BLOCK_LIST)

    def gates(self) -> Block:
        return all_of(self.series)
