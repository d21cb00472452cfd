"""Turns modules into rows of numbers, reusing the rows of those that a change left alone."""

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import chain
from operator import attrgetter
from typing import Generic, TypeVar

import numpy as np

from livealloc.kinds.formulas import parameter_names
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.kinds.options import Option, Options
from livealloc.kinds.redundancy import REDUNDANCY_SCHEMES
from livealloc.kinds.redundancy.active import Active
from livealloc.kinds.redundancy.base import Redundancy
from livealloc.kinds.units.base import Pin, Response, Unit
from livealloc.kinds.units.chosen import ClosedLogOdds, LogOdds
from livealloc.kinds.units.known import Known
from livealloc.kinds.usage import USAGE_CURVES
from livealloc.kinds.usage.base import Usage
from livealloc.kinds.usage.flat import Flat
from livealloc.model.spec import Module
from livealloc.problem.arrays import Bools, Floats, floats, starts_with
from livealloc.problem.reuse import carried_table, fresh_parts, kept_places
from livealloc.problem.scales import Scales
from livealloc.problem.zones import zone_set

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
    {kind: len(parameter_names(kind.combine, 4)) for kind in REDUNDANCY_SCHEMES.values()}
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
    NEED = 7
    FAILOVER = 8
    # A bit for each zone that it is spread over.
    ZONES = 9


RESPONSE_ROWS = slice(len(Column), len(Column) + RESPONSES.width)
SCHEME_ROWS = slice(RESPONSE_ROWS.stop, RESPONSE_ROWS.stop + SCHEMES.width)
# Then, for each resource: whether the module uses it, the start of the scale, and the curve.
FIRST_USAGE, USAGE_WIDTH = SCHEME_ROWS.stop, 2 + CURVES.width
_NO_USAGE = (0.0, *CURVES.write(Flat, (0.0, 0.0)))
_curve_of = attrgetter("curve")


class _RowWriter:
    """Most modules share their scheme and their flat amounts, so each of those is written once."""

    def __init__(self, resources: Sequence[str], scales: Scales, zones: Sequence[str]) -> None:
        self._resources, self._scales, self._zones = resources, scales, zones
        self._written: dict[int, tuple[float, ...]] = {}

    def row(self, module: Module) -> list[float]:
        unit, scheme, uses, pinned = module.unit, module.redundancy, module.uses, module.pin.count
        curves = map(_curve_of, uses.values())
        response, parameters, low, high, limit = unit.compile(module.pin, curves)
        counts = (module.min_replicas, module.max_replicas) if pinned is None else (pinned, pinned)
        row = [unit.code, low, high, *counts, module.common_cause, high if limit is None else limit]
        spread = zone_set(self._zones, module.zones) if module.zones else 0
        row += scheme.fewest, module.failover, spread
        row += RESPONSES.write(response, parameters)
        row += self._written.get(id(scheme)) or self._scheme(scheme)
        drawn_on = unit.resources
        for resource in self._resources:
            if (usage := uses.get(resource)) is None:
                row += (resource in drawn_on, *_NO_USAGE)
            else:
                row += self._written.get(id(usage)) or self._usage(usage, unit)
        return row

    def _scheme(self, scheme: Redundancy) -> tuple[float, ...]:
        cells = self._written[id(scheme)] = SCHEMES.write(type(scheme), scheme.parameters())
        return cells

    def _usage(self, usage: Usage, unit: Unit) -> tuple[float, ...]:
        curve, start = usage.curve, self._scales.start(usage.scale)
        cells = (True, start, *CURVES.write(type(curve), curve.parameters(unit)))
        if type(curve) is Flat:
            self._written[id(usage)] = cells
        return cells


def _build_rows(
    modules: Sequence[Module], resources: Sequence[str], scales: Scales, zones: Sequence[str] = ()
) -> Floats:
    """A column for each module; the first axis follows `Column`."""
    width = FIRST_USAGE + USAGE_WIDTH * len(resources)
    cells = chain.from_iterable(map(_RowWriter(resources, scales, zones).row, modules))
    rows = np.fromiter(cells, float, width * len(modules))
    return np.ascontiguousarray(rows.reshape(-1, width).T)


def _resources_of(modules: Sequence[Module]) -> set[str]:
    found: set[str] = set()
    for module in modules:
        found.update(module.uses, module.unit.resources)
    return found


def _option_rows(options: Sequence[Option], resources: Sequence[str], scales: Scales) -> Floats:
    scheme, pin = Active(), Pin()
    # A row with more than one replica is scored for all of them, by its own scheme.
    modules = [
        Module(one.unit, 1, scales.most_replicas, one.redundancy, 0.0, one.uses, pin)
        if one.redundancy
        else Module(one.unit, 1, 1, scheme, 0.0, one.uses, pin)
        for one in options
    ]
    return _build_rows(modules, resources, scales)


def _reported(modules: Sequence[Module]) -> Floats:
    units = (module.unit for module in modules)
    stated = [unit.reliability.low if isinstance(unit, Known) else 0.0 for unit in units]
    notations = [module.unit.notation is not None for module in modules]
    return floats([stated, [module.observed is not None for module in modules], notations])


class ModuleRows:
    """The rows of one model's modules, and of their options."""

    def __init__(
        self, modules: Mapping[str, Module], zones: list[str], previous: "ModuleRows | None" = None
    ) -> None:
        self.zones = zones
        self.names: list[str] = list(modules)
        self.specs: list[Module] = list(modules.values())
        known = previous.index if previous and starts_with(self.names, previous.names) else {}
        added = zip(self.names[len(known) :], range(len(known), len(modules)), strict=True)
        self.index: dict[str, int] = known | dict(added) if len(known) < len(modules) else known
        if previous is None or previous.zones != zones or not self._reuse(previous):
            self.resources: list[str] = sorted(_resources_of(self.specs))
            self.scales: Scales = Scales(max(module.max_replicas for module in self.specs))
            self.scales.start("n")
            self.table: Floats = _build_rows(self.specs, self.resources, self.scales, zones)
            self._reported: Floats = _reported(self.specs)
            self._options: list[Option] = self._list_options()
            self.option_table: Floats = _option_rows(self._options, self.resources, self.scales)

    @property
    def stated_reliability(self) -> Floats:
        """Of one replica at its worse end, to the last digit given. It is 0 unless it is known."""
        return floats(self._reported[0])

    @property
    def has_evidence(self) -> Bools:
        return np.asarray(self._reported[1] > 0)

    @property
    def has_notation(self) -> Bools:
        return np.asarray(self._reported[2] > 0)

    def _list_options(self) -> list[Option]:
        mixed = np.flatnonzero(self.table[Column.KIND] == Options.code).tolist()
        units = (self.specs[place].unit for place in mixed)
        return [one for unit in units if isinstance(unit, Options) for one in unit.kinds.values()]

    def _reuse(self, previous: "ModuleRows") -> bool:
        places = kept_places(previous.specs, self.specs)
        fresh = fresh_parts(self.specs, places)
        self.resources, self.scales = resources, scales = previous.resources, previous.scales
        if (
            not _resources_of(fresh) <= set(resources)
            or any(module.max_replicas > scales.most_replicas for module in fresh)
            or len(scales) > _MOST_SCALES
            # The one list of factors that falls may have gone.
            or not scales.rising
        ):
            return False
        built = _build_rows(fresh, resources, scales, self.zones)
        self.table = carried_table(previous.table, places, built)
        self._reported = carried_table(previous._reported, places, _reported(fresh))
        self._options = self._list_options()
        places = kept_places(previous._options, self._options)
        rows = _option_rows(fresh_parts(self._options, places), resources, scales)
        self.option_table = carried_table(previous.option_table, places, rows)
        every_resource_is_used = self.table[FIRST_USAGE::USAGE_WIDTH].any(axis=1).all()
        return bool(every_resource_is_used)
