"""Each module's hazard and usage at a given level and number of replicas.

A module's *level* is its continuous choice: the log-odds of a chosen reliability, or testing hours.
"""

from collections.abc import Sequence

import numpy as np

from livealloc.problem.arrays import (
    BEST,
    CERTAIN_FAILURE,
    TINY,
    WORST,
    Bools,
    Floats,
    Ints,
    cumulative_hazard_of,
    flip,
    floats,
    unreliability_of,
)
from livealloc.problem.curves import CURVES, FLAT, HOURLY
from livealloc.problem.rows import CHOSEN, KNOWN, TESTING, USAGE_WIDTH, Column
from livealloc.problem.scales import Scales

Selection = Ints | slice


def _select(mask: Bools) -> Selection | None:
    """An index for the marked rows: None for none, and a slice, which copies nothing, for all."""
    found = np.flatnonzero(mask)
    if not len(found):
        return None
    return slice(None) if len(found) == len(mask) else found


class ModuleArrays:
    def __init__(self, table: Floats, resources: Sequence[str], scales: Scales) -> None:
        self._table, self.resources, self.scales = table, resources, scales
        self.count = table.shape[1]
        self.kind = table[Column.KIND]
        self.low_level, self.high_level = table[Column.LOW_LEVEL], table[Column.HIGH_LEVEL]
        self.fewest = table[Column.FEWEST].astype(np.intp)
        self.most = table[Column.MOST].astype(np.intp)
        self.figures = table[Column.FIRST : Column.SECOND + 1, :, None]
        self._need = table[Column.NEED, :, None]
        self._common_cause = table[Column.COMMON_CAUSE, :, None]
        self._chosen = _select(self.kind == CHOSEN)
        # Log-odds cannot hold 0 or 1, so the end of such a range stands for it.
        self._reaches_zero = _select((self.kind == CHOSEN) & (table[Column.FIRST] == 0))
        self._reaches_one = _select((self.kind == CHOSEN) & (table[Column.SECOND] == 1))
        self._testing = _select(self.kind == TESTING)
        self._redundant = _select(self.most > 1)
        self._quorum = _select(table[Column.NEED] > 1)
        self._correlated = bool(self._common_cause.any())
        usage = table[len(Column) :].reshape(len(resources), USAGE_WIDTH, self.count)
        # (resource, module): whether the model says that it uses that resource.
        self.declares = usage[:, 0] > 0
        self._curve = usage[:, 1]
        self._scale_start = usage[:, 2, :, None].astype(np.intp)
        self._fields = usage[:, 3:, :, None]
        # A known reliability makes any curve a fixed amount, at each end.
        self._flat = np.where(self._curve[:, None, :, None] == FLAT, self._fields[:, :2], 0.0)
        self._varying: list[tuple[int, int, Selection, Floats]] = []
        for resource, curves in enumerate(self._curve):
            for code in np.flatnonzero(np.bincount(curves.astype(np.intp))).tolist():
                if code != FLAT:
                    self._add_curve(resource, code, curves == code)
        known = self.figures[:, self.kind == KNOWN]
        self.has_intervals = bool(
            (known[WORST] != known[BEST]).any() or (self._flat[:, 0] != self._flat[:, 1]).any()
        )

    def _add_curve(self, resource: int, code: int, members: Bools) -> None:
        fields, known = self._fields[resource], self.kind == KNOWN
        if (rows := _select(members & known)) is not None:
            for end in (WORST, BEST):
                cumulative_hazard = self.figures[BEST - end, rows]
                self._flat[resource, end, rows] = CURVES[code].amount(
                    cumulative_hazard, fields[:, rows]
                )
        if (rows := _select(members & ~known)) is not None:
            self._varying.append((resource, code, rows, fields[:, rows]))

    def take(self, rows: Ints) -> "ModuleArrays":
        return ModuleArrays(self._table[:, rows], self.resources, self.scales)

    @property
    def level_unit(self) -> Floats:
        """The step in level that divides a replica's hazard by about e."""
        rate = np.where(self.kind == TESTING, self.figures[1, :, 0], 1.0)
        return 1.0 / np.maximum(rate, TINY)

    @property
    def varies(self) -> Bools:
        """For each resource, whether some module's level changes its usage."""
        varies = np.zeros(len(self.resources), dtype=bool)
        varies[[resource for resource, *_ in self._varying]] = True
        if self._testing is not None:
            varies[self.resources.index("hours")] = True
        return varies

    def unit_cumulative_hazard(self, level: Floats, end: int = WORST) -> Floats:
        cumulative_hazard = np.empty_like(level)
        cumulative_hazard[:] = self.figures[end]
        if (rows := self._chosen) is not None:
            cumulative_hazard[rows] = np.log1p(np.exp(-level[rows]))
        if (rows := self._reaches_zero) is not None:
            cumulative_hazard[rows] = np.where(
                level[rows] <= self.low_level[rows, None], CERTAIN_FAILURE, cumulative_hazard[rows]
            )
        if (rows := self._reaches_one) is not None:
            cumulative_hazard[rows] *= level[rows] < self.high_level[rows, None]
        if (rows := self._testing) is not None:
            untested, rate = self.figures[:, rows]
            cumulative_hazard[rows] = untested * np.exp(-rate * level[rows])
        return cumulative_hazard

    def evaluate(self, level: Floats, replicas: Ints, end: int = WORST) -> Floats:
        """The modules' *features*: first the hazard, then the usage of each resource."""
        unit = self.unit_cumulative_hazard(level, end)
        features = np.empty((1 + len(self.resources), *level.shape))
        features[0] = unit
        uses = features[1:]
        uses[:] = self._flat[:, end]
        for resource, code, rows, fields in self._varying:
            if code == HOURLY:
                uses[resource, rows] = fields[0] * level[rows]
            else:
                uses[resource, rows] = CURVES[code].amount(unit[rows], fields)
        uses *= self.scale_factors(replicas)
        if self._testing is not None:
            uses[self.resources.index("hours"), self._testing] += level[self._testing]
        if self._redundant is not None:
            self._replicate(features[0], replicas, self._redundant)
        return features

    def scale_factors(self, replicas: Ints) -> Floats:
        return self.scales.factors.take(self._scale_start + replicas)

    def _replicate(self, cumulative_hazard: Floats, replicas: Ints, rows: Selection) -> None:
        """Turn one replica's hazard into the module's, in place."""
        if self._correlated:
            share = self._common_cause * unreliability_of(cumulative_hazard)
            common = np.minimum(cumulative_hazard_of(1.0 - share, share), cumulative_hazard)
            cumulative_hazard -= common
        alone = cumulative_hazard.copy() if self._quorum is not None else cumulative_hazard
        cumulative_hazard[rows] = flip(replicas[rows] * flip(cumulative_hazard[rows]))
        if (voting := self._quorum) is not None:
            from scipy.special import betainc

            need = self._need[voting]
            spare = replicas[voting] - need + 1
            cumulative_hazard[voting] = cumulative_hazard_of(
                floats(betainc(need, spare, np.exp(-alone[voting]))),
                floats(betainc(spare, need, unreliability_of(alone[voting]))),
            )
        if self._correlated:
            cumulative_hazard += common

    def affordable_level(self, resource: int, allowance: Floats, replicas: Ints) -> Floats:
        """The highest level within the module's range that uses no more than `allowance`.

        Where even the lowest level uses more, that is returned.
        """
        factor = self.scales.factors.take(self._scale_start[resource] + replicas)
        level = np.full(factor.shape, np.inf)
        # A curve that does not rise divides by zero, and comes out as no limit or as the lowest.
        with np.errstate(all="ignore"):
            amount = allowance / factor
            for used, code, rows, fields in self._varying:
                if used != resource:
                    continue
                if code == HOURLY:
                    level[rows] = amount[rows] / fields[0]
                    continue
                fails = np.clip(CURVES[code].unreliability(amount[rows], fields), 0.0, 1.0)
                untested, rate = self.figures[:, rows]
                level[rows] = np.where(
                    self.kind[rows, None] == TESTING,
                    np.log(untested / np.abs(np.log1p(-fails))) / rate,
                    np.log1p(-fails) - np.log(fails),
                )
        return floats(np.maximum(np.fmin(level, self.high_level[:, None]), self.low_level[:, None]))
