"""Tables of partial plans: every useful setting of a module, and merges of those up a tree.

This is series-parallel reduction, applied to every pair of rows. Usage adds up, and with cumulative
hazards H = -ln r,

    in series     H = H₁ + H₂
    in parallel   1 - exp(-H) = (1 - exp(-H₁)) (1 - exp(-H₂)).

The same holds in each outage of the zones. Both rise with H₁ and H₂, so a dominated row can be
dropped at once. A table that is still too long keeps one row in each cell of a grid, and is no
longer exact.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from livealloc.optimize.dominance import settled, undominated
from livealloc.problem.arrays import BEST, TINY, WORST, Bools, Floats, Ints, flip, unreliability_of
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import SYSTEM
from livealloc.problem.problem import Problem
from livealloc.problem.structure.gates import with_impact
from livealloc.problem.zones import hazards_in_outages

# The sizes here trade time against detail, and were chosen by trial.
# Up to this many rows, tables of one shape are handled together and not worth pruning.
SMALL = 64
# The most rows kept: where choices are all whole, so that a proof is in reach; on a grid; and of
# whole plans for a front, or of a table that has just ceased to be exact.
_MOST_EXACT_ROWS = 4000
_MOST_GRID_ROWS = 220
_MOST_FRONT_ROWS = 1000
# The most pairs of rows that one merge forms.
_MOST_PAIRS = 600_000
# The most corners that cover a table.
_MOST_CORNERS = 200
# An objective needs cells this many times finer than a resource that only has to fit its budget.
_OBJECTIVE_DETAIL = 6.0
# Most cells are empty or dominated, so a grid has this many times more for each further axis, up
# to this many for each row wanted.
_CELLS_PER_AXIS, _MOST_CELLS_PER_ROW = 6.0, 40.0
# The most resources that a grid tells apart.
_MOST_GRID_AXES = 12
# A grid that left too many rows is redrawn for this share of those wanted.
_REDRAW_SHARE = 0.8

# Keeps the highest point of an axis inside the last cell.
_INSIDE_EDGE = 1e-9


@dataclass(frozen=True)
class Tables:
    """Tables of one shape, one for each of several parts of the structure."""

    # (end, feature, part, row); the better end is there only for fronts of intervals.
    features: Floats
    # (part, row, gene): the values that a row gives to the genes (part, gene).
    values: Floats
    genes: Ints
    # (part, member): each part's modules.
    modules: Ints
    # Whether no setting that might be best is missing.
    exact: bool
    # Whether each part is in series with the whole system, so that the target limits it too.
    under_target: bool = False

    @property
    def rows(self) -> int:
        return int(self.values.shape[1])

    def each(self) -> list["Tables"]:
        parts = (slice(part, part + 1) for part in range(len(self.genes)))
        return [
            replace(
                self,
                features=self.features[:, :, p],
                values=self.values[p],
                genes=self.genes[p],
                modules=self.modules[p],
            )
            for p in parts
        ]

    def select(self, rows: Ints) -> "Tables":
        return replace(self, features=self.features[..., rows], values=self.values[:, rows])


class Merger:
    """Combines tables, dropping the rows that break a budget or that another row beats."""

    def __init__(
        self, problem: Problem, objectives: list[int] | None = None, *, covering: bool = False
    ) -> None:
        self.covering = covering
        self._problem, objectives = problem, objectives or problem.objective_rows
        feature_of_row = problem.measures.feature_of_row
        self._front_axes = sorted({SYSTEM, *feature_of_row[objectives].tolist()})
        limited = feature_of_row[np.isfinite(problem.limits.allowed)]
        self._axes = sorted({*self._front_axes, *limited.tolist()})
        self._usage, self._outages = problem.measures.usage, problem.measures.outages
        self._outage_chances = problem.measures.chances[WORST, 1:]
        self._for_front = len(objectives) > 1
        interval_front = problem.has_intervals and self._for_front
        self.ends = (WORST, BEST) if interval_front else (WORST,)
        self._best_axes = objectives if interval_front else []
        self._target_room = problem.limits.allowed[SYSTEM] * (1 + 2 * TOLERANCE)

    @cached_property
    def spare(self) -> Floats:
        """(feature, module): what is left of its tightest budget when everyone uses their least."""
        problem = self._problem
        features, modules = problem.measures.shape
        left = problem.limits.allowed * (1 + 2 * TOLERANCE) - problem.floor
        # A budget that nothing fits rules nothing out: the nearest miss is still wanted.
        left[left < 0] = left[SYSTEM] = np.inf
        spare = np.repeat(left[:features, None], modules, axis=1)
        for row, (feature, members) in enumerate(problem.limits.scopes, features):
            spare[feature, members] = np.minimum(spare[feature, members], left[row])
        return spare

    def _room(self, modules: Ints, *, under_target: bool) -> Floats:
        """The most of each feature that a part with these modules can have in a feasible plan."""
        least = self._problem.least_features[: len(self.spare), modules]
        room = least.sum(axis=1) + self.spare[:, modules].min(axis=1)
        room[SYSTEM] = self._target_room if under_target else np.inf
        return np.asarray(room)

    def merge(self, first: Tables, second: Tables, *, parallel: bool) -> Tables:
        """Every pair of rows. Past SMALL rows they are pruned, and must be of a single part."""
        if self.covering:
            first, second = self._covered(first), self._covered(second)
        elif first.rows * second.rows > _MOST_PAIRS:
            fair = int(_MOST_PAIRS**0.5)
            first = self._thinned(first, max(fair, _MOST_PAIRS // second.rows))
            second = self._thinned(second, max(fair, _MOST_PAIRS // first.rows))
        left, right = first.features, second.features
        if parallel:
            left, right = left.copy(), right.copy()
            left[:, 0], right[:, 0] = flip(left[:, 0]), flip(right[:, 0])
        features = (left[..., None] + right[..., None, :]).reshape(*left.shape[:3], -1)
        if parallel:
            features[:, 0] = flip(features[:, 0])
        if len(self._outage_chances):
            one, other = left[:, self._outages, ..., None], right[:, self._outages, ..., None, :]
            both = one * other if parallel else one + other * (1 - one)
            features[:, self._outages] = both.reshape(*both.shape[:3], -1)
        modules, under_target = np.hstack([first.modules, second.modules]), first.under_target
        pairs, exact = np.arange(features.shape[3]), first.exact and second.exact
        if len(pairs) > SMALL and not self.covering:
            genes = first.genes.shape[1] + second.genes.shape[1]
            room = self._room(modules[0], under_target=under_target)
            pairs, exact = self._useful(features[:, :, 0], room, exact, genes)
            features = features[..., pairs]
        upper, lower = np.divmod(pairs, second.rows)
        values = np.concatenate([first.values[:, upper], second.values[:, lower]], axis=2)
        genes = np.hstack([first.genes, second.genes])
        merged = Tables(features, values, genes, modules, exact, under_target)
        return self._covered(merged) if self.covering else merged

    def repeated(self, table: Tables, times: float) -> Tables:
        """For `calls`: the same settings, run several times."""
        if times == 1:
            return table
        features, outages = table.features.copy(), self._outages
        features[:, 0] *= times
        features[:, outages] = unreliability_of(times * hazards_in_outages(features[:, outages]))
        return replace(table, features=features)

    def discounted(self, table: Tables, shares: Floats) -> Tables:
        """For `impact`, with a share for each part."""
        features = table.features.copy()
        features[:, 0] = with_impact(features[:, 0], shares[:, None])
        features[:, self._outages] *= shares[:, None]
        return replace(table, features=features)

    def in_series(self, table: Tables, times: float) -> Tables:
        """A single part that the system runs `times` times, so that the target limits it too."""
        table = replace(self.repeated(table, times), under_target=True)
        return self.pruned(table) if table.rows > SMALL else table

    def pruned(self, table: Tables) -> Tables:
        """`table` must be of a single part."""
        if self.covering:
            return self._covered(table)
        room = self._room(table.modules[0], under_target=table.under_target)
        rows, exact = self._useful(table.features[:, :, 0], room, table.exact, table.genes.shape[1])
        return replace(table.select(rows), exact=exact)

    def _thinned(self, table: Tables, count: int) -> Tables:
        if table.rows <= count:
            return table
        features, axes = table.features[:, :, 0], self._axes
        rows = self._spread(self._points(features, axes), self._merit(features), axes, count)
        return replace(table.select(rows), exact=False)

    def _points(self, features: Floats, axes: list[int]) -> Floats:
        points = [features[WORST, axes], features[-1, self._best_axes]]
        if len(self._outage_chances):
            # Many outages are alike for a few modules.
            outages = features[:, self._outages].reshape(-1, features.shape[2])
            points.append(np.array(list({row.tobytes(): row for row in outages}.values())))
        return np.concatenate(points)

    def _merit(self, features: Floats) -> Floats:
        """About each row's cumulative hazard over all states of the zones."""
        return np.asarray(
            features[WORST, 0] + self._outage_chances @ features[WORST, self._outages]
        )

    def _useful(self, features: Floats, room: Floats, exact: bool, genes: int) -> tuple[Ints, bool]:
        # Where no row meets the target, or the budgets, the nearest miss is still wanted.
        within = features[WORST, : len(room)] <= room[:, None]
        fits: Bools = np.asarray(within.all(axis=0))
        fits = fits if fits.any() else np.asarray(within[1:].all(axis=0))
        rows = np.flatnonzero(fits) if fits.any() else np.arange(len(fits))
        axes, most = self._axes, _MOST_GRID_ROWS
        if genes == self._problem.genome.size and self._for_front:
            # These are whole plans, so a budget that they fit has nothing more to say.
            axes, most = self._front_axes, _MOST_FRONT_ROWS
        points = self._points(features, axes).take(rows, axis=1)
        if exact:
            leading = np.flatnonzero(undominated(settled(points.T)))
            if len(leading) <= _MOST_EXACT_ROWS:
                return rows[leading], True
            rows, points, most = rows[leading], points[:, leading], _MOST_FRONT_ROWS
        return rows[self._spread(points, self._merit(features)[rows], axes, most)], False

    def _spread(
        self, points: Floats, cumulative_hazard: Floats, axes: list[int], count: int
    ) -> Ints:
        """Up to about `count` undominated columns: the most reliable in each cell of a grid."""
        usage = points[1 : len(axes)]
        if not len(usage):
            return np.array([cumulative_hazard.argmin()])
        low = usage.min(axis=1, keepdims=True)
        # The root makes cells finer where little is used, since differences there matter more.
        position = np.sqrt((usage - low) / (usage.max(axis=1, keepdims=True) - low + TINY))
        thrifty = np.append(position.argmin(axis=1), position.sum(axis=0).argmin())
        shape = np.where(np.isin(axes[1:], self._front_axes), _OBJECTIVE_DETAIL, 1.0)[
            :_MOST_GRID_AXES
        ]
        cell_count = count * min(_CELLS_PER_AXIS ** (len(usage) - 1), _MOST_CELLS_PER_ROW)
        rows = np.arange(len(cumulative_hazard))
        while True:
            sides = np.rint(shape * (cell_count / shape.prod()) ** (1 / len(shape))).clip(1)
            if len(rows) > count:
                cells = np.zeros(len(rows), dtype=np.intp)
                for axis, side in zip(position, sides.astype(int), strict=False):
                    cells = cells * side + (axis[rows] * (side - _INSIDE_EDGE)).astype(np.intp)
                best = np.full(cells.max() + 1, np.inf)
                np.minimum.at(best, cells, cumulative_hazard[rows])
                winners = np.flatnonzero(cumulative_hazard[rows] == best[cells])
                rows = rows[winners[np.unique(cells[winners], return_index=True)[1]]]
            rows = rows[undominated(points[:, rows].T)]
            if len(rows) <= count:
                return np.union1d(rows, thrifty)
            cell_count *= _REDRAW_SHARE * count / len(rows)

    def _covered(self, table: Tables) -> Tables:
        """A long table of a single part, as the least corner of each band of cumulative hazard."""
        if table.rows <= _MOST_CORNERS:
            return table
        features = table.features[WORST, :, 0]
        order = np.argsort(features[0])
        room = self._room(table.modules[0], under_target=False)
        order = order[(features[self._usage, order] <= room[1:, None]).all(axis=0)]
        if not len(order):
            order = np.argsort(features[0])
        # A band starts at a row that uses less of something than all better ones. The other rows
        # count too: each may use less of two things together than any better one does.
        least = np.minimum.accumulate(features[1:, order], axis=1)
        records = np.flatnonzero(np.append(True, (np.diff(least) < 0).any(axis=0)))
        starts = np.unique(records[np.arange(_MOST_CORNERS) * len(records) // _MOST_CORNERS])
        corners = np.minimum.reduceat(features[:, order], starts, axis=1)
        return replace(table.select(order[starts]), features=corners[None, :, None], exact=False)
