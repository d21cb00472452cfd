"""What outages of zones add to each tree, in terms that a linear programme can hold.

An outage s, of chance P, adds Δ to the cumulative hazard H of a series: the sum of what it adds to
each item. Over all states the series then has

    H - ln(1 - v),   where   v = Σ over outages of P · φ(Δ),   φ(Δ) = 1 - exp(-Δ).

One item that goes down with the zones makes φ(Δ) = 1, whatever the others do, so no tangent is of
any use. Each tree and outage therefore gets a *switch*, a group of the two columns up and down, and
*links* forbid up together with any column that goes down. At fixed prices that is a closure problem
(Picard 1976), whose linear relaxation is exact.

What is left of φ(Δ) counts only while the switch is up. That product is taken at a plan: the items
count where the plan has the switch up, and a constant does where it has it down.

Only the items that stand in series with their whole tree are looked at here.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from livealloc.optimize.linear.items import Items
from livealloc.optimize.linear.segments import expanded, scan
from livealloc.problem.arrays import TINY, Bools, Floats, Ints, floats, ints, unreliability_of

# From this cumulative hazard, an item's reliability is lost in rounding.
_DOWN = 30.0
# The rarest outages are left out once they add up to less than this share of the best tree's
# cumulative hazard, or once the likelier ones have this many items in their trees.
_RARE_SHARE, _MOST_MENTIONS = 1e-5, 60_000


class Estimate(NamedTuple):
    """Of v for each tree: `floors` plus `rows` times the columns taken."""

    floors: Floats
    rows: csr_array


class Outages:
    """Arrays here are (outage, tree), (outage, item) or (outage, entry)."""

    def __init__(self, items: Items, chances: Floats, first_column: int) -> None:
        """`chances` are of all states. The switches' columns start at `first_column`."""
        self._items, self._first_column = items, first_column
        self._runs = items.incidence(items.structure.runs(vital=True))
        self._runs.eliminate_zeros()
        states = self._likeliest(chances)
        # The chance of any outage, which v cannot pass; and that of those that are left out.
        self.total = float(chances[1:].sum())
        self._left_out = float(np.delete(chances, [0, *states]).sum())
        self._down = items.hazards[states] >= _DOWN
        added = np.maximum(items.hazards[states] - items.hazards[0], 0.0)
        always, sometimes = items.least(self._down) > 0, items.most(self._down) > 0
        self._low = np.where(always, 0.0, items.least(np.where(self._down, np.inf, added)))
        self._added = np.where(self._down, self._low[:, items.item], added)
        self._high = items.most(self._added)
        doomed = self._by_tree(always) > 0
        # What no plan can take from v.
        self.certain: Floats = chances[states] @ doomed
        self._chances = self._merged(chances[states, None] * ~doomed)
        self._sometimes = sometimes
        self._outage, self._tree = np.nonzero(self._chances * self._by_tree(sometimes))
        self.count = len(self._tree)
        self._columns = first_column + 2 * self.count

    def switches_at(self, columns: Ints) -> Ints:
        """Each switch's column, from those of the groups before them."""
        down = self._lost(self._items.at(columns))[self._outage, self._tree]
        return ints(self._first_column + 2 * np.arange(self.count) + down)

    @cached_property
    def links(self) -> csr_array:
        """Rows that may each sum to 1 at most."""
        switch, outage, item = self._linked
        entries = self._items.first[item], np.diff(self._items.first, append=self._down.shape[1])
        link, within = expanded(entries[1][item])
        entry = entries[0][link] + within
        down = self._down[outage[link], entry]
        rows = np.append(link[down], np.arange(len(switch)))
        columns = np.append(self._items.column[entry[down]], self._first_column + 2 * switch)
        return csr_array((np.ones(len(rows)), (rows, columns)), (len(switch), self._columns))

    def following(self, usable: Bools) -> Bools:
        """Marks the switches' columns that some plan of these other columns has."""
        items, (switch, outage, item) = self._items, self._linked
        open_ = usable[items.column]
        must, may = items.most(open_ & ~self._down) == 0, items.most(open_ & self._down) > 0
        barred, possible = (
            np.bincount(switch, each[outage, item], self.count) > 0 for each in (must, may)
        )
        return np.stack([~barred, possible], axis=1).ravel()

    def near(self, columns: Ints, allowed: Floats) -> Estimate:
        """Right at the plan, and never too low for a tree whose `allowed` hazard is finite."""
        at, safe = self._items.at(columns), np.isfinite(allowed)
        up = ~self._lost(at) | (self._chances > allowed)
        now, low = self._by_tree(self._added[:, at]), self._by_tree(self._low)
        revived = self._by_tree(np.where(self._down[:, at], self._high, self._added[:, at]))
        slopes = np.exp(-now) * up
        tangent = unreliability_of(now) - slopes * (now - low)
        base = np.where(
            up, tangent, unreliability_of(np.where(safe, self._by_tree(self._high), revived))
        )
        rows = self._switch_rows(np.where(up & ~safe, slopes, 1 - base))
        for outage, weights in enumerate(self._chances * slopes):
            excess = self._added[outage] - self._low[outage, self._items.item]
            rows += diags_array(weights) @ self._runs @ self._by_column(excess)
        return Estimate(self.certain + self._left_out + (self._chances * base).sum(axis=0), rows)

    def below(self, columns: Ints) -> Estimate:
        """Right at the plan, and never too high.

        φ is concave, so it is submodular in each item's way from its least to the plan, and on from
        there to its most. Each way counts by its chord, taken in that order (Edmonds 1970).
        """
        items, at = self._items, self._items.at(columns)
        up, low = ~self._lost(at), self._by_tree(self._low)
        rows = self._switch_rows(np.exp(-np.where(up, self._by_tree(self._high), low)))
        for outage, weights in enumerate(self._chances * up):
            least, most, now = self._low[outage], self._high[outage], self._added[outage, at]
            added = np.where(self._down[outage], most[items.item], self._added[outage])
            for start, end in ((least, now), (now, most)):
                way = np.clip(added, start[items.item], end[items.item]) - start[items.item]
                rows += diags_array(weights) @ self._chords(start, end) @ self._by_column(way)
        return Estimate(self.certain + (self._chances * unreliability_of(low)).sum(axis=0), rows)

    def _chords(self, start: Floats, end: Floats) -> csr_array:
        """(tree, item): the slope of φ as a tree's items go from `start` to `end`, one by one."""
        runs = self._runs
        tree = np.repeat(np.arange(len(runs.indptr) - 1), np.diff(runs.indptr))
        steps = runs.data * (end - start)[runs.indices] + TINY
        before = (runs @ start)[tree] + scan(np.add, steps, tree) - steps
        slopes = runs.data * np.exp(-before) * unreliability_of(steps) / steps
        return csr_array((slopes, runs.indices, runs.indptr), shape=runs.shape)

    def _switch_rows(self, losses: Floats) -> csr_array:
        """(tree, column): `losses` are what going down adds to φ."""
        places = self._tree, self._first_column + 2 * np.arange(self.count) + 1
        values = (self._chances * losses)[self._outage, self._tree]
        return csr_array((values, places), shape=(self._chances.shape[1], self._columns))

    def _by_column(self, values: Floats) -> csr_array:
        return self._items.by_column(values, self._columns)

    def _by_tree(self, values: Floats | Bools) -> Floats:
        return floats((self._runs @ values.T.astype(float)).T)

    def _lost(self, at: Ints) -> Bools:
        return self._by_tree(self._down[:, at]) > 0

    @cached_property
    def _linked(self) -> tuple[Ints, Ints, Ints]:
        """For each link: its switch, its outage and its item."""
        mentions = self._runs[self._tree].tocoo()
        switch, item = ints(mentions.row), ints(mentions.col)
        kept = self._sometimes[self._outage[switch], item]
        return switch[kept], self._outage[switch[kept]], item[kept]

    def _likeliest(self, chances: Floats) -> Ints:
        states = 1 + np.argsort(-chances[1:], kind="stable")
        best = self._items.structure.cumulative_hazards(self._items.lowest[:, None]).min()
        notable = np.cumsum(chances[states][::-1])[::-1] > _RARE_SHARE * best
        return ints(states[notable][: max(1, _MOST_MENTIONS // max(1, self._runs.nnz))])

    def _merged(self, chances: Floats) -> Floats:
        """Outages that do the same to a tree count as the first of them."""
        marks = (self._added + self._down) * np.sqrt(np.pi + np.arange(self._down.shape[1]))
        effects = self._by_tree(np.add.reduceat(marks, self._items.first, axis=1))
        merged, trees = np.zeros_like(chances), np.arange(chances.shape[1])
        for outage, effect in enumerate(effects):
            merged[(effects[: outage + 1] == effect).argmax(axis=0), trees] += chances[outage]
        return merged
