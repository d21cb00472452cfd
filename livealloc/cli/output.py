"""Writing to a terminal or a pipe, so that users' text stays text."""

import json
import os
import re
import sys
import textwrap
from collections.abc import Sequence
from typing import Any

from rich.cells import cell_len

from livealloc.display.text import plain

_DECIMALS = re.compile(r"(\.\d+)?%$")


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Aligned lines, one for each row however long, so that `grep` works on them.

    `align` has a `<` or `>` for each column. A column that is empty in every row is left out.
    """
    cells = [[plain(cell) for cell in row] for row in (header, *rows)]
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    for column in kept:
        if align[column] == ">":
            _align_points(cells[1:], column)
    widths = {column: max(cell_len(row[column]) for row in cells) for column in kept}

    def padded(cell: str, column: int) -> str:
        gap = " " * (widths[column] - cell_len(cell))
        return cell + gap if align[column] == "<" else gap + cell

    lines = ["  ".join(padded(row[column], column) for column in kept).rstrip() for row in cells]
    return [bold(lines[0]), *lines[1:]]


def _align_points(rows: list[list[str]], column: int) -> None:
    """Percentages have only the decimals that they need, and are easier to compare in line."""
    ends = [(row, end) for row in rows if (end := _DECIMALS.search(row[column]))]
    widest = max((len(end[0]) for _, end in ends), default=0)
    for row, end in ends:
        row[column] += " " * (widest - len(end[0]))


def paragraph(*sentences: str) -> list[str]:
    text = plain(" ".join(filter(None, sentences)))
    return textwrap.wrap(text, 100, break_long_words=False, break_on_hyphens=False)


def bold(text: str) -> str:
    styled = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    return f"\x1b[1m{text}\x1b[0m" if styled and os.environ.get("TERM") != "dumb" else text


def emit(text: str) -> None:
    """Print to standard output at once, whatever its encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def emit_file(text: str) -> None:
    """Print in UTF-8 with line ends as given. Windows would use its code page, and change them."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    emit(text.removesuffix("\n"))


def emit_json(value: Any) -> None:
    """One line of JSON, indented only for a terminal."""
    emit(json.dumps(value, indent=2 if sys.stdout.isatty() else None))


def tell(text: object) -> None:
    """Print a line of progress or warning to standard error."""
    print(plain(text), file=sys.stderr, flush=True)
