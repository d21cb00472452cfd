"""An allocation as tables for a person."""

from collections.abc import Mapping
from typing import Any

from livealloc.cli.output import bold, table
from livealloc.cli.render.release import meaning, outlook_table, sureness
from livealloc.display.figures import (
    amount,
    counted,
    is_availability,
    minutes_down,
    nines,
    percent,
    promised_percent,
    replica_choice,
    risk_choice,
    risk_choices,
    stated_target,
    unreliability_of,
    violation,
)
from livealloc.display.lifetimes import failure_rate
from livealloc.display.text import plain

Allocation = Mapping[str, Any]

# Each about a screenful at most, unless everything is asked for.
MOST_MODULES = 30
_MOST_ROWS = 12
_MOST_RESOURCES = 4


def render_plan(
    allocation: Allocation, *, previous: Allocation | None = None, whole: bool = False
) -> str:
    """`previous` is the allocation shown before, against which moves are marked."""
    sections = [
        _headline(allocation),
        _violations(allocation),
        _resources(allocation, whole),
        _programs(allocation, whole),
        _zones(allocation),
        _modules(allocation, previous, whole),
        _front(allocation, whole),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _headline(allocation: Allocation) -> list[str]:
    plan = allocation["plan"]
    revision = f", revision {allocation['revision']}" if allocation.get("revision") else ""
    unfinished = "" if allocation.get("final", True) else ", still searching"
    name = allocation.get("system") or "plan"
    lacking = unreliability_of(plan)
    down = f"{minutes_down(lacking)} minutes down in 30 days"
    lines = [
        bold(plain(f"{name}{revision}: {allocation['status']}{unfinished}")),
        f"Reliability {percent(lacking)}, {nines(lacking)} nines, "
        + (down if is_availability(plan) else meaning(allocation)),
        *sureness(allocation),
    ]
    if "failure_rate" in plan:
        lines.append(f"As a constant failure rate, {failure_rate(plan['failure_rate'], plan)}")
    low, high = plan.get("ranges", {}).get("reliability", (0, 0))
    if high > low:
        lines.append(f"That is the low end; the high end is {percent(1 - high)}")
    if (target := allocation.get("target")) is not None:
        lines.append(f"Target {stated_target(target, plan)}")
    return lines


def _violations(allocation: Allocation) -> list[str]:
    if allocation["status"] != "infeasible":
        return []
    lines = [allocation.get("message") or "No plan was found that meets every limit."]
    broken = allocation.get("violations", [])
    if broken:
        lines.append("The plan below is the nearest miss:")
    lines += [f"  {violation(limit, allocation['plan'])}" for limit in broken[:_MOST_ROWS]]
    lines += _left_out(len(broken) - _MOST_ROWS, "limit", "--json")
    return [plain(line) for line in lines]


def _resources(allocation: Allocation, whole: bool) -> list[str]:
    plan, budgets = allocation["plan"], allocation.get("budgets", {})
    ranges = plan.get("ranges", {}).get("uses", {})
    used = {**plan.get("uses", {}), **{name: budget["used"] for name, budget in budgets.items()}}
    rows = []
    for name, value in used.items():
        allowed = budgets.get(name, {}).get("allowed")
        low, high = ranges.get(name, (value, value))
        rows.append(
            (
                name,
                f"{amount(low)} to {amount(high)}" if high > low else amount(value),
                "" if allowed is None else amount(allowed),
                f"{value / allowed:.1%}" if allowed else "",
            )
        )
    if not rows:
        return []
    shown = rows if whole else rows[:_MOST_ROWS]
    lines = table(("resource", "used", "budget", "budget used"), shown, "<>>>")
    return lines + _left_out(len(rows) - len(shown), "resource")


def _programs(allocation: Allocation, whole: bool) -> list[str]:
    programs = allocation["plan"].get("programs") or {}
    if not programs:
        return []
    weights = allocation.get("weights", {}).get("programs", {})
    names = list(programs)
    if not whole and len(names) > _MOST_ROWS:
        names = sorted(names, key=lambda name: (programs[name] - 1) * weights.get(name, 1))
        names = names[:_MOST_ROWS]
    rows = [(name, percent(1 - programs[name]), _share(weights.get(name))) for name in names]
    lines = table(("program", "reliability", "weight"), rows, "<>>")
    return lines + _left_out(len(programs) - len(names), "program")


def _zones(allocation: Allocation) -> list[str]:
    rows = [
        (
            name,
            percent(unreliability_of(zone)),
            _share(zone["share"]),
            percent(unreliability_of(zone["down"])),
        )
        for name, zone in allocation["plan"].get("zones", {}).items()
    ]
    header = ("zone", "reliability", "share of failures", "system while it is down")
    return table(header, rows, "<>>>") if rows else []


def _modules(allocation: Allocation, previous: Allocation | None, whole: bool) -> list[str]:
    modules = allocation["plan"]["modules"]
    weights = allocation.get("weights", {}).get("modules", {})
    resources = list(allocation["plan"].get("uses", {}))[: None if whole else _MOST_RESOURCES]
    moves = _moves(allocation, previous)
    names = list(modules)
    if not whole and len(names) > MOST_MODULES:
        names.sort(key=lambda name: (name not in moves, -_failure_share(modules[name])))
        del names[MOST_MODULES:]

    def row(name: str) -> tuple[str, ...]:
        module = modules[name]
        uses = module.get("uses", {})
        return (
            name,
            replica_choice(module),
            risk_choices(module),
            percent(unreliability_of(module)),
            failure_rate(module.get("failure_rate"), allocation["plan"]),
            promised_percent(module["slo"]) if "slo" in module else "",
            *(amount(uses[resource]) if resource in uses else "" for resource in resources),
            _share(weights.get(name)),
            moves.get(name, ""),
        )

    figures = ("reliability", "failure rate", "slo", *resources, "weight")
    header = ("module", "choice", "risks", *figures, "moved")
    lines = table(header, [row(name) for name in names], f"<<<{'>' * len(figures)}<")
    if len(names) < len(modules):
        order = f"{len(moves):,} moved; those come first, then" if moves else "Shown are"
        lines += _left_out(len(modules) - len(names), "module")
        lines.append(f"{order} the modules that cause the most failures.")
    removed = (
        [name for name in previous["plan"]["modules"] if name not in modules] if previous else []
    )
    if removed:
        lines.append(plain(f"Removed: {', '.join(removed[:_MOST_ROWS])}"))
        lines += _left_out(len(removed) - _MOST_ROWS, "module", "`livealloc diff`")
    outlooks = outlook_table(modules, names)
    return [*lines, "", *outlooks] if outlooks else lines


def _failure_share(module: Mapping[str, Any]) -> float:
    return float(module.get("share", module.get("importance", 1) * unreliability_of(module)))


def _moves(allocation: Allocation, previous: Allocation | None) -> dict[str, str]:
    """For each module that moved, what to say of it."""
    if previous is None:
        return {}
    before = previous["plan"]["modules"]
    moves = {}
    for name, module in allocation["plan"]["modules"].items():
        if name not in before:
            moves[name] = "new"
        elif old := _former_choices(before[name], module):
            moves[name] = f"was {'; '.join(old)}"
    return moves


def _former_choices(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """Only those that differ."""
    former = [old] if (old := replica_choice(before)) != replica_choice(after) else []
    was, now = (
        {name: risk_choice(risk) for name, risk in module.get("risks", {}).items()}
        for module in (before, after)
    )
    return former + [
        f"{name}: {was[name]}" if name in was else f"without {name}"
        for name in was | now
        if was.get(name) != now.get(name)
    ]


def _front(allocation: Allocation, whole: bool) -> list[str]:
    front = allocation.get("front") or []
    if len(front) < 2:
        return []
    objectives = allocation.get("objectives") or front[0]["uses"]
    resources = [name for name in objectives if name != "reliability"]
    chosen = allocation.get("plan_index")
    order = sorted(range(len(front)), key=lambda index: -unreliability_of(front[index]))
    if not whole and len(order) > _MOST_ROWS:
        spread = {order[step * (len(order) - 1) // (_MOST_ROWS - 1)] for step in range(_MOST_ROWS)}
        order = [index for index in order if index in spread or index == chosen]
    rows = [
        (
            percent(unreliability_of(front[index])),
            nines(unreliability_of(front[index])),
            failure_rate(front[index].get("failure_rate"), allocation["plan"]),
            *(amount(front[index]["uses"].get(name, 0)) for name in resources),
            "<- chosen" if index == chosen else "",
        )
        for index in order
    ]
    header = ("reliability", "nines", "failure rate", *resources, "")
    return [
        f"The front has {counted(len(front), 'plan')}.",
        *table(header, rows, f">>>{'>' * len(resources)}<"),
        *_left_out(len(front) - len(order), "plan"),
    ]


def _share(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.1%}" if value >= 0.001 else f"{value:.4%}"


def _left_out(count: int, noun: str, remedy: str = "--all") -> list[str]:
    return [f"... and {counted(count, f'more {noun}')} (see {remedy})"] if count > 0 else []
