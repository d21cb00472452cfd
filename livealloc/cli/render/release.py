"""What a plan of testing says of release, for a person."""

from collections.abc import Mapping, Sequence
from typing import Any

from livealloc.cli.output import table
from livealloc.display.figures import amount, between, chance, interval
from livealloc.display.meaning import hours

Json = Mapping[str, Any]


def outlook_table(modules: Json, names: Sequence[str]) -> list[str]:
    """For those of `names` that are testing modules, on a final plan."""
    rows = []
    for name in names:
        if outlook := modules[name].get("testing"):
            spans = outlook.get("intervals", {})
            rows.append(
                (
                    name,
                    hours(outlook["mission"]),
                    _faults(outlook.get("faults_left")),
                    _counts(spans.get("faults_left")),
                    chance(outlook["reliability_today"]),
                    chance(modules[name]["unit_reliability"]),
                    interval(spans["unit_reliability"]) if spans else "",
                )
            )
    header = (
        "testing",
        "mission",
        "faults left",
        "90% interval",
        "today",
        "planned",
        "90% interval",
    )
    return table(header, rows, "<>><>><") if rows else []


def _faults(count: float | None) -> str:
    return "endless" if count is None else amount(count if count >= 1 else round(count, 2), 2)


def _counts(ends: Sequence[float | None] | None) -> str:
    if not ends:
        return ""
    low = _faults(ends[0])
    return f"{low} or more" if ends[1] is None else between(low, _faults(ends[1]))
