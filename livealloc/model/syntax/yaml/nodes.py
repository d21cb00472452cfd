"""Other tools' YAML, read only as far as it is asked for, with the place of every value.

Scalars stay text, so a service may be called `no` or `1.10`. An alias is followed only when
its value is asked for.
"""

import gc
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from ruamel.yaml import events

from livealloc.errors import Finding, InvalidError, KeyPath, TooLargeError
from livealloc.fields.limits import DEFAULT_LIMITS
from livealloc.model.syntax.text import read_text
from livealloc.model.syntax.yaml.parser import Parser, YamlSyntaxError, line_of
from livealloc.model.syntax.yaml.scalars import CORE, is_merge_key, resolve_plain

Shape = Literal["mapping", "sequence", "scalar", "null"]

_MAX_BYTES = 64 * 2**20
# What libyaml refuses is read again in Python, at a twentieth of the speed, up to this size.
_MAX_SLOW_BYTES = 8 * 2**20
_MAX_VALUES = DEFAULT_LIMITS.alias_expansion
_MAX_MERGE_DEPTH = 32
_MERGE = CORE + "merge"


@dataclass(slots=True, eq=False)
class _Written:
    """A value as the file has it. An alias is the same object as its anchor."""

    shape: Shape
    tag: str
    line: int
    text: str = ""
    # A list's items, or a map's keys and values in turn.
    members: Sequence["_Written"] = field(default=(), repr=False)


_ABSENT = _Written("null", "", 0)


@dataclass(slots=True)
class _Reading:
    """What the nodes of one file share."""

    mappings: dict[_Written, dict[str, _Written]] = field(default_factory=dict)
    # Aliases let a small file give the same large value again and again.
    values_left: int = _MAX_VALUES


@dataclass(frozen=True, slots=True)
class Node:
    """A value, or the lack of one: asking a null for its entries gives none."""

    raw: _Written
    file: Path
    path: KeyPath = ()
    reading: _Reading = field(default_factory=_Reading)

    @property
    def is_absent(self) -> bool:
        return self.raw is _ABSENT

    @property
    def is_null(self) -> bool:
        return self.shape == "null"

    @property
    def tag(self) -> str:
        """Such as `!reset`. Most values have none."""
        return self.raw.tag

    @property
    def shape(self) -> Shape:
        return self.raw.shape

    def __getitem__(self, key: str) -> "Node":
        return self._child(self._raw_entries().get(key, _ABSENT), key)

    def entries(self) -> dict[str, "Node"]:
        return {key: self._child(raw, key) for key, raw in self._raw_entries().items()}

    def items(self) -> list["Node"]:
        """A list's items. A lone value counts as a list of one."""
        if self.shape == "sequence":
            return [self._child(raw, place) for place, raw in enumerate(self.raw.members)]
        return [] if self.is_null else [self]

    def text(self) -> str:
        if self.shape not in ("null", "scalar"):
            raise self.error("must be a single value")
        text = "" if self.is_null else self.raw.text.strip()
        if text.isascii():
            return text
        try:
            # JSON, which is also YAML, spells a rare character as two escapes.
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            raise self.error("has an escape that stands for no character") from None

    def holding(self, text: str | None) -> "Node":
        """A text, or nothing, in this value's place."""
        shape: Shape = "null" if text is None else "scalar"
        return replace(self, raw=_Written(shape, "", self.raw.line, text or ""))

    def error(self, message: str) -> InvalidError:
        return InvalidError([Finding(self.path, message, self.raw.line or None)], str(self.file))

    def _child(self, raw: _Written, step: str | int) -> "Node":
        self._spend(raw is not _ABSENT)
        return Node(raw, self.file, (*self.path, step), self.reading)

    def _spend(self, values: int) -> None:
        self.reading.values_left -= values
        if self.reading.values_left < 0:
            raise TooLargeError(f"{self.file}: its aliases give more than {_MAX_VALUES:,} values")

    def _raw_entries(self, depth: int = 0) -> dict[str, _Written]:
        if self.is_null:
            return {}
        if self.shape != "mapping":
            raise self.error("must be a mapping of `key: value` lines")
        if depth > _MAX_MERGE_DEPTH:
            raise self.error("its `<<` merges go in a circle, or too deep")
        if self.raw not in self.reading.mappings:
            own: dict[str, _Written] = {}
            merged: dict[str, _Written] = {}
            members = self.raw.members
            for raw_key, value in zip(members[::2], members[1::2], strict=True):
                key = Node(raw_key, self.file, self.path, self.reading)
                if key.tag == _MERGE:
                    for base in Node(value, self.file, self.path, self.reading).items():
                        merged = base._raw_entries(depth + 1) | merged
                        self._spend(len(merged))
                    continue
                name = key.text() or raw_key.text
                if name in own:
                    raise key.error(f"{name!r} is given twice: keep one")
                own[name] = value
            self.reading.mappings[self.raw] = merged | own
        return self.reading.mappings[self.raw]


def read_documents(path: Path, encoding: str | None = None) -> list[Node]:
    """Each document of the file that is not empty."""
    text = read_text(path, encoding, limit=_MAX_BYTES)
    try:
        documents = _parse(text)
    except YamlSyntaxError as error:
        raise InvalidError([_finding(error, text)], str(path)) from None
    except TooLargeError as error:
        raise TooLargeError(f"{path}: {error}") from None
    reading = _Reading(values_left=_MAX_VALUES + len(text))
    return [Node(raw, path, (), reading) for raw in documents if raw.shape != "null"]


def _parse(text: str, fast: bool = True) -> list[_Written]:
    parser = Parser(text, fast=fast)
    # The collector would walk the growing tree again and again, and find nothing.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return [_build(parser, event, {}, 0) for _, event in parser.documents()]
    except YamlSyntaxError:
        if not fast or len(text) > _MAX_SLOW_BYTES:
            raise
    finally:
        if was_collecting:
            gc.enable()
    return _parse(text, fast=False)


def _build(parser: Parser, event: Any, anchors: dict[str, _Written], depth: int) -> _Written:
    if isinstance(event, events.AliasEvent):
        if event.anchor not in anchors:
            raise YamlSyntaxError(f"found undefined alias {event.anchor!r}", line_of(event))
        return anchors[event.anchor]
    if depth > DEFAULT_LIMITS.depth:
        raise TooLargeError("its values are nested too deeply")
    tag = _MERGE if event.tag in (None, "!") and is_merge_key(event) else event.tag or ""
    written = _Written(_shape(event), tag, line_of(event))
    if event.anchor:
        anchors[event.anchor] = written
    if isinstance(event, events.ScalarEvent):
        written.text = sys.intern(event.value)
        return written
    written.members = members = list[_Written]()
    for member in parser.members():
        members.append(_build(parser, member, anchors, depth + 1))
        if isinstance(event, events.MappingStartEvent):
            members.append(_build(parser, parser.take(), anchors, depth + 1))
    return written


def _shape(event: Any) -> Shape:
    if event.tag == CORE + "null":
        return "null"
    if isinstance(event, events.ScalarEvent):
        return "null" if event.implicit[0] and resolve_plain(event.value) is None else "scalar"
    return "mapping" if isinstance(event, events.MappingStartEvent) else "sequence"


def _finding(error: YamlSyntaxError, text: str) -> Finding:
    if error.line is None:
        return Finding((), "not valid YAML: look at its escapes and directives")
    # A password that starts with * or ! is taken for an alias or a tag, and must not be shown.
    message = "not valid YAML: " + re.sub(
        r"(undefined (alias|tag handle)) .*", r"\1", error.problem
    )
    if "{{" in "".join(text.split("\n", error.line)[max(error.line - 2, 0) : error.line]):
        message += ": if this is a template, import what `helm template` prints"
    if text.lstrip().startswith("```"):
        message += ": remove the Markdown fence, ```"
    if error.is_a_tab:
        message += ": indent with spaces, not tabs"
    if "\xa0" in "".join(text.split("\n")[max(error.line - 2, 0) : error.line]):
        message += ": replace the no-break space on or before this line"
    return Finding((), message, error.line)
