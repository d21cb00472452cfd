"""The one YAML parser: text in, events out, and one error for any bad syntax."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from livealloc.model.syntax.yaml.tabs import TabReader, TabScanner

_TAB_INDENTED = re.compile(r"[ ?:-]*\t")


@dataclass
class YamlSyntaxError(Exception):
    problem: str
    # None where the library failed without saying where, in words that are not meant for users.
    line: int | None = None
    # Where the list, map or quote that holds the fault starts.
    opened: int | None = None
    # Whether a tab indents that line.
    is_a_tab: bool = False


class Parser:
    """Gives the events of a text one by one, so that a reader can refuse it at no further cost."""

    def __init__(self, text: str, *, fast: bool = False) -> None:
        """`fast` takes libyaml, which refuses a little of YAML 1.2 and says less about faults."""
        self._events = _events(text, fast)

    def documents(self) -> Iterator[tuple[Any, Any]]:
        """The event that starts each document, and that of its value."""
        for event in self._events:
            if isinstance(event, events.DocumentStartEvent):
                yield event, self.take()

    def members(self) -> Iterator[Any]:
        """The first event of each item of the open list, or of each key of the open map."""
        while not isinstance(event := self.take(), events.CollectionEndEvent):
            yield event

    def take(self) -> Any:
        return next(self._events)


def line_of(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _events(text: str, fast: bool) -> Iterator[Any]:
    library = YAML(typ="safe", pure=not fast)
    if not fast and "\t" in text:
        library.Reader, library.Scanner = TabReader, TabScanner
    try:
        yield from library.parse(text)
    except YAMLError as error:
        mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
        line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        is_a_tab = any(map(_TAB_INDENTED.match, text.split("\n", line + 1)[line : line + 1]))
        start = opened.line + 1 if opened else None
        raise YamlSyntaxError(problem, line + 1, start, is_a_tab) from None
    except (ValueError, OverflowError, KeyError, AssertionError) as error:
        # The library's own slips: an escape past Unicode, a directive of an unknown version.
        raise YamlSyntaxError(str(error)) from None
