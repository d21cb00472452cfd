"""Turns modules into rows of numbers, reusing the rows of those that a change left alone."""

import math
from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np

from livealloc.model.spec import Chosen, Known, Module, Options, Testing
from livealloc.problem.arrays import CERTAIN_FAILURE, Floats, ints
from livealloc.problem.curves import CODES, FIELD_COUNT, FLAT, METTAS_REACH, curve_fields
from livealloc.problem.scales import Scales

KNOWN, CHOSEN, TESTING, OPTIONS = range(4)

# A chosen reliability is searched as its log-odds: nines near 1, yet smooth down to 0. These two
# stand for 0 and 1.
_LOWEST_ODDS, _HIGHEST_ODDS = -20.0, 37.5
# Testing past this hazard changes no reliability that a float can hold.
_SATURATED = 1e-17


class Column(IntEnum):
    KIND = 0
    # Known: the hazard at each end. Testing: the hazard before more testing, and the rate.
    # Chosen: the least and the most reliability.
    FIRST = 1
    SECOND = 2
    LOW_LEVEL = 3
    HIGH_LEVEL = 4
    FEWEST = 5
    MOST = 6
    NEED = 7
    COMMON_CAUSE = 8


# Then, for each resource: whether the module uses it, the curve, the start of the scale, and the
# curve's fields.
USAGE_WIDTH = 3 + FIELD_COUNT
_NO_CURVE = (FLAT, 0.0) + (0.0,) * FIELD_COUNT


def log_odds(reliability: float) -> float:
    if not 0.0 < reliability < 1.0:
        return _HIGHEST_ODDS if reliability else _LOWEST_ODDS
    return math.log(reliability) - math.log1p(-reliability)


def _hazard(reliability: float, unreliability: float) -> float:
    if unreliability < 0.5:
        return -math.log1p(-unreliability)
    return -math.log(reliability) if reliability else CERTAIN_FAILURE


def _unit_columns(module: Module) -> tuple[float, ...]:
    unit, pin = module.unit, module.pin
    if isinstance(unit, Known):
        works, fails = unit.reliability, unit.unreliability
        return KNOWN, _hazard(works.low, fails.high), _hazard(works.high, fails.low), 0.0, 0.0
    if isinstance(unit, Chosen):
        low, high = unit.min, unit.max
        if pin.unit_reliability is not None:
            low = high = pin.unit_reliability
        elif any(usage.curve == "mettas" for usage in module.uses.values()):
            curves = [usage for usage in module.uses.values() if usage.curve == "mettas"]
            difficulty = max(1e-3, *(1.0 - usage.fields["feasibility"] for usage in curves))
            high -= (high - low) * difficulty / (METTAS_REACH + difficulty)
        return CHOSEN, low, high, min(log_odds(low), log_odds(high)), log_odds(high)
    if isinstance(unit, Testing):
        cumulative_hazard = (
            unit.mission * unit.faults * unit.rate * math.exp(-unit.rate * unit.spent)
        )
        if pin.hours is not None:
            return TESTING, cumulative_hazard, unit.rate, pin.hours, pin.hours
        useful = (
            math.log(cumulative_hazard / _SATURATED) / unit.rate
            if cumulative_hazard > _SATURATED
            else 0.0
        )
        most = useful if unit.max_hours is None else min(useful, unit.max_hours)
        return TESTING, cumulative_hazard, unit.rate, 0.0, most
    return OPTIONS, 0.0, 0.0, 0.0, 0.0


def _row(module: Module, resources: Sequence[str], scales: Scales) -> list[float]:
    pin = module.pin
    pinned = pin.replicas if pin.options is None else sum(pin.options.values())
    counts = (module.min_replicas, module.max_replicas) if pinned is None else (pinned, pinned)
    row = [*_unit_columns(module), *counts, module.need, module.common_cause]
    used = _resources_of([module]) if row[0] in (TESTING, OPTIONS) else module.uses
    for resource in resources:
        row.append(resource in used)
        if (usage := module.uses.get(resource)) is None:
            row += _NO_CURVE
        else:
            scale = scales.start("once" if usage.curve == "hourly" else usage.scale)
            row += (CODES[usage.curve], scale, *curve_fields(usage, module))
    return row


def build_rows(modules: Sequence[Module], resources: Sequence[str], scales: Scales) -> Floats:
    """A column for each module; the first axis follows `Column`."""
    rows = np.array([_row(module, resources, scales) for module in modules], dtype=float)
    return np.ascontiguousarray(rows.reshape(-1, len(Column) + USAGE_WIDTH * len(resources)).T)


def _resources_of(modules: Sequence[Module]) -> dict[str, None]:
    found: dict[str, None] = {}
    for module in modules:
        for name in module.uses:
            found[name] = None
        if isinstance(module.unit, Testing):
            found["hours"] = None
        elif isinstance(module.unit, Options):
            for option in module.unit.kinds.values():
                found.update(dict.fromkeys(option.uses))
    return found


class ModuleRows:
    """The rows of one model's modules."""

    def __init__(self, modules: Mapping[str, Module], previous: "ModuleRows | None" = None) -> None:
        self.names = list(modules)
        self.index = dict(zip(self.names, range(len(modules)), strict=True))
        self.specs = list(modules.values())
        if previous is None or not self._reuse(previous):
            self.resources: list[str] = sorted(_resources_of(self.specs))
            self.scales: Scales = Scales(max(module.max_replicas for module in self.specs))
            self.scales.start("n")
            self.table: Floats = build_rows(self.specs, self.resources, self.scales)

    def _reuse(self, previous: "ModuleRows") -> bool:
        old_place = dict(zip(map(id, previous.specs), range(len(previous.specs)), strict=True))
        places = ints([old_place.get(key, -1) for key in map(id, self.specs)])
        changed = np.flatnonzero(places < 0)
        fresh = [self.specs[place] for place in changed.tolist()]
        self.resources, self.scales = previous.resources, previous.scales
        if (
            not _resources_of(fresh).keys() <= set(self.resources)
            or any(module.max_replicas > self.scales.most_replicas for module in fresh)
            or len(self.scales) > 64  # lists that no module has any more must not pile up
        ):
            return False
        self.table = previous.table[:, places]
        self.table[:, changed] = build_rows(fresh, self.resources, self.scales)
        every_resource_is_used = self.table[len(Column) :: USAGE_WIDTH].any(axis=1).all()
        return bool(every_resource_is_used)
