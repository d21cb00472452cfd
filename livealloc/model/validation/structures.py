"""The model's named blocks and its top-level structure, read again only where a change bears."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from livealloc.errors import Finding
from livealloc.fields.checker import Checker
from livealloc.fields.limits import too_large
from livealloc.kinds.blocks.gates import all_of, names_in
from livealloc.model.spec import Program
from livealloc.model.validation.blocks import BlockReader, Definition, ReadBlock, Scope
from livealloc.model.validation.layers import Layer


@dataclass(frozen=True, slots=True)
class NamedBlocks:
    raw: object = None
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    # The modules that stand in any of them.
    standing: Collection[str] = ()
    warnings: tuple[Finding, ...] = ()


@dataclass(frozen=True, slots=True)
class TopStructure:
    # None where there are programs.
    read: ReadBlock | None = None
    standing: Collection[str] = ()
    named: Collection[str] = ()
    warnings: tuple[Finding, ...] = ()


def read_named_blocks(
    check: Checker, raw: object, modules: Collection[str], before: NamedBlocks
) -> tuple[NamedBlocks, Scope]:
    path = ("blocks",)
    written = check.table(raw, path)
    if len(written) > check.limits.modules:
        too_large(path, f"{len(written):,} blocks", check.limits.modules)
    for name in written:
        if name in modules:
            check.fail((*path, name), "a module has this name; give the block another")
    scope = Scope(check, modules, written, before.definitions)
    if raw is before.raw:
        scope.definitions.update(before.definitions)
        return before, scope
    first = len(check.warnings)
    every = [scope.define(name).named for name in written if check.name(name, (*path, name))]
    standing = names_in(all_of(tuple(every)))
    return NamedBlocks(raw, scope.definitions, standing, check.take_warnings(first)), scope


def stale_programs_marked(programs: Layer[Program], scope: Scope) -> Layer[Program]:
    """The last revision's programs, with those whose blocks changed as if they had been edited."""
    stale = [name for name, one in programs.parts.items() if any(map(scope.is_changed, one.named))]
    return replace(programs, raw={**programs.raw, **dict.fromkeys(stale, object())})


def read_structure(check: Checker, raw: object, scope: Scope, before: TopStructure) -> TopStructure:
    if raw is None:
        series = ReadBlock(None, all_of(tuple(scope.modules)), [])
        return TopStructure(before.read if series == before.read else series, scope.modules)
    if before.read and raw is before.read.raw and not any(map(scope.is_changed, before.named)):
        return before
    # A block that is not read again would lose its warnings, and its mentions of named blocks.
    reusable = None if before.warnings or before.named else before.read
    reader, first = BlockReader(check, scope, reusable), len(check.warnings)
    read = reader.read(raw, ("structure",))
    if reader.named:
        scope.count_copies(read.block, ("structure",))
    return TopStructure(read, names_in(read.block), reader.named, check.take_warnings(first))


def warn_of_unused_blocks(
    check: Checker, blocks: NamedBlocks, structure: TopStructure, programs: Iterable[Program]
) -> None:
    used = set(structure.named).union(
        *(program.named for program in programs),
        *(definition.mentions for definition in blocks.definitions.values()),
    )
    for name in blocks.definitions:
        if name not in used:
            check.warn(("blocks", name), "stands in no structure, so it has no effect")
