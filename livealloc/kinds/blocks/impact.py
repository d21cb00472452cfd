"""`{impact: 0.1, of: a}`: an optional, cached, retried or seldom-used call."""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.fields.values import SHARE
from livealloc.kinds.blocks import gates
from livealloc.kinds.blocks.base import BLOCK, BlockKind
from livealloc.kinds.blocks.gates import Block


@dataclass
class Impact(BlockKind):
    """Only this share p of the part's failures matter here: 1 − p(1 − R)."""

    kind = "impact"
    layout = "series"
    caption = "impact {impact}"

    impact: float = declare(SHARE)
    of: Block = declare(BLOCK)

    def gates(self) -> Block:
        return self.of if self.impact == 1 else gates.Impact(self.impact, self.of)
