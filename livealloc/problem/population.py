"""Plans together with their scores."""

from dataclasses import dataclass, fields
from operator import attrgetter

import numpy as np

from livealloc.problem.arrays import Bools, Floats, Ints, ints


@dataclass(frozen=True, slots=True)
class Population:
    """Each array has a row for each plan. Objectives are all minimised: reliability as 1 - R."""

    genes: Floats
    # The measures, at the worse end of any interval.
    values: Floats
    # The objectives at the worse end and at the better end; equal without intervals. A resource
    # that `Problem.vast_objectives` marks is its logarithm.
    objectives: Floats
    best_case: Floats
    # The first objective, precise at both ends, to rank by: reliability as its cumulative hazard.
    loss: Floats
    # How far the plan is from meeting every limit; 0 exactly when it does.
    violation: Floats

    def __len__(self) -> int:
        return len(self.genes)

    def __getitem__(self, rows: Ints | Bools | slice | list[int]) -> "Population":
        if isinstance(rows, slice):
            return Population(*[field[rows] for field in _fields_of(self)])
        # Several times as quick as indexing, on rows as short as these.
        places = np.asarray(rows)
        places = places.nonzero()[0] if places.dtype == bool else ints(places)
        return Population(*[field.take(places, axis=0) for field in _fields_of(self)])

    def __add__(self, other: "Population") -> "Population":
        return Population.join([self, other])

    @staticmethod
    def join(groups: "list[Population]") -> "Population":
        return Population(*map(np.concatenate, zip(*map(_fields_of, groups), strict=True)))

    @property
    def feasible(self) -> Bools:
        return np.asarray(self.violation == 0)

    @property
    def midpoints(self) -> Floats:
        return (self.objectives + self.best_case) / 2

    def ranking(self, row: int | None = None) -> Ints:
        """Best first: the feasible by one measure or the first objective, then near misses."""
        return np.lexsort((self.loss if row is None else self.values[:, row], self.violation))

    def best(self) -> "Population":
        return self[self.ranking()[:1]]


_fields_of = attrgetter(*(field.name for field in fields(Population)))
