"""The figures that a source can give a module: the values of each, and its place in a model."""

from collections.abc import Callable
from typing import NamedTuple

from livealloc.errors import KeyPath
from livealloc.fields.durations import hours_in
from livealloc.fields.names import name_fault, resource_name_fault

# A risk's reliability below this is surely the chance that it strikes.
_LEAST_SPARED = 0.5
RISK_PREFIX = "risk."


class Figure(NamedTuple):
    # Where a drafted module has it. A test holds these to the model's schema.
    path: KeyPath
    # What is wrong with a number, given also as it was written.
    fault: Callable[[float, str], str | None]
    # In hours, unless it is written with a unit.
    is_duration: bool = False
    # May stand in place of a number.
    word: str | None = None


def _share(number: float, text: str) -> str | None:
    meant = f": write {number:.15g}% if that is meant" if 1 < number <= 100 else ""
    return None if 0 <= number <= 1 else f"{text} is not between 0 and 1{meant}"


def _spared(number: float, text: str) -> str | None:
    if 0 <= number < _LEAST_SPARED:
        meant = f"{100 - 100 * number:.12g}%"
        return f"is the chance that the risk does not strike: for {text} of the time, write {meant}"
    return _share(number, text)


def _count(number: float, text: str) -> str | None:
    whole = number >= 1 and number.is_integer()
    return None if whole else f"{text} is not a whole number of 1 or more"


def _positive(number: float, _: str) -> str | None:
    return None if number > 0 else "must be above 0"


def _amount(number: float, _: str) -> str | None:
    return None if number >= 0 else "cannot be negative"


def _shape(number: float, _: str) -> str | None:
    return None if 0.01 <= number <= 100 else "must be from 0.01 to 100"


def hours_of(duration: float | str) -> float:
    return (hours_in(duration) or 0.0) if isinstance(duration, str) else duration


# The setting for each of a model's failure rates. The setting `rate` is a growth curve's.
RATES = {"rate": "failures_per_hour", "fit": "fit", "per_million_hours": "per_million_hours"}
FIGURES = {
    "reliability": Figure(("reliability",), _share),
    "reliability_low": Figure(("reliability", 0), _share),
    "reliability_high": Figure(("reliability", 1), _share),
    "mtbf": Figure(("reliability", "mtbf"), _positive, is_duration=True),
    "mttr": Figure(("reliability", "mttr"), _amount, is_duration=True),
    "failover": Figure(("failover",), _amount, is_duration=True),
    **{name: Figure(("reliability", key), _amount) for key, name in RATES.items()},
    "mttf": Figure(("reliability", "mttf"), _positive, is_duration=True),
    "weibull_shape": Figure(("reliability", "weibull", "shape"), _shape),
    "weibull_scale": Figure(("reliability", "weibull", "scale"), _positive, is_duration=True),
    "switch": Figure(("standby", "switch"), _share),
    "dormant": Figure(("standby", "dormant"), _share),
    "quantity": Figure(("labels", "quantity"), _count),
    "faults": Figure(("testing", "faults"), _amount),
    "rate": Figure(("testing", "rate"), _positive),
    "shape": Figure(("testing", "shape"), _amount),
    "mission": Figure(("testing", "mission"), _positive),
    "spent": Figure(("testing", "spent"), _amount),
    "max_hours": Figure(("testing", "max_hours"), _positive),
    "replicas": Figure(("current", "replicas"), _count),
    "min_replicas": Figure(("replicas", "min"), _count),
    "max_replicas": Figure(("replicas", "max"), _count),
    "need": Figure(("need",), _count, word="majority"),
    "load": Figure(("need", "load"), _amount),
    "capacity": Figure(("need", "capacity"), _positive),
    "common_cause": Figure(("common_cause",), _share),
    "cost": Figure(("uses", "cost"), _amount),
}
# Of a soft dependency, which stands in a structure and not in a module.
IMPACT = Figure((), _share)
TESTING_FIGURES = ("curve", *(key for key, one in FIGURES.items() if one.path[0] == "testing"))

# The ways to say how reliable one replica is. A module takes one of them.
UNIT_FIGURES = (
    {"reliability"},
    {"reliability_low", "reliability_high"},
    {"mtbf", "mttr", "failover"},
    set(TESTING_FIGURES),
    *({key} for key in (*RATES.values(), "mttf")),
    {"weibull_shape", "weibull_scale"},
)
# Each is a set of ways to say one thing.
ALTERNATIVES = (UNIT_FIGURES, ({"need"}, {"load", "capacity"}))


def find_figure(key: str) -> Figure | None:
    """One of `FIGURES`, `uses.RESOURCE` or `risk.NAME`."""
    risk = key.removeprefix(RISK_PREFIX)
    if risk != key and not name_fault(risk):
        return Figure(("risks", risk, "reliability"), _spared)
    resource = key.removeprefix("uses.")
    if resource != key and not resource_name_fault(resource):
        return Figure(("uses", resource), _amount)
    return FIGURES.get(key)
