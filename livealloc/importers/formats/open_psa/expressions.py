"""A basic event's expression as the reliability of a module."""

import math
from collections.abc import Callable
from decimal import Context, Decimal
from functools import reduce
from operator import sub, truediv
from typing import Any
from xml.etree.ElementTree import Element

from livealloc.importers.formats.open_psa.definitions import Definition, Definitions

HOURS_IN_YEAR = 8760.0
_MISSION = "system-mission-time"
_IN_HOURS = {"years": HOURS_IN_YEAR, "years-1": 1 / HOURS_IN_YEAR, "fit": 1e-9}
# A percentage may have so many decimal places.
_PLACES, _LEAST_EXACT = 40, 1e-25
_EXACT = Context(prec=400)


def _repairable(demand: float, rate: float, repair: float, time: float) -> float:
    both = rate + repair
    return demand * math.exp(-both * time) - rate / both * math.expm1(-both * time)


_OPERATIONS: dict[str, Callable[..., float]] = {
    "neg": lambda value: -value,
    "add": lambda *terms: math.fsum(terms),
    "sub": lambda *terms: reduce(sub, terms),
    "mul": lambda *factors: math.prod(factors),
    "div": lambda *terms: reduce(truediv, terms),
    "pow": math.pow,
    "exp": math.exp,
    "exponential": lambda rate, time: -math.expm1(-rate * time),
    "weibull": lambda scale, shape, start, time: (
        -math.expm1(-math.pow(max(time - start, 0) / scale, shape))
    ),
    "glm": _repairable,
}
_MEANS: dict[str, Callable[..., float]] = {
    "uniform-deviate": lambda low, high: (low + high) / 2,
    "normal-deviate": lambda mean, _: mean,
    # With a level, they are the mean and an error factor. Without, those of the logarithm.
    "lognormal-deviate": lambda first, spread, *level: (
        first if level else math.exp(first + spread**2 / 2)
    ),
    "gamma-deviate": lambda shape, scale: shape * scale,
    "beta-deviate": lambda alpha, beta: alpha / (alpha + beta),
}


class Expressions:
    def __init__(self, definitions: Definitions, mission: float) -> None:
        self._definitions, self._mission = definitions, mission
        self.uses_mission = False
        self._values: dict[Definition, float] = {}
        # The parameters that depend on the mission.
        self._timed: set[Definition] = set()

    def reliability(self, event: Definition) -> Any:
        """A lifetime where it is one, so that it follows the model's `mission`."""
        body = self._definitions.body(event)
        self._read_parameters(event)
        chance = self._value(body, event)
        if not 0 <= chance <= 1:
            message = f"the probability of {event.name!r} is {chance:g}; it must be from 0 to 1"
            raise self._definitions.error(body, message)
        timed = [self._depends_on_mission(part, event) for part in (body, *body)]
        if chance and timed[1:].count(True) == 1 and self._is_mission(body[-1], event):
            figures = [self._value(part, event) for part in body]
            if body.tag == "exponential":
                return {"rate": figures[0]}
            if body.tag == "weibull" and not figures[2]:
                return {"weibull": {"shape": figures[1], "scale": figures[0]}}
        if timed[0]:
            self._definitions.warn("these are worked out for this mission only", event.name)
        if 0 < chance < _LEAST_EXACT:
            self._definitions.warn(f"these are rounded to {_PLACES + 2} decimal places", event.name)
        return _complement(chance)

    def _read_parameters(self, event: Definition) -> None:
        definitions, waiting = self._definitions, [event]
        needs: dict[Definition, list[Definition]] = {}
        while waiting:
            if (each := waiting.pop()) not in needs and each not in self._values:
                mentions = each.element.iter("parameter")
                needs[each] = [definitions.meant_by(mention, each) for mention in mentions]
                waiting += needs[each]
        for each in definitions.in_order(needs)[:-1] if needs[event] else ():
            if each not in self._values:
                body, unit = definitions.body(each), each.element.get("unit", "")
                # What is worked out from other parameters is in hours already.
                if converted := unit in _IN_HOURS and body.find(".//parameter") is None:
                    converted = body.tag not in ("parameter", _MISSION)
                if converted:
                    definitions.warn("these parameters are converted to hours", each.name)
                self._values[each] = self._value(body, each) * (_IN_HOURS[unit] if converted else 1)
                if self._depends_on_mission(body, each):
                    self._timed.add(each)

    def _depends_on_mission(self, element: Element, within: Definition) -> bool:
        return any(
            part.tag == _MISSION
            or (part.tag == "parameter" and self._definitions.meant_by(part, within) in self._timed)
            for part in element.iter()
        )

    def _is_mission(self, element: Element, within: Definition) -> bool:
        while element.tag == "parameter":
            within = self._definitions.meant_by(element, within)
            element = self._definitions.body(within)
        return element.tag == _MISSION

    def _value(self, element: Element, within: Definition) -> float:
        definitions, tag = self._definitions, element.tag
        if tag == _MISSION:
            self.uses_mission = True
            return self._mission
        if tag == "parameter":
            return self._values[definitions.meant_by(element, within)]
        is_number = tag in ("float", "int")
        if not (is_number or tag in _OPERATIONS or tag in _MEANS):
            message = f"<{tag}> in {within.name!r} is not read: write its value as a <float>"
            raise definitions.error(element, message)
        if tag in _MEANS:
            definitions.warn("these are uncertain, and are taken at their means", within.name)
        figures = [self._value(part, within) for part in element]
        try:
            if is_number:
                return float(element.get("value", ""))
            return (_OPERATIONS.get(tag) or _MEANS[tag])(*figures)
        except (ArithmeticError, TypeError, ValueError):
            fault = "needs a value such as 1.5e-3" if is_number else "cannot take these arguments"
            raise definitions.error(element, f"<{tag}> in {within.name!r} {fault}") from None


def _complement(chance: float) -> float | str:
    """With every digit: as a percentage where a float would lose some."""
    exact = _EXACT.subtract(1, Decimal(repr(chance)))
    if chance >= 0.01 or Decimal(repr(float(exact))) == exact:
        return float(exact)
    return f"{_EXACT.scaleb(exact, 2):.{_PLACES}f}".rstrip("0").rstrip(".") + "%"
