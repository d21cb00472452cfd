"""YAML 1.2 as plain data, built from the parser's events.

Building it here, not in the library's loader, bounds nesting and aliases before they cost
anything, keeps dates as text, and notes the line of each key in the same pass.
"""

import re
from typing import Any, NamedTuple, NoReturn

from ruamel.yaml import events

from livealloc.errors import Finding, InvalidError, KeyPath
from livealloc.fields.checker import Checker, shown
from livealloc.fields.limits import printable_step, too_large
from livealloc.fields.slips import colon_remedy, comma_remedy
from livealloc.model.syntax.yaml.parser import Parser, YamlSyntaxError, line_of
from livealloc.model.syntax.yaml.scalars import CORE, is_merge_key, resolve

_TAGS = {None, "!", *(CORE + tag for tag in ("str", "int", "float", "bool", "null", "map", "seq"))}
_WITH_COMMAS = re.compile(r"[0-9]+(,[0-9]+)+(\.[0-9]+)?%?(?=\s*[,}])")


class _Anchored(NamedTuple):
    value: Any
    size: int
    height: int


class YamlReader:
    def __init__(self, text: str, check: Checker) -> None:
        self._text = text
        self._check = check
        self._parser = Parser(text)
        self._anchors: dict[str, _Anchored] = {}
        self._size = self._expansion = self._deepest = 0
        self.lines: dict[KeyPath, int] = {}

    def read(self) -> Any:
        documents: list[Any] = []
        try:
            for start, event in self._parser.documents():
                value = self._node(event, ())
                if value is not None and documents:
                    _stop(start, "a second document starts here; keep one in a file")
                documents += [] if value is None else [value]
        except YamlSyntaxError as error:
            raise InvalidError([_finding(error)]) from None
        return documents[0] if documents else None

    def _node(self, event: Any, path: KeyPath) -> Any:
        self.lines.setdefault(path, line_of(event))
        if isinstance(event, events.AliasEvent):
            return self._alias(event, path)
        if event.tag not in _TAGS:
            _stop(event, f"the tag {shown(str(event.tag).replace(CORE, '!!'))} is not supported")
        size, deepest = self._size, self._deepest
        self._size += 1
        self._deepest = len(path)
        self._check_depth(path)
        if isinstance(event, events.ScalarEvent):
            value = resolve(event)
            # A long text that is repeated costs as much to send as many short ones.
            self._size += len(event.value) // 32
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            for item in self._parser.members():
                value.append(self._node(item, (*path, len(value))))
        else:
            value = self._mapping(path, bool(event.flow_style))
        if event.anchor:
            height = self._deepest - len(path)
            self._anchors[event.anchor] = _Anchored(value, self._size - size, height)
        self._deepest = max(deepest, self._deepest)
        return value

    def _check_depth(self, path: KeyPath) -> None:
        if self._deepest > self._check.limits.depth:
            too_large(path, "nested too deeply", self._check.limits.nesting)

    def _alias(self, event: Any, path: KeyPath) -> Any:
        if event.anchor not in self._anchors:
            _stop(event, f"no anchor {shown(event.anchor)} is complete before this alias")
        value, size, height = self._anchors[event.anchor]
        self._size += size
        self._expansion += size
        if self._expansion > self._check.limits.alias_expansion:
            too_large(path, "aliases repeat too many values", self._check.limits.alias_expansion)
        self._deepest = max(self._deepest, len(path) + height)
        self._check_depth(path)
        return value

    def _mapping(self, path: KeyPath, in_braces: bool) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._parser.members():
            key = self._node(event, (*path, ""))
            if is_merge_key(event):
                value = self._node(self._parser.take(), (*path, key))
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        _stop(event, "'<<' merges a map, or a list of maps")
                    for name, item in source.items():
                        merged.setdefault(name, item)
                continue
            if not isinstance(event, events.ScalarEvent) and not isinstance(key, str):
                _stop(event, "a key must be text")
            name = key if isinstance(key, str) else event.value
            place = (*path, name)
            if name in own:
                self._check.fail(
                    place, f"this key is given twice, first on line {self.lines[place]}"
                )
            elif name is not key:
                self._check.fail(place, "a key must be text; put it in quotes")
            self.lines[place] = line_of(event)
            held = self._parser.take()
            if in_braces and isinstance(held, events.ScalarEvent) and not held.style:
                self._check_entry(event, held, place)
            own[name] = self._node(held, place)
        return merged | own if merged else own

    def _check_entry(self, key: Any, value: Any, place: KeyPath) -> None:
        """Between braces, `cost:60` and the 200 of `cost: 1,200` are keys that have no value."""
        if value.value:
            number = _WITH_COMMAS.match(self._text, value.start_mark.index)
            if number and (remedy := comma_remedy(number[0])):
                _stop(value, f"the comma in {number[0]} starts another key; {remedy}", place)
        elif (
            isinstance(key, events.ScalarEvent)
            and not key.style
            and (remedy := colon_remedy(key.value))
        ):
            _stop(key, remedy, place[:-1])


def _stop(event: Any, message: str, path: KeyPath = ()) -> NoReturn:
    raise InvalidError([Finding(tuple(map(printable_step, path)), message, line_of(event))])


def _finding(error: YamlSyntaxError) -> Finding:
    message = f"this is not valid YAML: {printable_step(error.problem)}"
    if error.is_a_tab:
        message += "; indent with spaces, not tabs"
    elif error.line and error.opened and error.opened < error.line:
        message += f", in what starts on line {error.opened}"
    return Finding((), message, error.line)
