"""All units' tables side by side. A plan is then one *pick* of a row for each unit."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from livealloc.optimize.stepping import Steps
from livealloc.optimize.tabulation.tables import Merger, Tables
from livealloc.optimize.tabulation.units import Units
from livealloc.problem.arrays import TINY, WORST, Floats, Ints, Sums, floats, ints, unreliability_of
from livealloc.problem.measures import Measures
from livealloc.problem.problem import Problem
from livealloc.problem.structure.forest import Structure
from livealloc.problem.zones import hazards_by_state

# Units are priced in one block with those of up to this many times their rows, plus this many.
# Padding wastes work, and each block costs a call. Chosen by trial.
_PADDING_FACTOR, _PADDING_ROWS = 1.5, 2
# Sums of whole numbers are exact far beyond this, and a bound may be too high by this share.
_LARGEST_WHOLE, _BOUND_NOISE = 1e12, 1e-8


class ChoiceTable:
    @classmethod
    def of(
        cls, problem: Problem, objectives: list[int] | None = None, covering: Floats | None = None
    ) -> "Steps[ChoiceTable]":
        """`objectives` are rows of the measures; by default, the model's.

        With `covering`, a plan, the rows are no settings but corners that no setting is better
        than.
        They are finest around that plan.
        """
        units = Units(problem, Merger(problem, objectives, covering=covering is not None), covering)
        batches = yield from units.tabulate()
        return cls(problem, units, sorted(batches, key=lambda batch: batch[1].rows))

    def __init__(
        self, problem: Problem, units: Units, batches: list[tuple[list[int], Tables]]
    ) -> None:
        self._problem, self._units, self.merger = problem, units, units.merger
        self._leaders = np.concatenate([leaders for leaders, _ in batches])
        self.tables: list[Tables] = [tables for _, tables in batches]
        self.exact = all(tables.exact for tables in self.tables)
        # Whether a bound on the table's plans holds for all plans.
        self.covers = self.exact or self.merger.covering
        self.count = len(self._leaders)
        self.sizes = np.concatenate([np.full(len(t.genes), t.rows) for t in self.tables])
        self.first_row = np.cumsum(self.sizes) - self.sizes
        self.unit_of_row = np.repeat(np.arange(self.count), self.sizes)
        # (feature, row), at the worse end.
        self.features = np.hstack(
            [t.features[WORST].reshape(t.features.shape[1], -1) for t in self.tables]
        )
        self._values = np.concatenate([tables.values.ravel() for tables in self.tables])
        # For each gene: its unit, where its value in the first row is, and the step to the next.
        self.unit_of_gene, self._first_value, self._stride = np.zeros(
            (3, problem.genome.size), dtype=np.intp
        )
        unit = offset = 0
        for tables in self.tables:
            parts, rows, genes = tables.values.shape
            self.unit_of_gene[tables.genes] = unit + np.arange(parts)[:, None]
            self._first_value[tables.genes] = (
                offset + np.arange(parts)[:, None] * rows * genes + np.arange(genes)
            )
            self._stride[tables.genes] = genes
            unit, offset = unit + parts, offset + tables.values.size
        self._blocks = list(self._padded_blocks())
        unit_of_leader = np.empty(len(problem.names), dtype=np.intp)
        unit_of_leader[self._leaders] = np.arange(self.count)
        self._unit_of_module = unit_of_leader[self._units.leader]
        whole = problem.measures
        if units.grouped:
            outline = Structure(units.outline, self.index)
        else:
            outline = whole.structure.renumbered(unit_of_leader)
        scopes = [
            (feature, np.unique(self._unit_of_module[members])) for feature, members in whole.scopes
        ]
        shape = whole.shape[0], self.count
        self.measures = Measures(
            outline, whole.tree_weights, shape, scopes, whole.targeted_trees, whole.chances
        )

    @cached_property
    def index(self) -> dict[str, int]:
        """Each unit, by the name that it has in the trees."""
        names = map(self._problem.names.__getitem__, self._leaders.tolist())
        return dict(zip(names, range(self.count), strict=True))

    @property
    def log_plans(self) -> float:
        """The logarithm of the number of plans in the table."""
        return float(np.log(self.sizes).sum())

    @property
    def provable(self) -> bool:
        """Whether prices give a true bound: no row is missing, and the measures add up."""
        return self.exact and self.measures.additive

    def cheapest_rows(self, weights: Floats) -> Ints:
        """(unit, plan): each unit's cheapest row, with its features priced at `weights`."""
        picks = np.empty(weights.shape[1:], dtype=np.intp)
        by_unit = weights.transpose(1, 2, 0)
        for units, features in self._blocks:
            picks[units] = (by_unit[units] @ features).argmin(axis=2)
        return ints(np.minimum(picks, self.sizes[:, None] - 1))

    def features_of(self, picks: Ints) -> Floats:
        return floats(self.features.take(self.first_row[:, None] + picks, axis=1))

    def genes_of(self, picks: Ints) -> Floats:
        return floats(self._values[self._first_value + picks[self.unit_of_gene].T * self._stride])

    def picks_near(self, genes: Floats) -> Ints:
        """For one plan, each unit's row that is most like it: its own, where the table has that."""
        own = self.features_at(genes)[:, self.unit_of_row, 0]
        apart = (np.abs(self.features - own) / (self.features + own + TINY)).sum(axis=0)
        nearest = apart == np.minimum.reduceat(apart, self.first_row)[self.unit_of_row]
        rows = np.flatnonzero(nearest)
        return ints(rows[np.searchsorted(rows, self.first_row)] - self.first_row)

    def rounded_up(self, row: int, bound: float) -> float:
        """A bound on a measure, raised to the next value that whole amounts can add up to."""
        step = self.steps[self.measures.feature_of_row[row]]
        if not step or not 0 < bound < _LARGEST_WHOLE:
            return bound
        return max(bound, float(step * math.ceil(bound / step * (1 - _BOUND_NOISE))))

    @cached_property
    def steps(self) -> Ints:
        """For each feature, the greatest common divisor of its amounts; 0 unless all are whole."""
        amounts = np.minimum(self.features, _LARGEST_WHOLE).astype(np.int64)
        whole = (amounts == self.features).all(axis=1) & self.exact
        whole[0] = False
        return ints(np.gcd.reduce(amounts, axis=1) * whole)

    def overlay(self, genes: Floats, picks: Ints) -> Floats:
        """`genes`, with the rows picked; a pick of -1 leaves a unit as it is."""
        return np.where(picks[self.unit_of_gene].T < 0, genes, self.genes_of(np.maximum(picks, 0)))

    def features_at(self, genes: Floats) -> Floats:
        """(feature, unit, plan) for any plans, in the table or not."""
        features = self._problem.features(self._problem.genome.decode(genes))
        if not self._units.grouped:
            return features[:, self._leaders]
        structure, by_unit = self._inner
        measures = self.measures
        hazards = structure.by_state(hazards_by_state(features, measures.outage_count))
        outages = unreliability_of(hazards[:, 1:]).transpose(1, 0, 2)
        return np.stack([hazards[:, 0], *map(by_unit, features[measures.usage]), *outages])

    @cached_property
    def modes(self) -> Floats:
        """For each row, a number that is equal within a unit where `mode_of` its genes is."""
        genome = self._problem.genome
        return np.concatenate(
            [
                _mode(
                    t.values, genome.is_whole[t.genes][:, None], genome.lower[t.genes][:, None]
                ).ravel()
                for t in self.tables
            ]
        )

    def mode_of(self, genes: Floats) -> Floats:
        """A fingerprint of what SQP seldom changes: counts, and which choices are raised."""
        genome = self._problem.genome
        return _mode(genes, genome.is_whole, genome.lower)

    def unit_modes(self, genes: Floats) -> Floats:
        """Each unit's entry of `modes`, for one plan."""
        genome = self._problem.genome
        is_whole, lower = genome.is_whole, genome.lower
        return np.concatenate(
            [_mode(genes[t.genes], is_whole[t.genes], lower[t.genes]) for t in self.tables]
        )

    @cached_property
    def _inner(self) -> tuple[Structure, Sums]:
        trees = [self._units.tree(leader) for leader in self._leaders.tolist()]
        return Structure(trees, self._problem.rows.index), Sums(self._unit_of_module, self.count)

    def _padded_blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Units of about one size, padded to (unit, feature, row) for one product to price."""
        start = 0
        while start < self.count:
            largest = math.ceil(_PADDING_FACTOR * self.sizes[start]) + _PADDING_ROWS
            stop = int(np.searchsorted(self.sizes, largest, "right"))
            steps = np.minimum(np.arange(self.sizes[stop - 1]), self.sizes[start:stop, None] - 1)
            padded = self.features.take(self.first_row[start:stop, None] + ints(steps), axis=1)
            yield slice(start, stop), np.ascontiguousarray(padded.transpose(1, 0, 2))
            start = stop


def _mode(values: Floats, is_whole: np.ndarray, lower: Floats) -> Floats:
    """Weighted by irrational numbers, so that different counts do not sum alike."""
    marks = np.where(is_whole, values, values > lower)
    return np.asarray((marks * np.sqrt(np.pi + np.arange(values.shape[-1]))).sum(axis=-1))
