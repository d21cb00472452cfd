"""A table of failures, for one module or many: by their times, by periods, or by their dates."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from livealloc.display.figures import counted
from livealloc.errors import InvalidError, TooLargeError
from livealloc.estimation.failure_record import Period, Record
from livealloc.evidence.growth.columns import Columns, chosen_columns, columns_in, header_names
from livealloc.evidence.growth.dates import Order, read_days
from livealloc.fields.checker import listed, shown
from livealloc.fields.names import name_fault
from livealloc.tables.table import Row, read_table

MOST_MODULES = 1_000
# Wide enough for any unit of time, and narrow enough that no product of two overflows.
_SHORTEST, _LONGEST = 1e-12, 1e18
# Columns that only number the rows, and should therefore rise.
_NUMBERING = ("fn", "week", "day", "period", "sprint", "date")
# Fewer different figures than this rise by chance too often to suggest a running total.
_RISING = 3

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Reading:
    """What the user has said of the table."""

    # When testing ended: a time, or a date for a log of dates.
    until: float | date | None = None
    sheet: str | None = None
    columns: Sequence[str] = ()
    # Which of `hours` and `failures` are running totals. None where nobody has said.
    running: Collection[str] | None = None
    start: date | None = None
    hours_a_day: float | None = None
    dates: Order | None = None
    encoding: str | None = None


class Logs(NamedTuple):
    # By module. The name is empty where the table has no column for it.
    records: dict[str, Record]
    # Set where the counts may be a running total. Read as they stand, they mostly show no growth.
    question: str | None


def read_failures(path: Path, reading: Reading, warn: Warn) -> Logs:
    chosen, source, until = chosen_columns(reading.columns), str(path), reading.until
    table = read_table(
        path,
        required=[header_names(chosen)],
        encoding=reading.encoding,
        sheet=reading.sheet,
        allow_repeats=True,
        or_else="choose with --sheet or --column",
    )
    for warning in table.warnings:
        warn(warning)
    if isinstance(until, float | int) and not _SHORTEST <= until <= _LONGEST:
        raise InvalidError(f"--until must be a time above 0, not {until:g}")
    if not table.rows:
        raise InvalidError("the table has a header, but no rows", source)
    columns = columns_in(table, chosen, source, running_hours="hours" in (reading.running or ()))
    if unused := [name for name in table.columns if name not in (*columns.values(), "fn")]:
        warn(f"{source}: not used: {listed(unused, 'and')}; --column ROLE=HEADING uses a column")
    groups = _by_module(table.rows, columns, warn)
    periodic = "hours" in columns or "total_hours" in columns
    if reading.running and not periodic:
        raise InvalidError("--running is for a log of periods, with hours and failures", source)
    if "date" in columns:
        return Logs(_dated(groups, columns, reading, warn), None)
    if isinstance(until, date) or reading.start or reading.hours_a_day or reading.dates:
        raise InvalidError("this log has no dates, so give no date and no --hours-a-day", source)
    if not periodic:
        times = {name: _times(rows, columns, until, warn) for name, rows in groups.items()}
        return Logs(times, None)
    question = _doubt_of_totals(groups, columns) if reading.running is None else None
    for role in reading.running or ():
        if role in columns:
            columns[f"total_{role}"] = columns.pop(role)
    _warn_of_disorder(groups, warn)
    return Logs({name: _periods(rows, columns, until) for name, rows in groups.items()}, question)


def _by_module(rows: Sequence[Row], columns: Columns, warn: Warn) -> dict[str, list[Row]]:
    if (column := columns.get("module")) is None:
        return {"": list(rows)}
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.text(column), []).append(row)
    if len(groups) > MOST_MODULES:
        raise TooLargeError(f"{rows[0].source}: a log may have {MOST_MODULES:,} modules at most")
    if list(groups) == [""]:
        warn(f"{rows[0].source}: {column!r} is empty, so all rows are taken as one module's")
        return groups
    if nameless := groups.pop("", None):
        if "date" not in columns:
            raise nameless[0].error(column, "is empty: name the module in every row")
        warn(
            f"{rows[0].source}: left out {counted(len(nameless), 'row')} with no {column!r}, "
            f"the first in line {nameless[0].line}"
        )
    spellings: dict[str, str] = {}
    for name, (first, *_) in groups.items():
        if fault := name_fault(name):
            raise first.error(column, fault)
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            warn(f"{first.source}: {shown(other)} and {shown(name)} are taken as two modules")
    return groups


def _duration(row: Row, column: str) -> float:
    value = row.number(column)
    if value and not _SHORTEST <= value <= _LONGEST:
        raise row.error(column, f"{value:g} is not a time: give 0, or {_SHORTEST} to {_LONGEST}")
    return value


def _count(row: Row, column: str) -> int:
    if (count := row.count(column)) > _LONGEST:
        raise row.error(column, f"{count:g} failures are more than can be counted")
    return count


def _doubt_of_totals(groups: dict[str, list[Row]], columns: Columns) -> str | None:
    """Raises where the hours may be a running total, and returns the question for the counts."""

    def rises(role: str) -> bool:
        if role not in columns or f"total_{role}" in columns:
            return False
        logs = [[row.number(columns[role]) for row in rows] for rows in groups.values()]
        votes = [
            log == sorted(log) and len(set(log)) >= max(_RISING, len(log) / 2 * (role == "hours"))
            for log in logs
            if len(log) >= _RISING
        ]
        return 2 * sum(votes) > len(votes)

    if not (rising := [role for role in ("hours", "failures") if rises(role)]):
        return None
    names = listed([columns[role] for role in rising], "and")
    subject = "rise, so each" if len(rising) > 1 else "rises, so it"
    question = (
        f"{names} only ever {subject} may be a running total. If so, add --running "
        f"{'both' if len(rising) > 1 else rising[0]}; if each row stands alone, --running none"
    )
    if "hours" in rising:
        raise InvalidError(question, next(iter(groups.values()))[0].source)
    return question


def _warn_of_disorder(groups: dict[str, list[Row]], warn: Warn) -> None:
    def place(text: str) -> list[int]:
        ordered = re.fullmatch(r"\D*\d{1,9}|\d{4}-\w?\d\d?(-\d\d?)?( 00:00:00)?", text)
        return [int(digits) for digits in re.findall(r"\d+", text)] if ordered else []

    for rows in groups.values():
        for column in rows[0].cells.keys() & _NUMBERING:
            for before, row in pairwise(rows):
                if [] < place(row.text(column)) < place(before.text(column)):
                    warn(
                        f"{row.source}: line {row.line}: {column!r} goes back. Periods are read "
                        "from the top down, so put the earliest first"
                    )
                    return


def _amounts(
    rows: Sequence[Row], read: Callable[[Row, str], float], each: str | None, total: str | None
) -> list[float]:
    """Each row's own amount, from either column. Where there are both, they must agree."""
    if total is None:
        assert each is not None
        return [read(row, each) for row in rows]
    totals = [read(row, total) for row in rows]
    amounts = [after - before for before, after in pairwise([0, *totals])]
    for row, amount, so_far in zip(rows, amounts, totals, strict=True):
        if amount < 0:
            raise row.error(total, "is a running total, so it cannot fall: put the earliest first")
        # Each column may have been rounded by itself.
        if each and abs(read(row, each) - amount) > (read is _duration) * 0.01 * so_far:
            raise row.error(
                total, f"rises by {amount:g}, but {each!r} is {read(row, each):g}: correct one"
            )
    return amounts


def _periods(rows: Sequence[Row], columns: Columns, until: float | None) -> Record:
    lengths = _amounts(rows, _duration, columns.get("hours"), columns.get("total_hours"))
    counts = _amounts(rows, _count, columns.get("failures"), columns.get("total_failures"))
    periods, start = [], 0.0
    for row, hours, failures in zip(rows, lengths, counts, strict=True):
        if failures and not hours:
            column = columns.get("failures") or columns["total_failures"]
            raise row.error(column, f"{failures:g} failures cannot come in 0 hours")
        if hours:
            periods.append(Period(start, hours, failures))
            start += hours
    if until is not None and until < start * (1 - 1e-12):
        raise InvalidError(f"--until {until:g} is before the last period ends, at {start:g}")
    if until is not None and until > start:
        periods.append(Period(start, until - start, 0))
    if not periods:
        raise rows[0].error("hours", "no period has any hours")
    return Record.of(periods)


def _times(rows: Sequence[Row], columns: Columns, until: float | None, warn: Warn) -> Record:
    if "gap" in columns:
        times = list(accumulate(_amounts(rows, _duration, columns["gap"], columns.get("time"))))
    else:
        times = [_duration(row, columns["time"]) for row in rows]
    if times not in (sorted(times), sorted(times, reverse=True)):
        warn(
            f"{rows[0].source}: the times are out of order. Each is read as the time since testing "
            f"began; if they are the gaps between failures, add them up first, or give "
            f"--column gap={columns['time']}"
        )
    last = max(times)
    if until is not None and until < last * (1 - 1e-12):
        raise InvalidError(f"--until {until:g} is before the last failure, at {last:g}")
    if not (until or last):
        raise rows[0].error("time", "every time is 0")
    return Record([Period(time, 0, 1) for time in times], [(0.0, max(until or 0, last))])


def _dated(
    groups: dict[str, list[Row]], columns: Columns, reading: Reading, warn: Warn
) -> dict[str, Record]:
    """Each day is a period. All modules are taken to be tested over the same days."""
    rows = [row for group in groups.values() for row in group]
    days = read_days(rows, columns["date"], reading.dates)
    hours = 24.0 if reading.hours_a_day is None else reading.hours_a_day
    if not (math.isfinite(hours) and _SHORTEST <= hours <= _LONGEST):
        raise InvalidError(f"--hours-a-day must be above 0, not {hours:g}")
    if not isinstance(reading.until, date | None):
        raise InvalidError("this log has dates, so give --until as one, such as 2024-03-25")
    first, last = reading.start or min(days), reading.until or max(days)
    if first > min(days):
        raise InvalidError(f"--start {first} is after the first failure, on {min(days)}")
    if last < max(days):
        raise InvalidError(f"--until {last} is before the last failure, on {max(days)}")
    if not (reading.start and reading.until and reading.hours_a_day):
        warn(
            f"{rows[0].source}: each module is taken to be tested for {hours:g} hours a day, from "
            f"{first} to {last}; --hours-a-day, --start and --until say otherwise"
        )
    records, each_day = {}, iter(days)
    for name, group in groups.items():
        counts: Counter[int] = Counter()
        for row, day in zip(group, each_day, strict=False):
            count = _count(row, columns["failures"]) if "failures" in columns else 1
            counts[(day - first).days] += count
        edges = sorted({0, *counts, *(day + 1 for day in counts), (last - first).days + 1})
        records[name] = Record.of(
            [Period(at * hours, (end - at) * hours, counts[at]) for at, end in pairwise(edges)]
        )
    return records
