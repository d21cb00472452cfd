"""A split of the target, in the units that the model gives."""

import math
from collections.abc import Iterator
from typing import Any

from livealloc.allocation.hardware import rate_units
from livealloc.apportionment.rules import Split
from livealloc.cli.output import table
from livealloc.display.figures import amount, percent
from livealloc.display.text import plain, some_of
from livealloc.kinds.lifetimes.constant_rate import RATE_HOURS, ConstantRate, in_unit
from livealloc.model.spec import Model


def render_split(model: Model, split: Split, cost: dict[str, Any] | None) -> str:
    unit = rate_units(model).get("rate_unit", "rate")
    heading = ConstantRate.keys[unit].label if unit in RATE_HOURS else f"{unit.upper()} in hours"
    rows = [
        (
            name,
            percent(-math.expm1(-share.cumulative_hazard)),
            amount(in_unit(share.failure_rate, unit))
            if share.failure_rate or unit in RATE_HOURS
            else "∞",
            "" if share.hours == model.mission else amount(share.hours),
        )
        for name, share in split.shares.items()
    ]
    lines = table(("Module", "Reliability", heading, "Over hours"), rows, "<>>>")
    return "\n".join([*lines, *map(plain, _notes(model, split, cost))])


def _notes(model: Model, split: Split, cost: dict[str, Any] | None) -> Iterator[str]:
    if replicated := [name for name in split.shares if model.modules[name].max_replicas > 1]:
        yield f"A share is for all of a module's replicas together: {some_of(replicated)}."
    if cost is None:
        return
    if cost["split"] is not None:
        yield f"Keeping every share costs {amount(cost['split'])}."
    elif cost["unmet"]:
        yield f"No plan was found that keeps the share of {some_of(cost['unmet'])}."
    else:
        yield "No plan was found that keeps every share within the model's limits."
    reached = percent(1 - cost["reliability"])
    eased = [
        name
        for name, share in split.shares.items()
        if share.hours != model.mission
        or (model.modules[name].apportion or {}).get("importance", 1) < 1
    ]
    if eased and reached != (target := percent(1 - split.target)):
        yield (
            f"Together the shares give {reached}, and the target is {target}: a plan counts every "
            f"failure over the whole mission, where the rule goes by the importance and hours of "
            f"{some_of(eased)}."
        )
    if cost["best"] is None:
        yield f"No other split was found to reach {reached} either."
    else:
        yield f"The best split found that reaches {reached} costs {amount(cost['best'])}."
