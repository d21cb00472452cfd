"""What a plan's reliability is the chance of, and so whether it has a downtime."""

from collections.abc import Mapping
from typing import Any

from livealloc.display.figures import FINEST, percent
from livealloc.display.lifetimes import span
from livealloc.display.numbers import amount

Json = Mapping[str, Any]

_MINUTES_IN_30_DAYS = 30 * 24 * 60
IF_A_SHARE_OF_TIME = "if that is a share of time"


def meaning(plan: Json) -> str:
    """A plan that an earlier release stored does not say."""
    if "meaning" in plan:
        return str(plan["meaning"])
    if "mission" in plan:
        return "mission"
    tested = ["hours" in module for module in plan["modules"].values()]
    return "testing" if all(tested) else "probability" if any(tested) else "unstated"


def may_be_availability(plan: Json) -> bool:
    return meaning(plan) in ("availability", "unstated")


def may_have_downtime(model: Json, module: str) -> bool:
    """Of one module of a document. A tested one's figure is the chance of lasting a mission."""
    is_chance = model.get("mission") or model.get("meaning") == "probability"
    return not (is_chance or model["modules"][module].get("testing"))


def minutes_down(unreliability: float, window: float = _MINUTES_IN_30_DAYS) -> str:
    """Expected minutes of failure in a window of so many."""
    minutes = unreliability * window
    return "<0.01" if 0 < minutes < 0.01 else amount(minutes, digits=3)


def known_minutes(unreliability: float, plan: Json) -> str:
    """Empty unless the plan's figure is known to be an availability."""
    return minutes_down(unreliability) if meaning(plan) == "availability" else ""


def glossed(unreliability: float, allocation: Json) -> str:
    """A reliability, and what it stands for: `99.9%, 43.2 minutes down in 30 days`."""
    figure, plan = percent(unreliability), allocation["plan"]
    is_tiny = 0 < unreliability < FINEST
    fails = f"; it fails with a chance of {unreliability:.{3 - is_tiny}g}"
    if not may_be_availability(plan):
        is_asked = is_tiny or (meaning(plan) == "probability" and "release" not in allocation)
        return f"{figure}, the chance of {_lasting(allocation)}{fails * is_asked}"
    if is_tiny:
        return figure + fails
    down = f"{minutes_down(unreliability)} minutes down in 30 days"
    if meaning(plan) == "availability":
        return f"{figure}, {down}"
    return f"{figure}; {IF_A_SHARE_OF_TIME}, {down}"


def hours(count: float) -> str:
    return f"{amount(count)} hour{'s' * (count != 1)}"


def _lasting(allocation: Json) -> str:
    plan = allocation["plan"]
    if "mission" in plan:
        return f"{span(plan['mission'])} without failure"
    tested = allocation.get("release", {}).get("mission")
    if meaning(plan) == "probability":
        return "no failure" + (f", over {hours(tested)} for its tested modules" if tested else "")
    return f"{hours(tested) if tested else 'the mission of each module'} without failure"
