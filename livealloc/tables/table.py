"""Tables as people save them: CSV with any common separator, or an xlsx workbook."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.model.syntax.text import read_text
from livealloc.tables.cells import Cell, Line
from livealloc.tables.delimited import find_separator, split_lines
from livealloc.tables.header import Required, alternatives, column_key, header_place
from livealloc.tables.numbers import decimal_marks, parse_number
from livealloc.tables.workbook import is_workbook, read_sheets

MAX_ROWS = 200_000
_MOST_NAMED = 4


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
    # The names that several columns have. The second is called `name_2`, and so on.
    repeated: tuple[str, ...] = ()


def read_table(
    path: str | Path,
    *,
    required: Required,
    encoding: str | None = None,
    sheet: str | None = None,
    allow_repeats: bool = False,
    or_else: str = "",
) -> Table:
    """Read the rows under the first row that names the `required` columns.

    Column names are in `column_key` form. `or_else` is the caller's remedy for a table not found.
    """
    path, or_else = Path(path), or_else and f", or {or_else}"
    if is_workbook(path):
        lines, usual_mark = _sheet_lines(path, required, sheet, or_else), None
    elif sheet is not None:
        raise InvalidError("this is no workbook, so it has no sheet to choose", str(path))
    else:
        text = read_text(path, encoding)
        separator = find_separator(text, required)
        lines = list(islice(split_lines(text, separator, str(path)), MAX_ROWS + 1))
        if len(lines) > MAX_ROWS:
            raise TooLargeError(f"{path}: a table may have {MAX_ROWS:,} rows at most")
        # Semicolons come from countries with a decimal comma, but not only from them.
        usual_mark = None if separator == ";" else "."
    if (place := header_place(lines, required)) is None:
        names = (" or ".join(map(repr, alternatives(each)[:_MOST_NAMED])) for each in required)
        message = f"found no header: add a first row with a column {' and '.join(names)}{or_else}"
        raise InvalidError(message, str(path))
    return _table(str(path), lines[place:], usual_mark, allow_repeats)


def _sheet_lines(path: Path, required: Required, sheet: str | None, or_else: str) -> list[Line]:
    sheets = read_sheets(path, MAX_ROWS)
    found = [title for title, lines in sheets.items() if header_place(lines, required) is not None]
    if sheet is not None:
        found = [title for title in sheets if title.strip().casefold() == sheet.strip().casefold()]
        if not found:
            titles = " and ".join(map(repr, sheets))
            raise InvalidError(f"no sheet is named {sheet!r}; it has {titles}", str(path))
    if len(found) > 1:
        titles = " and ".join(map(repr, found))
        raise InvalidError(f"sheets {titles} each hold such a table: keep one{or_else}", str(path))
    return sheets[found[0]] if found else []


def _table(
    source: str, lines: Sequence[Line], usual_mark: str | None, allow_repeats: bool
) -> Table:
    (header_line, header), *body = lines
    keys, uses = [], Counter[str]()
    for key in (column_key(str(cell)) for cell in header):
        uses[key] += 1
        keys.append(f"{key}_{uses[key]}" if key and uses[key] > 1 else key)
    columns = tuple(filter(None, keys))
    repeated = tuple(sorted(key for key, count in uses.items() if key and count > 1))
    if repeated and not allow_repeats:
        finding = Finding((), f"two columns are named {repeated[0]!r}: rename one", header_line)
        raise InvalidError([finding], source)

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
    return Table(columns, tuple(rows), tuple(warnings), repeated)


def _decimal_mark(cells: Sequence[Cell], proven: set[str], usual: str | None) -> str | None:
    """The mark that the table's other numbers use; failing that, the usual one for its kind."""
    if proven:
        return next(iter(proven)) if len(proven) == 1 else None
    doubtful = any(re.fullmatch(r"[-+]?\d{1,3},\d{3}", str(cell)) for cell in cells)
    return None if doubtful else usual
