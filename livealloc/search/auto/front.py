"""`auto` with two or three objectives.

Each point of a front is the best plan under some caps on the other objectives, so a batch of caps
is priced and polished at once. Evolution tries other kinds of plan at the same caps, and a climb on
each objective finds the extremes.
"""

from collections.abc import Iterator

import numpy as np

from livealloc.optimize.exhaustive import can_enumerate, can_merge, every_plan, merge_series
from livealloc.optimize.goal import Goal
from livealloc.optimize.lagrangian import price
from livealloc.problem.arrays import Floats, Ints
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.search.auto.base import Workshop
from livealloc.search.auto.single_objective import Climb
from livealloc.search.auto.variation import vary
from livealloc.search.fronts import contributions, hypervolume_gain, normalised
from livealloc.search.outcome import contenders, thin_front

# Evolution ends after a stretch of this many generations that adds less than this share of volume.
_STRETCH, _POLISHED_STRETCH = 60, 6
_GAIN = 1e-4
# With three objectives, gaps are filled around this many of the plans that add most volume.
_ANCHORS = 150
# From this size, polishing takes far longer than publishing the unpolished front.
_WORTH_A_PAUSE = 300
# The archive holds several times the points to be published, but no more genes than this.
_MOST_ARCHIVED_GENES = 1_500_000


class FrontSearch(Workshop):
    default_population = 200

    def run(self) -> Iterator[None]:
        rows = self.problem.objective_rows
        self._goal = Goal.of(self.problem, SYSTEM if SYSTEM in rows else rows[0])
        self._capped = [row for row in rows if row != self._goal.objective]
        wanted = max(800, 4 * self.settings.front)
        self._room = max(
            self.settings.front, min(wanted, _MOST_ARCHIVED_GENES // max(1, self.genome.size))
        )
        self.population = contenders(self.evaluate(self.repair.thriftiest[None]))
        if carried := self.carried():
            self._admit(carried)
            self._polish_all(carried)
            yield
        yield from self._seed()
        if self.proven:
            return
        climbs = [self._climb(row) for row in dict.fromkeys([self._goal.objective, *rows])]
        gaining = True
        while gaining or climbs:
            before = self.population
            for _ in range(_POLISHED_STRETCH if self.has_levels else _STRETCH):
                if gaining:
                    self._generation()
                    yield
                if climbs:
                    climbs.append(climbs.pop(0))
                    if next(climbs[-1], True):
                        climbs.pop()
                    yield
            gaining = hypervolume_gain(before.midpoints, self.population.midpoints) > _GAIN

    def survivors(self) -> Population:
        """Spread over the whole front, with its extremes first, so that any first part is too."""
        kept = thin_front(self.problem, self.population, self.batch(self.size, 24))
        order = np.argsort(np.arange(len(kept)) * 0.6180339887 % 1)
        order = np.argsort(kept.loss)[order]
        return kept[
            list(dict.fromkeys([*kept.objectives.argmin(axis=0).tolist(), *order.tolist()]))
        ]

    def _admit(self, members: Population, *, keep_all: bool = False) -> None:
        self.population = contenders(self.population + members)
        if not keep_all and len(self.population) > 1.5 * self._room:
            self.population = thin_front(self.problem, self.population, self._room)

    def _seed(self) -> Iterator[None]:
        menu = self.menu
        if can_merge(menu):
            genes, self.proven = yield from merge_series(menu)
            self._admit(self.evaluate(genes), keep_all=True)
        elif can_enumerate(self.problem, menu):
            for genes in every_plan(self.problem, menu):
                self._admit(self.evaluate(genes), keep_all=True)
                yield
            self.proven = True
        else:
            self._sweep()
            if self.has_levels and self.problem.size > _WORTH_A_PAUSE:
                yield
        if self.has_levels:
            self._polish_all(thin_front(self.problem, self.population, self.batch(100, 16)))
            self._fill_gaps()
        yield

    def _sweep(self) -> None:
        """Price the best plan on the main objective, then plans under caps below its usage."""
        menu = self.menu
        top = self.evaluate(menu.genes_of(price(menu, self._goal, rounds=30).picks))
        count = max(8, min(48, 8 * self.batch(48, 1)))
        low, high = self.problem.floor[self._capped, None], top.values[0, self._capped, None]
        shares = np.stack([self.rng.permutation(count) + 0.5 for _ in self._capped]) / count
        # Half spaced evenly and half by factors, as the top may cost vastly more than the knee.
        by_factors = high * (np.maximum(low, 1e-4 * high) / (high + 1e-300)) ** (1 - shares)
        caps = np.where(np.arange(count) % 2, low + (high - low) * shares, by_factors)
        priced = price(menu, self._goal.capped(self._capped, caps), rounds=24)
        self.evaluations += priced.evaluations
        self._admit(top + self.evaluate(menu.genes_of(priced.picks)))

    def _climb(self, row: int) -> Iterator[None]:
        """Starts when first stepped, from the best of the archive on that objective."""
        start = self.population[np.argsort(self.population.values[:, row])[:4]]
        climb = Climb(self, row, start, np.zeros(self.problem.measures.count), patience=0.5)
        for _ in climb.steps():
            self._admit(climb.elite)
            yield

    def _polish_all(self, members: Population) -> None:
        if self.has_levels:
            self._polish_under(members.genes, members.values[:, self._capped].T, 4)

    def _polish_under(self, genes: Floats, caps: Floats, rounds: int) -> None:
        hopeful = self.affordable(genes, self._goal.capped(self._capped, caps))
        if hopeful.any():
            goal = self._goal.capped(self._capped, caps[:, hopeful])
            self._admit(self.polish(genes[hopeful], goal, None, rounds, 1e-4)[0])
        self._fill_gaps()

    def _generation(self) -> None:
        archive, rng = self.population, self.rng
        count = self.batch(160, 12) if self.has_levels else self.batch(600, 40)
        points = normalised(archive.midpoints)
        # Parents are drawn by the room around them, and mates from nearby.
        order = np.argsort(points[:, rng.integers(points.shape[1])])
        gaps = np.append(np.abs(np.diff(points[order], axis=0)).sum(axis=1), 0.0) + 0.3 / len(order)
        places = rng.choice(len(order), count, p=gaps / gaps.sum())
        places = np.minimum(places + rng.integers(2, size=count), len(order) - 1)
        reach = rng.choice([-1, 1], count) * np.ceil(
            len(order) * 0.2 * rng.random(count) ** 3
        ).astype(int)
        parents, mates = (
            archive[order[places]],
            archive[order[np.clip(places + reach, 0, len(order) - 1)]],
        )
        children = vary(self.genome, self.menu, parents.genes, mates.genes, rng)
        if not self.has_levels:
            self._admit(self.evaluate(self.repair(children)))
            return
        # Some parents only slide towards their mates' usage, which spreads a good kind of plan.
        slides = rng.random((count, 1)) < 0.4
        own, other = parents.values[:, self._capped], mates.values[:, self._capped]
        caps = own + slides * (other - own) * rng.random((count, 1))
        caps *= np.exp(slides * rng.normal(0.0, 0.02, caps.shape))
        self._polish_under(self.repair(np.where(slides, parents.genes, children)), caps.T, 6)

    def _fill_gaps(self) -> None:
        """Between two near plans with the same counts, the straight line is close to the front."""
        archive, whole = self.population, self.genome.whole
        if len(archive) < 2:
            return
        points = normalised(archive.midpoints)
        first, second, room = self._gaps(points)
        room *= (archive.genes[first, whole] == archive.genes[second, whole]).all(axis=1)
        if not room.any():
            return
        count = min(self._room, 800, 20 * self.batch(self._room, 4))
        # Shared out evenly, by the room in each gap: chance would leave holes.
        marks = (np.arange(count) + self.rng.random()) / count * room.sum()
        ends = np.cumsum(room)
        pairs = np.minimum(np.searchsorted(ends, marks), len(room) - 1)
        share = np.clip((ends[pairs] - marks) / (room[pairs] + 1e-300), 0.0, 1.0)[:, None]
        start, end = archive.genes[first[pairs]], archive.genes[second[pairs]]
        self._admit(self.evaluate(self.repair(start + (end - start) * share)))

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
        modes = self.menu.mode_of(self.population.genes)
        squares = (points**2).sum(axis=1) - 2 * points[anchors] @ points.T
        squares += 10 * (modes != modes[anchors, None])
        squares[np.arange(len(anchors)), anchors] = np.inf
        near = np.argpartition(squares, min(3, len(points) - 1), axis=1)[:, :4]
        first, second = np.repeat(anchors, near.shape[1]), near.ravel()
        return (
            first,
            second,
            np.sqrt(np.minimum(worth[first], 20 * worth[second] + 1e-9)) * (first != second),
        )
