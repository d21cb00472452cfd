"""Which setting each column of a table gives, and in what unit."""

import re
from typing import NamedTuple

from livealloc.importers.figures import FIGURES, RATES, find_figure
from livealloc.tables.durations import UNITS
from livealloc.tables.header import column_key
from livealloc.tables.numbers import CURRENCY_SIGNS
from livealloc.tables.rates import rate_unit
from livealloc.tables.table import Row

_SYNONYMS = {
    word: key
    for key, words in {
        "reliability": "availability",
        "depends_on": "dependencies",
        "owner": "team",
        "quantity": "qty qty.",
        "part_number": "part_no part_no. p/n pn mpn",
        "cost": "unit_cost unit_price",
        "failure_rate": "lambda λ",
        "weibull_shape": "shape beta β weibull_beta",
        "weibull_scale": "scale eta η weibull_eta characteristic_life",
    }.items()
    for word in words.split()
}
_CURRENCIES = (*CURRENCY_SIGNS, "usd", "eur", "gbp", "jpy", "cny", "inr", "chf")


class Heading(NamedTuple):
    column: str
    key: str
    # A duration's letter, `%`, or what was written for a failure rate.
    unit: str = ""


def read_heading(column: str, columns: tuple[str, ...]) -> Heading:
    """`MTTR (minutes)` is the setting `mttr`, in minutes."""
    # Elsewhere it is a lifetime's.
    if column == "shape" and "curve" in columns and "faults" in columns:
        return Heading(column, column)
    words = re.sub(r"(?<!_)([%/])", r"_\1", column, count=1).split("_")
    for cut in range(len(words), 0, -1):
        stem = "_".join(words[:cut]).rstrip(",")
        meant = _SYNONYMS.get(stem, stem)
        key = stem if meant in columns else meant
        if heading := _with_unit(column, key, "_".join(words[cut:]).removeprefix("in_")):
            return heading
    if column.startswith("f") and (rate := rate_unit(column)):
        return Heading(column, RATES[rate])
    key = column.removesuffix("%").rstrip("_")
    key = key if _SYNONYMS.get(key) in columns else _SYNONYMS.get(key, key)
    return Heading(column, key, "%" * column.endswith("%"))


def is_row_of_units(row: Row, name_column: str, headings: list[Heading]) -> bool:
    units = [row.text(each.column) for each in headings if _takes_unit(each.key)]
    is_unnamed = column_key(row.text(name_column)) in ("", "unit", "units", "–", "—")
    has_figures = any(re.search(r"\d", unit) and not rate_unit(unit) for unit in units)
    return is_unnamed and any(units) and not has_figures


def with_unit_from(row: Row, heading: Heading) -> Heading:
    """Only a time, a rate or a percentage is changed by its unit."""
    column, key, unit = *heading[:2], column_key(row.text(heading.column)).strip("–—")
    found = _with_unit(column, "failure_rate" if key in RATES.values() else key, unit)
    if not unit or not _takes_unit(key):
        return heading
    if found is None and key in FIGURES and FIGURES[key].is_duration:
        raise row.error(column, f"{row.text(column)!r} is no unit of time: use s, m, h, d, w or y")
    if found and (heading.unit or key in RATES.values()) and found != heading:
        raise row.error(column, f"{row.text(column)!r} is not the unit that the heading gives")
    return found or heading


def _takes_unit(key: str) -> bool:
    return key == "failure_rate" or find_figure(key) is not None


def _with_unit(column: str, key: str, unit: str) -> Heading | None:
    if key in ("failure_rate", "rate") and (rate := rate_unit(unit)):
        # The rate of a growth curve is per hour too.
        return None if key == rate == "rate" else Heading(column, RATES[rate])
    if key == "failure_rate":
        return Heading(column, key, unit)
    if key in FIGURES and FIGURES[key].is_duration:
        return Heading(column, key, UNITS[unit]) if unit in UNITS else None
    if key in FIGURES and unit in ("%", "percent"):
        return Heading(column, key, "%")
    return Heading(column, key) if key == "cost" and unit in _CURRENCIES else None
