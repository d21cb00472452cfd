"""The sections that a plan and its explanation share."""

from collections.abc import Iterable, Mapping
from typing import Any

from livealloc.cli.output import bold, table
from livealloc.display.figures import counted
from livealloc.display.tables import label_table, program_table
from livealloc.display.text import plain

Json = Mapping[str, Any]

# About a screenful at most, unless everything is asked for.
MOST_ROWS = 12


def joined(sections: Iterable[list[str]]) -> str:
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def left_out(count: int, most: int | None, noun: str, remedy: str = "--all") -> list[str]:
    if most is None or count <= most:
        return []
    return [f"... and {counted(count - most, f'more {noun}')} (see {remedy})"]


def opening(
    allocation: Json, revision: int | None, figures: list[str], most: int | None
) -> list[list[str]]:
    """The title, then the programs and the system's `figures`: first, whichever was asked for."""
    state = allocation["status"] + ("" if allocation.get("final", True) else ", still searching")
    name = allocation.get("system") or "plan"
    title = bold(plain(f"{name}{f', revision {revision}' if revision else ''}: {state}"))
    header, rows = program_table(allocation, most)
    programs = table(header, rows, "<>>>><><") if rows else []
    programs += left_out(len(allocation["plan"].get("programs", ())), most, "program")
    if allocation.get("targets"):
        return [[title], programs, figures]
    # A lone program's figures are the system's.
    return [[title, *figures], programs if len(rows) > 1 or "measured" in allocation else []]


def label_totals(allocation: Json, most: int | None) -> list[list[str]]:
    sections = []
    for label in allocation.get("by_label", ()):
        header, rows = label_table(allocation, label)
        lines = table(header, rows[:most], "<" + ">" * len(header))
        sections.append(lines + left_out(len(rows), most, "row"))
    return sections
