"""A table of failures: a `time` for each, or periods of `hours` with their `failures`."""

from collections.abc import Callable
from pathlib import Path

from livealloc.errors import InvalidError
from livealloc.estimation.failure_record import Period, Record
from livealloc.tables.table import Row, read_table

# Wide enough for any unit of time, and narrow enough that no product of two overflows.
_SHORTEST, _LONGEST = 1e-12, 1e18


def read_failures(
    path: Path, *, until: float | None, encoding: str | None, warn: Callable[[str], None]
) -> Record:
    table = read_table(path, required=[("time", "hours")], encoding=encoding)
    for warning in table.warnings:
        warn(warning)
    if until is not None and not _SHORTEST <= until <= _LONGEST:
        raise InvalidError(f"--until must be a time above 0, not {until:g}")
    if not table.rows:
        raise InvalidError("the table has a header, but no rows", str(path))
    if {"hours", "failures"} <= set(table.columns):
        return _periods(table.rows, until)
    if "time" not in table.columns or "failures" in table.columns:
        raise InvalidError(
            "give either a column 'time', with a row for each failure, "
            "or the columns 'hours' and 'failures', with a row for each period",
            str(path),
        )
    return _times(table.rows, until, warn)


def _duration(row: Row, column: str) -> float:
    value = row.number(column)
    if value and not _SHORTEST <= value <= _LONGEST:
        raise row.error(column, f"{value:g} is not a time: give 0, or {_SHORTEST} to {_LONGEST}")
    return value


def _periods(rows: tuple[Row, ...], until: float | None) -> Record:
    periods, start = [], 0.0
    for row in rows:
        hours, failures = _duration(row, "hours"), row.count("failures")
        if failures > _LONGEST or (failures and not hours):
            raise row.error("failures", f"{failures:g} failures cannot come in {hours:g} hours")
        if hours:
            periods.append(Period(start, hours, failures))
            start += hours
    if until is not None and until < start * (1 - 1e-12):
        raise InvalidError(f"--until {until:g} is before the last period ends, at {start:g}")
    if until is not None and until > start:
        periods.append(Period(start, until - start, 0))
    if not periods:
        raise rows[0].error("hours", "no period has any hours")
    return Record(periods)


def _times(rows: tuple[Row, ...], until: float | None, warn: Callable[[str], None]) -> Record:
    times = [_duration(row, "time") for row in rows]
    if times not in (sorted(times), sorted(times, reverse=True)):
        warn(
            f"{rows[0].source}: the times are out of order. Each is read as the time since testing "
            "began; if they are the gaps between failures, add them up first"
        )
    last = max(times)
    if until is not None and until < last:
        raise InvalidError(f"--until {until:g} is before the last failure, at {last:g}")
    if not (until or last):
        raise rows[0].error("time", "every time is 0")
    return Record([Period(time, 0, 1) for time in times], [Period(0, until or last, 0)])
