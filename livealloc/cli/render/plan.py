"""An allocation as tables for a person."""

from collections.abc import Mapping
from typing import Any

from livealloc.cli.output import paragraph, table
from livealloc.cli.render.release import outlook_table
from livealloc.cli.render.sections import MOST_ROWS, joined, label_totals, left_out, opening
from livealloc.display.figures import (
    amount,
    between,
    counted,
    is_guessed,
    module_percent,
    module_slo,
    nines,
    percent,
    replica_choice,
    risk_choice,
    risk_choices,
    share,
    unreliability_of,
    violation,
)
from livealloc.display.lifetimes import failure_rate
from livealloc.display.summary import (
    assumption_sentences,
    ceiling_sentence,
    figure_lines,
    obstacle_sentences,
    sureness,
)
from livealloc.display.tables import change_table
from livealloc.display.text import plain

Allocation = Mapping[str, Any]

# About a screenful at most, unless everything is asked for.
MOST_MODULES = 30
_ASSUMED = "*"
_MOST_RESOURCES = 4


def render_plan(
    allocation: Allocation, *, previous: Allocation | None = None, whole: bool = False
) -> str:
    """`previous` is the allocation shown before, against which changes are marked."""
    most = None if whole else MOST_ROWS
    figures = [*map(plain, figure_lines(allocation))]
    if len(allocation.get("front") or []) < 2:
        figures += paragraph(sureness(allocation))
    return joined(
        [
            *opening(allocation, allocation.get("revision"), figures, most),
            _obstacles(allocation),
            paragraph(*assumption_sentences(allocation)),
            _resources(allocation, whole),
            _zones(allocation),
            _modules(allocation, previous, whole),
            _changes(allocation, most),
            *label_totals(allocation, most),
            _front(allocation, whole),
        ]
    )


def _obstacles(allocation: Allocation) -> list[str]:
    if allocation["status"] != "infeasible":
        return paragraph(ceiling_sentence(allocation))
    *ceiling, why = obstacle_sentences(allocation) or ["No plan was found that meets every limit."]
    lines = [*paragraph(*ceiling), why]
    broken = allocation.get("violations", [])
    if broken:
        lines.append("The plan shown is the nearest miss:")
    lines += [f"  {violation(limit, allocation['plan'])}" for limit in broken[:MOST_ROWS]]
    lines += left_out(len(broken), MOST_ROWS, "limit", "--json")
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
                between(amount(low), amount(high)),
                "" if allowed is None else amount(allowed),
                share(value / allowed) if allowed else "",
            )
        )
    if not rows:
        return []
    shown = rows if whole else rows[:MOST_ROWS]
    lines = table(("resource", "used", "budget", "budget used"), shown, "<>>>")
    return lines + left_out(len(rows), len(shown), "resource")


def _zones(allocation: Allocation) -> list[str]:
    rows = [
        (
            name,
            percent(unreliability_of(zone)),
            share(zone["share"]),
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
    news = _news(allocation, previous)
    names = list(modules)
    if not whole and len(names) > MOST_MODULES:
        names.sort(key=lambda name: (name not in news, -_failure_share(modules[name])))
        del names[MOST_MODULES:]

    def row(name: str) -> tuple[str, ...]:
        module = modules[name]
        uses = module.get("uses", {})
        marks = {"cost": _ASSUMED * ("cost" in module.get("assumed", ()))}
        return (
            name,
            replica_choice(module, _ASSUMED * is_guessed(module)),
            risk_choices(module),
            module_percent(module),
            failure_rate(module.get("failure_rate"), allocation["plan"]),
            module_slo(module) if "slo" in module else "",
            *(amount(uses[key]) + marks.get(key, "") if key in uses else "" for key in resources),
            share(weights[name]) if name in weights else "",
            news.get(name, ""),
        )

    figures = ("reliability", "failure rate", "slo", *resources, "weight")
    header = ("module", "choice", "risks", *figures, "changed")
    lines = table(header, [row(name) for name in names], f"<<<{'>' * len(figures)}<")
    if len(names) < len(modules):
        order = f"{len(news):,} changed; those come first, then" if news else "Shown are"
        lines += left_out(len(modules), len(names), "module")
        lines.append(f"{order} the modules that cause the most failures.")
    removed = (
        [name for name in previous["plan"]["modules"] if name not in modules] if previous else []
    )
    if removed:
        lines.append(plain(f"Removed: {', '.join(removed[:MOST_ROWS])}"))
        lines += left_out(len(removed), MOST_ROWS, "module", "`livealloc diff`")
    lines += _legend([modules[name] for name in names], has_weights=bool(weights))
    outlooks = outlook_table(modules, names)
    return [*lines, "", *outlooks] if outlooks else lines


def _changes(allocation: Allocation, most: int | None) -> list[str]:
    header, rows = change_table(allocation)
    return table(header, rows[:most], "<<<") + left_out(len(rows), most, "change") if rows else []


def _legend(shown: list[Mapping[str, Any]], *, has_weights: bool) -> list[str]:
    marked = any(is_guessed(module) or "cost" in module.get("assumed", ()) for module in shown)
    notes = {
        f"{_ASSUMED} marks an assumed figure.": marked,
        "An slo is what a module's owners should promise, so that the targets hold.": any(
            "slo" in module for module in shown
        ),
        "A weight is how much the programs use a module, even if they survive its failures.": (
            has_weights
        ),
    }
    return [note for note, applies in notes.items() if applies]


def _failure_share(module: Mapping[str, Any]) -> float:
    return float(module.get("share", module.get("importance", 1) * unreliability_of(module)))


def _news(allocation: Allocation, previous: Allocation | None) -> dict[str, str]:
    """For each module that has another choice or figure, what to say of it."""
    if previous is None:
        return {}
    before = previous["plan"]["modules"]
    news = {}
    for name, module in allocation["plan"]["modules"].items():
        if name not in before:
            news[name] = "new"
        elif old := _former_choices(before[name], module):
            news[name] = f"was {'; '.join(old)}"
    return news


def _former_choices(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """Only those that differ."""
    # Only a final plan states its quorums.
    old, new = (replica_choice({**module, "quorum": None}) for module in (before, after))
    former = [replica_choice(before)] if old != new else []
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
    if not whole and len(order) > MOST_ROWS:
        spread = {order[step * (len(order) - 1) // (MOST_ROWS - 1)] for step in range(MOST_ROWS)}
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
        f"The front has {counted(len(front), 'plan')}: the best trade-offs found.",
        *table(header, rows, f">>>{'>' * len(resources)}<"),
        *left_out(len(front), len(order), "plan"),
    ]
