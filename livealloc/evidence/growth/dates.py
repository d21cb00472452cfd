"""The days in a column of dates, as trackers and spreadsheets write them."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Literal

from livealloc.tables.table import Row

Order = Literal["dmy", "mdy"]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR, _END = r"(?P<year>\d{4}|\d\d)", r"(?:$|[ t,])"
_DAY, _NAME = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_CERTAIN = [
    re.compile(f"{_WEEKDAY}{form}{_END}")
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}[-/. ]+{_NAME}[-/, ]+{_YEAR}",
        rf"{_NAME} {_DAY},? {_YEAR}",
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
    )
]
_EITHER_WAY = re.compile(rf"{_WEEKDAY}(\d\d?)[-/](\d\d?)[-/]{_YEAR}{_END}")


def read_days(rows: Sequence[Row], column: str, order: Order | None) -> list[date]:
    """Each as written, whatever its time and zone. One date such as 25/03/2024 settles `order`."""
    texts = [" ".join(row.text(column).casefold().split()) for row in rows]
    readings = {text: _readings(text) for text in set(texts)}
    proven = {next(iter(found)) for found in readings.values() if len(found) == 1}
    order = order or (proven.pop() if len(proven) == 1 else None)
    days = []
    for row, text in zip(rows, texts, strict=True):
        found, written = readings[text], row.text(column)[:64]
        if not found or (order and order not in found):
            wanted = f"a date in the order {order}" if found else "a date"
            raise row.error(column, f"{written!r} is not {wanted}: write it as 2024-03-25")
        if not order and (len(set(found.values())) > 1 or len(found) == 1):
            raise row.error(
                column, f"{written!r} may have the day or the month first: give --dates dmy or mdy"
            )
        days.append(found[order or "dmy"])
    return days


def _readings(text: str) -> dict[Order, date]:
    """The day that the text stands for, under each order that makes sense of it."""
    parts: dict[Order, tuple[str, int, str]] = {}
    if found := _EITHER_WAY.match(text):
        first, second, year = found.groups()
        parts = {"dmy": (year, int(second), first), "mdy": (year, int(first), second)}
    elif found := next(filter(None, (form.match(text) for form in _CERTAIN)), None):
        name = found.groupdict().get("name")
        month = _MONTHS.index(name) + 1 if name else int(found["month"])
        parts["dmy"] = parts["mdy"] = (found["year"], month, found["day"])
    days = {order: _day(*each) for order, each in parts.items()}
    return {order: day for order, day in days.items() if day}


def _day(year: str, month: int, day: str) -> date | None:
    # Two digits stand for 1969 to 2068, as in POSIX.
    full = int(year) if len(year) > 2 else 1969 + (int(year) - 69) % 100
    try:
        return date(full, month, int(day))
    except ValueError:
        return None
