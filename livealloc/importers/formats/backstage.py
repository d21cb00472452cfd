"""Backstage catalogs: a module for each Component and Resource."""

import glob
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.base import DocumentImporter, Options
from livealloc.importers.settings import Setting, annotated_settings, apply_settings
from livealloc.model.syntax.yaml.nodes import Node, read_documents

_MODULE_KINDS = ("component", "resource")
_OTHER_KINDS = ("api", "system", "domain", "group", "user", "template")
# These do not run, so they neither fail nor have replicas.
_INERT_TYPES = ("library", "documentation")
_REFERENCE = re.compile(r"(?:([^:/]+):)?(?:([^:/]+)/)?([^:/]+)")


class _Reference(NamedTuple):
    """In lower case, since Backstage compares them so."""

    kind: str
    namespace: str
    name: str

    @property
    def short(self) -> str:
        return self.name if self.namespace == "default" else f"{self.namespace}/{self.name}"


def _is_backstage(document: Node) -> bool:
    version = document["apiVersion"] if document.shape == "mapping" else None
    return version is not None and version.shape == "scalar" and "backstage.io/" in version.text()


def _read_catalog(documents: Sequence[Node], options: Options, architecture: Architecture) -> None:
    entities: dict[_Reference, Node] = {}
    for entity in _follow_locations(documents, options.encoding, architecture):
        identity = _identity(entity)
        if identity.kind not in _MODULE_KINDS:
            if identity.kind not in _OTHER_KINDS:
                architecture.warnings.append(str(entity["kind"].error("is unknown, so left out")))
            continue
        if (first := entities.setdefault(identity, entity)) is not entity:
            raise entity.error(
                f"{identity.kind}:{identity.short} is also in {first.file}: keep one"
            )

    relations = [
        relation for own, entity in entities.items() for relation in _relations(own, entity)
    ]
    mentioned = {*entities, *(reference for pair in relations for reference in pair)}
    declarations = {
        reference: Declaration(_module_name(reference, mentioned))
        for reference in [*entities, *sorted(mentioned - entities.keys())]
    }
    inert = {
        own for own, entity in entities.items() if entity["spec"]["type"].text() in _INERT_TYPES
    }
    for needing, needed in relations:
        if needing not in inert and needed not in inert:
            declarations[needing].needs.add(declarations[needed].name)

    for own, declaration in declarations.items():
        if own in entities:
            _describe(declaration, own, entities[own], architecture)
        if own in inert:
            architecture.set_aside(declaration, "does not run")
            declaration.consumes.clear()
        # What is only needed is declared when the import closes, with a warning.
        if own in entities or declaration.needs:
            architecture.add(declaration)


def _follow_locations(
    documents: Sequence[Node], encoding: str | None, architecture: Architecture
) -> Iterator[Node]:
    seen = {document.file.resolve() for document in documents}
    queue = list(documents)
    for entity in queue:
        if entity["kind"].text().casefold() != "location":
            yield entity
            continue
        for target in [*entity["spec"]["target"].items(), *entity["spec"]["targets"].items()]:
            if "://" in target.text():
                message = "is not fetched: download it and give it as one more file"
                architecture.warnings.append(str(target.error(message)))
                continue
            folder = entity.file.parent
            matches = glob.glob(target.text(), root_dir=folder, recursive=True)  # noqa: PTH207
            if not matches and entity["spec"]["presence"].text() != "optional":
                raise target.error(f"no file matches {target.text()!r} in {folder}")
            for path in sorted(Path(folder, match).resolve() for match in matches):
                if path not in seen:
                    seen.add(path)
                    queue += filter(_is_backstage, read_documents(path, encoding))


def _identity(entity: Node) -> _Reference:
    metadata = entity["metadata"]
    if not entity["kind"].text() or not metadata["name"].text():
        raise entity.error("an entity needs a `kind` and a `metadata.name`")
    name = Setting(metadata["name"].text(), metadata["name"].error).name()
    namespace = metadata["namespace"].text() or "default"
    return _Reference(entity["kind"].text().lower(), namespace.lower(), name.lower())


def _reference(node: Node, own: _Reference, usual_kind: str | None) -> _Reference:
    if node.shape == "mapping":
        kind, namespace, name = (node[key].text() for key in ("kind", "namespace", "name"))
    elif found := _REFERENCE.fullmatch(node.text()):
        kind, namespace, name = found.groups("")
    else:
        raise node.error(f"{node.text()!r} is not of the form [kind:][namespace/]name")
    if not (kind := kind or usual_kind or ""):
        raise node.error(f"needs a kind: write component:{name} or resource:{name}")
    name = Setting(name, node.error).name()
    return _Reference(kind.lower(), namespace.lower() or own.namespace, name.lower())


def _relations(own: _Reference, entity: Node) -> Iterator[tuple[_Reference, _Reference]]:
    """Pairs of an entity and one that it needs. A whole needs its subcomponents."""
    for key in ("dependsOn", "dependencyOf", "subcomponentOf"):
        for node in entity["spec"][key].items():
            other = _reference(node, own, "component" if key == "subcomponentOf" else None)
            if key == "dependsOn" and other.kind == "api":
                continue
            if other.kind not in _MODULE_KINDS:
                raise node.error(f"must be a component or a resource, and is a {other.kind}")
            yield (own, other) if key == "dependsOn" else (other, own)


def _module_name(reference: _Reference, mentioned: set[_Reference]) -> str:
    clashes = reference.kind != "component" and reference._replace(kind="component") in mentioned
    return f"{reference.kind}:{reference.short}" if clashes else reference.short


def _describe(
    declaration: Declaration, own: _Reference, entity: Node, architecture: Architecture
) -> None:
    spec = entity["spec"]
    declaration.provides = {_reference(n, own, "api").short for n in spec["providesApis"].items()}
    used = [_reference(node, own, "api") for node in spec["consumesApis"].items()]
    used += [_reference(node, own, None) for node in spec["dependsOn"].items()]
    declaration.consumes = {reference.short for reference in used if reference.kind == "api"}
    for key in ("owner", "system"):
        if spec[key].shape == "mapping":
            declaration.labels[key] = _reference(spec[key], own, key).short
        elif spec[key].text():
            declaration.labels[key] = spec[key].text()
    settings = annotated_settings(entity["metadata"]["annotations"])
    apply_settings(settings, declaration, architecture)


IMPORTER = DocumentImporter(
    detect=_is_backstage,
    read=_read_catalog,
    name="Backstage",
    one_file="a Backstage catalog",
    files="Backstage catalogs",
    lacking="it has no `apiVersion: backstage.io/...`",
    declares=("component", "resource"),
    dependency_key="dependsOn",
    signature=re.compile(r"""(?m)^apiVersion:[ \t]*["']?[\w.]*backstage\.io/"""),
)
