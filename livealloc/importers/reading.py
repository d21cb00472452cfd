"""Tell what kind each file is, and read them all into one architecture."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from livealloc.errors import InvalidError
from livealloc.importers.architecture import Architecture
from livealloc.importers.formats.backstage import is_backstage, read_backstage
from livealloc.importers.formats.compose.services import is_compose, read_compose
from livealloc.importers.formats.module_table import read_module_table
from livealloc.model.syntax.yaml.nodes import Node, read_documents
from livealloc.tables.workbook import is_workbook

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm")


def read_architecture(
    paths: Sequence[Path], *, environment: Mapping[str, str], encoding: str | None = None
) -> Architecture:
    """Tables are read last, so that one can give figures to the services of the other files."""
    tables: list[Path] = []
    compose: list[Node] = []
    backstage: list[Node] = []
    architecture = Architecture()
    for path in dict.fromkeys(paths):
        if path.suffix.lower() in _TABLE_SUFFIXES or is_workbook(path):
            tables.append(path)
            continue
        documents = read_documents(path, encoding)
        unknown = [node for node in documents if not is_compose(node) and not is_backstage(node)]
        if len(unknown) == len(documents):
            raise InvalidError(
                "is not a Compose file (it has no `services`), a Backstage catalog (it has no"
                " `apiVersion: backstage.io/...`) or a table (its name does not end in .csv)",
                str(path),
            )
        compose += filter(is_compose, documents)
        backstage += filter(is_backstage, documents)
        architecture.warnings += [
            str(node.error("this document is neither Compose nor Backstage, and is left out"))
            for node in unknown
        ]
    if compose:
        read_compose(compose, environment, encoding, architecture)
    read_backstage(backstage, encoding, architecture)
    for path in tables:
        read_module_table(path, encoding, architecture)
    architecture.close()
    _warn_of_missing_dependencies(architecture)
    return architecture


def _warn_of_missing_dependencies(architecture: Architecture) -> None:
    declared = architecture.declared
    needed = {name for module in declared.values() for name in module.needs}
    remedy = "To say what needs what, add depends_on (Compose, tables) or dependsOn (Backstage)"
    lone = [
        name
        for name, module in declared.items()
        if not (name in needed or module.needs or module.consumes or module.provides)
        and module.entry is None
    ]
    if len(declared) < 2 or not lone:
        return
    if any(module.needs or module.consumes or module.entry for module in declared.values()):
        names = ", ".join(lone[:10]) + (f" and {len(lone) - 10} more" if len(lone) > 10 else "")
        found = f"no dependency joins these to the rest, so each is a program of its own: {names}"
    else:
        found = "these files state no dependencies, so all modules are taken to be in series"
    architecture.warnings.append(f"{found}. {remedy}")
