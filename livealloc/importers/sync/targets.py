"""A sync's care of the targets that objectives give to programs."""

from collections.abc import Callable, Iterator

from livealloc.importers.drafting.graph import Graph
from livealloc.importers.sync.change import Sync, setting
from livealloc.model.spec import Document

# The live program that a drafted one is, if any.
Finder = Callable[[str], str | None]


def without_drafted_targets(programs: Document, before: Graph, find: Finder) -> Document:
    """The programs without what objectives put there, which nobody chose by hand."""
    plain = dict(programs)
    for entry, drafted in before.targets.items():
        if name := find(entry):
            plain[name] = {k: v for k, v in programs[name].items() if drafted.get(k) != v}
    return plain


def merge_targets(
    programs: Document, before: Graph, after: Graph, find: Finder, sync: Sync
) -> Iterator[Document]:
    """The ops for the programs that are there and stay."""
    if after.targets and not programs:
        sync.warnings.append("the objectives give no targets, since the model has no programs")
    for entry in before.targets | after.targets:
        if (name := find(entry)) is None or name in sync.summary.get("remove program", ()):
            continue
        old, new = (graph.targets.get(entry, {}) for graph in (before, after))
        # A program that was there before its objective keeps its weight.
        for key in ("target", "weight") if old else ("target",):
            if programs[name].get(key) == old.get(key) != new.get(key):
                yield setting(["programs", name, key], new.get(key))
                sync.note(f"update {key} of", name)
        if old.get("target") != new.get("target") and programs[name].get("target") not in (
            old.get("target"),
            new.get("target"),
        ):
            sync.warnings.append(f"the target of {name} is not updated: it is set by hand")
