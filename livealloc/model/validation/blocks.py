"""Reads a structure into gates, sparing the blocks that a change left alone."""

from collections.abc import Collection
from typing import Any, NamedTuple

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, listed
from livealloc.fields.limits import too_large
from livealloc.fields.records import record_of
from livealloc.kinds.blocks import BLOCKS
from livealloc.kinds.blocks.base import BlockKind, parts_of
from livealloc.kinds.blocks.gates import AtLeast, Block

# Stands in for a faulty block, so that reading can go on.
_FAULTY = AtLeast(0, ())


class ReadBlock(NamedTuple):
    """A block as written and as read, with the same for the blocks inside it."""

    raw: object
    block: Block
    inner: "list[ReadBlock]"


class BlockReader:
    def __init__(
        self, check: Checker, modules: Collection[str], before: ReadBlock | None = None
    ) -> None:
        self._check, self._modules = check, modules
        self._known: dict[tuple[int, int], ReadBlock] = {}
        level, depth = [before] if before else [], 1
        while level:
            self._known.update({(id(read.raw), depth): read for read in level})
            level, depth = [inner for read in level for inner in read.inner], depth + 1

    def read(self, raw: object, path: KeyPath) -> ReadBlock:
        found: list[ReadBlock] = []
        block = self._block(raw, path, 1, found)
        return found[0] if found else ReadBlock(raw, block, [])

    def _block(self, raw: object, path: KeyPath, depth: int, found: list[ReadBlock]) -> Block:
        check = self._check
        if isinstance(raw, list):
            check.fail(path, "say how these combine: {series: [...]} or {parallel: [...]}")
            return _FAULTY
        if not isinstance(raw, dict):
            return self._name(raw, path)
        read = self._known.get((id(raw), depth))
        if read is None:
            if depth > check.limits.nesting:
                too_large(path, "blocks are nested too deeply", check.limits.nesting)
            if (kind := self._kind(raw, path)) is None:
                return _FAULTY
            inner: list[ReadBlock] = []
            read = ReadBlock(raw, self._gates(kind, raw, path, depth, inner), inner)
        found.append(read)
        return read.block

    def _kind(self, raw: dict[str, Any], path: KeyPath) -> type[BlockKind] | None:
        named = [key for key in raw if key in BLOCKS]
        if len(named) == 1:
            return BLOCKS[named[0]]
        keys = frozenset(key for kind in BLOCKS.values() for key in record_of(kind).keys)
        self._check.record(raw, path, keys)
        if keys.issuperset(raw):
            self._check.fail(path, f"a block has exactly one of {listed(BLOCKS)}")
        return None

    def _gates(
        self,
        kind: type[BlockKind],
        raw: dict[str, Any],
        path: KeyPath,
        depth: int,
        inner: list[ReadBlock],
    ) -> Block:
        values = record_of(kind).read(self._check, raw, path)
        key, shape = parts_of(kind)
        place, modules = (*path, key), self._modules
        parts: Any
        match shape.held:
            case "one":
                parts = self._block(raw.get(key), place, depth + 1, inner)
            case "list":
                parts = tuple(
                    [
                        part
                        if type(part) is str and part in modules
                        else self._block(part, (*place, at), depth + 1, inner)
                        for at, part in enumerate(self._items(raw.get(key), place, "blocks"))
                    ]
                )
            case "routes":
                routes = enumerate(self._items(raw.get(key), place, "paths"))
                parts = tuple(self._route(route, (*place, at)) for at, route in routes)
        if values is None or not parts:
            return _FAULTY
        block = kind(**values, **{key: parts})
        block.validate(self._check, path)
        return block.gates()

    def _route(self, raw: object, path: KeyPath) -> tuple[Block, ...]:
        names = enumerate(self._items(raw, path, "modules"))
        return tuple(self._name(name, (*path, step)) for step, name in names)

    def _name(self, raw: object, path: KeyPath) -> Block:
        if isinstance(raw, str):
            if raw in self._modules:
                return raw
            self._check.unknown(path, "module", raw, self._modules)
        else:
            quotes = " in quotes" if isinstance(raw, int | float) else ""
            self._check.expected(path, f"a module's name{quotes}", raw)
        return _FAULTY

    def _items(self, raw: object, path: KeyPath, of: str) -> list[Any]:
        if not isinstance(raw, list) or not raw:
            self._check.expected(path, f"a list of one or more {of}", raw)
            return []
        self._check.count(len(raw), path)
        return raw
