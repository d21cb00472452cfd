"""Tell what kind each file is, and read them all into one architecture."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from livealloc.display.text import listed
from livealloc.errors import InvalidError
from livealloc.importers.architecture import Architecture
from livealloc.importers.base import DocumentImporter, FileImporter, Importer, Options
from livealloc.importers.registry import IMPORTERS
from livealloc.model.syntax.yaml.nodes import Node, read_documents


def read_architecture(
    paths: Sequence[Path],
    *,
    environment: Mapping[str, str],
    encoding: str | None = None,
    zones: int | None = None,
) -> Architecture:
    architecture = Architecture(zone_count=zones)
    inputs = defaultdict(list)
    for path in dict.fromkeys(paths):
        for importer, detected in _detect(path, encoding, architecture.warnings):
            inputs[importer].append(detected)
    for importer in IMPORTERS:
        if importer in inputs:
            importer.read(inputs[importer], Options(environment, encoding), architecture)
    architecture.close()
    _warn_of_missing_dependencies(architecture)
    if zones and not any(module.zones for module in architecture.declared.values()):
        architecture.warnings.append("--zones has no effect until a module has the setting `zones`")
    return architecture


def _detect(
    path: Path, encoding: str | None, warnings: list[str]
) -> Sequence[tuple[Importer[Any], Path | Node]]:
    """The file, or each of its documents, with the importer that reads it."""
    for importer in IMPORTERS:
        if isinstance(importer, FileImporter) and importer.detect(path):
            return [(importer, path)]
    candidates = [importer for importer in IMPORTERS if isinstance(importer, DocumentImporter)]
    found = []
    for document in read_documents(path, encoding):
        claims = [(importer, document) for importer in candidates if importer.detect(document)]
        found += claims
        if not claims:
            names = " nor ".join(importer.name for importer in candidates)
            message = f"this document is neither {names}, and is left out"
            warnings.append(str(document.error(message)))
    if not found:
        kinds = listed(f"{importer.one_file} ({importer.lacking})" for importer in IMPORTERS)
        raise InvalidError(f"is not {kinds}", str(path))
    return found


def _warn_of_missing_dependencies(architecture: Architecture) -> None:
    declared = architecture.declared
    needed = {name for module in declared.values() for name in module.needs}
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
    architecture.warnings.append(f"{found}. To say what needs what, add {_dependency_keys()}")


def _dependency_keys() -> str:
    formats = defaultdict(list)
    for importer in IMPORTERS:
        if importer.dependency_key:
            formats[importer.dependency_key].append(importer.name)
    return listed(f"{key} ({', '.join(names)})" for key, names in formats.items())
