"""`auto` with two or three objectives, by the ε-constraint method.

Each point of a front is the best plan under some caps on the other objectives, so a batch of caps
is relaxed and given to SQP at once. Evolution tries other kinds of plan at the same caps, and a
search on each objective alone finds the extremes.

`search.front` plans are chosen from a larger archive by their hypervolume, always with the extremes
and the knee. A resource whose dearest plan uses over a million times what the cheapest does is
weighed by its logarithm, so that the knee lies where people would spend.
"""

from contextlib import closing

import numpy as np

from livealloc.optimize.continuous.sqp import Effort
from livealloc.optimize.exhaustive import can_enumerate, can_merge, every_plan, merge_series
from livealloc.optimize.goal import Goal
from livealloc.optimize.lagrangian import lagrangian_relaxation
from livealloc.optimize.stepping import PAUSE, WORK_PER_STEP, Steps
from livealloc.problem.arrays import TINY, Floats, Ints
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.search.auto.base import AutoSearch
from livealloc.search.auto.cap_sweep import CapSweep, can_sweep
from livealloc.search.auto.single_objective import SingleObjectiveSearch
from livealloc.search.auto.standing import Standing
from livealloc.search.auto.variation import vary
from livealloc.search.fronts import contributions, hypervolume_gain, normalised
from livealloc.search.outcome import contenders, thin_front

# All but the last three were chosen by trial. A pair named BATCH is the most and the fewest plans.
# Evolution ends after a stretch of this many generations that adds less than this share of volume.
_STRETCH, _SQP_STRETCH = 60, 6
_GAIN = 1e-4
# From this size, SQP takes far longer than publishing the front without it.
_WORTH_A_PAUSE = 300
# SQP for the first front, for the last revision's plans, and for offspring.
_SEED_EFFORT, _CARRIED_EFFORT, _OFFSPRING_EFFORT = Effort(3, 1e-3), Effort(4, 1e-4), Effort(6, 1e-4)
_SEED_BATCH, _BORDER_BATCH = (100, 16), (50, 0)

# The archive holds this many times the points to be published, or this many plans if that is more,
# but no more genes than this. It is thinned once it is overfull by this factor.
_ARCHIVE_FACTOR, _SMALLEST_ARCHIVE, _MOST_ARCHIVED_GENES = 4, 800, 1_500_000
_OVERFULL = 1.5
_FEWEST_SURVIVORS = 24

# The first sweep: rounds of relaxation for the top plan and under the caps; the most caps, and how
# many take the work of one plan of a batch; and the lowest cap, as a share of the top's usage.
_TOP_ROUNDS, _CAPPED_ROUNDS = 20, 24
_MOST_CAPS, _CAPS_PER_PLAN = 48, 8
_LOWEST_CAP = 1e-4
# The search for an extreme starts from this many plans, with this share of the usual patience.
_EXTREME_STARTS, _EXTREME_PATIENCE = 4, 0.5

_OFFSPRING_BATCH, _SQP_OFFSPRING_BATCH = (600, 40), (160, 12)
# The room that all parents share evenly, beside what each has around it.
_EVEN_ROOM = 0.3
# A mate is within this share of the archive from its parent, and the nearer the higher this power.
_MATE_REACH, _MATE_BIAS = 0.2, 3
# The share of parents that slide, and the spread of the logarithm of their caps.
_SLIDING_SHARE, _CAP_NOISE = 0.4, 0.02

# Plans put into gaps at once: the most, how many for each plan of a batch, and the least batch.
_MOST_FILLERS, _FILLERS_PER_PLAN, _LEAST_FILLER_BATCH = 800, 20, 4
# With three objectives, gaps lie between this many of the plans that add most volume and this many
# neighbours of each. A gap is worth no more than this many times what the neighbour adds.
_ANCHORS, _NEIGHBOURS, _NEIGHBOUR_FACTOR = 150, 4, 20

# More than any squared distance in the unit cube, so that plans of one mode are always nearer.
_OTHER_MODE_DISTANCE = 10
# Leaves some worth in a gap to a neighbour that adds no volume.
_LEAST_VOLUME = 1e-9
# The golden ratio's multiples, modulo 1, are evenly spread however few are taken.
_GOLDEN = 0.6180339887


class FrontSearch(AutoSearch):
    default_population = 200

    def run(self) -> Steps[None]:
        rows = self.problem.objective_rows
        self._goal = Goal.of(self.problem, SYSTEM if SYSTEM in rows else rows[0])
        self._capped = [row for row in rows if row != self._goal.objective]
        wanted = max(_SMALLEST_ARCHIVE, _ARCHIVE_FACTOR * self.settings.front)
        self._capacity = max(
            self.settings.front, min(wanted, _MOST_ARCHIVED_GENES // max(1, self.genome.size))
        )
        self.population = contenders(self.evaluate(self.repair.thriftiest[None]))
        if carried := self.carried():
            self._admit(carried)
            if self.has_continuous:
                caps = carried.values[:, self._capped].T
                yield from self._refine_under(carried.genes, caps, _CARRIED_EFFORT)
            yield None
        yield from self.resumed(self.population)

    def resumed(self, start: Population) -> Steps[None]:
        rows = self.problem.objective_rows
        yield from self.tabulate()
        if not (yield from self._solve_exactly()):
            if (yield from can_sweep(self)):
                yield from CapSweep(self, self._goal, self._capped).steps()
                return
            yield from self._sweep()
        if self.has_continuous:
            yield from self._refine_seeds()
            self._fill_gaps(keep_all=True)
        yield None
        if self.proven:
            return
        extremes = [self._seek_extreme(row) for row in dict.fromkeys([self._goal.objective, *rows])]
        gaining = True
        while gaining or extremes:
            before = self.population
            for _ in range(_SQP_STRETCH if self.has_continuous else _STRETCH):
                if gaining:
                    yield from self._generation()
                    yield None
                if extremes:
                    extremes.append(extremes.pop(0))
                    for step in extremes[-1]:
                        yield step
                        if step is not PAUSE:
                            break
                    else:
                        extremes.pop()
            gaining = hypervolume_gain(before.midpoints, self.population.midpoints) > _GAIN

    def survivors(self) -> Population:
        """Spread over the whole front, with its extremes first, so that any first part is too."""
        kept = thin_front(self.problem, self.population, self.batch(self.size, _FEWEST_SURVIVORS))
        order = np.argsort(np.arange(len(kept)) * _GOLDEN % 1)
        order = np.argsort(kept.loss)[order]
        return kept[
            list(dict.fromkeys([*kept.objectives.argmin(axis=0).tolist(), *order.tolist()]))
        ]

    def _admit(self, members: Population, *, keep_all: bool = False) -> None:
        self.population = contenders(self.population + members)
        if not keep_all and len(self.population) > _OVERFULL * self._capacity:
            self.population = thin_front(self.problem, self.population, self._capacity)

    def _solve_exactly(self) -> Steps[bool]:
        """Returns whether the table is small enough to be merged or tried in full."""
        table = self.table
        if can_merge(table):
            genes, self.proven = yield from merge_series(table)
            if table.exact and not self.proven and (yield from can_sweep(self)):
                return False
            self._admit(self.evaluate(genes), keep_all=True)
        elif can_enumerate(self.problem, table):
            for genes in every_plan(self.problem, table):
                self._admit(self.evaluate(genes), keep_all=True)
                yield None
            self.proven = True
        else:
            return False
        return True

    def _sweep(self) -> Steps[None]:
        """Price the best plan on the main objective, then plans under caps below its usage."""
        table = self.table
        uncapped = yield from lagrangian_relaxation(table, self._goal, rounds=_TOP_ROUNDS)
        top = self.evaluate(table.genes_of(uncapped.picks))
        count = min(_MOST_CAPS, _CAPS_PER_PLAN * self.batch(_MOST_CAPS, 1))
        low, high = self.problem.floor[self._capped, None], top.values[0, self._capped, None]
        shares = np.stack([self.rng.permutation(count) + 0.5 for _ in self._capped]) / count
        # Half spaced evenly and half by factors, as the top may cost vastly more than the knee.
        lowest = low if self.problem.vast_objectives.any() else np.maximum(low, _LOWEST_CAP * high)
        by_factors = high * (lowest / (high + TINY)) ** (1 - shares)
        caps = np.where(np.arange(count) % 2, low + (high - low) * shares, by_factors)
        goal = self._goal.capped(self._capped, caps)
        # A plan that missed its cap on the way may be the best under another.
        scored = WORK_PER_STEP // (count * self.problem.size)
        relaxed = yield from lagrangian_relaxation(table, goal, None, _CAPPED_ROUNDS, scored)
        self.evaluations += relaxed.evaluations
        self._admit(top + self.evaluate(table.genes_of(np.hstack([relaxed.picks, *relaxed.trail]))))
        if self.has_continuous and self.problem.size > _WORTH_A_PAUSE:
            yield None

    def _seek_extreme(self, row: int) -> Steps[None]:
        """Starts when first stepped, from the best of the archive on that objective."""
        start = self.population[np.argsort(self.population.values[:, row])[:_EXTREME_STARTS]]
        standing = Standing(self, Goal.of(self.problem, row), start)
        with closing(SingleObjectiveSearch(standing, _EXTREME_PATIENCE).steps()) as steps:
            for step in steps:
                if step is not PAUSE:
                    self._admit(standing.elite)
                yield step
        self._admit(standing.elite)

    def _refine_seeds(self) -> Steps[None]:
        """Each at its own usage, and at that of a neighbour with other counts, to find where
        one kind of plan overtakes the other."""
        seeds = thin_front(self.problem, self.population, self.batch(*_SEED_BATCH))
        order = np.argsort(seeds.values[:, self._capped[0]])
        counts = seeds.genes[order, self.genome.whole]
        borders = np.flatnonzero((counts[1:] != counts[:-1]).any(axis=1))
        borders = borders[: self.batch(*_BORDER_BATCH)]
        below, above = order[borders], order[borders + 1]
        plans, usage = np.concatenate([[order, order], [below, above], [above, below]], axis=1)
        caps = seeds.values[usage][:, self._capped].T
        yield from self._refine_under(seeds.genes[plans], caps, _SEED_EFFORT)

    def _refine_under(self, genes: Floats, caps: Floats, effort: Effort) -> Steps[None]:
        hopeful = self.affordable(genes, self._goal.capped(self._capped, caps))
        if hopeful.any():
            goal = self._goal.capped(self._capped, caps[:, hopeful])
            plans, _ = yield from self.sqp(genes[hopeful], goal, effort)
            self._admit(plans)
        self._fill_gaps()

    def _generation(self) -> Steps[None]:
        archive, rng = self.population, self.rng
        count = self.batch(*(_SQP_OFFSPRING_BATCH if self.has_continuous else _OFFSPRING_BATCH))
        points = normalised(archive.midpoints)
        # Parents are drawn by the room around them, and mates from nearby.
        order = np.argsort(points[:, rng.integers(points.shape[1])])
        gaps = np.append(np.abs(np.diff(points[order], axis=0)).sum(axis=1), 0.0)
        gaps += _EVEN_ROOM / len(order)
        places = rng.choice(len(order), count, p=gaps / gaps.sum())
        places = np.minimum(places + rng.integers(2, size=count), len(order) - 1)
        reach = rng.choice([-1, 1], count) * np.ceil(
            len(order) * _MATE_REACH * rng.random(count) ** _MATE_BIAS
        ).astype(int)
        parents, mates = (
            archive[order[places]],
            archive[order[np.clip(places + reach, 0, len(order) - 1)]],
        )
        children = vary(self.genome, self.table, parents.genes, mates.genes, rng)
        if not self.has_continuous:
            self._admit(self.evaluate(self.repair(children)))
            return
        # Some parents only slide towards their mates' usage, which spreads a good kind of plan.
        slides = rng.random((count, 1)) < _SLIDING_SHARE
        own, other = parents.values[:, self._capped], mates.values[:, self._capped]
        caps = own + slides * (other - own) * rng.random((count, 1))
        caps *= np.exp(slides * rng.normal(0.0, _CAP_NOISE, caps.shape))
        genes = self.repair(np.where(slides, parents.genes, children))
        yield from self._refine_under(genes, caps.T, _OFFSPRING_EFFORT)

    def _fill_gaps(self, *, keep_all: bool = False) -> None:
        """Between two near plans with the same counts, the straight line is close to the front."""
        archive, whole = self.population, self.genome.whole
        if len(archive) < 2:
            return
        points = normalised(archive.midpoints)
        first, second, room = self._gaps(points)
        room *= (archive.genes[first, whole] == archive.genes[second, whole]).all(axis=1)
        if not room.any():
            return
        batch = self.batch(self._capacity, _LEAST_FILLER_BATCH)
        count = min(self._capacity, _MOST_FILLERS, _FILLERS_PER_PLAN * batch)
        # Shared out evenly, by the room in each gap: chance would leave holes.
        marks = (np.arange(count) + self.rng.random()) / count * room.sum()
        ends = np.cumsum(room)
        pairs = np.minimum(np.searchsorted(ends, marks), len(room) - 1)
        share = np.clip((ends[pairs] - marks) / (room[pairs] + TINY), 0.0, 1.0)[:, None]
        start, end = archive.genes[first[pairs]], archive.genes[second[pairs]]
        self._admit(self.evaluate(self.repair(start + (end - start) * share)), keep_all=keep_all)

    def _gaps(self, points: Floats) -> tuple[Ints, Ints, Floats]:
        """Pairs of neighbours, and how much is to be won between them."""
        if points.shape[1] == 2:
            order = np.argsort(points[:, 0])
            return (
                order[:-1],
                order[1:],
                np.sqrt(np.abs(np.diff(points[order], axis=0)).prod(axis=1)),
            )
        worth = contributions(points)
        anchors = np.argsort(-worth)[:_ANCHORS]
        modes = self.table.mode_of(self.population.genes)
        squares = (points**2).sum(axis=1) - 2 * points[anchors] @ points.T
        squares += _OTHER_MODE_DISTANCE * (modes != modes[anchors, None])
        squares[np.arange(len(anchors)), anchors] = np.inf
        near = np.argpartition(squares, min(_NEIGHBOURS, len(points)) - 1, axis=1)[:, :_NEIGHBOURS]
        first, second = np.repeat(anchors, near.shape[1]), near.ravel()
        volume = np.minimum(worth[first], _NEIGHBOUR_FACTOR * worth[second] + _LEAST_VOLUME)
        return first, second, np.sqrt(volume) * (first != second)
