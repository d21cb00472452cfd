"""Tables as people save them: CSV with any common separator, or an xlsx workbook."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path

from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.model.syntax.text import read_text
from livealloc.tables.cells import Cell, Line
from livealloc.tables.delimited import find_separator, split_lines
from livealloc.tables.header import Required, alternatives, column_key, header_place
from livealloc.tables.numbers import decimal_marks, parse_number
from livealloc.tables.workbook import is_workbook, read_sheets

MAX_ROWS = 200_000


@dataclass(frozen=True, slots=True)
class Row:
    source: str
    line: int
    cells: Mapping[str, Cell]
    decimal_mark: str | None

    def text(self, column: str) -> str:
        """The cell as text; empty where the cell or the column is."""
        cell = self.cells.get(column, "")
        return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")

    def number(self, column: str) -> float:
        cell = self.cells.get(column, "")
        if not isinstance(cell, str):
            return cell
        if not cell:
            raise self.error(column, "is empty: give a number, or delete the row")
        try:
            return parse_number(cell, self.decimal_mark)
        except ValueError as error:
            raise self.error(column, str(error)) from None

    def count(self, column: str) -> int:
        number = self.number(column)
        if number < 0 or not number.is_integer():
            raise self.error(column, f"{self.text(column)!r} is not a whole number of 0 or more")
        return int(number)

    def error(self, column: str, message: str) -> InvalidError:
        return InvalidError([Finding((column,), message, self.line)], self.source)


@dataclass(frozen=True, slots=True)
class Table:
    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    warnings: tuple[str, ...]


def read_table(path: str | Path, *, required: Required, encoding: str | None = None) -> Table:
    """Read the rows under the first row that names the `required` columns.

    Column names are in `column_key` form.
    """
    path = Path(path)
    if is_workbook(path):
        found = {
            title: lines
            for title, lines in read_sheets(path, MAX_ROWS).items()
            if header_place(lines, required) is not None
        }
        if len(found) > 1:
            titles = " and ".join(map(repr, found))
            raise InvalidError(f"sheets {titles} each hold such a table: keep one", str(path))
        return _table(str(path), next(iter(found.values()), []), required, None)
    text = read_text(path, encoding)
    separator = find_separator(text, required)
    lines = list(islice(split_lines(text, separator, str(path)), MAX_ROWS + 1))
    if len(lines) > MAX_ROWS:
        raise TooLargeError(f"{path}: a table may have {MAX_ROWS:,} rows at most")
    # Semicolons come from countries with a decimal comma, but not only from them.
    return _table(str(path), lines, required, None if separator == ";" else ".")


def _table(source: str, lines: Sequence[Line], required: Required, usual_mark: str | None) -> Table:
    place = header_place(lines, required)
    if place is None:
        wanted = " and ".join(" or ".join(map(repr, alternatives(names))) for names in required)
        raise InvalidError(f"found no header: add a first row with a column {wanted}", source)
    header_line, header = lines[place]
    keys = [column_key(str(cell)) for cell in header]
    columns = tuple(filter(None, keys))
    if len(set(columns)) < len(columns):
        twice = next(key for key, after in pairwise(sorted(columns)) if key == after)
        finding = Finding((), f"two columns are named {twice!r}: rename one", header_line)
        raise InvalidError([finding], source)

    body = lines[place + 1 :]
    marks = decimal_marks({cell for _, cells in body for cell in cells if isinstance(cell, str)})
    rows, warnings = [], []
    for line, cells in body:
        filled = [cell for cell in cells if cell != ""]
        if cells == header or (len(filled) == 1 and str(cells[0]).startswith(("# ", "```"))):
            continue
        if str(filled[0]).casefold().rstrip(":") in ("total", "totals", "sum", "grand total"):
            warnings.append(f"{source}: line {line}: left out, as a row of totals")
            continue
        if any(cell != "" for cell in cells[len(keys) :]):
            message = "has more cells than the header: quote any value that holds the separator"
            raise InvalidError([Finding((), message, line)], source)
        named = {key: cell for key, cell in zip(keys, cells, strict=False) if key}
        rows.append(Row(source, line, named, _decimal_mark(cells, marks, usual_mark)))
    return Table(columns, tuple(rows), tuple(warnings))


def _decimal_mark(cells: Sequence[Cell], proven: set[str], usual: str | None) -> str | None:
    """The mark that the table's other numbers use; failing that, the usual one for its kind."""
    if proven:
        return next(iter(proven)) if len(proven) == 1 else None
    doubtful = any(re.fullmatch(r"[-+]?\d{1,3},\d{3}", str(cell)) for cell in cells)
    return None if doubtful else usual
