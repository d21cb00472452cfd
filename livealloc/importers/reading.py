"""Tell what kind each file is, and read them all into one architecture."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from livealloc.display.text import listed, some_of
from livealloc.errors import InvalidError
from livealloc.importers.architecture import Architecture
from livealloc.importers.base import DocumentImporter, FileImporter, Importer, Options
from livealloc.importers.drafting.graph import Graph
from livealloc.importers.drafting.parts import draft_lifetime
from livealloc.importers.entries import choose_entries
from livealloc.importers.formats.backstage.files import SKELETON, is_skeleton
from livealloc.importers.inputs import files_in, listed_objects
from livealloc.importers.registry import IMPORTERS
from livealloc.model.syntax.yaml.nodes import Node, read_documents

# Whoever gives one of these has thought about a store's replicas.
_REPLICATED = frozenset(("max_replicas", "need"))


def read_architecture(
    paths: Sequence[Path],
    *,
    environment: Mapping[str, str],
    encoding: str | None = None,
    zones: int | None = None,
    mission: float | str | None = None,
    entries: Sequence[str] = (),
    env_files: Sequence[Path] = (),
    prices: Mapping[str, float] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Architecture:
    architecture = Architecture(zone_count=zones, mission=mission)
    inputs = defaultdict(list)
    options = Options(environment, encoding, env_files, prices=prices or {}, progress=progress)
    for path in dict.fromkeys(paths):
        if os.path.isdir(path):  # noqa: PTH112
            found = _detect_in_folder(path, encoding, architecture)
        else:
            found = _detect(path, encoding, architecture.warnings)
        for importer, detected in found:
            inputs[importer].append(detected)
    for importer in IMPORTERS:
        if importer in inputs:
            importer.read(inputs[importer], options, architecture)
    if architecture.whole and len(inputs) > 1:
        raise InvalidError("fault trees make a whole model: import them without the other files")
    if architecture.whole and entries:
        raise InvalidError("--entry is not for fault trees, whose top gates are their entry points")
    if architecture.shortfalls and not (architecture.declared or architecture.objectives):
        raise InvalidError("; ".join(architecture.shortfalls))
    architecture.warnings += architecture.shortfalls
    architecture.close()
    is_one_system = all(each.is_one_system for each in inputs if each.dependency_key)
    choose_entries(architecture, entries, is_one_system)
    _warn_of_obstacles_to_scaling(architecture)
    _warn_of_doubtful_entries(architecture)
    _warn_of_missing_dependencies(architecture)
    _warn_of_unknown_replicas(architecture)
    if env_files and all(importer.name != "Compose" for importer in inputs):
        architecture.warnings.append("--env-file has no effect without a Compose file")
    if zones and not any(module.zones for module in architecture.declared.values()):
        architecture.warnings.append("--zones has no effect until a module has the setting `zones`")
    return architecture


class _UnknownFormatError(InvalidError):
    pass


def _detect_in_folder(
    folder: Path, encoding: str | None, architecture: Architecture
) -> Sequence[tuple[Importer[Any], Path | Node]]:
    found: dict[Importer[Any], dict[Path, list[Path | Node]]] = defaultdict(dict)
    unknown, warnings = [], architecture.warnings
    for path in files_in(folder):
        doubts: list[str] = []
        try:
            for importer, detected in _detect(path, encoding, doubts):
                found[importer].setdefault(path, []).append(detected)
            warnings += doubts
        except _UnknownFormatError:
            if not _only_lists_resources(path, encoding):
                unknown.append(str(path))
    if not found:
        raise InvalidError("has no YAML or JSON file of a format that is read", str(folder))
    if unknown:
        warnings.append(f"these files are of no format that is read: {some_of(unknown)}")
    return [
        (importer, detected)
        for importer, files in found.items()
        for path in _chosen(importer, list(files), architecture)
        for detected in files[path]
    ]


def _chosen(
    importer: Importer[Any], files: list[Path], architecture: Architecture
) -> Sequence[Path]:
    if not importer.in_folder or len(files) == 1:
        return files
    chosen = importer.in_folder(files)
    architecture.passed_over += sorted(set(files) - set(chosen))
    names = some_of(map(str, chosen))
    architecture.decisions.append(f"The folder's {importer.name} project is, in order: {names}.")
    return chosen


def _only_lists_resources(path: Path, encoding: str | None) -> bool:
    return path.stem == "kustomization" and all(
        each.shape == "mapping" and each.entries().keys() == {"resources"}
        for each in read_documents(path, encoding)
    )


def _detect(
    path: Path, encoding: str | None, warnings: list[str]
) -> Sequence[tuple[Importer[Any], Path | Node]]:
    """The file, or each of its documents, with the importer that reads it."""
    for importer in IMPORTERS:
        if isinstance(importer, FileImporter) and importer.detect(path):
            return [(importer, path)]
    candidates = [importer for importer in IMPORTERS if isinstance(importer, DocumentImporter)]
    found = []
    try:
        documents = read_documents(path, encoding)
    except InvalidError:
        if is_skeleton(path):
            raise _UnknownFormatError(SKELETON, str(path)) from None
        raise
    for document in listed_objects(documents):
        claims = [(importer, document) for importer in candidates if importer.detect(document)]
        found += claims
        if not claims:
            names = " nor ".join(importer.name for importer in candidates)
            message = f"this document is neither {names}, and is left out"
            warnings.append(str(document.error(message)))
    if not found:
        kinds = listed(f"{importer.one_file} ({importer.lacking})" for importer in IMPORTERS)
        raise _UnknownFormatError(f"is not {kinds}", str(path))
    return found


def _warn_of_doubtful_entries(architecture: Architecture) -> None:
    modules = architecture.declared.values()
    entries = [module for module in modules if module.entry]
    if not entries and len(modules) > 1 and any(module.workload for module in modules):
        architecture.warnings.append(
            "the manifests expose no Service, so whatever nothing needs is taken as an entry point."
            " Name the real ones with --entry NAME"
        )
    is_bare = entries and not any(m.needs or m.consumes or m.presumed for m in entries)
    if is_bare and architecture.remarks.keys() - architecture.sidelined.keys():
        names = some_of(module.name for module in entries)
        architecture.warnings.append(
            f"these files state no dependency of {names}, so the plan covers nothing else."
            f" To say what needs what, add {_dependency_keys()}"
        )


def _warn_of_missing_dependencies(architecture: Architecture) -> None:
    declared = architecture.declared
    needed = {name for module in declared.values() for name in module.needs | module.presumed}
    lone = [
        name
        for name, module in declared.items()
        if not (name in needed or module.needs or module.consumes or module.provides)
        and module.entry is None
    ]
    # A parts list is a series, and has no dependencies to state.
    if len(declared) < 2 or not lone or all(draft_lifetime(m.figures) for m in declared.values()):
        return
    if any(module.needs or module.consumes or module.entry for module in declared.values()):
        names = some_of(lone)
        found = f"no dependency joins these to the rest, so each is a program of its own: {names}"
    else:
        found = "these files state no dependencies, so all modules are taken to be in series"
    architecture.warnings.append(f"{found}. To say what needs what, add {_dependency_keys()}")


def _warn_of_obstacles_to_scaling(architecture: Architecture) -> None:
    if not (architecture.unscalable or architecture.stateful or architecture.clusters):
        return
    graph, names = Graph(architecture.declared), defaultdict(list)
    used = set[str]().union(*graph.programs().values())
    for name, obstacle in architecture.unscalable.items():
        if name in used and graph.modules[name].figures.get("max_replicas") != 1:
            names[obstacle].append(name)
    architecture.warnings += [
        f"Compose cannot scale a service that has {obstacle}: {some_of(each, 5)}. Remove it"
        " before you add the plan's replicas, or give the label livealloc.max_replicas: 1"
        for obstacle, each in names.items()
    ]
    stateful = sorted(architecture.stateful & used)
    if unbounded := [n for n in stateful if _REPLICATED.isdisjoint(graph.modules[n].figures)]:
        architecture.warnings.append(
            "these keep data in a volume, so a further replica is a spare only if the data is"
            f" replicated: {some_of(unbounded, 5)}. Give the label livealloc.max_replicas: 1,"
            " or more where it is"
        )
    for members in sorted(filter(used.issuperset, architecture.clusters)):
        architecture.warnings.append(
            f"one address lists {some_of(members, 5)}, and each is taken to be needed. If they are"
            f" one cluster, give {members[0]} the labels livealloc.replicas: {len(members)} and"
            " livealloc.need: majority (or 1, if any one is enough), and the others"
            " livealloc.ignore: true"
        )


def _warn_of_unknown_replicas(architecture: Architecture) -> None:
    unknown = [
        name
        for name, module in architecture.declared.items()
        if module.own and not module.running and "replicas" not in module.figures
    ]
    if unknown:
        architecture.warnings.append(
            f"these files do not say how many replicas gave the counts of {some_of(unknown)}."
            " Unless manifests, a table or another source do, the fewest are assumed"
        )


def _dependency_keys() -> str:
    formats = defaultdict(list)
    for importer in IMPORTERS:
        if importer.dependency_key:
            formats[importer.dependency_key].append(importer.name)
    return listed(f"{key} ({', '.join(names)})" for key, names in formats.items())
