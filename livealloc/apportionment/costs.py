"""The cheapest plan that keeps every share, beside the cheapest that is as reliable in all."""

import math
from typing import Any

from livealloc.apportionment.rules import Split
from livealloc.display.figures import unreliability_of
from livealloc.library import solve
from livealloc.model.spec import Model

# A module that just meets its share must not miss it by rounding.
_SLACK = 1 + 1e-9


def price(model: Model, split: Split) -> dict[str, Any] | None:
    """None where no module has a cost. A cost is None where no plan was found."""
    if not any("cost" in model.modules[name].resources for name in split.shares):
        return None
    # A model runs every module for the whole mission.
    hazards = {
        name: share.failure_rate * (model.mission or share.hours) * _SLACK
        for name, share in split.shares.items()
    }
    kept = ("mission", "zones", "modules", "search")
    base = {key: model.document[key] for key in kept if key in model.document}
    base["objectives"] = ["cost"]
    base["budgets"] = {name: most for name, most in model.budgets.items() if name != "cost"}
    programs = {name: {"modules": [name], "target": math.exp(-h)} for name, h in hazards.items()}
    reliability = math.exp(-sum(hazards.values()))
    by_shares = solve(base | {"programs": programs})
    best = solve(base | {"structure": {"series": list(hazards)}, "target": reliability})
    planned = by_shares["plan"]["modules"]
    return {
        "split": _cost(by_shares),
        "best": _cost(best),
        "reliability": math.exp(-sum(hazards.values()) / _SLACK),
        "unmet": [
            name
            for name, hazard in hazards.items()
            if unreliability_of(planned[name]) > -math.expm1(-hazard) * _SLACK
            and by_shares["status"] == "infeasible"
        ],
    }


def _cost(allocation: dict[str, Any]) -> float | None:
    return None if allocation["status"] == "infeasible" else allocation["plan"]["uses"]["cost"]
