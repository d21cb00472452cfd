"""Tables that several outputs share, as a header and rows of cells.

Names are as users gave them. A column may be empty throughout.
"""

from collections.abc import Mapping
from typing import Any

from livealloc.display.figures import (
    beside,
    chance,
    counted,
    interval,
    lacking,
    percent,
    replica_choice,
    risk_choices,
    share,
    stated_target,
)
from livealloc.display.lifetimes import as_rate, is_lifetime
from livealloc.display.numbers import amount
from livealloc.display.summary import broken_limits

Json = Mapping[str, Any]
Table = tuple[list[str], list[list[str]]]

# The row of the whole system, and that of modules without a label, apart from any name.
SYSTEM_ROW, _UNLABELLED = "(system)", "(none)"
NOT_TODAY, NOT_AS_MEASURED = "met, but not today", "met, but not as measured"


def programs_in_order(allocation: Json) -> list[str]:
    """Those with targets, the nearest to missing first; then the rest, by the failures they add."""
    planned, targets = allocation["plan"].get("programs", {}), allocation.get("targets", {})
    weights, broken = allocation.get("weights", {}).get("programs", {}), broken_limits(allocation)

    def rank(name: str) -> tuple[bool, bool, float]:
        scale = 1 / lacking(targets[name]) if name in targets else weights.get(name, 1)
        return name not in targets, f"{name}.target" not in broken, (planned[name] - 1) * scale

    return sorted(planned, key=rank)


def program_figure(reliability: float | None, name: str, allocation: Json) -> str:
    """In the form of the program's target, and on its true side of it."""
    if reliability is None:
        return ""
    if is_lifetime(f"{name}.target", allocation["plan"]):
        return as_rate(reliability, allocation["plan"])
    return beside(lacking(reliability), allocation.get("targets", {}).get(name))


def target_verdicts(allocation: Json) -> dict[str, str]:
    """By program. A target that the plan meets may yet be missed as the system runs."""
    broken, measured = broken_limits(allocation), allocation.get("measured", {})
    broken_today = set(allocation.get("today", {}).get("breaks", ()))

    def verdict(name: str, target: float) -> str:
        if f"{name}.target" in broken:
            return "missed"
        if name in measured and measured[name]["interval"][1] < target:
            return NOT_AS_MEASURED
        return NOT_TODAY if f"{name}.target" in broken_today else "met"

    return {name: verdict(name, target) for name, target in allocation.get("targets", {}).items()}


def program_table(allocation: Json, most: int | None = None) -> Table:
    plan, targets = allocation["plan"], allocation.get("targets", {})
    today, measured = allocation.get("today", {}), allocation.get("measured", {})
    weights = allocation.get("weights", {}).get("programs", {})
    verdicts = target_verdicts(allocation)

    def row(name: str) -> list[str]:
        limit, target, seen = f"{name}.target", targets.get(name), measured.get(name, {})
        return [
            name,
            stated_target(target, plan, limit),
            program_figure(today.get("programs", {}).get(name), name, allocation),
            program_figure(plan["programs"][name], name, allocation),
            beside(1 - seen["reliability"], target) if seen else "",
            interval(seen["interval"]) if seen else "",
            share(weights[name]) if name in weights else "",
            verdicts.get(name, ""),
        ]

    header = ["program", "target", "today", "planned", "measured", "90% interval", "weight", ""]
    return header, list(map(row, programs_in_order(allocation)[:most]))


def label_table(allocation: Json, label: str) -> Table:
    """Zones have no label, and cause the rest of the failures."""
    resources, zones = list(allocation["plan"]["uses"]), allocation["plan"].get("zones", {})
    totals = allocation["by_label"][label]
    has_today = any("uses_today" in total for total in totals.values())
    kinds = ({"uses_today": "{} today"} if has_today else {}) | {"uses": "planned {}"}
    uses = [(kind, resource) for resource in resources for kind in kinds]
    rows = [
        [
            value or _UNLABELLED,
            f"{total['modules']:,}",
            *(amount(total[kind].get(resource, 0)) for kind, resource in uses),
            share(total["share"]),
        ]
        for value, total in totals.items()
    ]
    if rest := sum(zone["share"] for zone in zones.values()):
        rows.append(["(zones)", "", *[""] * len(uses), share(rest)])
    header = [label, "modules", *(kinds[kind].format(resource) for kind, resource in uses)]
    return [*header, "share of planned failures"], rows


def change_table(allocation: Json) -> Table:
    """What to do to get from today to the plan. It has only the choices that differ."""
    rows = []
    for name, today in allocation.get("today", {}).get("modules", {}).items():
        module = allocation["plan"]["modules"][name]
        planned = {key: module[key] for key in today}
        if "risks" in today:
            planned["risks"] = {key: module["risks"][key] for key in today["risks"]}
        rows.append([name, _some_choices(today), _some_choices(planned)])
    return ["to change", "today", "plan"], rows


def _some_choices(some: Json) -> str:
    said = [counted(some["replicas"], "replica")] if "replicas" in some else []
    said += [replica_choice({key: some[key]}) for key in some if key not in ("replicas", "risks")]
    return "; ".join(filter(None, [*said, risk_choices(some)]))


def outage_table(allocation: Json) -> Table:
    """What the system and each program achieve while each zone is down, the hardest hit first."""
    plan, targets = allocation["plan"], allocation.get("targets", {})
    states = [plan, *(zone["down"] for zone in plan["zones"].values())]
    programs = {
        name: [state["programs"][name] for state in states] for name in plan.get("programs", ())
    }
    system = [percent(state["unreliability"]) for state in states]
    return ["", "target", "planned", *(f"{zone} down" for zone in plan["zones"])], [
        [SYSTEM_ROW, stated_target(allocation.get("target"), plan), *system],
        *(
            [name, stated_target(targets.get(name), plan, f"{name}.target"), *map(chance, figures)]
            for name, figures in sorted(programs.items(), key=lambda item: min(item[1]))
        ),
    ]
