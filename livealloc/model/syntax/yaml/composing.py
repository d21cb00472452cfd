"""From the parser's events to documents as they are written."""

import gc
import re
import sys
from pathlib import Path
from typing import Any

from ruamel.yaml import events

from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.fields.limits import DEFAULT_LIMITS
from livealloc.model.syntax.yaml.parser import Parser, YamlSyntaxError, line_of
from livealloc.model.syntax.yaml.scalars import CORE, is_merge_key, resolve_plain
from livealloc.model.syntax.yaml.written import MERGE, Shape, Written

# What libyaml refuses is read again in Python, at a twentieth of the speed, up to this size.
_MAX_SLOW_BYTES = 8 * 2**20


def compose(text: str, path: Path) -> list[Written]:
    try:
        return _parse(text)
    except YamlSyntaxError as error:
        raise InvalidError([_finding(error, text)], str(path)) from None
    except TooLargeError as error:
        raise TooLargeError(f"{path}: {error}") from None


def _parse(text: str, fast: bool = True) -> list[Written]:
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


def _build(parser: Parser, event: Any, anchors: dict[str, Written], depth: int) -> Written:
    if isinstance(event, events.AliasEvent):
        if event.anchor not in anchors:
            raise YamlSyntaxError(f"found undefined alias {event.anchor!r}", line_of(event))
        return anchors[event.anchor]
    if depth > DEFAULT_LIMITS.depth:
        raise TooLargeError("its values are nested too deeply")
    tag = MERGE if event.tag in (None, "!") and is_merge_key(event) else event.tag or ""
    written = Written(_shape(event), tag, line_of(event))
    if event.anchor:
        anchors[event.anchor] = written
    if isinstance(event, events.ScalarEvent):
        written.text = sys.intern(event.value)
        return written
    written.members = members = list[Written]()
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
