"""Plans that differ from given ones in one module, ranked by estimate before any is scored."""

from functools import cached_property
from typing import Literal

import numpy as np

from livealloc.allocation.alternatives import Alternatives, gene_slots
from livealloc.problem.arrays import TINY, Bools, Floats, Ints
from livealloc.problem.guards import DIVISOR_FLOOR, ROOMY_EXPONENT, SERIES_SLOPE
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import Slopes
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.stability.allowance import Allowance

# Move one more module; give a moved one another setting; put a moved one back.
Way = Literal["move", "reset", "restore"]

# All but the last two were chosen by trial.
# Continuous choices to try beside the held one, in the module's own unit.
_NUDGES = np.array([sign * step for step in (0.01, 0.05, 0.2, 0.6, 1.5) for sign in (-1, 1)])
# Estimates follow this many limits, the tightest. Scoring sees them all.
_MOST_LIMITS = 8
# How hard each ranking pulls a plan towards its limits: at 1, slack earns nothing.
_PULLS = (1.0, 0.3, 4.0)
# A limit that had no price at the best plan must still not be broken for free, so it is valued at
# this share of the objective.
_NOMINAL_WORTH = 0.05
# Between rankings one module is restored, and one more for each this many that are left.
_MODULES_PER_RESTORE = 200
# Many rows share a fingerprint, so this many are ranked for each that is wanted.
_RANKED_PER_LEADER = 16

# Fingerprints are sums of random tags below these: wide enough to differ, and narrow enough to sum.
_MODULE_TAGS, _GENE_TAGS = 2**40, 2**30
# The nearest double above -1, where log1p is still finite.
_NEARLY_ALL_LOST = 1e-16 - 1


class Neighbours:
    def __init__(
        self, problem: Problem, allowance: Allowance, held: Floats, forced: Bools, prices: Floats
    ) -> None:
        """`held` is the last plan's genes, `forced` the modules that cannot stay."""
        self._problem, self._allowance, self._held, self._forced = problem, allowance, held, forced
        self._objective = allowance.goal.objective
        self._slots = gene_slots(problem)
        self._prices = prices
        best, limited = allowance.best.values[0], allowance.goal.limited
        self._penalties = np.zeros_like(prices)
        nominal = _NOMINAL_WORTH * best[self._objective] / (allowance.most[limited] + DIVISOR_FLOOR)
        self._penalties[limited] = np.maximum(prices[limited], nominal)
        tags = np.random.default_rng(0)
        self._module_tags = tags.integers(1, _MODULE_TAGS, len(problem.names))
        self._gene_tags = (
            tags.integers(1, _GENE_TAGS, problem.genome.size) * problem.genome.is_whole
        )

    def free(self, genes: Floats) -> Bools:
        """(plan, module): those that have moved. A module and its risks count as one."""
        differs = (genes != self._held)[:, self._slots].any(axis=2) & self._has_genes
        return self._problem.parts.with_siblings(differs | self._forced)

    @property
    def count(self) -> int:
        return len(self._table.module)

    def promising(self, parents: Population, way: Way, count: int, prices: Floats | None) -> Floats:
        """Up to `count` distinct neighbours. `prices` are the parents' own, from SQP."""
        table, free = self._table, self.free(parents.genes)
        back = ~self._leaves_held
        open_ = {"move": ~back, "reset": ~back, "restore": back}[way] & (
            free[:, table.module] != (way == "move")
        )
        marks = self._marks(parents.genes, free)
        shift = self._row_marks - marks[:, table.module]
        parent, row = np.nonzero(open_ & (shift != 0))
        if not len(row):
            return parents.genes[:0]
        rows, values = self._estimate(parents, parent, row)
        merits = self._merits(rows, values)
        within = (values <= self._allowance.most[rows, None] * (1 + TOLERANCE)).all(axis=0)
        merits[0] = np.where(within, -1 / (np.abs(values[0]) + TINY), merits[0])
        if prices is not None:
            gains = values - parents.values.T[rows][:, parent]
            merits.insert(1, gains[0] + (prices[rows[1:]][:, parent] * gains[1:]).sum(axis=0))
        children = marks.sum(axis=1)[parent] + shift[parent, row]
        chosen = _leaders(merits, children, count)
        genes = parents.genes[parent[chosen]]
        slots = self._slots[table.module[row[chosen]]]
        np.put_along_axis(genes, slots, table.values[row[chosen]], axis=1)
        return genes

    def fittest(self, plans: Population, count: int) -> Ints:
        """Up to `count` distinct plans that are nearest to being admitted."""
        rows = np.append(self._objective, self._allowance.goal.limited)
        marks = self._marks(plans.genes, self.free(plans.genes)).sum(axis=1)
        return _leaders(self._merits(rows, plans.values.T[rows]), marks, count)

    def by_need(self) -> Ints:
        """The modules that the best plan moves, those that it could least do without first."""
        problem, best = self._problem, self._allowance.best
        modules = np.flatnonzero(self.free(best.genes)[0] & ~self._forced)
        rows = self._watched(best)
        features = problem.features(problem.genome.decode(np.vstack([best.genes, self._held])))
        changes = features[:, modules, 1] - features[:, modules, 0]
        effects = _effects(problem.measures.slopes(features[:, :, :1]), rows, modules, 0, changes)
        if len(problem.genome.continuous_owners):
            # Continuous choices take up whatever a restored module leaves, so only its priced loss
            # counts.
            return modules[np.argsort(-effects[0] - self._prices[rows[1:]] @ effects[1:])]
        values, left, restored = best.values[0, rows, None], np.arange(len(modules)), []
        while len(left):
            merit = self._merits(rows, values + effects[:, left])[-1]
            order, batch = left[np.argsort(merit)], 1 + len(left) // _MODULES_PER_RESTORE
            values = values + effects[:, order[:batch]].sum(axis=1, keepdims=True)
            restored += order[:batch].tolist()
            left = order[batch:]
        return np.asarray(modules[restored[::-1]])

    def _estimate(self, parents: Population, parent: Ints, row: Ints) -> tuple[Ints, Floats]:
        """The measures followed, and their values with each parent given each row."""
        problem, table, rows = self._problem, self._table, self._watched(parents)
        features = problem.features(problem.genome.decode(parents.genes))
        modules = table.module[row]
        changes = table.features[:, row] - features[:, modules, parent]
        effects = _effects(problem.measures.slopes(features), rows, modules, parent, changes)
        return rows, np.maximum(parents.values.T[rows][:, parent] + effects, 0.0)

    def _merits(self, rows: Ints, values: Floats) -> list[Floats]:
        """Lower is better. `values` is (row, plan), with the objective first."""
        over = values[1:] - self._allowance.most[rows[1:], None]
        prices = self._prices[rows[1:]]
        off = self._penalties[rows[1:]] @ np.maximum(over, 0.0)
        spare = prices @ np.maximum(-over, 0.0)
        priced = values[0] + prices @ over
        return [priced + pull * off + min(pull, 1.0) * spare for pull in _PULLS]

    def _watched(self, plans: Population) -> Ints:
        limited = self._allowance.goal.limited
        fullness = plans.values[:, limited].max(axis=0) / (
            self._allowance.most[limited] + DIVISOR_FLOOR
        )
        return np.append(self._objective, limited[np.argsort(-fullness)[:_MOST_LIMITS]])

    def _marks(self, genes: Floats, free: Bools) -> Ints:
        """(plan, module): a fingerprint of each moved module's counts. SQP settles the rest."""
        counts = (genes.astype(np.intp) * self._gene_tags)[:, self._slots].sum(axis=2)
        return np.asarray((counts + self._module_tags) * (free & self._has_genes))

    @cached_property
    def _has_genes(self) -> Bools:
        return np.bincount(self._problem.genome.owner, minlength=len(self._forced)) > 0

    @cached_property
    def _table(self) -> Alternatives:
        problem, genome = self._problem, self._problem.genome
        plans = [self._held, self._allowance.best.genes]
        if len(genome.continuous_owners):
            nudged = np.repeat(self._held, len(_NUDGES), axis=0)
            ceiling = problem.choice_ceiling(genome.decode(self._held).replicas)[
                genome.continuous_owners, 0
            ]
            continuous = nudged[:, genome.continuous] + np.outer(
                _NUDGES, problem.continuous_modules.choice_scale
            )
            nudged[:, genome.continuous] = np.clip(
                continuous, genome.lower[genome.continuous], ceiling
            )
            plans.append(nudged)
        parts = [Alternatives.seen_in(problem, self._slots, np.vstack(plans))]
        if genome.is_whole.any():
            parts.append(Alternatives.listed(problem, self._slots))
        return Alternatives.join(parts)

    @cached_property
    def _leaves_held(self) -> Bools:
        """For each row, whether its module counts as moved with it."""
        table = self._table
        differs = (table.values != self._held[0, self._slots[table.module]]).any(axis=1)
        return np.asarray(differs | self._forced[table.module])

    @cached_property
    def _row_marks(self) -> Ints:
        table = self._table
        tags = self._gene_tags[self._slots[table.module]]
        counts = (table.values.astype(np.intp) * tags).sum(axis=1)
        return np.asarray((counts + self._module_tags[table.module]) * self._leaves_held)


def _slopes_of(slopes: Slopes, rows: Ints) -> Floats:
    """(row, module, plan), for a few rows only."""
    measures = slopes.measures
    place = np.full(measures.count, -1)
    place[rows] = np.arange(len(rows))
    kept = np.flatnonzero(place[measures.entry_rows] >= 0)
    dense = np.zeros((len(rows), measures.shape[1], slopes.entries.shape[1]))
    dense[place[measures.entry_rows[kept]], measures.entry_items[kept]] = slopes.entries[kept]
    return dense


def _effects(at: Slopes, rows: Ints, modules: Ints, plans: Ints | int, moves: Floats) -> Floats:
    """How far each row moves. Reliability is linear in one module's, so that is exact."""
    features = at.measures.feature_of_row[rows]
    slopes, changes = _slopes_of(at, rows)[:, modules, plans], moves[features]
    effects = slopes * changes
    for row in np.flatnonzero(features == 0).tolist():
        scaled = np.minimum(slopes[row], 1.0) * np.expm1(np.minimum(-changes[row], ROOMY_EXPONENT))
        partial = slopes[row] < SERIES_SLOPE
        exact = -np.log1p(np.maximum(scaled, _NEARLY_ALL_LOST))
        effects[row] = np.where(partial, exact, effects[row])
    if at.measures.outage_count:
        effects += at.outage_effects(rows, modules, plans, moves)
    return effects


def _leaders(merits: list[Floats], marks: Ints, count: int) -> Ints:
    """The best by each merit in turn, one for each mark."""
    depth = min(len(marks), _RANKED_PER_LEADER * count)
    lists = []
    for merit in merits:
        top = np.argpartition(merit, depth - 1)[:depth]
        top = top[np.argsort(merit[top], kind="stable")]
        lists.append(top[np.sort(np.unique(marks[top], return_index=True)[1])])
    turn = np.concatenate([np.arange(len(top)) for top in lists])
    merged = np.concatenate(lists)[np.argsort(turn, kind="stable")]
    return merged[np.sort(np.unique(marks[merged], return_index=True)[1])[:count]]
