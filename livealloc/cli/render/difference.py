"""The difference between two plans as Markdown, for a pull request or a terminal."""

from collections.abc import Mapping
from typing import Any

from livealloc.display.figures import (
    amount,
    choices,
    counted,
    is_availability,
    minutes_down,
    percent,
    stated_target,
    violation,
)
from livealloc.display.lifetimes import as_rate, span
from livealloc.display.markdown import literal, markdown_table

# Keeps a comment far below the 65,536 characters that GitHub accepts.
_MOST_ROWS = 50


def render_difference(allocation: Mapping[str, Any]) -> str:
    """Markdown for the result of `whatif`: an allocation with its `difference`."""
    difference = allocation["difference"]
    name = allocation.get("system")
    verdict = "misses a limit" if allocation["status"] == "infeasible" else "meets every limit"
    sections = [f"### {literal(name) if name else 'The plan'} {verdict} after this change"]
    if allocation["status"] == "infeasible":
        broken = allocation.get("violations", [])[:_MOST_ROWS]
        sections += [literal(allocation["message"])] if allocation.get("message") else []
        sections += [
            "\n".join(f"- {literal(violation(limit, allocation['plan']))}" for limit in broken)
        ]
    sections += [_totals(difference, allocation), render_moves(difference)]
    return "\n\n".join(section for section in sections if section)


def render_moves(difference: Mapping[str, Any]) -> str:
    modules = difference.get("modules", {})
    if not modules:
        return "No module moves."
    # Modules that come or go are the change itself, so they are never the ones left out.
    names = sorted(modules, key=lambda name: None not in modules[name].values())[:_MOST_ROWS]
    rows = [
        (literal(name), _choices(modules[name]["before"]), _choices(modules[name]["after"]))
        for name in names
    ]
    moves = "moves" if len(modules) == 1 else "move"
    shown = f"; the first {len(names)} are shown" if len(names) < len(modules) else ""
    heading = f"{counted(len(modules), 'module')} {moves}{shown}."
    return f"{heading}\n\n{markdown_table(('module', 'before', 'after'), rows)}"


def _totals(difference: Mapping[str, Any], allocation: Mapping[str, Any]) -> str:
    def both(pair: Mapping[str, Any], show: Any) -> list[str]:
        return ["none" if pair[side] is None else show(pair[side]) for side in ("before", "after")]

    target, budgets = allocation.get("target"), allocation.get("budgets", {})
    plan, lacking = allocation["plan"], difference["unreliability"]
    rows = [
        ("status", *both(difference["status"], str), ""),
        ("reliability", *both(lacking, percent), stated_target(target, plan)),
    ]
    if "failure_rate" in plan:
        rates = both(difference["reliability"], lambda chance: as_rate(chance, plan))
        rows.append((f"failure rate over {span(plan['mission'])}", *rates, ""))
    if is_availability(plan):
        rows.append(("minutes down in 30 days", *both(lacking, minutes_down), ""))
    programs, targets = difference.get("programs", {}), allocation.get("targets", {})
    for name in [name for name in programs if name in targets][:_MOST_ROWS]:
        figures = both(programs[name], lambda reliability: percent(1 - reliability))
        rows.append((f"program {literal(name)}", *figures, stated_target(targets[name], plan)))
    for name, pair in list(difference.get("uses", {}).items())[:_MOST_ROWS]:
        allowed = amount(budgets[name]["allowed"]) if name in budgets else ""
        rows.append((literal(name), *both(pair, amount), allowed))
    return markdown_table(("", "before", "after", "limit"), rows)


def _choices(module: Mapping[str, Any] | None) -> str:
    return "absent" if module is None else literal(choices(module))
