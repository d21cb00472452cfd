"""Each unit's cheapest row at given prices, where outages of zones can take units down.

A series outlasts an outage only if every unit in it does. Slopes therefore mislead: they offer the
whole worth of that to each unit while all are up, and nothing to any while two are down. Choosing
which series to save is a closure problem (Picard 1976). In its dual, each series shares its worth
out among its units, and a unit stays up if its shares pay what that costs it. The shares are found
by multiplicative updates, which move them to the units that are least paid for.
"""

import numpy as np
from scipy.sparse import csr_array

from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import TINY, Floats, Ints, floats, ints

# All chosen by trial. The most that an update may divide or multiply a share by; the least share,
# from which it can still grow back; and the rounds for which the slopes, which barely move, serve.
_MOST_FACTOR, _LEAST_SHARE, _ROUNDS_PER_SLOPE = 100.0, 1e-4, 5


class ClosurePricing:
    """For one plan at a time. Arrays are (leaf, outage), (unit, outage) or (row, outage)."""

    _trees: Floats
    _slopes: Floats

    def __init__(self, table: ChoiceTable) -> None:
        self._table, self._measures = table, table.measures
        structure = table.measures.structure
        self._unit, self._tree = structure.leaf_items, structure.leaf_trees
        leaves, self._vital = np.arange(len(self._unit)), structure.runs(vital=True)[:, None] > 0
        self._by_unit = csr_array(
            (leaves * 0 + 1.0, (self._unit, leaves)), (table.count, len(leaves))
        )
        self._by_series = csr_array((1.0 * self._vital[:, 0], (self._tree, leaves)))
        self._fails = np.ascontiguousarray(table.features[table.measures.outages].T)
        self._down = floats(self._fails >= 1)
        self._strain = self._fails * (1 - self._down)
        # Added to the costs, these leave only the rows that stay up, and only those that go down.
        self._barred = np.where(np.hstack([self._down, 1 - self._down]), np.inf, 0.0)
        self._shares = np.ones((len(leaves), table.measures.outage_count))
        self._rows, self._rounds = table.first_row + table.sizes // 2, 0

    def cheapest_rows(self, weights: Floats, reference: Floats, prices: Floats) -> Ints:
        """As `ChoiceTable.cheapest_rows`, near the features `reference`.

        Of the `weights`, only those of usage are read.
        """
        table, measures = self._table, self._measures
        if not self._rounds % _ROUNDS_PER_SLOPE:
            self._take_slopes(reference)
        self._rounds += 1
        worth = self._slopes * measures.tree_prices(self._trees, prices).take(self._tree, axis=0)
        own = np.vstack([floats(self._by_unit @ worth[:, 0]), weights[measures.usage, :, 0]])
        worth = np.ascontiguousarray(worth[:, 1:])
        lost = self._down.take(self._rows[self._unit], axis=0)
        saved = (self._by_series @ lost == 0).take(self._tree, axis=0)
        strain = worth * np.maximum(saved, lost)
        costs = np.einsum("fr,fr->r", own.repeat(table.sizes, axis=1), table.features[: len(own)])
        costs += self._priced(self._by_unit @ strain, self._strain)

        def paid() -> Floats:
            return floats(self._by_unit @ np.where(self._vital, worth * self._shares, strain))

        losses = paid()
        total = costs + self._priced(losses, self._down)
        up, down = np.hsplit(np.minimum.reduceat(total[:, None] + self._barred, table.first_row), 2)
        whole = losses.sum(axis=1, keepdims=True) + TINY
        unpaid = np.clip(whole + up - down, whole / _MOST_FACTOR, whole * _MOST_FACTOR) / whole
        shares = np.maximum(self._shares, _LEAST_SHARE) * unpaid.take(self._unit, axis=0)
        self._shares = shares / np.maximum(
            (self._by_series @ shares).take(self._tree, axis=0), shares
        )
        total = costs + self._priced(paid(), self._down)
        least = np.minimum.reduceat(total, table.first_row)
        best = np.flatnonzero(total == least.repeat(table.sizes))
        self._rows = best[np.searchsorted(best, table.first_row)]
        return ints(self._rows - table.first_row)[:, None]

    def _priced(self, weights: Floats, amounts: Floats) -> Floats:
        return floats(np.einsum("rs,rs->r", weights.repeat(self._table.sizes, axis=0), amounts))

    def _take_slopes(self, reference: Floats) -> None:
        """As if every series outlasted every outage."""
        features, is_vital = reference.copy(), self._by_unit @ self._vital > 0
        outages = features[self._measures.outages, :, 0].T
        np.copyto(outages, self._strain[self._rows], where=is_vital)
        self._trees, slopes = self._measures.leaf_slopes(features)
        self._slopes = slopes[:, :, 0]
