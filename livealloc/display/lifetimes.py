"""Missions, failure rates and chosen lifetimes, in the units that the model gave them in."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from livealloc.display.numbers import amount
from livealloc.kinds.lifetimes.constant_rate import RATE_HOURS, in_unit

Json = Mapping[str, Any]

_RATES = {"rate": "per hour", "fit": "FIT", "per_million_hours": "per million hours"}
_YEAR, _DAY = 8760, 24


def span(hours: float, digits: int = 4) -> str:
    """In the unit that suits it."""
    count, unit = hours, "hour"
    if hours >= _YEAR:
        count, unit = hours / _YEAR, "year"
    elif hours > _DAY and hours % _DAY == 0:
        count, unit = hours / _DAY, "day"
    elif hours < 1:
        count, unit = hours * 60, "minute"
    text = amount(count, digits)
    return f"{text} {unit}{'s' * (text != '1')}"


def lifetime(written: Json, digits: int = 4) -> str:
    """`300 FIT` or `MTTR 1.5 h`, from a map with one key and its times in hours."""
    ((key, figure),) = written.items()
    if key in _RATES:
        return f"{amount(figure, digits)} {_RATES[key]}"
    if key == "weibull":
        return f"Weibull scale {_time(figure['scale'], digits)}"
    if key == "gamma":
        return f"gamma rate {amount(figure['rate'], digits)} per hour"
    return f"{key.upper()} {_time(figure, digits)}"


def _time(hours: float, digits: int) -> str:
    count, unit = span(hours, digits).split()
    return f"{count} {'min' if unit.startswith('min') else unit[0]}"


def chosen_figure(part: Json) -> str:
    """Of a module or risk. Empty where it chooses no lifetime, mtbf or mttr."""
    repaired = {key: part[key] for key in ("mtbf", "mttr") if key in part}
    written = part.get("unit_lifetime") or repaired
    return lifetime(written) if written else ""


def failure_rate(rate: float | None, plan: Json, digits: int = 4) -> str:
    """Failures per hour, in the plan's unit."""
    if not rate:
        return "" if rate is None else "0"
    return lifetime({plan["rate_unit"]: in_unit(rate, plan["rate_unit"])}, digits)


def as_rate(reliability: float, plan: Json, digits: int = 4) -> str:
    """The constant rate that gives this chance of lasting the mission."""
    rate = -math.log(reliability) / plan["mission"] if reliability > 0 else None
    return failure_rate(rate, plan, digits) or "no chance"


def as_distinct_rates(one: float, other: float, plan: Json) -> tuple[str, str]:
    """With enough digits to tell them apart."""
    pairs = [(as_rate(one, plan, n), as_rate(other, plan, n)) for n in range(4, 18)]
    return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])


def as_reachable_rate(reliability: float, plan: Json) -> str:
    """Rounded so that, copied into a target, it asks for no more."""
    unit = plan["rate_unit"]
    figure = in_unit(-math.log(reliability) / plan["mission"], unit)
    if unit in RATE_HOURS:
        return lifetime({unit: float(Context(4, ROUND_CEILING).create_decimal(figure))})
    scale = _YEAR if figure >= _YEAR else 1 if figure >= 1 else 1 / 60
    return lifetime({unit: scale * float(Context(4, ROUND_FLOOR).create_decimal(figure / scale))})


def is_lifetime(limit: str, plan: Json) -> bool:
    """Whether the model gives that target as a lifetime."""
    return limit in plan.get("lifetime_targets", ())
