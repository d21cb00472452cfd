"""Turns modules into rows of numbers, reusing the rows of those that a change left alone."""

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import chain
from operator import attrgetter
from typing import Generic, TypeVar

import numpy as np

from livealloc.kinds.formulas import parameter_names
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.kinds.redundancy import REDUNDANCY_SCHEMES
from livealloc.kinds.units.base import Response
from livealloc.kinds.units.chosen import ClosedLogOdds, LogOdds
from livealloc.kinds.usage import USAGE_CURVES
from livealloc.kinds.usage.flat import Flat
from livealloc.model.spec import Module
from livealloc.problem.arrays import Bools, Floats, ints
from livealloc.problem.scales import Scales

Kind = TypeVar("Kind")

# Lists of factors that no module has any more must not pile up.
_MOST_SCALES = 64


class Family(Generic[Kind]):
    """Kinds as rows of the table: one for the kind's number, then those for its parameters."""

    def __init__(self, counts: Mapping[Kind, int]) -> None:
        """`counts` says how many parameters each kind has."""
        self._counts = counts
        self._kinds = list(counts)
        self.width = 1 + max(counts.values())
        self._frames = {
            kind: ((number,), (0.0,) * (self.width - 1 - count))
            for number, (kind, count) in enumerate(counts.items())
        }

    def write(self, kind: Kind, parameters: tuple[float, ...]) -> tuple[float, ...]:
        number, padding = self._frames[kind]
        return number + parameters + padding

    def read(self, rows: Floats) -> Iterator[tuple[Kind, Bools, Floats]]:
        """Each kind present, which modules have it, and (parameter, module, 1) for them all."""
        numbers = rows[0]
        for number in np.flatnonzero(np.bincount(numbers.astype(np.intp))).tolist():
            kind = self._kinds[number]
            yield kind, numbers == number, rows[1 : 1 + self._counts[kind], :, None]


# Where there is no formula, the two parameters are the figure at its worse and its better end.
_responses: list[type[Response]] = [LogOdds, ClosedLogOdds, *GROWTH_CURVES.values()]
RESPONSES = Family[type[Response] | None](
    {None: 2} | {kind: len(parameter_names(kind.cumulative_hazard, 2)) for kind in _responses}
)
SCHEMES = Family(
    {kind: len(parameter_names(kind.combine, 3)) for kind in REDUNDANCY_SCHEMES.values()}
)
CURVES = Family(
    {
        kind: len(parameter_names(kind.amount_at, 2)) if kind.depends_on else 2
        for kind in USAGE_CURVES.values()
    }
)


class Column(IntEnum):
    KIND = 0
    LOWEST_CHOICE = 1
    HIGHEST_CHOICE = 2
    FEWEST = 3
    MOST = 4
    COMMON_CAUSE = 5
    LIMIT_CHOICE = 6


RESPONSE_ROWS = slice(len(Column), len(Column) + RESPONSES.width)
SCHEME_ROWS = slice(RESPONSE_ROWS.stop, RESPONSE_ROWS.stop + SCHEMES.width)
# Then, for each resource: whether the module uses it, the start of the scale, and the curve.
FIRST_USAGE, USAGE_WIDTH = SCHEME_ROWS.stop, 2 + CURVES.width
_NO_USAGE = (0.0, *CURVES.write(Flat, (0.0, 0.0)))
_curve_of = attrgetter("curve")


def _row(module: Module, resources: Sequence[str], scales: Scales) -> list[float]:
    unit, scheme, uses, pinned = module.unit, module.redundancy, module.uses, module.pin.count
    response, parameters, low, high, limit = unit.compile(module.pin, map(_curve_of, uses.values()))
    counts = (module.min_replicas, module.max_replicas) if pinned is None else (pinned, pinned)
    row = [unit.code, low, high, *counts, module.common_cause, high if limit is None else limit]
    row += RESPONSES.write(response, parameters)
    row += SCHEMES.write(type(scheme), scheme.parameters())
    drawn_on = unit.resources
    for resource in resources:
        if (usage := uses.get(resource)) is None:
            row += (resource in drawn_on, *_NO_USAGE)
        else:
            row += (True, scales.start(usage.scale))
            row += CURVES.write(type(usage.curve), usage.curve.parameters(unit))
    return row


def build_rows(modules: Sequence[Module], resources: Sequence[str], scales: Scales) -> Floats:
    """A column for each module; the first axis follows `Column`."""
    width = FIRST_USAGE + USAGE_WIDTH * len(resources)
    cells = chain.from_iterable(_row(module, resources, scales) for module in modules)
    rows = np.fromiter(cells, float, width * len(modules))
    return np.ascontiguousarray(rows.reshape(-1, width).T)


def _resources_of(modules: Sequence[Module]) -> set[str]:
    found: set[str] = set()
    for module in modules:
        found.update(module.uses, module.unit.resources)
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
            not _resources_of(fresh) <= set(self.resources)
            or any(module.max_replicas > self.scales.most_replicas for module in fresh)
            or len(self.scales) > _MOST_SCALES
        ):
            return False
        self.table = previous.table[:, places]
        self.table[:, changed] = build_rows(fresh, self.resources, self.scales)
        every_resource_is_used = self.table[FIRST_USAGE::USAGE_WIDTH].any(axis=1).all()
        return bool(every_resource_is_used)
