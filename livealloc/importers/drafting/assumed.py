"""Which of a model's figures are still assumed.

A mark holds the figure that was assumed, or is implied by `sources`. So it lapses by itself once
anybody states another figure, and nothing has to remove it.
"""

from collections.abc import Mapping
from typing import Any

from livealloc.importers.drafting.defaults import COMMON_CAUSE, COST, MAX_REPLICAS, RELIABILITY
from livealloc.importers.drafting.graph import STANDS_FOR, unweighted
from livealloc.importers.drafting.parts import in_series
from livealloc.importers.figures import UNIT_FIGURES
from livealloc.model.spec import Document

_OF_A_UNIT = frozenset().union(*UNIT_FIGURES)
_DEFAULTS = {"reliability": RELIABILITY, "common_cause": COMMON_CAUSE, "cost": COST}


def assumed_in_module(module: Document) -> list[str]:
    """Of a valid module. Its own `assumed` takes the place of what `sources` imply."""
    replicas, marks = module.get("replicas"), module.get("assumed")
    span = replicas if isinstance(replicas, dict) else {}
    if marks is None:
        marks = _unstated(module["sources"], span.get("min") or 1) if module.get("sources") else {}
        if not module.get("sources") and STANDS_FOR in (module.get("labels") or {}):
            marks = _DEFAULTS | {"max_replicas": MAX_REPLICAS}
    if not marks:
        return []
    figures = {
        "reliability": None if _is_measured(module) else module.get("reliability"),
        "common_cause": module.get("common_cause"),
        "cost": (module.get("uses") or {}).get("cost"),
        "max_replicas": span.get("max"),
    }
    return [key for key, now in figures.items() if now is not None and now == marks.get(key)]


def assumed_in_model(model: Document) -> dict[str, list[str]]:
    """The names of the assumed zones, budgets and weights, and the mission under its own name."""
    marks = model.get("assumed") or {}

    def unchanged(key: str) -> list[str]:
        now = model.get(key) or {}
        return [name for name, was in (marks.get(key) or {}).items() if now.get(name) == was]

    has_mission = marks.get("mission") is not None and marks["mission"] == model.get("mission")
    # Functions weigh their own programs.
    has_weights = marks.get("weights") and not model.get("functions")
    return {
        "weight": unweighted(model.get("programs") or {}) if has_weights else [],
        "zone": unchanged("zones"),
        "budget": unchanged("budgets"),
        "mission": ["mission"] * has_mission,
    }


def _is_measured(module: Document) -> bool:
    return bool((module.get("observed") or {}).get("trials"))


def _unstated(sources: Mapping[str, Any], least: int) -> Document:
    """The importer's default or guess for each figure that no source gives."""
    stated: Document = {}
    guessed: Document = {}
    records = [each for each in sources.values() if isinstance(each, dict) and "name" in each]
    for record in records:
        if isinstance(figures := record.get("figures"), dict):
            guesses = record["guessed"] if isinstance(record.get("guessed"), list) else ()
            for key, figure in figures.items():
                (guessed if key in guesses and type(figure) in (int, float) else stated)[key] = (
                    figure
                )
    if not records:
        return {}
    defaults: Document = _DEFAULTS | {key: guessed[key] for key in _DEFAULTS if key in guessed}
    if type(count := stated.get("quantity")) is int and 1 < count < 10**15:
        defaults = dict(in_series(defaults | {"quantity": count}))
    defaults["max_replicas"] = max(MAX_REPLICAS, 2 * least)
    if not _OF_A_UNIT.isdisjoint(stated):
        del defaults["reliability"]
    # One source's guess may have won over what another states.
    confirmed = {key for key in stated if guessed.get(key) in (None, stated[key])}
    return {key: value for key, value in defaults.items() if key not in confirmed}
