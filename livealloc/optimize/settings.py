"""Each module's table of settings: every whole number, and a grid of its continuous choice."""

import math
from collections.abc import Hashable
from functools import lru_cache
from itertools import combinations

import numpy as np

from livealloc.kinds.units.testing import Testing
from livealloc.optimize.tables import Merger, Tables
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
# A grid spends one point on the lowest choice, and none on the stretch where the cumulative hazard
# is above this: a reliability of under 2%.
_HOPELESS = 4.0
# In the module's own unit: the least that a grid spans where it can, and the most that it spans
# with even spacing.
_SHORTEST_SPAN, _EVEN_SPAN = 6, 9


class Settings:
    def __init__(self, problem: Problem, merger: Merger) -> None:
        self._problem, self._merger = problem, merger
        genome, options, count = problem.genome, problem.options, len(problem.names)
        self._continuous_gene, self._replica_gene = np.full(count, -1), np.full(count, -1)
        self._continuous_gene[genome.continuous_owners] = np.arange(genome.size)[genome.continuous]
        self._replica_gene[genome.replicated] = np.arange(genome.size)[genome.replicas]
        self._lowest = genome.decode(genome.lower[None])
        spans = np.ones(count, dtype=np.intp)
        spans[genome.replicated] += (genome.upper - genome.lower)[genome.replicas].astype(np.intp)
        room = _ROW_ALLOWANCE // max(1, spans[genome.continuous_owners].sum())
        self._grid = min(max(int(room), _COARSEST_GRID), _FINEST_GRID)
        points = np.where(self._continuous_gene >= 0, self._grid, 1)
        # Modules with equal shapes have tables of one shape, and `sizes` rows before pruning.
        self.shapes: list[Hashable] = list(zip(points.tolist(), spans.tolist(), strict=True))
        self.sizes: list[int] = (points * spans).tolist()
        mixes = _MIX_ALLOWANCE // max(1, options.count)
        self._most_mixes = max(_FEWEST_MIXES, min(_MOST_MIXES, mixes))
        for group, module in enumerate(options.modules.tolist()):
            pinned = options.pinned[options.starts[group]] >= 0
            self.shapes[module] = ("pinned", module) if pinned else self._mix_shape(group)
            self.sizes[module] = 1 if pinned else _mixes(*self._mix_shape(group))[0].shape[1]

    def tables(self, modules: Ints) -> Tables:
        """`modules` must have one shape."""
        problem = self._problem
        groups = np.searchsorted(problem.options.modules, modules)
        if modules[0] in problem.options.modules:
            features, values, genes, exact = self._mix_rows(groups)
        else:
            features, values, genes, exact = self._grid_rows(modules)
        if problem.caps is not None:
            # A row over the module's cap gives way to the cheapest.
            cost = features[WORST, problem.cost_feature]
            too_dear = overshoot(cost, problem.caps[modules, None]) > 0
            rows = np.where(too_dear, cost.argmin(axis=1)[:, None], np.arange(cost.shape[1]))
            features = np.take_along_axis(features, rows[None, None], axis=3)
            values = np.take_along_axis(values, rows[:, :, None], axis=1)
        least, spare = problem.least_features[:, modules], self._merger.spare[:, modules]
        return Tables(features, values, genes, least, spare, exact)

    def _mix_shape(self, group: int) -> tuple[int, int, int, bool, int]:
        options = self._problem.options
        span = options.spans[group]
        fewest, most = int(options.fewest[group]), int(options.most[group])
        return span.stop - span.start, fewest, most, bool(options.mix[group]), self._most_mixes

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
        features = np.stack(
            [arrays.evaluate(continuous_choice, replicas, end) for end in self._merger.ends]
        )
        kept = [has_continuous, has_count]
        genes = np.stack([self._continuous_gene[modules], self._replica_gene[modules]], axis=1)
        return (
            features,
            np.stack([continuous_choice, replicas], axis=2)[:, :, kept],
            genes[:, kept],
            not has_continuous,
        )

    def _grid_points(self, modules: Ints, arrays: ModuleArrays, replicas: Ints) -> Floats:
        """(module, replicas, point): from the lowest choice to the highest affordable."""
        problem = self._problem
        room = problem.least_features[1:, modules] + self._merger.spare[1:, modules]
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
        untested = np.maximum(arrays.unit_cumulative_hazard(np.zeros_like(low)), _HOPELESS)
        hopeful = np.where(
            arrays.kind[:, None] == Testing.code, np.log(untested / _HOPELESS) * unit, -_HOPELESS
        )
        start = np.maximum(low, np.minimum(hopeful, high - _SHORTEST_SPAN * unit))
        # Over a long range the points crowd at the low end, where most of the reliability is won.
        evenness = np.minimum(1.0, _EVEN_SPAN * unit / (high - start + TINY))[..., None]
        share = np.linspace(0.0, 1.0, self._grid)
        continuous = start[..., None] + (high - start)[..., None] * (
            evenness * share + (1 - evenness) * share**2
        )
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
    # A fixed sample, the same for every model and seed, in which small totals are likelier.
    rng = np.random.default_rng(0)
    pairs = ints(list(combinations(range(kinds), 2)))[rng.integers(math.comb(kinds, 2), size=limit)]
    total = rng.choice(totals, limit, p=(1 / totals) / (1 / totals).sum())
    part = rng.integers(0, total + 1)
    mixes = np.zeros((kinds, limit), dtype=np.intp)
    mixes[pairs[:, 0], np.arange(limit)], mixes[pairs[:, 1], np.arange(limit)] = part, total - part
    return np.unique(np.hstack([single, mixes]), axis=1), False
