"""What a plan of testing says of release, for a person."""

from collections.abc import Mapping, Sequence
from typing import Any

from livealloc.cli.output import table
from livealloc.display.figures import amount, percent
from livealloc.display.lifetimes import span

Json = Mapping[str, Any]


def meaning(allocation: Json) -> str:
    """What the reliability of a plan is the chance of, where it is no availability."""
    if mission := allocation["plan"].get("mission"):
        return f"the chance of {span(mission)} without failure"
    mission = allocation.get("release", {}).get("mission")
    if mission is None:
        return "the chance of each module's mission without failure"
    return f"the chance of {_hours(mission)} without failure"


def sureness(allocation: Json) -> list[str]:
    interval = allocation.get("release", {}).get("interval")
    return (
        [f"The testing so far puts it at {_chances(interval)} (90% interval)"] if interval else []
    )


def outlook_table(modules: Json, names: Sequence[str]) -> list[str]:
    """For those of `names` that are testing modules, on a final plan."""
    rows = []
    for name in names:
        if outlook := modules[name].get("testing"):
            spans = outlook.get("intervals", {})
            rows.append(
                (
                    name,
                    _hours(outlook["mission"]),
                    _faults(outlook.get("faults_left")),
                    _counts(spans.get("faults_left")),
                    percent(1 - outlook["reliability_today"]),
                    percent(1 - modules[name]["unit_reliability"]),
                    _chances(spans.get("unit_reliability")),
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


def _hours(hours: float) -> str:
    return f"{amount(hours)} hour{'s' * (hours != 1)}"


def _faults(count: float | None) -> str:
    return "endless" if count is None else amount(count if count >= 1 else round(count, 2), 2)


def _counts(ends: Sequence[float | None] | None) -> str:
    if not ends:
        return ""
    return f"{_faults(ends[0])} {'or more' if ends[1] is None else f'to {_faults(ends[1])}'}"


def _chances(ends: Sequence[float] | None) -> str:
    return " to ".join(percent(1 - end) for end in ends or ())
