"""Each link of the list, as a module that needs another."""

from collections.abc import Sequence
from pathlib import Path

from livealloc.errors import Finding, InvalidError
from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.base import Options
from livealloc.importers.formats.traces.callees import declared_as
from livealloc.importers.formats.traces.json_stream import documents
from livealloc.importers.formats.traces.names import as_name


def read_links(paths: Sequence[Path], options: Options, architecture: Architecture) -> None:
    for path in paths:
        count = 0
        for _, document in documents(path, options, architecture.warnings.append):
            links = document.get("data") if isinstance(document, dict) else document
            for link in links if isinstance(links, list) else [links]:
                count += 1
                match link:
                    case {"parent": str(parent), "child": str(child)} if as_name(
                        parent
                    ) and as_name(child):
                        caller, callee = (
                            declared_as(name, architecture) or name
                            for name in map(as_name, (parent, child))
                        )
                        architecture.add(Declaration(caller, needs={callee}))
                        architecture.add(Declaration(callee))
                    case _:
                        problem = f"dependency {count} needs a `parent` and a `child`, as names"
                        raise InvalidError([Finding((), problem)], str(path))
        architecture.warnings.append(
            f"{path}: a dependency list shows no failures, and not which request makes which call,"
            " so each entry point is taken to need all that it can reach. Traces show both"
        )
