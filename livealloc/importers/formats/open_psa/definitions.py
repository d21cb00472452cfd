"""What Open-PSA files define, and which definition a name means."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from xml.etree.ElementTree import Element

from livealloc.display.text import some_of
from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.fields.names import name_fault
from livealloc.model.syntax.xml import parse_xml, xml_text

MAX_BYTES = 16 * 2**20
EVENTS = ("gate", "basic-event", "house-event")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_REMARKS = ("label", "attributes")
# Each changes the top event's probability, so it cannot be passed over.
_REFUSED = {
    "define-ccf-group": "write each common cause as a basic event",
    "define-substitution": "write its effect into the gates",
    "include": "name that file on the command line instead",
}


@dataclass(frozen=True, eq=False)
class Definition:
    # One of EVENTS, or "parameter".
    kind: str
    # With its containers' names before it, if it is private to them.
    name: str
    scope: tuple[str, ...]
    element: Element

    @property
    def content(self) -> list[Element]:
        return [part for part in self.element if part.tag not in _REMARKS]


class Definitions:
    def __init__(self, paths: Sequence[Path], encoding: str | None) -> None:
        self.every: list[Definition] = []
        # By whether it is a parameter, and by each name that it goes by.
        self._named: dict[tuple[bool, str], Definition] = {}
        self._lines: dict[Path, dict[Element, int]] = {}
        self._doubts: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for path in paths:
            text, lines = xml_text(path, encoding, MAX_BYTES), self._lines.setdefault(path, {})
            try:
                root = parse_xml(text, ["opsa-mef"], "a fault tree", "Open-PSA XML", lines)
            except InvalidError as error:
                raise InvalidError(error.problems, str(path)) from None
            except TooLargeError as error:
                raise TooLargeError(f"{path}: {error}") from None
            self._collect(root, (), "public")

    def error(self, element: Element, message: str) -> InvalidError:
        path = next(path for path, lines in self._lines.items() if element in lines)
        return InvalidError([Finding((), message, self._lines[path][element])], str(path))

    def warn(self, message: str, *names: str) -> None:
        for name in names:
            self._doubts[message][name] = None

    def warnings(self) -> list[str]:
        return [f"{message}: {some_of(names)}" for message, names in self._doubts.items()]

    def body(self, definition: Definition) -> Element:
        if len(content := definition.content) != 1:
            wanted = "formula" if definition.kind == "gate" else "value"
            message = f"{definition.name!r} must have one {wanted}, and has {len(content)}"
            raise self.error(definition.element, message)
        return content[0]

    def meant_by(self, mention: Element, within: Definition) -> Definition:
        name, kind = mention.get("name", "").strip(), mention.get("type", mention.tag)
        for depth in range(len(within.scope), -1, -1):
            found = self._named.get((kind == "parameter", ".".join((*within.scope[:depth], name))))
            if found and kind in (found.kind, "event"):
                return found
        message = f"no {kind} {name!r} is defined: define it, or also give the file that does"
        raise self.error(mention, message)

    def in_order(self, needs: Mapping[Definition, Iterable[Definition]]) -> list[Definition]:
        """Each after all that it needs."""
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            names = some_of(each.name for each in circle[1:])
            raise self.error(circle[0].element, f"these go in a circle: {names}") from None

    def _collect(self, container: Element, scope: tuple[str, ...], role: str) -> None:
        for element in container:
            name, kind = element.get("name", "").strip(), element.tag.removeprefix("define-")
            if element.tag in _CONTAINERS:
                self._collect(element, (*scope, name) if name else scope, element.get("role", role))
            elif element.tag in _REFUSED:
                raise self.error(element, f"<{element.tag}> is not read: {_REFUSED[element.tag]}")
            elif kind in (*EVENTS, "parameter"):
                path = ".".join((*scope, name))
                own = path if element.get("role", role) == "private" else name
                self._add(Definition(kind, own, scope, element), path)
            elif element.tag not in _REMARKS:
                self.warn("these are no part of a fault tree, and are left out", f"<{element.tag}>")

    def _add(self, definition: Definition, path: str) -> None:
        if fault := name_fault(definition.name):
            raise self.error(definition.element, fault)
        self.every.append(definition)
        if len(definition.content) < len(definition.element):
            self.warn("the labels and attributes of these are left out", definition.name)
        for name in (definition.name, path):
            first = self._named.setdefault((definition.kind == "parameter", name), definition)
            if first is not definition:
                message = f"{name!r} is defined twice: rename one, or make it private"
                raise self.error(definition.element, message)
