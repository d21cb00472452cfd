"""A table with one row for each module."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from livealloc.errors import InvalidError
from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.base import FileImporter, Options
from livealloc.importers.figures import FIGURES
from livealloc.importers.settings import Setting, apply_settings, is_setting, suggestion
from livealloc.tables.durations import UNITS
from livealloc.tables.numbers import CURRENCY_SIGNS, parse_number
from livealloc.tables.table import Row, Table, read_table
from livealloc.tables.workbook import is_workbook

_SUFFIXES = (".csv", ".tsv", ".xlsx")
# A model with one of these is read as a model, too.
_RARER_SUFFIXES = (".tab", ".txt", ".xlsm")
_NAME_COLUMNS = ("module", "name", "service", "component", "module_name", "service_name")
_SYNONYMS = {"availability": "reliability", "dependencies": "depends_on", "team": "owner"}
# Each with the column that it means nothing without.
_EVERYDAY = {"load": "capacity", "capacity": "load", "failover": "mttr"}


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in (*_SUFFIXES, *_RARER_SUFFIXES) or is_workbook(path)


def _read_tables(paths: Sequence[Path], options: Options, architecture: Architecture) -> None:
    for path in paths:
        _read_modules(path, options.encoding, architecture)


def _read_modules(path: Path, encoding: str | None, architecture: Architecture) -> None:
    table = read_table(path, required=[_NAME_COLUMNS], encoding=encoding)
    architecture.warnings += table.warnings
    name_column = next(column for column in _NAME_COLUMNS if column in table.columns)
    columns: dict[str, str] = {}
    for column in table.columns:
        key = _heading(column)[0]
        key = key if _SYNONYMS.get(key) in table.columns else _SYNONYMS.get(key, key)
        if doubt := _other_meaning(table, key, column):
            architecture.warnings.append(f"{path}: column {column!r} is unused: {doubt}")
        elif is_setting(key) and key not in columns:
            columns[key] = column
        elif column != name_column:
            architecture.warnings.append(f"{path}: column {column!r} is unused: {suggestion(key)}")

    _check_one_currency(table, columns.get("cost"), path)

    lines: dict[str, int] = {}
    for row in table.rows:
        name = architecture.spelling(_setting(row, name_column).name())
        if lines.setdefault(name, row.line) != row.line:
            raise row.error(name_column, f"{name!r} is also on line {lines[name]}: keep one row")
        declaration = Declaration(name)
        settings = {key: _setting(row, column) for key, column in columns.items()}
        apply_settings(settings, declaration, architecture)
        architecture.add(declaration)


def _heading(column: str) -> tuple[str, str]:
    """The setting, and the unit that a heading such as `MTTR (minutes)` gives its durations."""
    key, _, unit = column.rpartition("_")
    if key in FIGURES and FIGURES[key].is_duration and unit in UNITS:
        return key, UNITS[unit]
    return column.removesuffix("%").rstrip("_"), ""


def _other_meaning(table: Table, key: str, column: str) -> str | None:
    """Why a column that is headed by an everyday word is not taken for that setting."""
    if key not in _EVERYDAY:
        return None
    if _EVERYDAY[key] not in (_heading(other)[0] for other in table.columns):
        return f"it needs a column {_EVERYDAY[key]!r} beside it"
    written = "".join(_setting(row, column).text for row in table.rows)
    return "it holds no figures" if written and not any(map(str.isdigit, written)) else None


def _check_one_currency(table: Table, column: str | None, path: Path) -> None:
    written = {sign for row in table.rows for sign in row.text(column or "")}
    if len(signs := sorted(written.intersection(CURRENCY_SIGNS))) > 1:
        raise InvalidError(f"costs are in {' and '.join(signs)}: use one currency", str(path))


def _setting(row: Row, column: str) -> Setting:
    text = row.text(column)
    # A dash is how many tables say "nothing".
    text = "" if text in ("-", "–", "—") else text
    read_number = partial(_number, row, column)
    return Setting(text, partial(row.error, column), read_number, _heading(column)[1])


def _number(row: Row, column: str, text: str) -> float:
    """Of a cell or a part of it. Under a heading such as `Reliability (%)`, it is a percentage."""
    is_whole_cell = text == row.text(column)
    number = row.number(column) if is_whole_cell else parse_number(text, row.decimal_mark)
    if not column.endswith("%") or text.endswith("%"):
        return number
    if 0 < number <= 1:
        raise row.error(column, f"{text} may be a share or a percentage: write it with %")
    return float(f"{number / 100:.15g}")


IMPORTER = FileImporter(
    detect=_is_table,
    read=_read_tables,
    name="tables",
    one_file="a table",
    files="tables in CSV or xlsx",
    lacking="its name does not end in .csv",
    declares=("row",),
    dependency_key="depends_on",
    suffixes=_SUFFIXES,
)
