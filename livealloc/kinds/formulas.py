"""What formulas are written with.

A formula is a static method that takes `xp` first and its parameters last. While a model is
checked, the arguments are floats and `xp` is `SCALARS`: `math`, with `maximum`, `minimum`, `clip`,
`power` and `where`. While plans are scored, `xp` has numpy, `scipy.special` and `weibull_sum`, and
the arguments are arrays that broadcast: (module, plan) for what a plan chooses, and (module, 1) for
parameters.

Reliability is carried as a cumulative hazard, H = -ln r. One number then keeps full relative
precision at both ends: a tiny unreliability is H itself, and a tiny reliability does not underflow.
"""

import inspect
import math
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

# A float or an array of them; and the module that has the functions for it.
Numbers = Any
ArrayModule = Any

# The cumulative hazards that stand for "always works" and "never works". Each is the other's flip.
TINY = 1e-300
CERTAIN_FAILURE = 690.0


# The `math` module, and the few names that numpy spells otherwise. A module is quickest to look in.
SCALARS: ArrayModule = ModuleType("scalars")
SCALARS.__dict__.update(
    {name: value for name, value in vars(math).items() if not name.startswith("_")},
    maximum=max,
    minimum=min,
    power=math.pow,
    clip=lambda value, low, high: min(max(value, low), high),
    where=lambda condition, then, otherwise: then if condition else otherwise,
)


def _parameter_names(formula: Callable[..., Any], leading: int) -> tuple[str, ...]:
    return tuple(inspect.signature(formula).parameters)[leading:]


# A formula's arguments after the leading ones, which all of its family take.
parameter_names: Callable[[Callable[..., Any], int], tuple[str, ...]] = cache(_parameter_names)


def flip(xp: ArrayModule, cumulative_hazard: Numbers) -> Numbers:
    """-ln(1 - r) from -ln r, and back again. Flipped values add up in parallel."""
    bounded = xp.minimum(xp.maximum(cumulative_hazard, TINY), CERTAIN_FAILURE)
    return xp.log1p(1.0 / xp.expm1(bounded))


def unreliability_of(xp: ArrayModule, cumulative_hazard: Numbers) -> Numbers:
    return -xp.expm1(-cumulative_hazard)


def cumulative_hazard_of(xp: ArrayModule, reliability: Numbers, unreliability: Numbers) -> Numbers:
    """From whichever of the two figures is more precise."""
    return xp.log1p(unreliability / xp.maximum(reliability, TINY))


def exact_cumulative_hazard(reliability: float, unreliability: float) -> float:
    if unreliability < 0.5:
        return -math.log1p(-unreliability)
    return -math.log(reliability) if reliability else CERTAIN_FAILURE
