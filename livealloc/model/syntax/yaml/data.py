"""YAML 1.2 as plain data, built from the parser's events.

Building it here, not in the library's loader, bounds nesting and aliases before they cost
anything, keeps dates as text, and notes the line of each key in the same pass.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from livealloc.errors import Finding, InvalidError, KeyPath
from livealloc.fields.checker import Checker, shown
from livealloc.fields.limits import printable_step, too_large
from livealloc.fields.slips import colon_remedy, comma_remedy

_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_INTEGER = re.compile(r"[-+]?[0-9]+(_[0-9]+)*")
_BASED = re.compile(r"0x[0-9a-fA-F]+|0o[0-7]+")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(_[0-9]+)*(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")
_CORE = "tag:yaml.org,2002:"
_TAGS = {None, "!", *(_CORE + tag for tag in ("str", "int", "float", "bool", "null", "map", "seq"))}
_LONGEST_INTEGER = 100
_WITH_COMMAS = re.compile(r"[0-9]+(,[0-9]+)+(\.[0-9]+)?%?(?=\s*[,}])")


class _Anchored(NamedTuple):
    value: Any
    size: int
    height: int


class YamlReader:
    def __init__(self, check: Checker) -> None:
        self._check = check
        self._events: Iterator[Any] = iter(())
        self._anchors: dict[str, _Anchored] = {}
        self._text = ""
        self._size = self._expansion = self._deepest = 0
        self.lines: dict[KeyPath, int] = {}

    def read(self, text: str) -> Any:
        documents: list[Any] = []
        self._text = text
        try:
            self._events = iter(YAML(typ="safe", pure=True).parse(text))
            for event in self._events:
                if isinstance(event, events.DocumentStartEvent):
                    value = self._node(next(self._events), ())
                    if value is not None and documents:
                        _stop(event, "a second document starts here; keep one in a file")
                    documents += [] if value is None else [value]
        except YAMLError as error:
            raise InvalidError([_syntax_fault(error, text)]) from None
        except (ValueError, AssertionError, OverflowError) as error:
            # The parser's own slips: an escape past Unicode, a directive of an unknown version.
            raise InvalidError(f"this is not valid YAML: {printable_step(str(error))}") from None
        return documents[0] if documents else None

    def _node(self, event: Any, path: KeyPath) -> Any:
        self.lines.setdefault(path, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            return self._alias(event, path)
        if event.tag not in _TAGS:
            _stop(event, f"the tag {shown(str(event.tag).replace(_CORE, '!!'))} is not supported")
        size, deepest = self._size, self._deepest
        self._size += 1
        self._deepest = len(path)
        self._check_depth(path)
        if isinstance(event, events.ScalarEvent):
            value = _scalar(event)
            # A long text that is repeated costs as much to send as many short ones.
            self._size += len(event.value) // 32
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), events.SequenceEndEvent):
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
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            key = self._node(event, (*path, ""))
            if key == "<<" and isinstance(event, events.ScalarEvent) and not event.style:
                value = self._node(next(self._events), (*path, key))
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
            self.lines[place] = event.start_mark.line + 1
            held = next(self._events)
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


def _scalar(event: Any) -> Any:
    text: str = event.value
    if event.tag in ("!", _CORE + "str") or (event.style and event.tag is None):
        return text
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text) and len(text) <= _LONGEST_INTEGER:
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _BASED.fullmatch(text):
        return int(text, 0)
    return float(text.replace(".", "")) if _NOT_FINITE.fullmatch(text) else text


def _stop(event: Any, message: str, path: KeyPath = ()) -> NoReturn:
    raise InvalidError(
        [Finding(tuple(map(printable_step, path)), message, event.start_mark.line + 1)]
    )


def _syntax_fault(error: YAMLError, text: str) -> Finding:
    mark = getattr(error, "problem_mark", None)
    line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    message = f"this is not valid YAML: {printable_step(problem)}"
    opened = getattr(error, "context_mark", None)
    if "'\\t'" in problem:
        message += "; indent with spaces, not tabs"
    elif opened and opened.line + 1 < line:
        message += f", in what starts on line {opened.line + 1}"
    return Finding((), message, line)
