"""Tables as people save them: CSV with any common separator, or an xlsx workbook."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path

from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.formats.numbers import decimal_marks, parse_number
from livealloc.model.syntax.text import read_text

MAX_ROWS = 200_000
# Titles and notes may fill this many rows above the header.
_HEADER_WITHIN = 30
_SEPARATORS = ",;\t|"
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# A workbook's numbers stay numbers, so that no decimal mark need be guessed for them.
Cell = str | float
Line = tuple[int, list[Cell]]
Required = Sequence[str | tuple[str, ...]]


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

    A tuple among `required` asks for any one of its names. Column names are in `column_key` form.
    """
    path = Path(path)
    if is_workbook(path):
        from livealloc.formats.workbook import read_sheets

        found = {
            title: lines
            for title, lines in read_sheets(path, MAX_ROWS).items()
            if _header_place(lines, required) is not None
        }
        if len(found) > 1:
            titles = " and ".join(map(repr, found))
            raise InvalidError(f"sheets {titles} each hold such a table: keep one", str(path))
        return _table(str(path), next(iter(found.values()), []), required, None)
    text = read_text(path, encoding)
    separator = _separator(text, required)
    lines = list(islice(_split(text, separator, str(path)), MAX_ROWS + 1))
    if len(lines) > MAX_ROWS:
        raise TooLargeError(f"{path}: a table may have {MAX_ROWS:,} rows at most")
    # Semicolons come from countries with a decimal comma, but not only from them.
    return _table(str(path), lines, required, None if separator == ";" else ".")


def is_workbook(path: Path) -> bool:
    try:
        # A pipe can be read only once, and a workbook cannot be read from one.
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(4)
    except OSError:
        return False  # The text reader words the error.
    if start == _OLD_OFFICE:
        message = "this workbook is in the old xls format, or has a password: save it as plain xlsx"
        raise InvalidError(message, str(path))
    return start == _ZIP


def column_key(heading: str) -> str:
    """`Max Replicas`, `max-replicas` and `maxReplicas` are all `max_replicas`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return "_".join(re.findall(r"[^\s_\-()\[\]*:#\"]+", spaced.casefold()))


def trimmed(text: str) -> str:
    """Without the spaces, visible or not, that pasting leaves around a value."""
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", "").strip())


def _split(text: str, separator: str, source: str) -> Iterator[Line]:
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


def _separator(text: str, required: Required) -> str:
    """The one that reveals the header, and cuts it into the most columns."""
    start = [line for line in text[:100_000].splitlines() if line.strip(_SEPARATORS + " ")]
    widths = {}
    for separator in _SEPARATORS:
        # Line by line, so that a stray quote in a title cannot hide the header.
        lines: list[Line] = [
            (0, list(map(trimmed, next(csv.reader([line], delimiter=separator)))))
            for line in start[:_HEADER_WITHIN]
        ]
        place = _header_place(lines, required)
        widths[separator] = 0 if place is None else len(lines[place][1])
    # A lone column has no separator, and a comma in it belongs to a number.
    return "\t" if max(widths.values()) == 1 else max(widths, key=widths.__getitem__)


def _header_place(lines: Sequence[Line], required: Required) -> int | None:
    """The widest of the first rows to name every required column: a title may name one, too."""
    best, most = None, 0
    for place, (_, cells) in enumerate(lines[:_HEADER_WITHIN]):
        keys = {column_key(str(cell)) for cell in cells} - {""}
        if all(keys.intersection(_names(wanted)) for wanted in required) and len(keys) > most:
            best, most = place, len(keys)
        if best is not None and most > 1:
            break
    return best


def _names(wanted: str | tuple[str, ...]) -> tuple[str, ...]:
    return (wanted,) if isinstance(wanted, str) else wanted


def _table(source: str, lines: Sequence[Line], required: Required, usual_mark: str | None) -> Table:
    place = _header_place(lines, required)
    if place is None:
        wanted = " and ".join(" or ".join(map(repr, _names(names))) for names in required)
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
