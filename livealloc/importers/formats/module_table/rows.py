"""The columns and rows of a table, as modules and their settings."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from livealloc.errors import InvalidError
from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.base import Options
from livealloc.importers.figures import RATES, UNIT_FIGURES
from livealloc.importers.headings import (
    Heading,
    is_row_of_units,
    read_heading,
    with_unit_from,
)
from livealloc.importers.settings import Setting, apply_settings, is_setting, suggestion
from livealloc.tables.numbers import CURRENCY_SIGNS, parse_number
from livealloc.tables.rates import rate_unit, split_rate
from livealloc.tables.table import Row, Table, read_table

_DESIGNATORS = ("ref_des", "refdes", "reference_designator", "designator", "reference", "ref")
_NAME_COLUMNS = (
    *("module", "name", "service", "component", "module_name", "service_name"),
    *(*_DESIGNATORS, "part", "part_name", "part_number"),
)
# `C1-C40` or `R1, R2`.
_SEVERAL = re.compile(r"\d ?[-–,; ] ?[A-Za-z]*\d")
_LIFETIMES = (*RATES.values(), "failure_rate", "mttf", "mtbf", "weibull_shape")
# Each with the column that it means nothing without.
_EVERYDAY = {
    "load": "capacity",
    "capacity": "load",
    "failover": "mttr",
    "weibull_shape": "weibull_scale",
    "weibull_scale": "weibull_shape",
    "curve": "faults",
    "shape": "curve",
    "switch": "standby",
    "dormant": "standby",
}


def read_tables(paths: Sequence[Path], options: Options, architecture: Architecture) -> None:
    for path in paths:
        _read_modules(path, options.encoding, architecture)


def _read_modules(path: Path, encoding: str | None, architecture: Architecture) -> None:
    table = read_table(path, required=[_NAME_COLUMNS], encoding=encoding)
    architecture.warnings += table.warnings
    name_column, rows = _name_column(table), table.rows
    headings = [read_heading(column, table.columns) for column in table.columns]
    if rows and is_row_of_units(rows[0], name_column, headings):
        headings, rows = [with_unit_from(rows[0], each) for each in headings], rows[1:]
    used: dict[str, Heading] = {}
    for heading in headings:
        doubt = _other_meaning(heading, headings, rows)
        if not doubt and is_setting(heading.key) and heading.key not in used:
            used[heading.key] = heading
        elif heading.column != name_column:
            doubt = doubt or suggestion(heading.key)
            architecture.warnings.append(f"{path}: column {heading.column!r} is unused: {doubt}")

    if "cost" in used:
        _check_one_currency(rows, used["cost"].column, path)

    lines: dict[str, int] = {}
    for row in rows:
        name = architecture.spelling(_setting(row, Heading(name_column, "name")).name())
        if lines.setdefault(name, row.line) != row.line:
            raise row.error(name_column, f"{name!r} is also on line {lines[name]}: keep one row")
        declaration = Declaration(name)
        settings = {key: _setting(row, heading) for key, heading in used.items()}
        apply_settings(settings, declaration, architecture)
        architecture.add(declaration)
        is_rated = any(not way.isdisjoint(declaration.figures) for way in UNIT_FIGURES)
        if not is_rated and not used.keys().isdisjoint({*_LIFETIMES, "quantity"} - {"mtbf"}):
            doubt = (
                f"{name!r} has no failure rate, so gets a service's assumed reliability: give one"
            )
            architecture.warnings.append(str(row.error(name_column, doubt)))
        is_several = name_column in _DESIGNATORS and _SEVERAL.search(name)
        if is_several and "quantity" not in declaration.figures:
            doubt = f"{name!r} counts as one part: if it is several, give its quantity"
            architecture.warnings.append(str(row.error(name_column, doubt)))


def _name_column(table: Table) -> str:
    """Designators, where names repeat: many a `component` of a parts list is a resistor."""
    columns = [column for column in _NAME_COLUMNS if column in table.columns]
    designators = [column for column in columns if column in _DESIGNATORS]
    names = {row.text(columns[0]) for row in table.rows}
    return designators[0] if designators and len(names) < len(table.rows) else columns[0]


def _other_meaning(heading: Heading, headings: list[Heading], rows: Sequence[Row]) -> str | None:
    """Why a column that is headed by an everyday word is not taken for that setting."""
    keys = {other.key for other in headings}
    if heading.key == "standby" and keys.isdisjoint(_LIFETIMES):
        return "it needs a column with a lifetime beside it, such as 'mttf'"
    is_spare = heading.key == "failure_rate" and keys & set().union(*UNIT_FIGURES)
    if is_spare and not _has_units(heading, rows):
        return "a failure rate with no unit is ambiguous"
    if heading.key == "shape" and "faults" not in keys:
        return "it needs a column 'faults' beside it"
    if heading.key not in _EVERYDAY:
        return None
    if _EVERYDAY[heading.key] not in keys:
        return f"it needs a column {_EVERYDAY[heading.key]!r} beside it"
    if heading.key == "curve":
        return None
    written = "".join(_setting(row, heading).text for row in rows)
    return "it holds no figures" if written and not any(map(str.isdigit, written)) else None


def _has_units(heading: Heading, rows: Sequence[Row]) -> bool:
    return any(rate_unit(split_rate(row.text(heading.column))[1]) for row in rows)


def _check_one_currency(rows: Sequence[Row], column: str, path: Path) -> None:
    written = {sign for row in rows for sign in row.text(column)}
    if len(signs := sorted(written.intersection(CURRENCY_SIGNS))) > 1:
        raise InvalidError(f"costs are in {' and '.join(signs)}: use one currency", str(path))


def _setting(row: Row, heading: Heading) -> Setting:
    text = row.text(heading.column)
    # A dash is how many tables say "nothing".
    text = "" if text in ("-", "–", "—") else text
    read_number = partial(_number, row, heading)
    return Setting(text, partial(row.error, heading.column), read_number, heading.unit)


def _number(row: Row, heading: Heading, text: str) -> float:
    """Of a cell or a part of it. Under a heading such as `Reliability (%)`, it is a percentage."""
    column = heading.column
    is_whole_cell = text == row.text(column)
    number = row.number(column) if is_whole_cell else parse_number(text, row.decimal_mark)
    if heading.unit != "%" or text.endswith("%"):
        return number
    if 0 < number <= 1:
        raise row.error(column, f"{text} may be a share or a percentage: write it with %")
    return float(f"{number / 100:.15g}")
