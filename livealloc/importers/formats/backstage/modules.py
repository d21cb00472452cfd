"""Entities as modules. What Backstage accepts and a model has no place for gets a warning."""

import re
from collections.abc import Iterator, Sequence

from livealloc.errors import InvalidError
from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.base import Options
from livealloc.importers.formats.backstage.files import Files
from livealloc.importers.formats.backstage.references import Reference, identity, referred_to
from livealloc.importers.settings import annotated_settings, apply_settings, misspelt_annotations
from livealloc.model.syntax.yaml.nodes import Node

_MODULE_KINDS = ("component", "resource")
_OTHER_KINDS = ("api", "system", "domain", "group", "user", "template")
# These do not run, so they neither fail nor have replicas.
_INERT_TYPES = ("library", "documentation")
# What a reference to an owner or a system means without saying.
_IMPLIED = re.compile(r"(?i)^(group|system):(?=.)|(?:^|(?<=:))default/(?=.)")
# Each key of `spec` that names other entities, and the kind that they have if they state none.
_RELATIONS = {
    "dependsOn": "",
    "dependencyOf": "",
    "subcomponentOf": "component",
    "providesApis": "api",
    "consumesApis": "api",
}


class _Entity:
    """A Component or a Resource, with its placeholders filled."""

    def __init__(self, own: Reference, node: Node, files: Files, warnings: list[str]) -> None:
        self.own, self.node, self._files, self._warnings = own, node, files, warnings
        self._spec = files.filled(node["spec"])
        self.is_inert = files.filled(self._spec["type"]).text() in _INERT_TYPES
        self.provides: set[str] = set()
        self.consumes: set[str] = set()
        # Pairs of an entity and one that it needs. A whole needs its subcomponents.
        self.needs: list[tuple[Reference, Reference]] = []
        for key, written, other in self._relations():
            if key == "providesApis":
                self.provides.add(other.short)
            elif key == "consumesApis" or (key, other.kind) == ("dependsOn", "api"):
                self.consumes.add(other.short)
            elif other.kind in _MODULE_KINDS:
                self.needs.append((own, other) if key == "dependsOn" else (other, own))
            else:
                fault = f"{other.kind}:{other.short} is no module, so it is left out"
                warnings.append(str(written.error(f"{fault}: name a component or a resource")))

    def _relations(self) -> Iterator[tuple[str, Node, Reference]]:
        for key, usual_kind in _RELATIONS.items():
            for node in self._files.items(self._spec[key]):
                try:
                    other = referred_to(node, self.own, usual_kind)
                except InvalidError as error:
                    self._warnings.append(f"{error}; it is left out")
                    continue
                if not other.kind:
                    # Backstage refuses this too.
                    name = other.name
                    raise node.error(f"needs a kind: write component:{name} or resource:{name}")
                yield key, node, other

    def describe(self, declaration: Declaration, architecture: Architecture) -> None:
        filled = self._files.filled
        declaration.provides = self.provides
        declaration.consumes = set() if self.is_inert else self.consumes
        for key in ("owner", "system"):
            if (label := filled(self._spec[key])).shape == "mapping":
                declaration.labels[key] = referred_to(label, self.own, key).short
            elif label.text():
                declaration.labels[key] = _IMPLIED.sub("", label.text())
        annotations = filled(self.node["metadata"]["annotations"])
        self._warnings += misspelt_annotations(annotations)
        apply_settings(annotated_settings(annotations, filled), declaration, architecture)
        if self.is_inert:
            architecture.set_aside(declaration, "does not run")


def read_catalog(documents: Sequence[Node], options: Options, architecture: Architecture) -> None:
    entities = _entities(documents, Files(options.encoding, architecture), architecture.warnings)
    relations = [pair for entity in entities.values() for pair in entity.needs]
    mentioned = {*entities, *(reference for pair in relations for reference in pair)}
    declarations = {
        reference: Declaration(_module_name(reference, mentioned))
        for reference in [*entities, *sorted(mentioned - entities.keys())]
    }
    inert = {own for own, entity in entities.items() if entity.is_inert}
    for needing, needed in relations:
        if needing not in inert and needed not in inert:
            declarations[needing].needs.add(declarations[needed].name)
    for own, declaration in declarations.items():
        if own in entities:
            entities[own].describe(declaration, architecture)
        # What is only needed is declared when the import closes, with a warning.
        if own in entities or declaration.needs:
            architecture.add(declaration)


def _entities(
    documents: Sequence[Node], files: Files, warnings: list[str]
) -> dict[Reference, _Entity]:
    entities: dict[Reference, _Entity] = {}
    for node in files.entities(documents):
        name = node["metadata"]["name"]
        if name.shape == "scalar" and "{{" in name.text():
            warnings.append(str(name.error("is for the scaffolder to fill, so it is left out")))
        elif (own := identity(node)) in entities:
            first = f"{own.kind}:{own.short} is also in {entities[own].node.file}"
            warnings.append(str(node.error(f"{first}, and only the first is read")))
        elif own.kind in _MODULE_KINDS:
            entities[own] = _Entity(own, node, files, warnings)
        elif own.kind not in _OTHER_KINDS:
            kind = node["kind"]
            warnings.append(str(kind.error(f"{kind.text()!r} is unknown, so it is left out")))
    return entities


def _module_name(reference: Reference, mentioned: set[Reference]) -> str:
    clashes = reference.kind != "component" and reference._replace(kind="component") in mentioned
    return f"{reference.kind}:{reference.short}" if clashes else reference.short
