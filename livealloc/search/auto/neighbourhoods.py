"""Parts of a programme that are worth solving alone, for a large neighbourhood search.

With a target on each of many programs, nearly all of the gap is local: a few programs that share
services can be solved exactly in milliseconds while the rest stay as they are.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from livealloc.optimize.linear.programme import Programme
from livealloc.problem.arrays import Bools, Floats

# A limit on more than this share of the units is a budget, and says nothing of who is near whom.
_WIDEST_SHARE = 0.5


class Neighbourhoods:
    def __init__(self, programme: Programme, units: csr_array, rng: np.random.Generator) -> None:
        """`units` says which units decide each of the programme's groups."""
        self._rng = rng
        entries = programme.matrix[: programme.inequalities].tocoo()
        places = entries.row, programme.group[entries.col]
        shape = programme.inequalities, len(programme.starts)
        touches = csr_array((np.ones(entries.nnz), places), shape=shape) @ units
        touches.data[:] = 1.0
        sizes = np.diff(touches.indptr)
        self.budgets: Bools = sizes > _WIDEST_SHARE * units.shape[1]
        # (limit, unit)
        self._touches = touches[np.flatnonzero((sizes > 0) & ~self.budgets)]
        self.count = self._touches.shape[0]
        # A unit that many limits share ties any two of them only loosely.
        self._ties = 1.0 / np.maximum(self._touches.sum(axis=0), 1.0) ** 2
        self._scales = 1.0 / np.sqrt(self._touches @ self._ties)

    def sweep(self, size: int, waste: Floats) -> Iterator[Bools]:
        """Sets of about `size` units, until every limit has been in one.

        `waste` says for each unit what its present column loses against the relaxation.
        """
        touches, rng = self._touches, self._rng
        seen = np.zeros(touches.shape[0], dtype=bool)
        promise = touches @ (waste * self._ties)
        for seed in np.lexsort((rng.random(len(promise)), -promise)).tolist():
            if seen[seed]:
                continue
            limit, taken = seed, np.zeros_like(seen)
            free = np.zeros(touches.shape[1], dtype=bool)
            while True:
                taken[limit] = True
                free[touches.indices[touches.indptr[limit] : touches.indptr[limit + 1]]] = True
                if free.sum() >= size or taken.all():
                    break
                nearness = (touches @ (free * self._ties)) * self._scales * rng.random(len(seen))
                limit = int(np.where(taken, -1.0, nearness).argmax())
            seen |= taken
            yield free
