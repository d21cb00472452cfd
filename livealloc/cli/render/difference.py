"""The difference between two plans as Markdown, for a pull request or a terminal."""

from collections.abc import Mapping
from typing import Any

from livealloc.display.figures import (
    amount,
    beside,
    choices,
    counted,
    is_target,
    missed_figures,
    stated_target,
    violation,
)
from livealloc.display.lifetimes import failure_rate, span
from livealloc.display.markdown import filled_table, literal, markdown_table
from livealloc.display.meaning import (
    IF_A_SHARE_OF_TIME,
    hours,
    may_be_availability,
    meaning,
    minutes_down,
)
from livealloc.display.summary import (
    assumption_sentences,
    obstacle_sentences,
    share_target,
    target_names,
    thrift_sentence,
    unstated_today,
)
from livealloc.display.tables import program_figure, program_table

# Keeps a comment far below the 65,536 characters that GitHub accepts.
_MOST_ROWS = 50
# Those of a plan's table of programs, and what they are called beside a change.
_PROGRAM_COLUMNS = {
    "program": "program",
    "target": "target",
    "before": "before",
    "planned": "after",
    "": "",
    "today": "after, as deployed today",
    "measured": "measured",
}


def render_difference(allocation: Mapping[str, Any]) -> str:
    """Markdown for the result of `whatif`: an allocation with its `difference`."""
    name, is_miss = allocation.get("system"), allocation["status"] == "infeasible"
    verdict = "misses a limit" if is_miss else "meets every limit"
    heading = f"### {literal(name) if name else 'The plan'} {verdict} after this change"
    # Programs' targets first, then the system's, then budgets.
    broken = sorted(
        allocation.get("violations", []), key=lambda v: (not is_target(v), v["limit"] == "target")
    )
    if targets := [limit["limit"] for limit in broken if is_target(limit)]:
        heading += f": {literal(target_names(targets))}"
    remarks = [*obstacle_sentences(allocation), thrift_sentence(allocation)]
    if is_miss:
        remarks.append("The figures after the change are those of the nearest miss.")
    modules = allocation["difference"]["modules"]
    moved = {name: modules[name] for name in allocation["difference"].get("moved", modules)}
    moves = [_moves(moved), _restated({n: pair for n, pair in modules.items() if n not in moved})]
    if _is_out_of_reach(allocation):
        remarks.append("Its spending and its choices are left out, since none would be enough.")
        # Only what the change itself adds or removes is shown.
        own = {n: pair for n, pair in modules.items() if None in pair.values()}
        moves = [_moves(own)] if own else []
    if allocation.get("targets") and (unstated := unstated_today(allocation)):
        remarks.append(f"{unstated}.")
    sections = [
        heading,
        "\n".join(
            f"- {literal(_miss(limit, allocation['plan']))}" for limit in broken[:_MOST_ROWS]
        ),
        _programs(allocation),
        " ".join(map(literal, filter(None, remarks))),
        _totals(allocation),
        " ".join(map(literal, assumption_sentences(allocation))),
        *moves,
    ]
    return "\n\n".join(section for section in sections if section)


def _is_out_of_reach(allocation: Mapping[str, Any]) -> bool:
    return "target" in allocation.get("ceiling", ())


def _miss(broken: Mapping[str, Any], plan: Mapping[str, Any]) -> str:
    if not is_target(broken) or broken["needed"] == 1:
        return violation(broken, plan)
    wanted, reached = missed_figures(broken, plan)
    whose = broken["limit"].rpartition(".")[0] or "The system"
    return f"{whose} would miss its target: {reached} against {wanted}"


def _programs(allocation: Mapping[str, Any]) -> str:
    """Those with targets. The plan before the change stands beside the one after it."""
    before = allocation["difference"].get("programs", {})
    header, rows = program_table(allocation, min(len(allocation.get("targets", ())), _MOST_ROWS))
    cells = [dict(zip(header, row, strict=True)) for row in rows]
    for row in cells:
        name = row["program"]
        was = program_figure(before.get(name, {}).get("before"), name, allocation)
        row["before"] = was or "absent"
    shown = [[row[key] for key in _PROGRAM_COLUMNS] for row in cells]
    return filled_table([*_PROGRAM_COLUMNS.values()], shown) if rows else ""


def _moves(modules: Mapping[str, Any]) -> str:
    if not modules:
        return "No module moves."
    return _listing(modules, f"{counted(len(modules), 'module')} move{'s' * (len(modules) == 1)}")


def _restated(modules: Mapping[str, Any]) -> str:
    keep = "keeps its" if len(modules) == 1 else "keep their"
    said = f"{counted(len(modules), 'module')} {keep} choices, with other figures"
    return _listing(modules, said) if modules else ""


def _listing(modules: Mapping[str, Any], said: str) -> str:
    # Modules that come or go are the change itself, so they are never the ones left out.
    names = sorted(modules, key=lambda name: None not in modules[name].values())[:_MOST_ROWS]
    rows = [
        (literal(name), _choices(modules[name]["before"]), _choices(modules[name]["after"]))
        for name in names
    ]
    shown = f"; the first {len(names)} are shown" if len(names) < len(modules) else ""
    return f"{said}{shown}.\n\n{markdown_table(('module', 'before', 'after'), rows)}"


def _totals(allocation: Mapping[str, Any]) -> str:
    def both(pair: Mapping[str, Any], show: Any) -> list[str]:
        return ["none" if pair[side] is None else show(pair[side]) for side in ("before", "after")]

    if _is_out_of_reach(allocation) and "target" not in allocation:
        return ""
    target, budgets = allocation.get("target"), allocation.get("budgets", {})
    plan, difference = allocation["plan"], allocation["difference"]
    lacking, averaged = difference["unreliability"], len(plan.get("programs", ())) > 1
    tested = allocation.get("release", {}).get("mission") if meaning(plan) == "testing" else None
    over = f" over {hours(tested)}" if tested else ""
    rows = [
        ("status", *both(difference["status"], str), ""),
        (
            f"reliability{over}" + ", averaged over programs" * averaged,
            *both(lacking, lambda lacks: beside(lacks, share_target(allocation, plan))),
            stated_target(target, plan),
        ),
    ]
    if "mission" in difference:
        rows.append(("mission", *both(difference["mission"], span), ""))
    if "failure_rate" in difference:
        units = {"rate_unit": plan.get("rate_unit", "rate")}
        rates = both(difference["failure_rate"], lambda rate: failure_rate(rate, units))
        rows.append(("failure rate", *rates, ""))
    if may_be_availability(plan) and "mission" not in difference:
        doubt = "" if meaning(plan) == "availability" else f", {IF_A_SHARE_OF_TIME}"
        rows.append((f"minutes down in 30 days{doubt}", *both(lacking, minutes_down), ""))
    uses = {} if _is_out_of_reach(allocation) else difference.get("uses", {})
    for name, pair in list(uses.items())[:_MOST_ROWS]:
        allowed = amount(budgets[name]["allowed"]) if name in budgets else ""
        rows.append((literal(name), *both(pair, amount), allowed))
    return markdown_table(("", "before", "after", "limit"), rows)


def _choices(module: Mapping[str, Any] | None) -> str:
    return "absent" if module is None else literal(choices(module))
