"""What outages of zones add to each tree, in terms that a linear programme can hold.

An outage s, of chance P, adds Δ to the cumulative hazard H of a series: the sum of what it adds to
each item. Over all states the series then has

    H - ln(1 - v),   where   v = Σ over outages of P · φ(Δ),   φ(Δ) = 1 - exp(-Δ).

One item that goes down with the zones makes φ(Δ) = 1, whatever the others do, so no tangent is of
any use. Each tree and outage therefore gets a *switch*, a group of three columns, and *links*:

- The switch is *down* if any column is taken that goes down. At fixed prices that is a closure
  problem (Picard 1976), whose linear relaxation is exact.
- Otherwise it is shared between *sound* and *strained*, at which φ(Δ) is least and greatest. It
  must be as far strained as a linear estimate of φ(Δ) says.

Only the items that stand in series with their whole tree are looked at here.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from livealloc.optimize.linear.items import Items
from livealloc.optimize.linear.segments import expanded, scan
from livealloc.problem.arrays import TINY, Bools, Floats, Ints, floats, ints, unreliability_of

# From this cumulative hazard, an item's reliability is lost in rounding.
_AS_GOOD_AS_DOWN = 30.0
# The rarest outages are left out once they add up to less than this share of the best tree's
# cumulative hazard, or once the likelier ones have this many items in their trees.
_RARE_SHARE, _MOST_MENTIONS = 1e-5, 60_000


# A switch's columns.
_SOUND, _STRAINED, _DOWN, WIDTH = range(4)
# Room for rounding, as a share of the greatest strain.
_SLACK = 1e-9


class Estimate(NamedTuple):
    """Of v for each tree: `floors` plus `rows` times the columns, which is `now` at the plan."""

    floors: Floats
    rows: csr_array
    now: Floats


class Links(NamedTuple):
    matrix: csr_array
    limits: Floats
    # For each of the last rows, its switch's sound column.
    reliefs: Ints


class Outages:
    """Arrays here are (outage, tree), (outage, item) or (outage, entry)."""

    def __init__(self, items: Items, chances: Floats, first_column: int) -> None:
        """`chances` are of all states. The switches' columns start at `first_column`."""
        self._items = items
        self._runs = items.incidence(items.structure.runs(vital=True))
        self._runs.eliminate_zeros()
        states = self._likeliest(chances)
        # The chance of any outage, which v cannot pass; and that of those that are left out.
        self.total = float(chances[1:].sum())
        self._left_out = float(np.delete(chances, [0, *states]).sum())
        self._down = items.hazards[states] >= _AS_GOOD_AS_DOWN
        added = np.maximum(items.hazards[states] - items.hazards[0], 0.0)
        always, sometimes = items.least(self._down) > 0, items.most(self._down) > 0
        self._low = np.where(always, 0.0, items.least(np.where(self._down, np.inf, added)))
        self._high = items.most(np.where(self._down, 0.0, added))
        self._added = np.where(self._down, self._high[:, items.item], added)
        doomed = self._by_tree(always) > 0
        # What no plan can take from v.
        self.certain: Floats = chances[states] @ doomed
        self._chances = self._merged(chances[states, None] * ~doomed)
        self._sometimes = sometimes
        self._outage, self._tree = np.nonzero(self._chances * self._by_tree(sometimes))
        self.count = len(self._tree)
        self._first = first_column + WIDTH * np.arange(self.count)
        self._columns = first_column + WIDTH * self.count

    def switches_at(self, columns: Ints) -> Ints:
        """Each switch's column, from those of the groups before them."""
        down = self._lost(self._items.at(columns))[self._outage, self._tree]
        return ints(self._first + np.where(down, _DOWN, _SOUND))

    def following(self, usable: Bools) -> Bools:
        """Marks the switches' columns that some plan of these other columns has."""
        items, (switch, outage, item) = self._items, self._linked
        open_ = usable[items.column]
        must, may = items.most(open_ & ~self._down) == 0, items.most(open_ & self._down) > 0
        barred, possible = (
            np.bincount(switch, each[outage, item], self.count) > 0 for each in (must, may)
        )
        return np.stack([~barred, ~barred, possible], axis=1).ravel()

    def above(self, columns: Ints) -> tuple[Estimate, Links]:
        """By tangents at the plan, so it is never too low."""
        items, low = self._items, self._by_tree(self._low)
        now = self._by_tree(self._added[:, items.at(columns)])
        slopes, excess = np.exp(-now), self._added - self._low[:, items.item]
        rises = [
            diags_array(slope) @ self._runs @ self._by_column(added)
            for slope, added in zip(slopes, excess, strict=True)
        ]
        least = unreliability_of(now) - slopes * (now - low)
        spans = slopes * (self._by_tree(self._high) - low)
        return self._estimate(columns, least, spans, rises, self.certain + self._left_out)

    def below(self, columns: Ints) -> tuple[Estimate, Links]:
        """Right at the plan, and never too high.

        φ is concave, so it is submodular in each item's way from its least to the plan, and on from
        there to its most. Each way counts by its chord, taken in that order (Edmonds 1970).
        """
        items, at = self._items, self._items.at(columns)

        def rise(added: Floats, start: Floats, end: Floats) -> csr_array:
            way = np.clip(added, start[items.item], end[items.item]) - start[items.item]
            return csr_array(self._chords(start, end) @ self._by_column(way))

        rises = [
            rise(added, low, added[at]) + rise(added, added[at], high)
            for added, low, high in zip(self._added, self._low, self._high, strict=True)
        ]
        least, most = (unreliability_of(self._by_tree(end)) for end in (self._low, self._high))
        return self._estimate(columns, least, most - least, rises, self.certain)

    def _estimate(
        self, columns: Ints, least: Floats, spans: Floats, rises: list[csr_array], fixed: Floats
    ) -> tuple[Estimate, Links]:
        """φ(Δ) is `least` plus `rises` times the columns, and those add up to `spans` at most."""
        chances, switched = self._chances, (self._outage, self._tree)
        trees, at = chances.shape[1], self._items.at(columns)
        rising = vstack([csr_array((0, self._columns)), *rises], format="csr")
        spans = spans[switched] * (1 + _SLACK)
        direct = chances.copy()
        direct[switched] = 0.0
        tree_of_pair = np.tile(np.arange(trees), len(chances)), np.arange(chances.size)
        rows = csr_array((direct.ravel(), tree_of_pair), shape=(trees, chances.size)) @ rising
        for column, added in ((_STRAINED, spans), (_DOWN, 1 - least[switched])):
            rows += self._on_switches(chances[switched] * added, column, self._tree, trees)
        strains = rising[self._outage * trees + self._tree]
        strains += self._on_switches(spans, _SOUND, np.arange(self.count), self.count)
        limits = np.append(np.ones(self._conflicts.shape[0]), spans)
        links = Links(vstack([self._conflicts, strains], format="csr"), limits, self._first)
        now = np.where(self._lost(at), 1.0, unreliability_of(self._by_tree(self._added[:, at])))
        floors, now = (fixed + (chances * each).sum(axis=0) for each in (least, now))
        return Estimate(floors, rows, now), links

    def _on_switches(self, values: Floats, column: int, rows: Ints, count: int) -> csr_array:
        return csr_array((values, (rows, self._first + column)), shape=(count, self._columns))

    @cached_property
    def _conflicts(self) -> csr_array:
        """A row for each item that could take a switch down, and which may sum to 1 at most."""
        items, (switch, outage, item) = self._items, self._linked
        link, within = expanded(np.diff(items.first, append=len(items.item))[item])
        entry = items.first[item][link] + within
        down, each = self._down[outage[link], entry], np.arange(len(switch))
        ups = [self._first[switch] + column for column in (_SOUND, _STRAINED)]
        places = np.hstack([link[down], each, each]), np.hstack([items.column[entry[down]], *ups])
        return csr_array((np.ones(len(places[0])), places), shape=(len(each), self._columns))

    def _chords(self, start: Floats, end: Floats) -> csr_array:
        """(tree, item): the slope of φ as a tree's items go from `start` to `end`, one by one."""
        runs = self._runs
        tree = np.repeat(np.arange(len(runs.indptr) - 1), np.diff(runs.indptr))
        steps = runs.data * (end - start)[runs.indices] + TINY
        before = (runs @ start)[tree] + scan(np.add, steps, tree) - steps
        slopes = runs.data * np.exp(-before) * unreliability_of(steps) / steps
        return csr_array((slopes, runs.indices, runs.indptr), shape=runs.shape)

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
