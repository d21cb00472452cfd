"""Figures as people read them. A reliability is always given by its unreliability, which keeps
its precision near 1."""

import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_DOWN, ROUND_UP, Context, Decimal
from typing import Any

from livealloc.display.lifetimes import as_distinct_rates, as_rate, chosen_figure, is_lifetime
from livealloc.display.numbers import amount as amount

# A reliability that lacks less is shown only as being above this.
FINEST = 1e-7
# What a reliability lacks at most, once it has been rounded to 1.
_ROUNDED_AWAY = 2.0**-54
# Keeps 1 - 0.9999, which is a hair under 1e-4, with its exact neighbours.
_NUDGE = 1e-6
# This share of an error budget is the rounding of a computation: 99.9% stays 99.9%.
_NOISE = Decimal("1e-11")


def percent(unreliability: float) -> str:
    """The reliability, to three digits of what it lacks, or two from four nines on."""
    if unreliability <= 0:
        return "100%"
    if unreliability < FINEST * (1 - _NUDGE):
        return f">{percent(FINEST)}"
    if 1 - 1e-4 < unreliability < 1:
        return "<0.01%"
    decimals = -math.floor(math.log10(unreliability) + _NUDGE)
    return _to_decimals(unreliability, max(2, decimals - (decimals > 4)))


def _to_decimals(unreliability: float, decimals: int) -> str:
    return f"{100 * (1 - unreliability):.{decimals}f}".rstrip("0").rstrip(".") + "%"


def lacking(reliability: float) -> float:
    """Of a figure that was worked out, and so may have been rounded up to 1."""
    return max(1 - reliability, _ROUNDED_AWAY)


def chance(reliability: float) -> str:
    return percent(lacking(reliability))


def beside(unreliability: float, target: float | None) -> str:
    """As `percent`, with any more digits that it takes to stand on its true side of a target."""
    usual = percent(unreliability)
    if target is None or target == 1:
        return usual
    goal = float(f"{100 * target:.14g}")
    is_met = 1 - unreliability >= target - math.ulp(target)
    for text in (usual, *(_to_decimals(unreliability, n) for n in range(3, 14))):
        is_true = (float(text.strip("<>%")) >= goal) == is_met
        if is_true and text != "100%" and (is_met or text[0] != ">"):
            return text
    return usual if is_met else f"{100 * (1 - unreliability)!r}%"


def interval(reliabilities: Sequence[float]) -> str:
    return between(*map(chance, reliabilities))


def between(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def share(value: float) -> str:
    if 0 < value < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= value < 1 - 1e-9 else f"{value:.1%}".replace(".0%", "%")


def stated_percent(reliability: float) -> str:
    """A target, with the digits that it was given with."""
    return f"{100 * reliability:.14g}%"


def stated_target(target: float | None, plan: Mapping[str, Any], limit: str = "target") -> str:
    """As a share or as a rate, whichever that limit was given as."""
    if target is None:
        return ""
    return as_rate(target, plan) if is_lifetime(limit, plan) else stated_percent(target)


def reachable_percent(reliability: float) -> str:
    """Rounded down to three digits of what it lacks: copied into a target, it asks for no more."""
    lacks = 1 - Decimal(repr(reliability))
    if lacks > Decimal("0.5"):
        return f"{(100 * Context(3, ROUND_DOWN).plus(1 - lacks)).normalize():f}%"
    return f"{(100 * (1 - Context(3, ROUND_UP).plus(lacks))).normalize():f}%"


def promise(slo: float) -> Decimal:
    """Rounded up, so that promises still meet the targets together, to three digits of what it
    lacks."""
    lacks = Decimal(1 - slo) * (1 + _NOISE) + Decimal(math.ulp(slo) if slo < 1 else 0)
    step = Decimal(10) ** (lacks.adjusted() - 2)
    return (1 - lacks.quantize(step, ROUND_DOWN)).normalize()


def promised_percent(slo: float) -> str:
    return f"{(100 * promise(slo)).normalize():f}%"


def module_slo(module: Mapping[str, Any]) -> str:
    """Rounded up, but never past the figure that the plan is shown with."""
    slo, planned = module["slo"], module_percent(module)
    if lacking(slo) < FINEST:
        return chance(slo)
    is_all = slo >= module["reliability"] or 100 * promise(slo) > Decimal(planned.strip("<>%"))
    return planned if is_all else promised_percent(slo)


def is_guessed(module: Mapping[str, Any]) -> bool:
    """Whether the reliability of its replicas is assumed."""
    return not {"reliability", "growth_curve"}.isdisjoint(module.get("assumed", ()))


def nines(unreliability: float) -> str:
    """Empty for what cannot fail."""
    return f"{abs(math.log10(unreliability)):.2f}" if unreliability > 0 else ""


def unreliability_of(figures: Mapping[str, Any]) -> float:
    """Of a plan or one of its modules."""
    return float(figures.get("unreliability", 1 - figures["reliability"]))


def module_percent(module: Mapping[str, Any]) -> str:
    """Only a module whose replica is stated to be perfect shows as 100%."""
    is_perfect = module["reliability"] == module.get("unit_reliability") == 1
    return "100%" if is_perfect else chance(module["reliability"])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def choices(module: Mapping[str, Any]) -> str:
    """All that the plan gives a module: `5 x 99.8%, needs 3 of 5; deploys: canary`."""
    return "; ".join(filter(None, [replica_choice(module), risk_choices(module)]))


def risk_choices(module: Mapping[str, Any]) -> str:
    risks = module.get("risks", {})
    return "; ".join(f"{name}: {risk_choice(risk)}" for name, risk in risks.items())


def risk_choice(risk: Mapping[str, Any]) -> str:
    """Its option, or else its reliability."""
    option = next((name for name, count in risk.get("options", {}).items() if count), "")
    return str(option or chosen_figure(risk) or percent(1 - risk["reliability"]))


def replica_choice(module: Mapping[str, Any], mark: str = "") -> str:
    """`3 x 99.5%`, `2 small + 1 large` or `900 hours`, with its quorum. `mark` follows a figure."""
    said = [_replicas(module) + mark]
    if need := module.get("quorum") or module.get("need"):
        count = module["replicas"]
        said.append(f"needs {need:,} of {count:,}" if need <= count else f"but needs {need:,}")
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
    if replicas == 1 and "need" not in module:
        return unit
    # All replicas have the same testing.
    if module.get("hours") is not None:
        return f"{counted(replicas, 'replica')}, {unit}"
    return f"{replicas} x {unit}"


def violation(broken: Mapping[str, Any], plan: Mapping[str, Any]) -> str:
    """A broken limit, with enough digits to tell its figures apart."""
    if is_target(broken):
        wanted, reached = missed_figures(broken, plan)
        has = "which cannot be reached" if broken["needed"] == 1 else f"has {reached}"
        return f"{broken['limit']}: needs {wanted}, {has}"
    needed, allowed = broken["needed"], broken["allowed"]
    figures = {needed, allowed, 1}
    digits = next(n for n in range(4, 19) if len({amount(x, n) for x in figures}) == len(figures))
    has = "but may have only" if broken["limit"].endswith(".replicas") else "has"
    return f"{broken['limit']}: needs {amount(needed, digits)}, {has} {amount(allowed, digits)}"


def is_target(broken: Mapping[str, Any]) -> bool:
    return bool(broken["limit"].rpartition(".")[2] == "target" and broken["needed"] <= 1)


def missed_figures(broken: Mapping[str, Any], plan: Mapping[str, Any]) -> tuple[str, str]:
    """A missed target and what the plan reaches, told apart."""
    needed, allowed = broken["needed"], broken["allowed"]
    if is_lifetime(broken["limit"], plan):
        return as_distinct_rates(needed, allowed, plan)
    return stated_percent(needed), beside(1 - min(allowed, needed - 2 * math.ulp(needed)), needed)
