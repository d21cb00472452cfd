"""What one replica uses at a given reliability, and the reverse. No curve ever falls."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from livealloc.model.spec import Chosen, Module, Usage
from livealloc.problem.arrays import TINY, Floats, unreliability_of

# `mettas` has a pole at its maximum. Choices stop where its exponent reaches this, which no budget
# could pay for; differences taken just past that point are held finite by the second figure.
METTAS_REACH = 50.0
_METTAS_CEILING = 100.0

FIELD_COUNT = 4
Formula = Callable[[Floats, Floats], Floats]


class Curve(NamedTuple):
    # (hazard, fields) -> amount
    amount: Formula
    # (amount, fields) -> the highest reliability at that amount, as an unreliability
    unreliability: Formula


def _mettas(cumulative_hazard: Floats, fields: Floats) -> Floats:
    amount, difficulty, at_min, at_max = fields
    fails = unreliability_of(cumulative_hazard)
    exponent = difficulty * (at_min - fails) / np.maximum(fails - at_max, 1e-30)
    return np.asarray(amount * np.exp(np.minimum(exponent, _METTAS_CEILING)))


def _mettas_inverse(amount: Floats, fields: Floats) -> Floats:
    ratio = np.maximum(np.log(amount / fields[0]), 0.0) / fields[1]
    return np.asarray(fields[3] + (fields[2] - fields[3]) / (1.0 + ratio))


# `flat` and `hourly` do not depend on reliability, and have no formula.
FLAT, HOURLY = 0, 1
FORMULAS = {
    "linear": Curve(
        lambda h, f: f[0] + f[1] * np.exp(-h),
        lambda a, f: (f[0] + f[1] - a) / f[1],
    ),
    "nines": Curve(
        lambda h, f: f[0] * (f[1] / np.maximum(unreliability_of(h), TINY)) ** f[2],
        lambda a, f: f[1] * (f[0] / a) ** (1.0 / f[2]),
    ),
    "exponential": Curve(
        lambda h, f: f[0] * np.exp(f[1] * np.exp(-h) - f[2]),
        lambda a, f: 1.0 - (np.log(a / f[0]) + f[2]) / f[1],
    ),
    "lifetime": Curve(
        lambda h, f: f[0] * (f[2] / np.maximum(h, TINY)) ** f[1],
        lambda a, f: unreliability_of(f[2] * (f[0] / a) ** (1.0 / f[1])),
    ),
    "mettas": Curve(_mettas, _mettas_inverse),
}
CODES = {name: code for code, name in enumerate(["flat", "hourly", *FORMULAS])}
CURVES = {CODES[name]: curve for name, curve in FORMULAS.items()}


def curve_fields(usage: Usage, module: Module) -> tuple[float, float, float, float]:
    """A usage's numbers, in the order that its formula takes them."""
    given = usage.fields
    match usage.curve:
        case "flat":
            return given["high"], given["low"], 0.0, 0.0
        case "hourly":
            return given["rate"], 0.0, 0.0, 0.0
        case "linear":
            return given["base"], given["slope"], 0.0, 0.0
        case "nines":
            return given["amount"], 1.0 - given["at"], math.log10(given["factor"]), 0.0
        case "exponential":
            return given["amount"], given["growth"], given["offset"], 0.0
        case "lifetime":
            return given["alpha"], given["beta"], given["time"], 0.0
        case "mettas":
            assert isinstance(module.unit, Chosen)
            difficulty = 1.0 - given["feasibility"]
            return given["amount"], difficulty, 1.0 - module.unit.min, 1.0 - module.unit.max
