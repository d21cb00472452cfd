"""Hardware: lifetimes, standby, and several parts that count as one."""

from collections.abc import Iterable, Mapping
from typing import Any

from livealloc.importers.figures import FIGURES, RATES, hours_of
from livealloc.kinds.lifetimes import BY_KEY
from livealloc.model.spec import Document

MISSION = "1y"
MISSION_IS_ASSUMED = (
    f"the mission is assumed to be {MISSION}: say how long the parts must last with --mission T."
    " A part that is repaired takes mtbf and mttr instead"
)


def needs_mission(modules: Iterable[Document]) -> bool:
    units = (module.get("reliability") for module in modules)
    return any(isinstance(unit, dict) and unit.keys() <= BY_KEY.keys() for unit in units)


def draft_lifetime(figures: Mapping[str, Any]) -> Document | None:
    if "weibull_shape" in figures:
        return {"weibull": {key: figures[f"weibull_{key}"] for key in ("shape", "scale")}}
    given = [key for key in (*RATES.values(), "mttf", "mtbf") if key in figures]
    if not given or "mttr" in figures:
        return None
    return {str(FIGURES[given[0]].path[-1]): figures[given[0]]}


def draft_standby(figures: Mapping[str, Any]) -> Document | bool:
    if not figures.get("standby"):
        return False
    stated = {key: figures[key] for key in ("switch", "dormant") if key in figures}
    return stated | ({"optional": True} if figures["standby"] == "optional" else {}) or True


def in_series(figures: Mapping[str, Any]) -> Mapping[str, Any]:
    """The figures of `quantity` parts that must all work, from those of one."""
    if (count := figures.get("quantity", 1)) == 1:
        return figures
    whole = {}
    for key, value in figures.items():
        if key in (*RATES.values(), "cost", "faults") or key.startswith("uses."):
            whole[key] = value * count
        elif key in ("mtbf", "mttf"):
            whole[key] = hours_of(value) / count
        elif key == "weibull_scale":
            whole[key] = hours_of(value) * count ** (-1 / figures["weibull_shape"])
        elif key.startswith("reliability"):
            whole[key] = value**count
    # 3 times 1.1 is written as 3.3.
    rounded = {key: float(f"{value:.15g}") for key, value in whole.items()}
    return {**figures, **{key: int(x) if x.is_integer() else x for key, x in rounded.items()}}
