"""Reads a structure into gates, sparing the blocks that a change left alone."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, listed, shown
from livealloc.fields.limits import too_large
from livealloc.fields.records import record_of
from livealloc.kinds.blocks import BLOCKS
from livealloc.kinds.blocks.base import BlockKind, parts_of
from livealloc.kinds.blocks.gates import AtLeast, Block, Named, copies_in

# Stands in for a faulty block, so that reading can go on.
_FAULTY = AtLeast(0, ())


class ReadBlock(NamedTuple):
    """A block as written and as read, with the same for the blocks inside it."""

    raw: object
    block: Block
    inner: "list[ReadBlock]"


class Definition(NamedTuple):
    """One of the model's `blocks`, as read."""

    named: Named
    # How many blocks deep it is, its own name included.
    height: int
    # The named blocks that it mentions itself.
    mentions: frozenset[str]


class Scope:
    """What a name in a structure can stand for. A named block is read when first asked for."""

    def __init__(
        self,
        check: Checker,
        modules: Collection[str],
        written: Mapping[str, Any],
        before: Mapping[str, Definition],
    ) -> None:
        self._check, self.modules, self.written, self._before = check, modules, written, before
        self.definitions: dict[str, Definition] = {}
        self._reading: list[str] = []
        self._copies = 0

    def define(self, name: str, depth: int = 0) -> Definition:
        if name not in self.definitions:
            self._reading.append(name)
            reader = BlockReader(self._check, self)
            block = reader.read(self.written[name], ("blocks", name), depth + 1).block
            self._reading.pop()
            height = 1 + max(0, reader.deepest - depth)
            read = Definition(Named(name, block), height, frozenset(reader.named))
            old = self._before.get(name)
            # An equal one stays the same object, which spares the programs that use it.
            alike = old is not None and not any(map(self.is_changed, read.mentions))
            self.definitions[name] = old if old and alike and old == read else read
        return self.definitions[name]

    def is_changed(self, name: str) -> bool:
        return self.definitions.get(name) is not self._before.get(name)

    def count_copies(self, block: Block, path: KeyPath) -> int:
        """Of a structure that names blocks. Refuses as soon as those read so far have too many."""
        copies = copies_in(block, self._check.limits.block_copies)
        self._copies += copies
        check_copies(self._check, self._copies, path)
        return copies

    def mention(self, name: str, path: KeyPath, depth: int) -> Definition | None:
        check = self._check
        if name in self._reading:
            circle = " → ".join(map(shown, [*self._reading[self._reading.index(name) :], name]))
            check.fail(path, f"a block cannot contain itself: {circle}")
            return None
        definition = self.define(name, depth) if depth <= check.limits.nesting else None
        if definition is None or depth + definition.height - 1 > check.limits.nesting:
            too_large(path, "blocks are nested too deeply", check.limits.nesting)
        return definition


def check_copies(check: Checker, copies: int, path: KeyPath) -> None:
    if copies > check.limits.block_copies:
        why = "each `calls` copies the named blocks under it, and the copies have too many parts"
        too_large(path, f"{why}; put `calls` on modules instead", check.limits.block_copies)


class BlockReader:
    def __init__(self, check: Checker, scope: Scope, before: ReadBlock | None = None) -> None:
        self._check, self._scope, self._modules = check, scope, scope.modules
        # Of what was read afresh: the named blocks that it mentions, and its greatest depth.
        self.named: set[str] = set()
        self.deepest = 0
        self._known: dict[tuple[int, int], ReadBlock] = {}
        level, depth = [before] if before else [], 1
        while level:
            self._known.update({(id(read.raw), depth): read for read in level})
            level, depth = [inner for read in level for inner in read.inner], depth + 1

    def read(self, raw: object, path: KeyPath, depth: int = 1) -> ReadBlock:
        found: list[ReadBlock] = []
        block = self._block(raw, path, depth, found)
        return found[0] if found else ReadBlock(raw, block, [])

    def _block(self, raw: object, path: KeyPath, depth: int, found: list[ReadBlock]) -> Block:
        check = self._check
        if isinstance(raw, list):
            check.fail(path, "say how these combine: {series: [...]} or {parallel: [...]}")
            return _FAULTY
        if not isinstance(raw, dict):
            return self._name(raw, path, depth)
        read = self._known.get((id(raw), depth))
        if read is None:
            if depth > check.limits.nesting:
                too_large(path, "blocks are nested too deeply", check.limits.nesting)
            if (kind := self._kind(raw, path)) is None:
                return _FAULTY
            self.deepest = max(self.deepest, depth)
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
                parts = tuple(self._route(route, (*place, at), depth + 1) for at, route in routes)
        if values is None or not parts:
            return _FAULTY
        block = kind(**values, **{key: parts})
        block.validate(self._check, path)
        return block.gates()

    def _route(self, raw: object, path: KeyPath, depth: int) -> tuple[Block, ...]:
        names = enumerate(self._items(raw, path, "modules"))
        return tuple(self._name(name, (*path, step), depth) for step, name in names)

    def _name(self, raw: object, path: KeyPath, depth: int) -> Block:
        if isinstance(raw, str):
            if raw in self._modules:
                return raw
            written = self._scope.written
            if raw not in written:
                kind = "module or block" if written else "module"
                known = [*self._modules, *written] if written else self._modules
                self._check.unknown(path, kind, raw, known)
            elif definition := self._scope.mention(raw, path, depth):
                self.named.add(raw)
                self.deepest = max(self.deepest, depth + definition.height - 1)
                return definition.named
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
