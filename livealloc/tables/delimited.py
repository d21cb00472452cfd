"""The cells of CSV with any common separator."""

import csv
import io
from collections.abc import Iterator

from livealloc.errors import Finding, InvalidError
from livealloc.tables.cells import Cell, Line, trimmed
from livealloc.tables.header import HEADER_WITHIN, Required, header_place

_SEPARATORS = ",;\t|"


def split_lines(text: str, separator: str, source: str) -> Iterator[Line]:
    """Each row that holds anything, with the number of its first line."""
    reader = csv.reader(
        io.StringIO(text.removesuffix("\x1a") + "\n\n", newline=None),
        delimiter=separator,
        skipinitialspace=True,
    )
    line = 1
    try:
        for raw in reader:
            # The two line ends added above reach a cell only if its quote never closes.
            if raw and raw[-1].endswith("\n\n"):
                raise csv.Error("a quote opens and never closes")
            cells: list[Cell] = [trimmed(cell) for cell in raw]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InvalidError([Finding((), f"this is not CSV: {error}", line)], source) from None


def find_separator(text: str, required: Required) -> str:
    """The one that reveals the header, and cuts it into the most columns."""
    start = [line for line in text[:100_000].splitlines() if line.strip(_SEPARATORS + " ")]
    widths = {}
    for separator in _SEPARATORS:
        # Line by line, so that a stray quote in a title cannot hide the header.
        lines: list[Line] = [
            (0, list(map(trimmed, next(csv.reader([line], delimiter=separator)))))
            for line in start[:HEADER_WITHIN]
        ]
        place = header_place(lines, required)
        widths[separator] = 0 if place is None else len(lines[place][1])
    # A lone column has no separator, and a comma in it belongs to a number.
    return "\t" if max(widths.values()) == 1 else max(widths, key=widths.__getitem__)
