"""What a plan comes to, in sentences that every output shares. Names are as users gave them."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, Context
from typing import Any

from livealloc.display.figures import (
    beside,
    counted,
    interval,
    percent,
    share,
    stated_target,
)
from livealloc.display.lifetimes import as_rate, failure_rate, is_lifetime
from livealloc.display.meaning import glossed
from livealloc.display.numbers import amount
from livealloc.display.text import listed

Json = Mapping[str, Any]

_MOST_NAMED = 3
# A second kind of cause is named from this share of a ceiling's failures on.
_NOTABLE_KIND = 0.2
# A smaller gap is as likely the rounding of its bound.
_LEAST_GAP = 1e-4
# Failures that grow by this share show in the figures.
_NOTABLE_LOSS = 0.01
_CAUSES = {
    "common_cause": "common_cause of",
    "failover": "failover time of",
    "switch": "standby switch of",
    "risk": "risk",
    "zone": "zone",
    "fixed": "fixed module",
    "maximum": "maximum of",
}
_OF_MODULES = {
    "reliability": "reliability",
    "common_cause": "common_cause",
    "cost": "cost",
    "max_replicas": "max replicas",
    "growth_curve": "growth curve",
}


def figure_lines(allocation: Json) -> list[str]:
    """The system's reliability and what it means, then its target, today's and how sure it is."""
    plan, target = allocation["plan"], allocation.get("target")
    whose = " of all programs, averaged by weight:" * (len(plan.get("programs", ())) > 1)
    lead = "Planned reliability" if "today" in allocation else "Reliability"
    lines = [f"{lead}{whose} {glossed(plan['unreliability'], allocation)}"]
    if ends := allocation.get("release", {}).get("interval"):
        lines.append(f"After the planned testing, {interval(ends)} (90% interval)")
        if endless := _with_endless_faults(plan):
            lines.append(f"The testing so far sets no limit on the faults in {_named(endless)}")
    if "failure_rate" in plan:
        lines.append(f"As a constant failure rate, {failure_rate(plan['failure_rate'], plan)}")
    low, high = map(percent, plan.get("ranges", {}).get("unreliability", (0, 0))[::-1])
    if low != high:
        lines.append(f"That is the low end; the high end is {high}")
    if target is not None:
        verdict = "missed" if "target" in broken_limits(allocation) else "met"
        if verdict == "met" and ends and ends[0] < target:
            verdict += " at the likeliest figures, but not across that interval"
        lines.append(f"Target {stated_target(target, plan)}, {verdict}")
    if today := allocation.get("today"):
        figure = beside(today["unreliability"], share_target(allocation, plan))
        rate = f" ({failure_rate(today['failure_rate'], plan)})" if "failure_rate" in today else ""
        # No further hours are what today means for a tested module.
        uses = {name: used for name, used in today["uses"].items() if used or name != "hours"}
        using = f", using {_uses(uses)}" if uses else ""
        lines += filter(None, [f"Today {figure}{rate}{using}", unstated_today(allocation)])
    return lines


def _with_endless_faults(plan: Json) -> list[str]:
    return [
        name
        for name, module in plan["modules"].items()
        if None in module.get("testing", {}).get("intervals", {}).get("faults_left", ())
    ]


def unstated_today(allocation: Json) -> str:
    """Empty where the model states all of today."""
    if not (count := allocation.get("today", {}).get("unstated")):
        return ""
    modules = counted(count, "module")
    return f"Today's figures take {modules} as planned, since the model does not say what runs now"


def thrift_sentence(whatif: Json) -> str:
    """Empty unless a plan that only saves resources fails more often than the one before it."""
    lacks, aims = whatif["difference"]["unreliability"], whatif["objectives"]
    is_worse = lacks["after"] > lacks["before"] * (1 + _NOTABLE_LOSS)
    if not is_worse or "reliability" in aims or whatif["status"] == "infeasible":
        return ""
    return (
        f"The plan aims at the least {listed(aims, ' and ')}, so it gives up any reliability that "
        "no target needs. Raise a target to keep more."
    )


def _uses(uses: Mapping[str, float]) -> str:
    return _named([f"{name} {amount(used)}" for name, used in uses.items()])


def share_target(figures: Json, plan: Json) -> float | None:
    """The system's target, unless it is a lifetime, which no percentage is compared with."""
    return None if is_lifetime("target", plan) else figures.get("target")


def broken_limits(allocation: Json) -> set[str]:
    return {violation["limit"] for violation in allocation.get("violations", ())}


def sureness(allocation: Json) -> str:
    """How near the plan is to the best. Empty for a nearest miss."""
    if allocation["status"] == "infeasible":
        return ""
    if len(front := allocation.get("front") or []) > 1:
        return f"It was picked from a front of {counted(len(front), 'plan')}."
    if allocation["status"] == "optimal":
        return "No plan is better."
    if (gap := allocation.get("gap")) is None or gap > 0.99:
        return "It meets every limit, but is not proven to be the best."
    most = Context(2, ROUND_CEILING).create_decimal(f"{100 * max(gap, _LEAST_GAP):.12g}")
    objective = allocation["objectives"][0]
    measure = "failures" if objective == "reliability" else objective
    return f"It is at most {most.normalize():f}% from the best possible, in {measure}."


def ceiling_sentence(allocation: Json) -> str:
    """Empty where some budget would help."""
    if not (ceiling := allocation.get("ceiling")):
        return ""
    kinds = ceiling["kinds"]
    named = [k for at, k in enumerate(kinds) if not at or kinds[k] >= _NOTABLE_KIND]
    causes = [_cause(kind, ceiling) for kind in named] or ["its structure"]
    if len(kinds) > 1 and kinds[named[0]] < 0.95:
        causes = [
            f"{c} ({share(kinds[k])} of its failures)" for c, k in zip(causes, named, strict=True)
        ]
    program, plan = ceiling.get("program"), allocation["plan"]
    level = beside(ceiling["unreliability"], ceiling.get("target"))
    if is_lifetime(f"{program}.target" if program else "target", plan):
        level = as_rate(ceiling["reliability"], plan)
    opening = "No budget helps" if "target" in ceiling else "More budget would buy almost nothing"
    capped = f"{program or 'it'} is capped at {level}"
    said = f"{opening}: {capped} by {listed(causes, ', and by ')}."
    if "enough" in ceiling:
        said += f" Using only {_uses(ceiling['enough'])}, it would fail at most 0.1% more often."
    return said


def obstacle_sentences(allocation: Json) -> list[str]:
    """Why a plan is infeasible, and what would fix it. A ceiling is stated only once."""
    ceiling, message = allocation.get("ceiling", {}), allocation.get("message", "")
    limit = f"{ceiling['program']}.target" if "program" in ceiling else "target"
    if "target" in ceiling and message.startswith(f"No plan can meet {limit} "):
        _, changing, fix = message.partition(" Changing ")
        message = changing.lstrip() + fix
        if fix.startswith(f"{limit} to "):
            message += " That target is rounded to the safe side, so that it can be met."
    return list(filter(None, [ceiling_sentence(allocation), message]))


def _cause(kind: str, ceiling: Json) -> str:
    causes = [cause for cause in ceiling["causes"] if cause["kind"] == kind][:_MOST_NAMED]
    count = ceiling["counts"][kind]
    if not causes:
        return f"the {_CAUSES[kind].removesuffix(' of')} of {counted(count, 'module')}"
    names = [f"{c['risk']} of {c['name']}" if "risk" in c else c["name"] for c in causes]
    marks = [cause["assumed"] for cause in causes]
    if any(marks) and not all(marks):
        names = [
            f"{name} (assumed)" if mark else name for name, mark in zip(names, marks, strict=True)
        ]
    noun = _CAUSES[kind] + "s" * (count > 1 and not _CAUSES[kind].endswith(" of"))
    return f"the {'assumed ' * all(marks)}{noun} {_named(names, count)}"


def _named(names: Sequence[str], count: int = 0) -> str:
    more = max(count, len(names)) - len(names[:_MOST_NAMED])
    return listed([*names[:_MOST_NAMED], *[f"{more:,} more"] * (more > 0)], " and ")


def assumption_sentences(allocation: Json) -> list[str]:
    if not (assumed := allocation.get("assumed")):
        return []
    figures = _all_assumed(assumed)
    if not assumed["rests"]:
        return [f"Some figures are assumed, but the answer hardly depends on them: {figures}."]
    sentences = [f"This answer rests on assumed figures: {figures}."]
    if worth := assumed["worth_measuring"]:
        first = worth[0]
        sentences.append(
            f"Most worth measuring: {assumed_figure(first)}. Twice as bad, it would add "
            f"{rise(first['rise'])} to {failures_of(first)}{_breaking(first['breaks'])}."
        )
    return sentences


def _all_assumed(assumed: Json) -> str:
    counts, said = assumed["counts"], []
    for group in assumed.get("together") or [[key] for key in counts if key in _OF_MODULES]:
        figures = listed(map(_OF_MODULES.__getitem__, group), " and ")
        said.append(f"the {figures} of {counted(counts[group[0]], 'module')}")
    for figure, count in counts.items():
        if figure == "zone":
            said.append(f"the reliability of {counted(count, 'zone')}")
        elif figure == "weight":
            said.append(f"the weight of {counted(count, 'program')}")
        elif figure not in _OF_MODULES:
            said.append(f"the {figure}{'s' * (count > 1)}")
    return "; ".join(said)


def failures_of(risen: Json) -> str:
    """Those that a `rise` is a share of."""
    return f"the failures of {risen.get('program', 'the system')}"


def assumed_figure(one: Json) -> str:
    """`the common_cause of web (0.05)`"""
    if one["figure"] == "common_cause":
        return f"the common_cause of {one['name']} ({one['value']:g})"
    if one["figure"] == "growth_curve":
        return f"the growth curve of {one['name']} ({amount(one['value'], 3)} faults)"
    whose = f"zone {one['name']}" if one["figure"] == "zone" else one["name"]
    return f"the reliability of {whose} ({percent(1 - one['value'])})"


def rise(fraction: float) -> str:
    return f"{amount(100 * fraction, 2)}%"


def target_names(limits: Sequence[str]) -> str:
    whose = [limit.removesuffix(".target") for limit in limits if limit != "target"]
    programs = [f"the target{'s' * (len(whose) > 1)} of {_named(whose)}"] if whose else []
    return " and ".join(["the target"] * ("target" in limits) + programs)


def _breaking(limits: Sequence[str]) -> str:
    return f", and the plan would miss {target_names(limits)}" if limits else ""
