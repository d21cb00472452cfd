"""A JSON file of any size, gzipped or not, as a series of small documents."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO

import ijson
import orjson

from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.importers.base import Options
from livealloc.importers.formats.traces.opening import opened

# A line up to this long is parsed whole, which is several times as fast.
_LONGEST_LINE = 2**22
# Values in a piece of a document: as a rule, and where it cannot be cut.
_PIECE, _LARGEST_PIECE = 50_000, 2_000_000
_TOLD_FROM = 50 * 10**6
RESOURCES = ("resourceSpans", "resource_spans", "batches")
SCOPES = ("scopeSpans", "scope_spans", "instrumentationLibrarySpans")
# The keys on the way to a span. None stands for a place in a list.
_WAY = {None, "result", "trace", "traces", "data", "spans", *RESOURCES, *SCOPES}


def documents(
    path: Path, options: Options, warn: Callable[[str], None]
) -> Iterator[tuple[int, Any]]:
    """Each with about its line. A large one comes in pieces, which each have its shape."""
    with opened(path, options.encoding) as (file, text):
        size, told = path.stat().st_size, 0
        for found in _Parser(text, str(path), warn).documents():
            yield found
            # Gzip packs traces about tenfold.
            is_long = size * (1 if text.buffer is file else 10) >= _TOLD_FROM
            if is_long and options.progress and (tenths := 10 * file.tell() // size) > told:
                options.progress(f"{path}: {10 * tenths}% read")
                told = tenths


class _Parser:
    def __init__(self, text: TextIO, source: str, warn: Callable[[str], None]) -> None:
        self.text, self.source, self.warn = text, source, warn
        self.line, self.unread = 0, ""
        # The lines that end in the chunk last handed to ijson.
        self.ended = 0

    def documents(self) -> Iterator[tuple[int, Any]]:
        is_first = True
        while line := self.text.readline(_LONGEST_LINE):
            self.line += 1
            if line.isspace():
                continue
            try:
                document = orjson.loads(line)
            except orjson.JSONDecodeError:
                if is_first or line.endswith("\n") or len(line) == _LONGEST_LINE:
                    self.unread = line
                    yield from self._pieces()
                else:
                    # A collector may still be writing it.
                    self.warn(f"{self.source}: line {self.line} is cut short, and is left out")
                return
            is_first = False
            yield self.line, document

    def read(self, size: int) -> bytes:
        """For ijson, which counts no lines. The first go one by one, so that errors are exact."""
        if not size:
            return b""
        chunk, self.unread = self.unread, ""
        if not chunk:
            self.line += self.ended
            chunk = self.text.readline(size) if self.line < 20_000 else self.text.read(size)
        self.ended = chunk.count("\n")
        return chunk.encode()

    def _pieces(self) -> Iterator[tuple[int, Any]]:
        # Each open map or list, with its key in the one around it.
        path: list[tuple[str | None, Any]] = []
        inner: Any = None
        key, values = None, 0
        try:
            for event, value in ijson.basic_parse(self, multiple_values=True):
                if event == "map_key":
                    key = value
                elif event == "end_map" or event == "end_array":
                    closed = path.pop()[1]
                    inner, key = path[-1][1] if path else None, None
                    if not path:
                        yield self.line, closed
                        values = 0
                    elif values > _PIECE and type(inner) is list and _may_cut(path):
                        yield self.line, path[0][1]
                        _forget_finished(path)
                        values = 0
                elif not path and event[0:6] != "start_":
                    yield self.line, value
                else:
                    opens = event == "start_map" or event == "start_array"
                    if opens:
                        value = {} if event == "start_map" else []
                    if key is not None:
                        inner[key] = value
                    elif path:
                        inner.append(value)
                    if opens:
                        path.append((key, value))
                        inner, key = value, None
                    if (values := values + 1) > _LARGEST_PIECE:
                        raise TooLargeError(
                            f"{self.source}: line {self.line}: over {_LARGEST_PIECE:,} values come"
                            " before the `resource` or `processes` that they need; put that first"
                        )
        except (ijson.JSONError, ArithmeticError, ValueError) as error:
            if isinstance(error, UnicodeError):
                raise
            reason = str(error).partition("\n")[0].rpartition("error: ")[2].rstrip(".")
            problem = Finding((), f"this is not valid JSON: {reason}", self.line)
            raise InvalidError([problem], self.source) from None


def _may_cut(path: list[tuple[str | None, Any]]) -> bool:
    """Between spans, or things that hold spans, once it is known whose they are."""
    if any(key not in _WAY for key, _ in path):
        return False
    keys = [key for key, _ in path]
    if at := next((at for at, key in enumerate(keys) if key in SCOPES), 0):
        return "resource" in path[at - 1][1]
    return "spans" not in keys or "processes" in path[keys.index("spans") - 1][1]


def _forget_finished(path: list[tuple[str | None, Any]]) -> None:
    for _, container in path[:-1]:
        if isinstance(container, list):
            del container[:-1]
    path[-1][1].clear()
