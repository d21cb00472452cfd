"""Each module's table of settings: every whole number, and a grid of its continuous choice."""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np

from livealloc.kinds.units.testing import Testing
from livealloc.optimize.tabulation.tables import Merger, Tables
from livealloc.problem.arrays import TINY, WORST, Floats, Ints, ints
from livealloc.problem.limits import MARGIN
from livealloc.problem.modules import ModuleArrays
from livealloc.problem.problem import Problem, overshoot

# The sizes here trade time against detail, and were chosen by trial.
# Rows for all modules together; the grid of continuous choices gets coarser to stay near it.
_ROW_ALLOWANCE = 150_000
_FINEST_GRID, _COARSEST_GRID = 24, 6
# Mixes listed for one module: an allowance that all options share, kept within these bounds.
_MIX_ALLOWANCE = 20 * _ROW_ALLOWANCE
_FEWEST_MIXES, _MOST_MIXES = 200, 25_000
# And no more than can be scored with this much work, where several replicas must work.
_MOST_QUORUM_WORK = 2_000_000
# A grid spends one point on the lowest choice, and none on the stretch where the cumulative hazard
# is above this: a reliability of under 2%.
_HOPELESS = 4.0
# In the module's own unit: the least that a grid spans where it can, and the most that it spans
# with even spacing.
_SHORTEST_SPAN, _EVEN_SPAN = 6, 9
# A cover is made only for its bound, so it gets fewer rows in all, but a small model gets more.
_COVER_THRIFT, _FINEST_COVER = 2, 256
# Half of a cover's cells crowd around the plan. Their widths double this far from it, in the
# module's own unit, which about balances the error near the plan against that far from it.
_COVER_FOCUS = 0.1
_ROW_WORK = 10


class Settings:
    def __init__(self, problem: Problem, merger: Merger, covering: Floats | None = None) -> None:
        self._problem, self._merger = problem, merger
        self._centre = (
            None if covering is None else problem.genome.decode(covering).continuous_choice
        )
        genome, options, count = problem.genome, problem.options, len(problem.names)
        self._continuous_gene, self._replica_gene = np.full(count, -1), np.full(count, -1)
        self._continuous_gene[genome.continuous_owners] = np.arange(genome.size)[genome.continuous]
        self._replica_gene[genome.replicated] = np.arange(genome.size)[genome.replicas]
        self._lowest = genome.decode(genome.lower[None])
        spans = np.ones(count, dtype=np.intp)
        spans[genome.replicated] += (genome.upper - genome.lower)[genome.replicas].astype(np.intp)
        room = _ROW_ALLOWANCE // max(1, spans[genome.continuous_owners].sum())
        if covering is not None:
            room = min(room // _COVER_THRIFT, _FINEST_COVER)
        self._grid = max(
            int(room if covering is not None else min(room, _FINEST_GRID)), _COARSEST_GRID
        )
        points = np.where(self._continuous_gene >= 0, self._grid, 1)
        # Modules with the same number here have tables of one shape, and `sizes` rows unpruned.
        self.shapes: Ints = 2 * spans + (points > 1)
        self.sizes: Ints = points * spans
        mixes = _MIX_ALLOWANCE // max(1, options.count)
        self._most_mixes = max(_FEWEST_MIXES, min(_MOST_MIXES, mixes))
        if options.count:
            self._add_mix_shapes()

    def _add_mix_shapes(self) -> None:
        """They have negative numbers, and each pinned mix one of its own."""
        options = self._problem.options
        pinned = options.pinned[options.starts] >= 0
        traits = [np.diff(options.starts, append=options.count), options.fewest, options.most]
        traits += [options.mix, options.needs, options.need_grows, np.cumsum(pinned) * pinned]
        _, first, shape = np.unique(traits, axis=1, return_index=True, return_inverse=True)
        sizes = [1 if pinned[one] else _mixes(*self._mix_shape(one))[0].shape[1] for one in first]
        self.shapes[options.modules], self.sizes[options.modules] = -1 - shape, ints(sizes)[shape]

    def work(self, module: int) -> int:
        """Roughly the operations that its table takes."""
        size, each = int(self.sizes[module]), self._problem.options.quorum_work.get(module, 0)
        return _ROW_WORK * size + min(size * each, _MOST_QUORUM_WORK)

    def tables(self, modules: Ints) -> Tables:
        """`modules` must have one shape."""
        problem = self._problem
        groups = np.searchsorted(problem.options.modules, modules)
        if modules[0] in problem.options.modules:
            features, values, genes, exact = self._mix_rows(groups)
        else:
            features, values, genes, exact = self._grid_rows(modules)
        if self._centre is not None and not exact and modules[0] in problem.options.modules:
            features, values = problem.least_features[None, :, modules, None], values[:, :1]
        if problem.caps is not None:
            # A row over the module's cap gives way to the cheapest.
            cost = features[WORST, problem.cost_feature]
            too_dear = overshoot(cost, problem.caps[modules, None]) > 0
            rows = np.where(too_dear, cost.argmin(axis=1)[:, None], np.arange(cost.shape[1]))
            features = np.take_along_axis(features, rows[None, None], axis=3)
            values = np.take_along_axis(values, rows[:, :, None], axis=1)
        return Tables(features, values, genes, modules[:, None], exact)

    def _mix_shape(self, group: int) -> tuple[int, int, int, bool, int]:
        options = self._problem.options
        span, work = options.spans[group], options.quorum_work.get(int(options.modules[group]), 0)
        fewest, most = int(options.fewest[group]), int(options.most[group])
        limit = min(self._most_mixes, _MOST_QUORUM_WORK // (work + 1))
        return span.stop - span.start, fewest, most, bool(options.mix[group]), limit

    def _mix_rows(self, groups: Ints) -> tuple[Floats, Floats, Ints, bool]:
        options, genome = self._problem.options, self._problem.genome
        pinned = options.pinned[options.spans[groups[0]]]
        mixes, exact = (
            (pinned[:, None], True) if pinned[0] >= 0 else _mixes(*self._mix_shape(groups[0]))
        )
        features = np.stack(
            [options.evaluate_mixes(groups, mixes, end) for end in self._merger.ends]
        )
        kinds = np.arange(0 if pinned[0] >= 0 else len(mixes))
        first_genes = genome.counts.start + np.searchsorted(genome.counted, options.starts[groups])
        values = np.repeat(mixes[kinds].T[None].astype(float), len(groups), axis=0)
        return features, values, first_genes[:, None] + kinds, exact

    def _grid_rows(self, modules: Ints) -> tuple[Floats, Floats, Ints, bool]:
        arrays = self._problem.modules.take(modules)
        has_continuous, has_count = (
            self._continuous_gene[modules[0]] >= 0,
            self._replica_gene[modules[0]] >= 0,
        )
        points = self._grid if has_continuous else 1
        replicas = self._lowest.replicas[modules] + np.arange(self.sizes[modules[0]] // points)
        if has_continuous:
            continuous_choice = self._grid_points(modules, arrays, replicas).reshape(
                len(modules), -1
            )
            replicas = np.repeat(replicas, points, axis=1)
        else:
            continuous_choice = np.repeat(
                self._lowest.continuous_choice[modules], replicas.shape[1], axis=1
            )
        if has_continuous and self._centre is not None:
            continuous_choice, features = self._cells(modules, arrays, continuous_choice, replicas)
        else:
            ends = self._merger.ends
            features = np.stack([arrays.evaluate(continuous_choice, replicas, end) for end in ends])
        kept = [has_continuous, has_count]
        genes = np.stack([self._continuous_gene[modules], self._replica_gene[modules]], axis=1)
        return (
            features,
            np.stack([continuous_choice, replicas], axis=2)[:, :, kept],
            genes[:, kept],
            not has_continuous,
        )

    def _cells(
        self, modules: Ints, arrays: ModuleArrays, grid: Floats, replicas: Ints
    ) -> tuple[Floats, Floats]:
        """The low end of each cell over the range of a grid, and the least features within it."""
        assert self._centre is not None
        grid = grid.reshape(len(modules), -1, self._grid)
        low, high = grid[..., :1], grid[..., -1:]
        centre = np.clip(self._centre[modules, None], low, high)
        focus = _COVER_FOCUS * arrays.scale_at(centre[..., 0])[..., None]
        first, last = (np.arctan((end - centre) / focus) for end in (low, high))
        angles = first + (last - first) * np.linspace(0, 1, (self._grid + 1) // 2 + 2)[1:-1]
        edges = np.sort(np.dstack([grid[..., :-1:2], centre + focus * np.tan(angles)]))
        edges = edges.clip(low, high)
        edges[..., 0] = low[..., 0]
        open_ended = high >= arrays.highest_choice[:, None, None]
        top = np.where(open_ended, arrays.limit_choice[:, None, None], high)
        lows, highs = (e.reshape(replicas.shape) for e in (edges, np.dstack([edges[..., 1:], top])))
        return lows, arrays.least_between(lows, highs, replicas)[None]

    def _grid_points(self, modules: Ints, arrays: ModuleArrays, replicas: Ints) -> Floats:
        """(module, replicas, point): from the lowest choice to the highest affordable."""
        problem = self._problem
        room = problem.least_features[problem.usage, modules] + self._merger.spare[1:, modules]
        if problem.caps is not None:
            room[problem.cost_feature - 1] = np.minimum(
                room[problem.cost_feature - 1], problem.caps[modules]
            )
        low, unit = arrays.lowest_choice[:, None], arrays.choice_scale[:, None]
        high = np.repeat(
            problem.genome.upper[self._continuous_gene[modules], None], replicas.shape[1], axis=1
        )
        for resource, allowance in enumerate(room * (1 - MARGIN)):
            high = np.minimum(
                high, arrays.affordable_choice(resource, allowance[:, None], replicas)
            )
        with np.errstate(all="ignore"):
            tested = arrays.choice_at(np.full(low.shape, -math.expm1(-_HOPELESS)), slice(None))
        hopeful = np.where(arrays.kind[:, None] == Testing.code, tested, -_HOPELESS)
        start = np.maximum(low, np.minimum(hopeful, high - _SHORTEST_SPAN * unit))
        # Over a long range the points crowd at the low end, where most of the reliability is won.
        evenness = np.minimum(1.0, _EVEN_SPAN * unit / (high - start + TINY))[..., None]
        share = np.linspace(0.0, 1.0, self._grid)
        along = evenness * share + (1 - evenness) * share**2
        if arrays.stretches:
            # Along a slow tail the points spread out as the module's unit does.
            stretch = np.maximum(arrays.scale_at(high) / arrays.scale_at(start), 1.0)[..., None]
            along = np.where(stretch > 2, (stretch**share - 1) / (stretch - 1 + TINY), along)
        continuous = start[..., None] + (high - start)[..., None] * along
        continuous[..., 0], continuous[..., -1] = low, high
        return np.asarray(continuous)


@lru_cache(maxsize=64)
def _mixes(kinds: int, fewest: int, most: int, mix: bool, limit: int) -> tuple[Ints, bool]:
    """(kind, mix): every mix, or where those are too many, single kinds and pairs. True if all."""
    totals = np.arange(fewest, most + 1)
    single = np.kron(np.eye(kinds, dtype=np.intp), totals).astype(np.intp)
    if not mix or kinds == 1:
        return single, True
    if math.comb(most + kinds, kinds) <= limit:
        mixes = np.zeros((0, 1), dtype=np.intp)
        for _ in range(kinds):
            which, count = np.nonzero(mixes.sum(axis=0)[:, None] + np.arange(most + 1) <= most)
            mixes = np.vstack([mixes[:, which], count])
        return mixes[:, mixes.sum(axis=0) >= fewest], True
    # An evenly spread sample of pairs, totals and splits, in which small totals are likelier.
    which, size, split = np.arange(limit) * np.sqrt([[2], [3], [5]]) % 1
    pairs = ints(list(combinations(range(kinds), 2)))[ints(which * math.comb(kinds, 2))]
    total = ints(fewest * ((most + 1) / fewest) ** size)
    part = ints(split * (total + 1))
    mixes = np.zeros((kinds, limit), dtype=np.intp)
    mixes[pairs[:, 0], np.arange(limit)], mixes[pairs[:, 1], np.arange(limit)] = part, total - part
    return np.unique(np.hstack([single, mixes]), axis=1), False
