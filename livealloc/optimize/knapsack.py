"""A multiple-choice knapsack with several limits, by dynamic programming one unit at a time.

    minimise  Σ Δf[u, j(u)]   subject to   Σ Δg[u, j(u)] ≤ slack,   with unit u taking item j(u)

A state is a whole plan, held as its change from the present one: units not yet reached stay as they
are. Axis 0 of a change is the objective, and the others are the limits. A state is dropped when the
remaining units cannot bring it within the limits, when its Lagrangian bound cannot beat the best
plan, or when another dominates it. If too many are left even so, this becomes a beam search.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from livealloc.optimize.dominance import undominated
from livealloc.problem.arrays import TINY, Floats, Ints

# These four were chosen by trial.
# Once states have been dropped no proof is left to win, and units further down seldom help.
_UNITS_AFTER_CROWDING = 48
# Dominance is tested among no fewer states than this, and no more than this many times the width.
_FEWEST_WORTH_PRUNING, _WIDTHS_PRUNED = 32, 4
# A limit without a price can still be the one that binds, so steering values it at this share of
# the objective.
_NOMINAL_WORTH = 0.05


class Items(NamedTuple):
    """Each unit's rows, side by side. A unit's first row, pick -1, leaves it as it is."""

    picks: Ints
    changes: Floats
    # Where each unit's rows start, and where the last one's end.
    starts: Ints


class Knapsack:
    def __init__(
        self, items: Items, prices: Floats, slack: Floats, values: Floats, elastic_slack: Floats
    ) -> None:
        """Each vector has an entry for each axis. `values` are the present plan's measures.

        A limit with an `elastic_slack` of e may be passed by up to 2e. Passing it by v, or leaving
        -v of it, adds price · (v + v² / 2e) to the objective.
        """
        self._items, self._prices, self._firm_slack = items, prices, slack[1:, None]
        self.limit_count = len(slack) - 1
        self._slack = slack + 2 * elastic_slack
        elastic = elastic_slack[1:] > 0
        self._elastic_prices = prices[1:] * elastic
        self._stiffness = self._elastic_prices / (2 * elastic_slack[1:] + TINY)
        nominal = _NOMINAL_WORTH * values[0] / (values + np.abs(slack) + TINY)
        self._steering = np.maximum(prices, nominal)[1:] * ~elastic
        # Whether every state that was dropped was known to be useless.
        self.complete = True

    def search(self, width: int, steering: float, to_beat: float | None, prune: bool) -> Ints:
        """(plan, unit) picks that meet the limits, best first.

        With `to_beat`, a change in the objective, only the best plan below that is given. Past
        `width` states, those are kept that cost least at the prices, plus `steering` times their
        distance from the limits. `prune` drops dominated states, which only exact changes justify.
        """
        picks, changes, starts = self._items
        costs, slack = self._prices @ changes, self._slack.copy()
        # The most that the units from each one on could still give back, in cost and on each axis.
        least = np.minimum.reduceat(np.vstack([costs, changes]), starts[:-1], axis=1)
        least = np.hstack([np.cumsum(least[:, ::-1], axis=1)[:, ::-1], np.zeros((len(least), 1))])
        gains, relief = least[0] - self._prices[1:] @ slack[1:], least[1:]
        slack[0] = np.inf if to_beat is None else to_beat
        states, spent = np.zeros((len(slack), 1)), np.zeros(1)
        trail: list[tuple[Ints, Ints]] = []
        winner: Ints = np.empty((0, len(starts) - 1), dtype=np.intp)
        crowded = 0
        for stage, (start, stop) in enumerate(pairwise(starts.tolist()), 1):
            totals = (spent[:, None] + costs[start:stop]).ravel()
            kept = np.flatnonzero(totals < slack[0] - gains[stage])
            parents, rows = np.divmod(kept, stop - start)
            rows += start
            states, spent = states.take(parents, axis=1) + changes.take(rows, axis=1), totals[kept]
            alive = np.flatnonzero((states <= (slack - relief[:, stage])[:, None]).all(axis=0))
            done = np.flatnonzero((states <= slack[:, None]).all(axis=0))
            best = done[[self._loss(states[:, done]).argmin()]] if len(done) else done
            if len(done) and to_beat is not None:
                winner = self._trace([*trail, (parents, picks[rows])], best)
                slack[0] = states[0, best[0]] + min(to_beat, 0.0)
            for most in (_WIDTHS_PRUNED * width, width):
                if len(alive) > most:
                    off = np.abs(self._firm_slack - states[1:])
                    merit = spent + steering * (self._steering @ off + self._stiffness @ off**2)
                    merit[best] = -np.inf
                    alive = np.sort(alive[np.argpartition(merit[alive], most)[:most]])
                    self.complete = False
                if prune and most > width and len(alive) > _FEWEST_WORTH_PRUNING:
                    alive = alive[undominated(states.take(alive, axis=1).T)]
            states, spent = states.take(alive, axis=1), spent[alive]
            trail.append((parents[alive], picks[rows[alive]]))
            crowded += not self.complete
            if not len(alive) or crowded > _UNITS_AFTER_CROWDING:
                break
        if to_beat is not None:
            return winner
        done = np.flatnonzero((states <= slack[:, None]).all(axis=0))
        return self._trace(trail, done[np.argsort(self._loss(states[:, done]))])

    def _loss(self, states: Floats) -> Floats:
        """The change in the objective once SQP has taken up what is over, or left."""
        over = states[1:] - self._firm_slack
        return np.asarray(states[0] + self._elastic_prices @ over + self._stiffness @ over**2)

    def _trace(self, trail: list[tuple[Ints, Ints]], ends: Ints) -> Ints:
        picks = np.full((len(ends), len(self._items.starts) - 1), -1)
        for stage in reversed(range(len(trail))):
            parents, chosen = trail[stage]
            picks[:, stage], ends = chosen[ends], parents[ends]
        return picks
