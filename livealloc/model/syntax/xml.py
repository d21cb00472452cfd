"""XML as elements and attributes, read without entities."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers.expat import errors as expat_errors

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, XMLParser

from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.model.syntax.text import decode, read_bytes

_MAX_DEPTH = 64
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)["']""")


def xml_text(path: Path, encoding: str | None, limit: int) -> str:
    data = read_bytes(path, limit)
    declared = _DECLARED.match(data)
    # An editor that saves in another encoding leaves the declaration as it was, so a claim of
    # Unicode is left for the bytes to prove.
    if not encoding and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    return decode(data, encoding, str(path))


def parse_xml(
    text: str, roots: Collection[str], noun: str, kind: str, lines: dict[Element, int] | None = None
) -> Element:
    """Messages call the file `noun`, or with another root "not" `kind`. Fills `lines`, if given."""
    content = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(content))

    def opened(element: Element) -> None:
        if lines is not None:
            lines[element] = parser.parser.CurrentLineNumber + skipped

    parser = XMLParser(target=_Outline(roots, kind, opened))
    try:
        parser.feed(content)
        return parser.close()
    except DefusedXmlException:
        raise InvalidError(f"this XML defines entities, which {noun} has no need of") from None
    except ParseError as error:
        line = error.position[0] + skipped
        problem = Finding((), f"this is not valid XML: {expat_errors.messages[error.code]}", line)
        raise InvalidError([problem]) from None


class _Outline:
    """A parser target that keeps no text, and gives names in lower case with no namespace."""

    def __init__(
        self, roots: Collection[str], kind: str, opened: Callable[[Element], None]
    ) -> None:
        self._roots, self._kind, self._opened = roots, kind, opened
        self._tree = TreeBuilder()
        self._open: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2].lower()
        if not self._open and tag not in self._roots:
            raise InvalidError(f"this is not {self._kind}: it starts with {tag[:40]!r}")
        if len(self._open) == _MAX_DEPTH:
            raise TooLargeError(f"elements are nested too deeply; the limit is {_MAX_DEPTH}")
        self._open.append(tag)
        self._opened(self._tree.start(tag, {key.lower(): text for key, text in attributes.items()}))

    def end(self, _: str) -> None:
        self._tree.end(self._open.pop())

    def close(self) -> Element:
        return self._tree.close()
