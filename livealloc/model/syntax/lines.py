"""Where each key stands in JSON or TOML that has already parsed. Run only to place a message."""

import json
import re
import tomllib
from collections.abc import Iterator

from livealloc.errors import KeyPath

_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{},\n]|[^\s"\[\]{},:]+')
_TOML_TOKEN = re.compile(
    r'"""(?:[^\\]|\\[\s\S])*?"{3,5}|\'\'\'[\s\S]*?\'{3,5}|"(?:[^"\\]|\\.)*+"|\'[^\']*\''
    r"|#.*|[\[\]{},=\n]|[^\s\"'#\[\]{},=]+"
)


def json_lines(text: str) -> Iterator[tuple[KeyPath, int]]:
    """The path and line of every key and list item, in order."""
    line, starts_item = 1, False
    path: list[str | int] = []
    for match in _JSON_TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token in "]}":
            path.pop()
            starts_item = False
        elif token == ",":
            starts_item = True
        else:
            if starts_item:
                path[-1] = path[-1] + 1 if isinstance(path[-1], int) else json.loads(token)
                yield tuple(path), line
            starts_item = token in "[{"
            if starts_item:
                path.append(-1 if token == "[" else "")


def toml_lines(text: str) -> Iterator[tuple[KeyPath, int]]:
    """The same for TOML. A table that a dotted key implies stands where it is first named."""
    line = 1
    table: KeyPath = ()
    value: KeyPath = ()
    # The inline tables and arrays that are open: each one's path, and an array's items so far.
    inline: list[tuple[KeyPath, int | None]] = []
    arrays: dict[KeyPath, int] = {}
    key, starts_item = "", True
    for match in _TOML_TOKEN.finditer(text):
        token = match[0]
        if token.startswith("#"):
            continue
        if token == "\n":
            if not inline:
                if key:
                    table = _header(key, arrays)
                    yield from _with_ancestors(table, line)
                key, starts_item = "", True
        elif inline and token in "]}":
            inline.pop()
            starts_item = False
        elif token == ",":
            starts_item = True
        elif starts_item and (not inline or inline[-1][1] is None):
            if token == "=":
                value = (*(inline[-1][0] if inline else table), *_dotted(key))
                yield from _with_ancestors(value, line)
                key, starts_item = "", False
            else:
                key += token
        else:
            if starts_item:
                array, count = inline[-1][0], inline[-1][1] or 0
                value, inline[-1] = (*array, count), (array, count + 1)
                yield value, line
            starts_item = token in "[{"
            if starts_item:
                inline.append((value, 0 if token == "[" else None))
        line += token.count("\n")


def _with_ancestors(path: KeyPath, line: int) -> Iterator[tuple[KeyPath, int]]:
    return ((path[:length], line) for length in range(1, len(path) + 1))


def _dotted(key: str) -> list[str]:
    names, nested = [], tomllib.loads(f"{key}=0")
    while isinstance(nested, dict):
        ((name, nested),) = nested.items()
        names.append(name)
    return names


def _header(header: str, arrays: dict[KeyPath, int]) -> KeyPath:
    path: KeyPath = ()
    names = _dotted(header.strip("[]"))
    for count, name in enumerate(names, 1):
        path = (*path, name)
        if count == len(names) and header.startswith("[["):
            arrays[path] = arrays.get(path, -1) + 1
        if path in arrays:
            path = (*path, arrays[path])
    return path
