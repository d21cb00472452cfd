"""The models of the `shapes` table, and streams of changes to them."""

import math
import random
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from benchmarks.common.cache import cached
from benchmarks.peers.service_graph import leanest_uses
from livealloc.model import apply_change, validate
from tests.support.shapes import (
    imported,
    in_zones,
    regions,
    services,
    with_fallbacks,
    with_risks_and_soft_calls,
)


class Shape(NamedTuple):
    label: str
    # From a number of modules and a seed.
    make: Callable
    # The widest `gap` that may be published.
    gap: float = 0.05


def _scarce(size, seed):
    """Hardly more memory than the programs' targets need, and ample money."""
    document = services(size, seed, "both", room=2)
    least = cached(leanest_uses, document, {"memory": 1})
    document["budgets"]["memory"] = math.ceil(1.02 * least["memory"])
    return document


def _tight(size, seed):
    """Both budgets just admit one lean plan that meets the programs' targets."""
    document = services(size, seed, "both")
    budgets = document["budgets"]
    lean = cached(
        leanest_uses, document, {"cost": 1, "memory": budgets["cost"] / budgets["memory"]}
    )
    return document | {"budgets": {key: math.ceil(1.002 * used) for key, used in lean.items()}}


def _fallbacks(ask, size, seed):
    return with_fallbacks(services(size, seed, ask), seed)


def _zoned(ask, size, seed, room=1.5):
    return in_zones(services(size, seed, ask, room), seed)


def _zoned_with_risks(ask, size, seed):
    return in_zones(with_risks_and_soft_calls(services(size, seed, ask), seed), seed)


def _regions(need, count, ask, common_cause):
    def make(size, seed):
        return regions(size // count, seed, ask, count, need, common_cause=common_cause)

    name = f"regions-{need}of{count}-{ask}" + "-common" * common_cause
    return name, Shape(f"{need} of {count} regions, {ask}" + ", common cause" * common_cause, make)


SHAPES = {
    "services-budget": Shape("services, a budget", services, 0.01),
    "services-budgets": Shape("services, two budgets", partial(services, ask="budgets"), 0.01),
    "services-target": Shape("services, a target", partial(services, ask="target")),
    "services-slos": Shape("services, program targets", partial(services, ask="slos")),
    "services-both": Shape("services, budgets and targets", partial(services, ask="both")),
    "services-scarce": Shape("services, targets and scarce memory", _scarce),
    "services-tight": Shape("services, tight limits", _tight),
    "imported": Shape("imported, program targets", imported),
    "fallbacks-budget": Shape("fallbacks, a budget", partial(_fallbacks, "budget")),
    "fallbacks-slos": Shape("fallbacks, program targets", partial(_fallbacks, "slos")),
    "zones-budget": Shape("zones, a budget", partial(_zoned, "budget"), 0.01),
    "zones-slos": Shape("zones, program targets", partial(_zoned, "slos")),
    "zones-both": Shape("zones, budgets and targets", partial(_zoned, "both", room=1.8)),
    "risks-budget": Shape(
        "zones, risks and soft calls, a budget", partial(_zoned_with_risks, "budget"), 0.01
    ),
    "risks-target": Shape(
        "zones, risks and soft calls, a target", partial(_zoned_with_risks, "target")
    ),
} | dict(
    _regions(need, count, ask, common_cause)
    for need, count in ((1, 2), (1, 3), (2, 3))
    for ask in ("budget", "target")
    for common_cause in (False, True)
)


def stream(document, seed, length):
    """The model after each of a run of random changes."""
    rng, model = random.Random(seed), validate(document)
    for number in range(length):
        model = apply_change(model, [_random_op(model.document, rng, f"new{number}")]).model
        yield model


def _random_op(document, rng, new_name):
    name = rng.choice([key for key, one in document["modules"].items() if "options" not in one])
    module, programs = document["modules"][name], document.get("programs", {})
    match rng.choice(("add", "weight", "budget", "reliability", "price")):
        case "add" if programs:
            where = {rng.choice(list(programs)): 1}
            return {"op": "add_module", "name": new_name, "module": module, "programs": where}
        case "weight" if programs:
            path = ["programs", rng.choice(list(programs)), "weight"]
            value = round(1000 / rng.randint(1, len(programs)), 1)
        case "budget" if "budgets" in document:
            path = ["budgets", rng.choice(list(document["budgets"]))]
            value = round(document["budgets"][path[1]] * rng.uniform(0.95, 1.06))
        case "reliability":
            path = ["modules", name, "reliability"]
            value = round(1 - (1 - module["reliability"]) * rng.uniform(0.5, 1.5), 8)
        case _:
            path = ["modules", name, "uses", "cost"]
            value = math.ceil(module["uses"]["cost"] * rng.uniform(0.5, 1.5))
    return {"op": "set", "path": path, "value": value}
