"""Figures as people read them. A reliability is always given by its unreliability, which keeps
its precision near 1."""

import math
from collections.abc import Mapping
from decimal import ROUND_DOWN, Decimal
from typing import Any

from livealloc.display.lifetimes import as_distinct_rates, as_rate, chosen_figure, is_lifetime
from livealloc.display.numbers import amount as amount

_MINUTES_IN_30_DAYS = 30 * 24 * 60
_MOST_DECIMALS = 10
# This share of an error budget is the rounding of a computation: 99.9% stays 99.9%.
_NOISE = Decimal("1e-11")


def percent(unreliability: float) -> str:
    """The reliability, with enough decimals to show three digits of what it lacks."""
    if unreliability <= 0:
        return "100%"
    if unreliability < 10**-_MOST_DECIMALS:
        return f"1 - {unreliability:.2e}"
    decimals = min(max(2, -math.floor(math.log10(unreliability))), _MOST_DECIMALS)
    return f"{100 * (1 - unreliability):.{decimals}f}%"


def stated_percent(reliability: float) -> str:
    """A target, with the digits that it was given with."""
    return f"{100 * reliability:.14g}%"


def stated_target(target: float | None, plan: Mapping[str, Any]) -> str:
    """As a share or as a rate, whichever it was given as."""
    if target is None:
        return ""
    return as_rate(target, plan) if is_lifetime(target, plan) else stated_percent(target)


def promise(slo: float) -> Decimal:
    """Rounded up, so that promises still meet the targets together, to three digits of what it
    lacks."""
    lacking = Decimal(1 - slo) * (1 + _NOISE) + Decimal(math.ulp(slo) if slo < 1 else 0)
    step = Decimal(10) ** (lacking.adjusted() - 2)
    return (1 - lacking.quantize(step, ROUND_DOWN)).normalize()


def promised_percent(slo: float) -> str:
    return f"{(100 * promise(slo)).normalize():f}%"


def nines(unreliability: float) -> str:
    return f"{abs(math.log10(unreliability)):.2f}" if unreliability > 0 else "inf"


def minutes_down(unreliability: float) -> str:
    """Expected minutes of failure in 30 days."""
    return amount(unreliability * _MINUTES_IN_30_DAYS, digits=3)


def is_availability(plan: Mapping[str, Any]) -> bool:
    """Whether minutes down mean anything. Otherwise it is the chance of lasting a mission."""
    return "mission" not in plan and not all(
        "hours" in module for module in plan["modules"].values()
    )


def unreliability_of(figures: Mapping[str, Any]) -> float:
    """Of a plan or one of its modules."""
    return float(figures.get("unreliability", 1 - figures["reliability"]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def choices(module: Mapping[str, Any]) -> str:
    """All that the plan gives a module: `5 x 99.800%, 3 needed; deploys: canary`."""
    return "; ".join(filter(None, [replica_choice(module), risk_choices(module)]))


def risk_choices(module: Mapping[str, Any]) -> str:
    risks = module.get("risks", {})
    return "; ".join(f"{name}: {risk_choice(risk)}" for name, risk in risks.items())


def risk_choice(risk: Mapping[str, Any]) -> str:
    """Its option, or else its reliability."""
    option = next(iter(risk.get("options", ())), "")
    return str(option or chosen_figure(risk) or percent(1 - risk["reliability"]))


def replica_choice(module: Mapping[str, Any]) -> str:
    """`3 x 99.500%`, `2 small + 1 large` or `900 hours`, with a need that was worked out."""
    said = [_replicas(module)]
    if "need" in module:
        said.append(f"{module['need']:,} needed")
    if "standby" in module and module.get("replicas") != 1:
        said.append("standby" if module["standby"] else "active")
    return ", ".join(said)


def _replicas(module: Mapping[str, Any]) -> str:
    if module.get("options"):
        return " + ".join(f"{count} {kind}" for kind, count in module["options"].items() if count)
    if module.get("hours") is not None:
        unit = f"{amount(module['hours'])} hours"
    elif module.get("unit_reliability") is not None:
        unit = chosen_figure(module) or percent(1 - module["unit_reliability"])
    else:
        return counted(module.get("replicas", 1), "replica")
    replicas = module.get("replicas", 1)
    return unit if replicas == 1 and "need" not in module else f"{replicas} x {unit}"


def _short_of(target: float, reliability: float) -> str:
    usual = percent(1 - reliability)
    if usual.endswith("%") and float(usual[:-1]) < float(stated_percent(target)[:-1]):
        return usual
    longer = (f"{100 * reliability:.{decimals}f}" for decimals in range(3, 13))
    below = (text for text in longer if float(text) < float(stated_percent(target)[:-1]))
    return f"{next(below, repr(100 * reliability))}%"


def violation(broken: Mapping[str, Any], plan: Mapping[str, Any]) -> str:
    """A broken limit, with enough digits to tell its figures apart."""
    needed, allowed = broken["needed"], broken["allowed"]
    if broken["limit"].rpartition(".")[2] == "target" and needed <= 1:
        if is_lifetime(needed, plan):
            wanted, reached = as_distinct_rates(needed, allowed, plan)
            return f"{broken['limit']}: needs {wanted}, has {reached}"
        return (
            f"{broken['limit']}: needs {stated_percent(needed)}, has {_short_of(needed, allowed)}"
        )
    figures = {needed, allowed, 1}
    digits = next(n for n in range(4, 19) if len({amount(x, n) for x in figures}) == len(figures))
    has = "but may have only" if broken["limit"].endswith(".replicas") else "has"
    return f"{broken['limit']}: needs {amount(needed, digits)}, {has} {amount(allowed, digits)}"
