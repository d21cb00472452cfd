"""`{paths: [[a, b], [c, d], [a, e, d]]}`: a network, by its path sets."""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.kinds.blocks.base import ROUTES, BlockKind
from livealloc.kinds.blocks.gates import Block, all_of, any_of


@dataclass
class Paths(BlockKind):
    """Works if all the modules of any one path do."""

    kind = "paths"
    layout = "parallel"
    caption = "any path"

    paths: tuple[tuple[Block, ...], ...] = declare(ROUTES)

    def gates(self) -> Block:
        return any_of(tuple(map(all_of, self.paths)))
