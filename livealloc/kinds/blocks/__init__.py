"""The blocks that a `structure` is written with."""

from livealloc.fields.registry import load_kinds
from livealloc.kinds.blocks.base import BlockKind

BLOCKS: dict[str, type[BlockKind]] = load_kinds(
    __name__,
    BlockKind,
    "series",
    "parallel",
    "at_least",
    "paths",
    "calls",
    "impact",
)
