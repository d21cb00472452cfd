"""Trades settings between the units that are closest to indifferent at the current prices.

Prices alone leave gaps where choices are whole numbers. This closes them by dynamic programming
over a *core* of units, as for a multiple-choice knapsack. Where the measures are additive, the
prices bound what any partial plan can still gain, and a run that drops nothing else is a proof.
"""

from typing import NamedTuple

import numpy as np

from livealloc.optimize.choice_table import Menu
from livealloc.optimize.goal import Goal
from livealloc.optimize.knapsack import Knapsack, Offers
from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.limits import TOLERANCE

_CORE = 24
_ROWS_TRIED = 24
# Beyond this many limits the core is chosen around a few of them, so that it touches few.
_MANY_LIMITS = 12
# Gains below this share of the objective are rounding.
_NEGLIGIBLE = 1e-12


class Exchanged(NamedTuple):
    # Best first, by the estimate. They still need scoring.
    genes: Floats
    # Whether no feasible plan is better than the best of these and the plan given.
    complete: bool


class Exchange:
    def __init__(
        self, menu: Menu, genes: Floats, goal: Goal, prices: Floats, rng: np.random.Generator
    ) -> None:
        """`genes` is one plan, and `prices` a vector over the measures' rows."""
        self._menu, self._genes, self._goal, self._rng = menu, genes, goal, rng
        current = menu.features_at(genes[None])
        self._slopes = menu.measures.slopes(current)
        self._values = self._slopes.values[:, 0]
        self._prices = np.where(np.isfinite(goal.allowed[:, 0]), prices, 0.0)
        self._prices[goal.objective] = 1.0
        self._slack = goal.allowed[:, 0] * (1 + TOLERANCE) - self._values
        self._changes = menu.features - current[:, menu.unit_of_row, 0]
        weights = self._slopes.weigh(self._prices[:, None])[:, menu.unit_of_row, 0]
        # What each row would cost at these prices, beside the unit's present setting.
        self._costs = np.einsum("fr,fr->r", weights, self._changes)
        self._costs[(np.abs(self._changes) <= 1e-13 * menu.features).all(axis=0)] = np.inf

    def exact(self, width: int, most_units: int) -> Exchanged:
        """For additive measures on an exact menu. At most `width` partial plans are kept."""
        menu, rows = self._menu, self._goal.limited
        cheapest = np.minimum.reduceat(self._costs, menu.first_row)
        gains = np.minimum(cheapest, 0.0)
        feasible = (self._slack >= 0).all()
        noise = _NEGLIGIBLE * self._values[self._goal.objective]
        room = self._prices[rows] @ self._slack[rows] - gains.sum() - noise if feasible else np.inf
        usable = self._costs - gains[menu.unit_of_row] < room
        hopeful = np.flatnonzero(np.isfinite(cheapest) & (cheapest - gains < room))
        core = hopeful[np.argsort(cheapest[hopeful])][:most_units]
        offers, columns = self._offers(core, usable, None)
        table = self._knapsack(offers, columns, np.zeros(len(columns)))
        picks = table.search(width, 0.05, to_beat=-noise if feasible else np.inf, prune=True)
        return Exchanged(self._plans(core, picks), table.complete and len(core) == len(hopeful))

    def estimated(self, width: int, count: int, give: Floats | None = None) -> Floats:
        """Up to `count` promising plans, whatever the structure.

        With `give`, the plans are to be polished, and the levels can make room in each limit by
        about that much. A unit then offers its best row for each of its other modes.
        """
        menu = self._menu
        usable = np.isfinite(self._costs)
        if give is not None:
            order = np.lexsort((self._costs, menu.modes, menu.unit_of_row))
            fresh = (np.diff(menu.modes[order]) != 0) | (np.diff(menu.unit_of_row[order]) != 0)
            usable[order[1:][~fresh]] = False
            usable &= np.abs(menu.modes - menu.unit_modes(self._genes)[menu.unit_of_row]) > 1e-9
        cheapest = np.minimum.reduceat(np.where(usable, self._costs, np.inf), menu.first_row)
        core = self._core(cheapest)
        offers, columns = self._offers(core, usable, _ROWS_TRIED)
        table = self._knapsack(
            offers, columns, np.zeros(len(columns)) if give is None else give[columns]
        )
        prune = give is None and len(columns) <= 4 and self._rng.random() < 0.5
        picks = table.search(width, self._rng.uniform(0.0, 0.6), to_beat=None, prune=prune)
        return self._plans(core, picks[:count])

    def _knapsack(self, offers: Offers, columns: Ints, give: Floats) -> Knapsack:
        return Knapsack(
            offers, self._prices[columns], self._slack[columns], self._values[columns], give
        )

    def _core(self, cheapest: Floats) -> Ints:
        measures, rows = self._menu.measures, self._goal.limited
        rank = np.argsort(np.argsort(cheapest)) + 1.0
        rank *= np.exp(self._rng.normal(0.0, 1.0, len(rank)))
        open_ = np.isfinite(cheapest)
        if len(rows) > _MANY_LIMITS and len(rank) > _CORE:
            # Spread out from one limit, broken or wasteful, through the units that it shares.
            sizes = np.bincount(measures.entry_rows, minlength=measures.count)
            waste = np.where(
                self._slack[rows] < 0, 1e30, self._prices[rows] * self._slack[rows] + 1e-300
            )
            reached = np.zeros(measures.count, dtype=bool)
            reached[self._rng.choice(rows, p=waste / waste.sum())] = True
            for _ in range(3):
                near = np.zeros(len(rank), dtype=bool)
                near[measures.entry_items[reached[measures.entry_rows]]] = True
                rank[near] *= 1e-6
                reached[measures.entry_rows[near[measures.entry_items]]] = True
                reached &= sizes <= 4 * _CORE
        core = np.flatnonzero(open_)[np.argsort(rank[open_])][:_CORE]
        return self._rng.permutation(core) if self._rng.random() < 0.5 else core

    def _offers(self, core: Ints, usable: Bools, most: int | None) -> tuple[Offers, Ints]:
        menu, goal = self._menu, self._goal
        matrix = self._slopes.matrix(core)
        touched = goal.limited[matrix[goal.limited].any(axis=1)]
        columns = np.append(goal.objective, touched)
        features = menu.measures.feature_of_row[columns]
        place_of = np.full(menu.count, -1)
        place_of[core] = np.arange(len(core))
        rows = np.flatnonzero(usable & (place_of[menu.unit_of_row] >= 0))
        rows = rows[np.lexsort((self._costs[rows], place_of[menu.unit_of_row[rows]]))]
        places = place_of[menu.unit_of_row[rows]]
        if most is not None:
            kept = np.arange(len(rows)) - np.searchsorted(places, places) < most
            rows, places = rows[kept], places[kept]
        raw, slope = self._changes[:, rows][features].T, matrix[columns].T[places]
        # Reliability is linear in the unit's, which makes a single move exact.
        partial = (features == 0) & (slope < 1 - 1e-9)
        moves = raw * slope
        moves[partial] = -np.log1p(slope[partial] * np.expm1(np.minimum(-raw[partial], 600.0)))
        starts = np.searchsorted(places, np.arange(len(core) + 1)) + np.arange(len(core) + 1)
        offers = Offers(np.full(starts[-1], -1), np.zeros((len(columns), starts[-1])), starts)
        slots = np.arange(len(rows)) + places + 1
        offers.picks[slots] = rows - menu.first_row[core[places]]
        offers.changes[:, slots] = moves.T
        return offers, columns

    def _plans(self, core: Ints, chosen: Ints) -> Floats:
        picks = np.full((self._menu.count, len(chosen)), -1)
        picks[core] = chosen.T
        return self._menu.overlay(self._genes, picks)
