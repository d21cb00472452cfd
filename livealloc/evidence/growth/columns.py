"""Which column of a failure log holds what."""

from collections.abc import Mapping, Sequence

from livealloc.errors import InvalidError
from livealloc.fields.checker import listed, shown
from livealloc.tables.header import column_key
from livealloc.tables.table import Table

# The headings that are known for each role, the likeliest first. The shortest are SFRAT's.
HEADINGS = {
    "time": ("time", "ft", "failure_time", "time_hours", "time_h"),
    "hours": ("hours", "test_hours", "testing_hours", "hours_tested"),
    "date": ("date", "created", "created_at", "created_date", "opened", "reported", "found_on"),
    "gap": ("if", "time_between_failures", "interfailure_time"),
    "total_hours": ("t", "total_hours", "cumulative_hours"),
    "failures": ("failures", "fc", "count", "defects", "bugs", "faults", "errors"),
    "total_failures": ("cfc", "total_failures", "cumulative_failures"),
    "module": ("module", "component", "component/s", "components", "service", "area_path"),
}
_CLOCKS = ("time", "hours", "date", "gap", "total_hours")
_LENGTHS, _COUNTS = ("hours", "total_hours"), ("failures", "total_failures")

# The column for each role.
Columns = dict[str, str]


def chosen_columns(choices: Sequence[str]) -> Columns:
    """From options such as `hours=Test effort`. No heading means that no column has the role."""
    chosen = {}
    for choice in choices:
        role, equals, heading = choice.partition("=")
        if not equals or column_key(role) not in HEADINGS:
            raise InvalidError(
                f"--column {shown(choice)}: write ROLE=HEADING, where ROLE is {listed(HEADINGS)}"
            )
        chosen[column_key(role)] = column_key(heading)
    return chosen


def header_names(chosen: Columns) -> tuple[str, ...]:
    """One of these marks the header."""
    if named := tuple(filter(None, map(chosen.get, _CLOCKS))):
        return named
    return tuple(dict.fromkeys([*_CLOCKS[:3], *(h for role in _CLOCKS for h in HEADINGS[role])]))


def columns_in(table: Table, chosen: Columns, source: str, *, running_hours: bool) -> Columns:
    """The roles that make up one kind of log. What the user chose comes before what is known."""
    for role, column in chosen.items():
        if column and column not in table.columns:
            has = listed(table.columns[:20], "and")
            raise InvalidError(
                f"--column {role}: no column is {shown(column)}; it has {has}", source
            )
    free = set(table.columns) - set(chosen.values())
    found = {role: next((h for h in HEADINGS[role] if h in free), "") for role in HEADINGS}
    for rivals in (_CLOCKS, _COUNTS):
        if any(map(chosen.get, rivals)):
            found |= dict.fromkeys(rivals, "")
    found = {role: column for role, column in (found | chosen).items() if column}
    if "date" in found and ":" in table.rows[0].text(found.get("time", "")):
        del found["time"]  # The time of day.
    if running_hours and "time" in found and found.keys().isdisjoint(_LENGTHS):
        found["hours"] = found.pop("time")
    roles = _roles(found, source)
    used = {role: column for role, column in found.items() if role in (*roles, "module")}
    for role, column in used.items():
        if role not in (*chosen, "module") and column in table.repeated:
            raise InvalidError(f"two columns are named {column!r}: rename one", source)
    return used


def _roles(found: Mapping[str, str], source: str) -> tuple[str, ...]:
    counts = [found[role] for role in _COUNTS if role in found]
    timed = "time" in found or "gap" in found
    if counts and not found.keys().isdisjoint(_LENGTHS):
        return (*_LENGTHS, *_COUNTS)
    if timed and not counts:
        return ("time", "gap")
    if "date" in found and not timed:
        return ("date", "failures")
    advice = ""
    if counts and "time" in found:
        advice = (
            f". If {found['time']!r} is when each period ended and {counts[0]!r} its count, add "
            "--running hours"
        )
    raise InvalidError(
        "give either a column 'time' or 'date', with a row for each failure, or the columns "
        f"'hours' and 'failures', with a row for each period; --column names others{advice}",
        source,
    )
