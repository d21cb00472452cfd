"""Large decision diagrams, built in arrays, one variable at a time.

All joins that wait for no other are made in one sweep: down the variables to find the pairs of
nodes that they reach, and up again to make a node of each pair.
"""

from collections import defaultdict
from collections.abc import Generator, Sequence
from heapq import heapify, heappop, heappush

import numpy as np
from numpy.typing import NDArray

from livealloc.problem.arrays import Ints, ints
from livealloc.problem.structure.circuits import Circuit, depth_first_orders
from livealloc.problem.structure.diagram import FAILS, WORKS, Decisions, TooTangledError, counted

# A pair is one number: its top variable, the end that decides its join, and its two nodes.
_NODE_BITS = 24
_NODE = (1 << _NODE_BITS) - 1
_DECISIVE, _TOP = 2 * _NODE_BITS, 2 * _NODE_BITS + 1
_MOST_VARIABLES = 1 << (63 - _TOP)
_SHIFTS, _SIDES = np.array([[_NODE_BITS], [0]]), np.array([[0], [1]])
# What numpy's calls for one variable cost, however few its pairs, in steps.
_CALL_STEPS = 300
# An order that is nearly through may spend this many times what one at the start has.
_LEAD = 25.0
# Each counts as having spent this much already, so that a first order that does well runs alone.
_HEAD_START = 60_000

# (the end that decides it, a signal, another, the signal that it makes)
_Join = tuple[int, int, int, int]


def race(circuit: Circuit, steps: int) -> tuple[Decisions, int]:
    """The diagram of the order that is through first, and the steps that all took together."""
    if circuit.variables >= _MOST_VARIABLES:
        raise TooTangledError
    rounds, root, spent = _rounds(circuit, steps)
    runners = [_Sweeper(order).build(rounds, root) for order in depth_first_orders(circuit)]
    own = [_HEAD_START] * len(runners)
    waiting = [(float(_HEAD_START), at) for at in range(len(runners))]
    while True:
        at = heappop(waiting)[1]
        try:
            cost, progress = next(runners[at])
        except StopIteration as finish:
            return finish.value, spent
        own[at] += cost
        if (spent := spent + cost) > min(steps, _NODE - _MOST_VARIABLES):
            raise TooTangledError
        heappush(waiting, (own[at] / _LEAD**progress, at))


def _rounds(circuit: Circuit, steps: int) -> tuple[list[Ints], int, int]:
    """The circuit as joins of two signals, each in the first round that can make it; its last
    signal; and the steps that this took. Signals are the ends, the variables, and the joins."""
    ready = [0] * (2 + circuit.variables)
    signals = list(range(2, len(ready)))
    rounds: defaultdict[int, list[_Join]] = defaultdict(list)
    join_steps = 10

    def join(decisive: int, left: int, right: int) -> int:
        if min(left, right) <= WORKS:
            return decisive if decisive in (left, right) else max(left, right)
        if len(ready) * join_steps > steps:
            raise TooTangledError
        ready.append(1 + max(ready[left], ready[right]))
        rounds[ready[-1]].append((decisive, left, right, len(ready) - 1))
        return len(ready) - 1

    for needed, inputs in circuit.votes:
        parts = [(ready[signals[each]], signals[each]) for each in inputs]
        if needed in (1, len(parts)):
            heapify(parts)
            while len(parts) > 1:
                both = join(WORKS if needed == 1 else FAILS, heappop(parts)[1], heappop(parts)[1])
                heappush(parts, (ready[both], both))
            signals.append(parts[0][1])
        else:
            signals.append(counted(needed, [signal for _, signal in sorted(parts)], join))
    return [ints(rounds[at]).T for at in sorted(rounds)], signals[-1], len(ready) * join_steps


def _with_room(old: NDArray[np.int32], rows: slice) -> NDArray[np.int32]:
    """Rows that are never written take no memory, so the room is generous."""
    new = np.empty((4 * rows.stop, *old.shape[1:]), old.dtype)
    new[: rows.start] = old[: rows.start]
    return new


class _Sweeper:
    """Each pair takes a row, which becomes a node unless an equal one is there."""

    def __init__(self, order: Sequence[int]) -> None:
        self._order = ints(order)
        self._count = count = 2 + len(order)
        self._rank = np.concatenate([[len(order)] * 2, np.argsort(order)]).astype(np.int32)
        self._children = np.tile(np.array([WORKS, FAILS], np.int32), (count, 1))
        self._node = np.arange(count, dtype=np.int32)
        self._numbers = [{WORKS << _NODE_BITS | FAILS: 2 + variable} for variable in order]

    def build(self, rounds: list[Ints], root: int) -> Generator[tuple[int, float], None, Decisions]:
        """Yields the steps that it is about to take, and the share of the rounds that are done."""
        nodes = np.arange(self._count + sum(joins.shape[1] for joins in rounds))
        for done, (decisive, left, right, made) in enumerate(rounds):
            # The joins' results are gathered in rows of their own, as if they were children.
            rows = self._new_rows(len(made))
            pairs = np.stack([nodes[[left, left]], nodes[[right, right]]])
            for cost in self._sweep(*self._pending(pairs, decisive, rows)):
                yield cost, done / len(rounds)
            nodes[made] = self._node[self._children[rows, 0]]
        return self._extract(int(nodes[root]))

    def _new_rows(self, count: int) -> slice:
        rows = slice(self._count, self._count + count)
        self._count = rows.stop
        if rows.stop > len(self._node):
            self._rank, self._node, self._children = (
                _with_room(old, rows) for old in (self._rank, self._node, self._children)
            )
        return rows

    def _pending(self, pairs: Ints, decisive: Ints, rows: slice) -> tuple[Ints, Ints]:
        """Settles the children of `rows` that are plain. Gives the others' pairs and places.

        `pairs` are (left or right, up or down, row).
        """
        low, high = np.minimum(pairs[0], pairs[1]), np.maximum(pairs[0], pairs[1])
        places = np.arange(2 * rows.start, 2 * rows.stop, 2) + _SIDES
        self._children.ravel()[places] = np.where(low == decisive, low, high)
        top = np.minimum(self._rank.take(low), self._rank.take(high)).astype(np.int64)
        keys = top << _TOP | decisive << _DECISIVE | low << _NODE_BITS | high
        unsettled = ((low > WORKS) & (low != high)).ravel().nonzero()[0]
        return keys.take(unsettled), places.take(unsettled)

    def _sweep(self, keys: Ints, places: Ints) -> Generator[int, None, None]:
        opened = []
        while len(keys):
            rank = int(keys.min()) >> _TOP
            later = keys >= (rank + 1) << _TOP
            here = (~later).nonzero()[0]
            # Pairs that wait for a later variable are only passed over, which costs less.
            yield _CALL_STEPS + len(here) + len(keys) // 32
            here = here.take(keys.take(here).argsort())
            pending = keys.take(here)
            is_first = np.ones(len(here), dtype=bool)
            np.not_equal(pending[1:], pending[:-1], out=is_first[1:])
            distinct = pending.compress(is_first)
            rows = self._new_rows(len(distinct))
            self._rank[rows] = rank
            self._children.ravel()[places.take(here)] = is_first.cumsum() + (rows.start - 1)
            nodes = (distinct >> _SHIFTS & _NODE)[:, None]
            children = self._children.take(2 * nodes + _SIDES)
            pairs = nodes + (children - nodes) * (self._rank.take(nodes) == rank)
            new_keys, new_places = self._pending(pairs, distinct >> _DECISIVE & 1, rows)
            keys = np.concatenate([keys.compress(later), new_keys])
            places = np.concatenate([places.compress(later), new_places])
            opened.append((rank, rows))
        for rank, rows in reversed(opened):
            self._children[rows] = children = self._node.take(self._children[rows])
            up, down = children.T.astype(np.int64)
            self._node[rows] = up
            deciding = (up != down).nonzero()[0]
            pairs = (up << _NODE_BITS | down).take(deciding).tolist()
            deciding += rows.start
            numbers = map(self._numbers[rank].setdefault, pairs, deciding.tolist())
            self._node[deciding] = np.fromiter(numbers, np.int32, len(pairs))

    def _extract(self, root: int) -> Decisions:
        found = np.zeros(self._count, dtype=bool)
        found[[FAILS, WORKS]] = True
        fresh = np.array([root], np.int32)
        while len(fresh := fresh[~found[fresh]]):
            found[fresh] = True
            fresh = np.sort(self._children[fresh], axis=None)
            fresh = fresh[np.diff(fresh, prepend=-1) > 0]
        kept = np.flatnonzero(found)[2:]
        kept = kept[np.argsort(-self._rank[kept], kind="stable")]
        number = np.arange(self._count)
        number[kept] = np.arange(2, 2 + len(kept))
        table = np.column_stack([self._order[self._rank[kept]], number[self._children[kept]]])
        return table.astype(np.intc).tobytes()
